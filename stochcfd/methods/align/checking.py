"""Testing aligned fields against true solves, and telling the user where alignment fell back."""

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.expansion import even_points
from stochcfd.methods.align.fields import SPATIAL_AXES, AlignedFields, SolvedFields, Strip, Terms
from stochcfd.methods.align.line import COARSE_SPREAD
from stochcfd.methods.polynomial.checking import CheckSolves, relative_miss, report_left_out
from stochcfd.model.batch import Model, Solutions
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.model.places import greatest, place_of, where_true

_DOUBTFUL_MISS = 0.05
_CROSSING_DRAWS, _RAREST_CROSSING = 1024, 0.01
_CLEARLY_BETTER = 0.5  # The plain interpolant is taken if its squared miss is below this share.
_REMEDY = "Raise the method's order, level or elements and compare, or use qmc."


def better_of_two(solved: SolvedFields, strip: Strip, terms: Terms, truth: Solutions) -> Strip:
    """The strip, or its plain form if that is clearly nearer the true solves, as on a smooth flow."""
    if not strip.is_warped:
        return strip
    plain = solved.plain(strip)
    true = np.stack([truth.values[name][:, *strip.where] for name in solved.names], axis=1)

    def squared_miss(candidate: Strip) -> float:
        return float(np.nansum(((candidate(terms) - true) / strip.ranges.scale[:, None]) ** 2))

    return plain if squared_miss(plain) < _CLEARLY_BETTER * squared_miss(strip) else strip


def report_check(estimate: Estimate, model: Model, flow: AlignedFields, check: CheckSolves) -> None:
    """Warn of the field and the place with the greatest miss, and name every time at which it is large."""
    solved, main = flow.solved, model.main_quantity
    fitted = flow(solved.terms(model.germs, check.points))
    variances = {name: estimate.datasets[f"{name}_variance"].values for name in solved.names}
    if main in solved.names:
        report_left_out(estimate, check.truth, main, fitted[main])
        miss = relative_miss(check.truth.values[main], fitted[main], check.weights, variances[main])
        estimate.attributes["check_error"] = miss
    spatial = tuple(number for number, axis in enumerate(solved.axes) if axis in SPATIAL_AXES)
    misses = np.array([_miss(check, name, fitted[name], variances[name], spatial) for name in solved.names])
    field, miss = greatest(misses)[0], float(np.nanmax(misses, initial=0))
    outer = [axis for axis in solved.axes if axis not in SPATIAL_AXES]
    estimate.attributes["aligned_check_error"] = miss
    if miss < _DOUBTFUL_MISS:
        return
    name = solved.names[field]
    gaps = np.nansum(np.abs(check.truth.values[name] - fitted[name]), axis=0)
    is_then = np.expand_dims(misses[field] == miss, spatial)
    worst = place_of(model.axes, solved.axes, greatest(np.where(is_then, gaps, np.nan)))
    when = where_true(model.axes, outer, misses.max(axis=0) >= _DOUBTFUL_MISS)
    message = (
        f"At {len(check.points)} further solves, the aligned fields are off by up to {miss:.2g} of their "
        f"standard deviation (most of all {name}, at {worst}), so their variance is in doubt{when}. {_REMEDY}"
    )
    estimate.warnings.append(Diagnostic("aligned_fields_miss", message))


def _miss(check: CheckSolves, name: str, fitted: Array, variance: Array, spatial: tuple[int, ...]) -> Array:
    """Σ σ E|error| / Σ σ² over space, at each time.

    Like the error of the variance, and unlike a root mean square, it is in proportion to the distance by
    which a jump is misplaced.
    """
    truth = check.truth.values[name]
    is_known = np.isfinite(truth - fitted)
    weights = np.tensordot(check.weights, is_known, 1)
    error = np.tensordot(check.weights, np.where(is_known, np.abs(truth - fitted), 0), 1)
    # A field that is certain at this time has only the scheme's ripples, which are no measure of a miss.
    ripple = 1e-5 * np.abs(truth[is_known]).max(initial=0) + 1e-150
    deviation = np.sqrt(np.nan_to_num(variance).clip(0)) + ripple
    return (deviation * error).sum(axis=spatial) / ((weights * deviation**2).sum(axis=spatial) + 1e-300)


def report_fallbacks(estimate: Estimate, model: Model, flow: AlignedFields) -> None:
    axes, names = flow.solved.axes, ", ".join(flow.solved.names)
    if not flow.is_warped.any():
        estimate.notes.append(f"No front of {names} gained from being aligned, so none was.")
    if (is_continued := flow.is_continued).any():
        estimate.notes.append(
            f"A front has left the domain in some solves{where_true(model.axes, axes, is_continued)}. "
            "Its place in those was extrapolated from the others."
        )
    points = even_points(len(model.germs), range(_CROSSING_DRAWS), _CROSSING_DRAWS)
    crossing = flow.crossing_share(flow.solved.terms(model.germs, points))
    if (is_common := crossing > _RAREST_CROSSING).any():
        estimate.warnings.append(
            Diagnostic(
                "aligned_fields_miss",
                f"For up to {crossing.max():.0%} of the inputs two fronts meet"
                f"{where_true(model.axes, axes, is_common)}, although they do in no solve. They are taken to "
                f"merge half way, which is wrong if they collide. {_REMEDY}",
            )
        )
    if (is_coarse := flow.is_coarse).any():
        estimate.warnings.append(
            Diagnostic(
                "unresolved_shock",
                f"A jump{where_true(model.axes, axes, is_coarse)} is placed only to half a cell, and its "
                f"standard deviation is under {COARSE_SPREAD} cells. The fields' variance there may be off "
                "by a tenth: store them at more points.",
            )
        )
    if (is_unaligned := flow.is_unaligned).any():
        estimate.warnings.append(
            Diagnostic(
                "fronts_not_aligned",
                f"The pattern of waves differs between solves{where_true(model.axes, axes, is_unaligned)}, "
                "as where a shock forms, merges or leaves. Alignment fell back to the unaligned solves at "
                f"{np.count_nonzero(is_unaligned):,} points there, whose statistics are a staircase: see the "
                "dataset `alignment`. Split random space with collocation's method.elements, or use qmc.",
            )
        )

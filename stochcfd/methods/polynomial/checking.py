"""Tests an expansion against true solves, since its own terms cannot show what lies between its nodes."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.distributions import germs_from_unit_cube
from stochcfd.chaos.expansion import Piece, mean_and_variance, values_at
from stochcfd.chaos.sequences import random_points
from stochcfd.execution.runner import Runner
from stochcfd.methods.accumulator import batch_size, batches, solve_with_retries
from stochcfd.model.batch import Model, Solutions, concatenated
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.model.places import where_greatest

DOUBTFUL_MISS = 0.1  # of a standard deviation
_GOLDEN = (5**0.5 - 1) / 2


class CheckSolves(NamedTuple):
    """True solves that are spread like the input, away from an expansion's nodes."""

    points: Array  # their coordinates are probabilities
    weights: Array
    truth: Solutions

    def fitted(self, model: Model, pieces: Sequence[Piece], name: str) -> Array:
        """What the expansion gives at the same points."""
        columns = [piece.coefficients[name].reshape(len(piece.basis), -1) for piece in pieces]
        values = values_at(model.germs, pieces, columns, self.points)
        return values.reshape(len(self.points), *pieces[0].coefficients[name].shape[1:])


def solve_between_nodes(model: Model, pieces: Sequence[Piece], count: int, runner: Runner) -> CheckSolves:
    """Solve for every quantity of the pieces. The runner remembers the solves, so a second call is free."""
    points, weights = _check_points(count, len(model.germs))
    germs, wanted = germs_from_unit_cube(model.germs, points), list(pieces[0].coefficients)
    return CheckSolves(points, weights, true_solves(model, germs, runner, wanted, "Check between the nodes"))


def check_between_nodes(
    estimate: Estimate, model: Model, pieces: Sequence[Piece], count: int, runner: Runner, remedy: str
) -> None:
    """Compare the main quantity's expansion with `count` further solves, spread like the input."""
    if not count or estimate.failures or model.main_quantity not in pieces[0].coefficients:
        return
    name, check = model.main_quantity, solve_between_nodes(model, pieces, count, runner)
    fitted = check.fitted(model, pieces, name)
    report_left_out(estimate, check.truth, name, fitted)
    miss = relative_miss(check.truth.values[name], fitted, check.weights, mean_and_variance(pieces, name)[1])
    where = worst_place(model, name, check.truth.values[name], fitted)
    report_miss(estimate, name, miss, f"{count} further solves", remedy, where)


def true_solves(
    model: Model, germs: Array, runner: Runner, wanted: Sequence[str], label: str = "Check"
) -> Solutions:
    """The wanted quantities at these germs, and NaN where a solve failed."""
    work = batches(len(germs), batch_size(model))
    chunks = runner.map(f"{label} by {len(germs)} solves", partial(_solve, model, germs, wanted), work)
    return concatenated(chunks)


def report_left_out(estimate: Estimate, truth: Solutions, name: str, fitted: Array) -> None:
    """Warn of true solves that cannot be compared. The statistics count their inputs all the same."""
    lacking = set(np.nonzero(np.isnan(truth.values[name]) & np.isfinite(fitted))[0]) - truth.failures.keys()
    causes = [f"failed ({next(iter(truth.failures.values()), '')})", f"gave no {name} at some point"]
    for count, cause in zip((len(truth.failures), len(lacking)), causes, strict=True):
        if count:
            estimate.warnings.append(
                Diagnostic(
                    "failed_checks",
                    f"{count} of the {len(fitted)} solves that check the expansion {cause}. The expansion "
                    "still gives values for such inputs, unchecked, and the statistics count them: use qmc.",
                )
            )


def relative_miss(truth: Array, fitted: Array, weights: Array, variance: Array) -> float:
    """The expansion's root-mean-square error in standard deviations, √(E[(truth − fitted)²] / variance).

    Both the squares and the variance are averaged over the entries that have values. With none, it is NaN.
    """
    variance = np.broadcast_to(np.abs(variance), truth.shape)
    squares = (truth - fitted) ** 2
    known = np.isfinite(squares) & np.isfinite(variance)
    if not known.any():
        return np.nan
    mean_square = np.average(squares[known], weights=weights[np.nonzero(known)[0]])
    rounding = (1e-9 * max(np.abs(truth[known]).max(), np.abs(fitted[known]).max())) ** 2 + 1e-300
    return float(np.sqrt(mean_square / (variance[known].mean() + rounding)))


def worst_place(model: Model, name: str, truth: Array, fitted: Array) -> str:
    """A clause that names the time and place at which an expansion is furthest from the true solves."""
    squares = np.nansum((truth - fitted) ** 2, axis=0)
    return where_greatest(model.axes, model.quantities[name].axes, squares)


def report_miss(
    estimate: Estimate, name: str, miss: float, solves: str, remedy: str, where: str = ""
) -> None:
    if np.isnan(miss):
        estimate.warnings.append(
            Diagnostic(
                "unchecked_expansion", f"The expansion could not be checked: {name} had no value to compare."
            )
        )
        return
    estimate.attributes["check_error"] = miss
    if miss >= DOUBTFUL_MISS:
        finding = f"At {solves}, the expansion of {name} is off by {miss:.2g} of its standard deviation"
        estimate.warnings.append(
            Diagnostic("expansion_misses", f"{finding}{where}, so do not trust its statistics. {remedy}")
        )


def _check_points(count: int, dimension: int) -> tuple[Array, Array]:
    """The points of the unit cube at which to check an expansion, and their weights.

    They form a Latin hypercube. Golden-ratio offsets keep them from the middles of the strata, where the
    expansion's own nodes often lie.
    """
    strata = np.argsort(random_points((0, 0), dimension, range(count)), axis=0)
    points = (strata + (_GOLDEN * (strata + 2)) % 1) / count
    if dimension > 1:
        return points, np.ones(count)
    # One germ's points can afford to crowd to its ends, where a polynomial fails first.
    return (1 - np.cos(np.pi * points)) / 2, np.sin(np.pi * points[:, 0])


def _solve(model: Model, germs: Array, wanted: Sequence[str], rows: range) -> Solutions:
    solutions = solve_with_retries(model, germs[rows])
    return Solutions({name: solutions.values[name] for name in wanted}, failures=solutions.failures)

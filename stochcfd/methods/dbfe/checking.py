"""Rebuilt samples against true solves of the same germs: the one measure of what the expansion left out."""

import numpy as np

from stochcfd.arrays import Array
from stochcfd.methods.polynomial.checking import DOUBTFUL_MISS, report_left_out
from stochcfd.model.batch import Model, Solutions
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Dataset, Estimate
from stochcfd.model.places import where_greatest
from stochcfd.statistics.moments import Moments


def report_check(
    estimate: Estimate, model: Model, truth: Solutions, rebuilt: dict[str, Array], remedy: str
) -> None:
    """Store each quantity's error, and judge it against that quantity's standard deviation."""
    for name, quantity in model.quantities.items():
        errors = np.sqrt(np.abs(Moments.of(np.square(truth.values[name] - rebuilt[name])).mean))
        estimate.datasets[f"{name}_check_rms"] = Dataset(
            np.asarray(errors), quantity.axes, f"root mean square error of rebuilt {quantity.label}"
        )
    main, *others = model.quantities
    report_left_out(estimate, truth, main, rebuilt[main])
    misses = {name: _in_standard_deviations(estimate, name) for name in model.quantities}
    worst = {name: float(np.fmax.reduce(miss, axis=None)) for name, miss in misses.items()}

    def where(name: str) -> str:
        return where_greatest(model.axes, model.quantities[name].axes, misses[name])

    if np.isnan(worst[main]):
        message = f"The expansion could not be checked: {main} had no value to compare."
        estimate.warnings.append(Diagnostic("unchecked_expansion", message))
    else:
        estimate.attributes["check_error"] = worst[main]
    if worst[main] >= DOUBTFUL_MISS:
        message = (
            f"In {len(rebuilt[main])} rebuilt samples, {main} is off true solves by up to {worst[main]:.2g} "
            f"of its standard deviation{where(main)}, so do not trust its statistics: {remedy}."
        )
        estimate.warnings.append(Diagnostic("expansion_misses", message))
    elif poor := [name for name in others if worst[name] >= DOUBTFUL_MISS]:
        message = (
            f"In places, rebuilt samples of {', '.join(poor)} are off true solves by over {DOUBTFUL_MISS} "
            f"standard deviations. {poor[0]}_check_rms shows where{where(poor[0])}; to lower it, {remedy}."
        )
        estimate.warnings.append(Diagnostic("expansion_misses_locally", message))


def _in_standard_deviations(estimate: Estimate, name: str) -> Array:
    """The error at each point, so that one that comes with the shock is not averaged away. NaN is unknown."""
    errors, mean, variance = (
        estimate.datasets[f"{name}_{key}"].values for key in ("check_rms", "mean", "variance")
    )
    known = np.isfinite(errors + variance)
    if not known.any():
        return np.full(errors.shape, np.nan)
    # A point with almost no variance is judged by the quantity's spread elsewhere.
    floor = 0.1 * variance[known].max() + (1e-9 * np.abs(mean[known]).max()) ** 2 + 1e-300
    return np.where(known, errors, np.nan) / np.sqrt(np.maximum(variance, floor))

"""What the checks of a quadrature say about the outputs that did not guide it.

A quadrature that suits a shock's location does not suit the density that the shock sweeps over. The
checks are a random sample of every output, so they show this, and give the better answer.
"""

import numpy as np

from stochcfd.arrays import Array
from stochcfd.methods.accumulator import SampleAccumulator, add_statistics
from stochcfd.model.batch import Model
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.estimators import independent_statistics
from stochcfd.statistics.moments import is_heavy_tailed
from stochcfd.statistics.statistic import FEWEST_SAMPLES, MOMENTS

_STANDARD_ERRORS = 5


def check_other_outputs(estimate: Estimate, model: Model, checks: SampleAccumulator) -> list[str]:
    """Replace the moments of each field that the checks refute, and warn of any other refuted output.

    Returns the names of those fields.
    """
    new_events = checks.events.only(lambda event: not _has(estimate, event.code))
    estimate.warnings += [w.prefixed("Among the checks") for w in new_events.warnings(checks.solves)]
    if checks.solves < FEWEST_SAMPLES:
        return []
    replaced, doubtful = [], []
    for name, quantity in model.quantities.items():
        sampled = independent_statistics(checks.moments[name])
        if not any(_is_refuted(estimate.datasets[f"{name}_{m}"].values, sampled, m) for m in MOMENTS):
            continue
        if quantity.axes and not quantity.keep_samples:
            stored = {key: values for key, values in sampled.items() if f"{name}_{key}" in estimate.datasets}
            add_statistics(estimate, model, name, stored)
            replaced.append(name)
        elif not is_heavy_tailed(sampled["kurtosis"], checks.solves):  # Otherwise the checks may be wrong.
            doubtful.append(name)
    if replaced:
        estimate.notes.append(
            f"The expansion does not resolve {', '.join(replaced)}, so their moments come from the "
            f"{checks.solves:,} random checks instead."
        )
    if doubtful:
        message = (
            f"The random checks contradict the moments of {', '.join(doubtful)}: "
            "make that the target with method.quantity and method.at, or use qmc."
        )
        estimate.warnings.append(Diagnostic("contradicted_output", message))
    return replaced


def _has(estimate: Estimate, code: str) -> bool:
    return any(warning.code == code for warning in estimate.warnings)


def _is_refuted(values: Array, sampled: dict[str, Array], moment: str) -> bool:
    """The yardstick is the largest standard error, since a point that no check disturbed shows none."""
    gap, error = (np.nan_to_num(a) for a in (np.abs(values - sampled[moment]), sampled[f"{moment}_error"]))
    error = error + MOMENTS[moment].curvature * _STANDARD_ERRORS * np.nan_to_num(sampled["mean_error"]) ** 2
    scale = np.nan_to_num(np.abs(sampled["mean"])).max()
    rounding = 1e-10 * scale if moment == "mean" else (1e-10 * scale) ** 2
    return bool(gap.max() > _STANDARD_ERRORS * error.max() + rounding)

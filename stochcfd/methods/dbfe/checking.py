"""Rebuilt samples against true solves of the same germs: the one measure of what the expansion left out."""

from functools import partial

import numpy as np

from stochcfd.arrays import Array
from stochcfd.execution.runner import Runner
from stochcfd.methods.tally import batch_size, batches, solve_with_retries
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Dataset, Estimate
from stochcfd.statistics.moments import Moments

_DOUBTFUL_ERROR = 0.1  # of a standard deviation


def true_solves(model: Model, germs: Array, runner: Runner) -> dict[str, Array]:
    chunks = runner.map("Check", partial(_solve, model, germs), batches(len(germs), batch_size(model)))
    return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in model.quantities}


def _solve(model: Model, germs: Array, rows: range) -> dict[str, Array]:
    return solve_with_retries(model, germs[rows]).values


def report_check(
    estimate: Estimate, model: Model, truth: dict[str, Array], rebuilt: dict[str, Array], remedy: str
) -> None:
    """Store each quantity's error, and judge the main one's against its standard deviation."""
    for name, quantity in model.quantities.items():
        errors = np.sqrt(np.abs(Moments.of(np.square(truth[name] - rebuilt[name])).mean))
        estimate.datasets[f"{name}_check_error"] = Dataset(
            np.asarray(errors), quantity.axes, f"root mean square error of rebuilt {quantity.label}"
        )
    name = next(iter(model.quantities))
    errors, mean, variance = (
        np.ravel(estimate.datasets[f"{name}_{key}"].values) for key in ("check_error", "mean", "variance")
    )
    known = np.isfinite(errors + variance)
    if not known.any():
        estimate.warnings.append(f"The expansion could not be checked: {name} had no value to compare.")
        return
    # The worst point counts, so that an error that comes with the shock is not averaged away.
    floor = 0.1 * variance[known].max() + (1e-9 * np.abs(mean[known]).max()) ** 2 + 1e-300
    error = float((errors[known] / np.sqrt(np.maximum(variance[known], floor))).max())
    estimate.attributes["check_error"] = error
    finding = (
        f"In {len(truth[name])} rebuilt samples, {name} is off true solves by up to {error:.2g} of its "
        "standard deviation"
    )
    if error < _DOUBTFUL_ERROR:
        estimate.notes.append(f"{finding}.")
    else:
        estimate.warnings.append(f"{finding}, so do not trust its statistics: {remedy}.")

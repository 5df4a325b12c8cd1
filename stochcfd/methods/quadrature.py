"""Statistics from solves at the nodes of a quadrature rule."""

from functools import partial

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.quadrature import Rule
from stochcfd.execution.runner import Runner
from stochcfd.methods.tally import Tally, batch_size, batches
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.estimators import weighted_statistics


def integrate(label: str, model: Model, rule: Rule, runner: Runner) -> Estimate:
    work = batches(len(rule.weights), batch_size(model))
    tally = runner.fold(label, partial(_solve, model, rule), work, Tally.merged, Tally())
    return rule_estimate(model, tally)


def rule_estimate(model: Model, tally: Tally) -> Estimate:
    def statistics(name: str) -> dict[str, Array]:
        moments = tally.moments[name]
        complete = moments.count == tally.solves  # a rule that lacks a node integrates nothing
        return {key: np.where(complete, value, np.nan) for key, value in weighted_statistics(moments).items()}

    estimate = tally.estimate(model, statistics)
    estimate.warnings += _negative_variance_warnings(model, estimate)
    return estimate


def _solve(model: Model, rule: Rule, indices: range) -> Tally:
    rows = np.array(indices)
    return Tally.solving(model, rule.nodes[rows], rows, rule.weights[rows])


def _negative_variance_warnings(model: Model, estimate: Estimate) -> list[str]:
    found = []
    for name in model.quantities:
        mean, variance = (estimate.datasets[f"{name}_{key}"].values for key in ("mean", "variance"))
        if negative := np.count_nonzero(variance < -((1e-8 * mean) ** 2) - 1e-16):
            found.append(f"{name} ({negative:,} of {variance.size:,} points)")
    if not found:
        return []
    return [
        f"Negative weights gave a negative variance, stored as it is, for {', '.join(found)}. "
        "The rule does not resolve these quantities: use qmc for them."
    ]

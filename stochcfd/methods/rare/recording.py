"""Writes what a run found into the estimate of a few plain samples."""

from dataclasses import replace

import numpy as np

from stochcfd.methods.rare.importance import ImportanceSample
from stochcfd.methods.rare.pursuit import Pursuit
from stochcfd.methods.rare.response import germs_from_normals
from stochcfd.methods.rare.weighted import MISSING, SAMPLING, WeightedScores
from stochcfd.methods.risk import (
    CURVE_POINTS,
    USE_AUTO,
    about_event,
    store_curve,
    store_probability,
    unbounded_quantile_warnings,
)
from stochcfd.methods.tolerance.budget import ErrorBudget
from stochcfd.model.batch import Model
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Axis, Dataset, Estimate
from stochcfd.model.events import EventCounts
from stochcfd.model.risk import Exceedance
from stochcfd.statistics.statistic import Quantile
from stochcfd.statistics.tails import Interval

REPLAY = "most-likely-input.yaml"
_HARMLESS = 1e-4  # A relative error.


def record(estimate: Estimate, model: Model, pursuit: Pursuit) -> ErrorBudget:
    """Returns the budget to report. If the event was never found, that is the plain samples' own."""
    statistic = pursuit.goal.statistic
    if isinstance(statistic, Quantile):
        budget = _record_quantile(estimate, model, pursuit, statistic)
    else:
        budget = _record_probability(estimate, pursuit, *next(iter(model.risk.events.items())))
    if pursuit.likeliest is not None:
        _record_likeliest(estimate, pursuit)
    if pursuit.sample:
        _record_diagnostics(estimate, pursuit.sample)
    if pursuit.ledger.without_value:
        _record_gaps(estimate, pursuit, budget)
    return budget


def _record_probability(estimate: Estimate, pursuit: Pursuit, name: str, event: Exceedance) -> ErrorBudget:
    own = [warning for warning in estimate.warnings if warning.message.startswith(f"{about_event(name)} ")]
    estimate.warnings[:] = [warning for warning in estimate.warnings if warning not in own]
    if not (budget := pursuit.budget):
        # The plain samples' warnings still hold, but for their advice to do what this run has done.
        estimate.warnings += [Diagnostic(w.code, w.message.replace(f": {USE_AUTO}", "")) for w in own]
        value, upper = (float(estimate.datasets[f"{name}_probability{end}"].values) for end in ("", "_upper"))
        return ErrorBudget(value, {SAMPLING: upper - value}).doubted(pursuit.tolerance)
    scores, reach = pursuit.scores, sum(budget.errors.values())
    error = scores.probability_above(event.probability.least_score)[1] if scores else np.inf
    ends = np.clip([budget.value - reach, budget.value + reach], 0, 1)
    store_probability(estimate, name, event, Interval(*np.array([budget.value, error, *ends])))
    if scores:
        _record_curve(estimate, name, event, scores, budget.value)
    return budget


def _record_curve(
    estimate: Estimate, name: str, event: Exceedance, scores: WeightedScores, value: float
) -> None:
    """Samples are sparse far from the threshold, so the curve skips points that they do not pin down."""
    tails = np.geomspace(0.9, max(value, 1e-300) / 100, CURVE_POINTS)
    thresholds = np.unique([event.probability.least_score, *map(scores.score_with_tail, tails)])
    thresholds = thresholds[np.isfinite(thresholds)]
    # The design's largest weight belongs to the event's own boundary, and not to thresholds beyond it.
    own = replace(scores, largest_weight=0.0)
    values, errors = np.transpose([own.probability_above(threshold) for threshold in thresholds])
    known = (errors < values / 3) | (thresholds == event.probability.least_score)
    values, errors = values[known], errors[known]
    reach = scores.multiple * errors
    curve = Interval(*np.clip([values, errors, values - reach, values + reach], 0, 1))
    store_curve(estimate, name, event, thresholds[known], curve)


def _record_quantile(estimate: Estimate, model: Model, pursuit: Pursuit, quantile: Quantile) -> ErrorBudget:
    point = pursuit.goal.point
    index = (model.risk.quantiles.index(quantile.probability), *point.index)
    values, errors = (estimate.datasets[f"{point.quantity}_quantiles{end}"].values for end in ("", "_error"))
    if not (budget := pursuit.budget):
        return ErrorBudget(float(values[index]), {SAMPLING: np.inf})
    values[index] = budget.value
    errors[index] = pursuit.scores.finding(pursuit.goal).error if pursuit.scores else np.inf
    estimate.warnings[:] = [w for w in estimate.warnings if w.code != "quantile_beyond_samples"]
    others = unbounded_quantile_warnings(estimate, model) if pursuit.scores else []
    estimate.warnings += [warning.prefixed("Away from the target") for warning in others]
    return budget


def _record_likeliest(estimate: Estimate, pursuit: Pursuit) -> None:
    assert pursuit.likeliest is not None
    model = pursuit.hierarchy[pursuit.resolution]
    germs = germs_from_normals(model.germs, pursuit.likeliest[None])
    estimate.axes["germ"] = Axis(np.arange(len(model.germs)), "germ")
    estimate.datasets["most_likely_germs"] = Dataset(germs[0], ("germ",), "germs of the most likely input")
    if model.inputs.names and "input" not in model.quantities:
        estimate.axes["input"] = model.input_axis
        values = model.inputs.matrix(germs)[0]
        estimate.datasets["most_likely_input"] = Dataset(values, ("input",), "the most likely input")
    distance = float(np.linalg.norm(pursuit.likeliest))
    estimate.attributes["reliability_index"] = distance
    method = {"type": "deterministic", "germs": germs[0].tolist()}
    estimate.replays[REPLAY] = {
        **pursuit.hierarchy.changes(pursuit.resolution),
        "output.fields": True,
        "method": method,
    }
    estimate.notes.append(
        f"The most likely input that gets there is {distance:.3g} standard deviations from the median. "
        f"Replay it with `stochcfd run {REPLAY}`, in the run's folder."
    )


def _record_gaps(estimate: Estimate, pursuit: Pursuit, budget: ErrorBudget) -> None:
    """The search tries inputs far beyond the likely ones, where a value is often missing to no effect."""
    ledger, effect = pursuit.ledger, budget.relative(budget.errors.get(MISSING, 0.0))
    message = f"{pursuit.goal.point} has no value in {ledger.without_value:,} solves, counting the search's."
    if pursuit.scores:
        message += f" Any may be a hit, which adds {effect:.2g} to the relative error."
    if ledger.first_failure:
        message += f" The first that failed: {ledger.first_failure}."
    if pursuit.scores and effect < _HARMLESS and not ledger.first_failure:
        estimate.notes.append(message)
    else:
        estimate.warnings.append(Diagnostic("event_without_value", message))


def _record_diagnostics(estimate: Estimate, sample: ImportanceSample) -> None:
    """Report the solver's diagnostics for the hits that carry the estimate, and not for far wider inputs."""
    events, solves = EventCounts(), 0
    for solutions in sample.decisive_solves():
        solves += len(next(iter(solutions.values.values())))
        events = events.merged(solutions.log.counted())
    estimate.warnings += [warning.prefixed("In the event") for warning in events.warnings(solves)]

"""Adds the probabilities and quantiles that a spec asks for to an estimate, from samples or a surrogate."""

from collections.abc import Callable, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.methods.accumulator import KeptSamples, SampleAccumulator
from stochcfd.methods.regridding import onto_axes
from stochcfd.model.batch import Model
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Axis, Dataset, Estimate
from stochcfd.model.risk import Exceedance
from stochcfd.statistics.empirical import Empirical, SortedSamples
from stochcfd.statistics.tails import Correction, Interval, Replicates, SampledDistribution

# Given a quantity and some of its flattened entries, equally likely values of them as (draws, entries).
SurrogateDraws = Callable[[str, IntArray], Array]

CURVE_POINTS = 48
_FEW_HITS = 10
_ENTRIES_AT_ONCE = 2048
USE_AUTO = "use method {type: auto, statistic: probability} with this event first"


class Sampled(NamedTuple):
    """A model, and one accumulator for each replicate of its samples."""

    model: Model
    accumulators: Sequence[SampleAccumulator]


def add_sampled_risk(
    estimate: Estimate, model: Model, base: Sampled, corrections: Sequence[tuple[Sampled, Sampled]] = ()
) -> None:
    """`corrections` are the finer and the coarser side of each further term of a multilevel sum."""

    def distribution(
        read: Callable[[Model, SampleAccumulator, str], Empirical], name: str
    ) -> SampledDistribution:
        def replicates(sampled: Sampled) -> Replicates:
            return Replicates([read(sampled.model, part, name) for part in sampled.accumulators])

        pairs = [Correction(replicates(fine), replicates(coarse)) for fine, coarse in corrections]
        return SampledDistribution(replicates(base), pairs)

    solves = sum(accumulator.solves for accumulator in base.accumulators)
    for name, event in model.risk.events.items():
        _add_sampled_event(estimate, name, event, distribution(_event_scores, name), solves)
    if not model.risk.quantiles:
        return
    estimate.axes["probability"] = Axis(np.array(model.risk.quantiles), "probability")
    for name in model.quantities:
        found = distribution(_quantity_values, name).quantiles(np.array(model.risk.quantiles)[:, None])
        store_quantiles(estimate, model, name, found.value, found.error)
    estimate.warnings += unbounded_quantile_warnings(estimate, model)


def unbounded_quantile_warnings(estimate: Estimate, model: Model) -> list[Diagnostic]:
    errors = {name: estimate.datasets[f"{name}_quantiles_error"].values for name in model.quantities}
    if not (unbounded := [name for name, own in errors.items() if np.isinf(own).any()]):
        return []
    return [
        Diagnostic(
            "quantile_beyond_samples",
            f"Too few samples lie beyond some quantiles of {', '.join(unbounded)} to bound them, so "
            "their errors are infinite: take more, or use method {type: auto, statistic: quantile}.",
        )
    ]


def about_event(name: str) -> str:
    """Every warning about a sampled event begins with these words, so a better estimate can drop them."""
    return f"The event {name}"


def _event_scores(model: Model, accumulator: SampleAccumulator, name: str) -> Empirical:
    return SortedSamples.of(KeptSamples.joining(accumulator.event_scores).values[name])


def _quantity_values(model: Model, accumulator: SampleAccumulator, name: str) -> Empirical:
    if name in accumulator.histograms:
        return accumulator.histograms[name]
    values = np.concatenate([chunk.values[name] for chunk in accumulator.kept])
    return SortedSamples.of(onto_axes(values, model.quantities[name].axes, model.axes, model.risk.axes))


def _add_sampled_event(
    estimate: Estimate, name: str, event: Exceedance, scores: SampledDistribution, solves: int
) -> None:
    """Store an event's probability and its curve over thresholds, and warn of gaps or of few hits."""
    pooled, threshold = scores.base.pooled, np.array([[event.probability.least_score]])
    found, count = scores.probability_above(threshold), int(pooled.count[0])
    if missing := solves - count:
        # A sample without a value may or may not be a hit, so the interval allows for both.
        known = count / solves
        lower, upper = np.nan_to_num(found.lower) * known, 1 - np.nan_to_num(1 - found.upper) * known
        found = found._replace(lower=lower, upper=upper)
        estimate.warnings.append(
            Diagnostic(
                "event_without_value",
                f"{about_event(name)} has no value to test in {missing:,} of {solves:,} samples. Its "
                "probability is that among the rest; counting them either way, it is from "
                f"{lower.item():.3g} to {upper.item():.3g}.",
            )
        )
    store_probability(estimate, name, event, found)
    if not count:
        return
    thresholds = _curve_thresholds(pooled, event)
    store_curve(estimate, name, event, thresholds, scores.probability_above(thresholds[:, None]))
    if (hits := int(pooled.count_above(threshold).item())) < _FEW_HITS:
        estimate.warnings.append(
            Diagnostic(
                "few_hits",
                f"{about_event(name)} happened in {hits} of {count:,} samples, so its probability is only "
                f"known to be below {found.upper.item():.2g}, at 95% confidence: {USE_AUTO}.",
            )
        )


def _curve_thresholds(scores: Empirical, event: Exceedance) -> Array:
    """Scores that are exceeded with evenly spaced log-odds, down to one sample, and the event's own."""
    odds = np.geomspace(100, 1 / (scores.count[0] + 1), CURVE_POINTS)
    thresholds = scores.quantile(1 / (1 + odds[:, None])).ravel()
    # The curve steps at a score that many samples share, so it needs a point on each side.
    shared = thresholds[1:][thresholds[1:] == thresholds[:-1]]
    thresholds = np.concatenate([thresholds, np.nextafter(shared, -np.inf), [event.probability.least_score]])
    return np.unique(thresholds[np.isfinite(thresholds)])


def add_surrogate_events(estimate: Estimate, model: Model, name: str, draws: SurrogateDraws) -> None:
    """Add the events on one quantity. They have no error bar, since the surrogate's error is what matters."""
    for event_name, event in model.risk.events.items():
        if event.point.quantity != name:
            continue
        entries, weights = event.point.stencil(model.axes)
        drawn = event.probability.sign * draws(name, entries) @ weights
        scores = SortedSamples.of(_with_ties_restored(drawn, event.probability.least_score))
        count = len(scores.values)
        if scores.count[0] < count:
            estimate.datasets[f"{event_name}_probability"] = Dataset(np.array(np.nan), (), str(event))
            continue
        hits = int(scores.count_above(np.array([[event.probability.least_score]])).item())
        estimate.datasets[f"{event_name}_probability"] = Dataset(np.array(hits / count), (), str(event))
        thresholds = _curve_thresholds(scores, event)
        _store_along_thresholds(
            estimate, event_name, event, thresholds, {"": scores.count_above(thresholds[:, None]) / count}
        )
        if hits < count / 1000:
            estimate.warnings.append(
                Diagnostic(
                    "few_hits",
                    f"The event {event_name} happened in {hits} of {count:,} draws of the surrogate, which "
                    f"is not checked so far into its tail and bounds nothing there: {USE_AUTO}.",
                )
            )


def _with_ties_restored(scores: Array, threshold: float) -> Array:
    """A count or a plateau may equal the threshold, which is no hit, but a surrogate's rounding scatters it.

    Such scores form a cluster. Those of a continuous distribution fill a wider band just as densely.
    """
    distances = np.abs(scores - threshold)
    rounding = 1e-13 * abs(threshold) + 1e-9 * scores.std()
    is_tied = distances <= rounding
    is_cluster = 2 * np.count_nonzero(is_tied) > np.count_nonzero(distances <= 10 * rounding)
    return np.where(is_tied & is_cluster, threshold, scores)


def add_surrogate_quantiles(estimate: Estimate, model: Model, name: str, draws: SurrogateDraws) -> None:
    """Add one quantity's quantiles, for the estimate's `probability` axis, a few entries at a time."""
    entries = np.arange(prod(model.shape(name)))
    parts = [
        quantiles_of_draws(model, draws(name, chunk), estimate.axes["probability"].values)
        for chunk in np.split(entries, range(_ENTRIES_AT_ONCE, len(entries), _ENTRIES_AT_ONCE))
    ]
    store_quantiles(estimate, model, name, np.concatenate(parts, axis=1))


def quantiles_of_draws(model: Model, draws: Array, probabilities: Array) -> Array:
    """Hazen's rule puts draw k of n at the probability (k + ½) / n, as the even draws of one germ are."""
    ordered = np.sort(draws.T, axis=1)
    if all(distribution.is_discrete for distribution in model.germs):
        return np.quantile(ordered, probabilities, axis=1, method="inverted_cdf")
    # The rows are in order already, so this is far faster than np.quantile. A NaN sorts to a row's end.
    places = np.clip(probabilities * len(draws) - 0.5, 0, len(draws) - 1)
    below, above = ordered[:, np.floor(places).astype(int)], ordered[:, np.ceil(places).astype(int)]
    return np.where(np.isnan(ordered[:, -1]), np.nan, (below + (places % 1) * (above - below)).T)


def store_quantiles(
    estimate: Estimate, model: Model, name: str, values: Array, errors: Array | None = None
) -> None:
    quantity, shape = model.quantities[name], (-1, *model.shape(name))
    axes, label = ("probability", *quantity.axes), f"quantiles of {quantity.label}"
    estimate.datasets[f"{name}_quantiles"] = Dataset(values.reshape(shape), axes, label)
    if errors is not None:
        estimate.datasets[f"{name}_quantiles_error"] = Dataset(
            errors.reshape(shape), axes, f"standard error of the {label}"
        )


def store_probability(estimate: Estimate, name: str, event: Exceedance, found: Interval) -> None:
    parts = {
        "": (found.value, str(event)),
        "_error": (found.error, "standard error of the probability"),
        "_lower": (found.lower, "lower end of the probability's 95% interval"),
        "_upper": (found.upper, "upper end of the probability's 95% interval"),
    }
    for ending, (value, label) in parts.items():
        estimate.datasets[f"{name}_probability{ending}"] = Dataset(np.reshape(value, ()), (), label)


def store_curve(estimate: Estimate, name: str, event: Exceedance, scores: Array, found: Interval) -> None:
    """Store the exceedance curve: the event's probability, had its threshold been each of these scores."""
    curves = {"": found.value, "_lower": found.lower, "_upper": found.upper}
    _store_along_thresholds(estimate, name, event, scores, curves)


def _store_along_thresholds(
    estimate: Estimate, name: str, event: Exceedance, scores: Array, curves: dict[str, Array]
) -> None:
    axis, sign = f"{name}_threshold", event.probability.sign
    estimate.axes[axis] = Axis(sign * scores[::sign], str(event.point))
    for ending, values in curves.items():
        label = f"probability {event.probability.side} the threshold"
        estimate.datasets[f"{name}_exceedance{ending}"] = Dataset(
            values.ravel()[::sign], (axis,), f"{ending[1:]} end of the 95% interval" if ending else label
        )

"""Sums the levels into an estimate, and records what each cost and gave."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from stochcfd.arrays import Array
from stochcfd.methods.accumulator import KeptSamples, SampleAccumulator, add_statistics
from stochcfd.methods.multilevel.level import REPLICATES, Level
from stochcfd.methods.risk import Sampled, add_sampled_risk
from stochcfd.methods.sampling.drawing import heavy_tail_warnings
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Axis, Dataset, Estimate
from stochcfd.model.events import EventCounts
from stochcfd.model.places import where_true
from stochcfd.statistics.moments import is_heavy_tailed, is_rounding


def assemble(levels: list[Level]) -> Estimate:
    model = levels[0].model
    pooled = [
        [reduce(SampleAccumulator.merged, replicates) for replicates in level.draws.accumulators]
        for level in levels
    ]
    accumulators = [accumulator for resolutions in pooled for accumulator in resolutions]
    estimate = Estimate(dict(model.axes), sum(accumulator.solves for accumulator in accumulators))
    estimate.attributes["degrees_of_freedom"] = REPLICATES - 1
    _report_events(estimate, accumulators, finest=pooled[-1][0])
    for name in model.quantities:
        statistics = _summed_statistics(levels, pooled, name)
        add_statistics(estimate, model, name, statistics)
        estimate.warnings += _diagnostics(name, statistics, levels, pooled)
    is_heavy = is_heavy_tailed(levels[0].kurtosis, accumulators[0].solves)
    coarsest = levels[0].hierarchy[levels[0].resolutions[0]]
    estimate.warnings += [
        _placed(doubt, is_heavy) for doubt in heavy_tail_warnings(coarsest, accumulators[0])
    ]
    _add_samples(estimate, levels, pooled)
    _add_risk(estimate, levels)
    _describe_levels(estimate, levels)
    return estimate


def _report_events(
    estimate: Estimate, accumulators: list[SampleAccumulator], finest: SampleAccumulator
) -> None:
    """An event that is common, yet absent from the finest model, is an error that the levels correct."""
    events = reduce(EventCounts.merged, (accumulator.events for accumulator in accumulators))
    for event, count in sorted(events.counts.items()):
        message = events.warning(event, estimate.solves).message
        on_finest, expected = finest.events.counts.get(event, 0), count * finest.solves / estimate.solves
        if expected > 3 and not on_finest:
            estimate.notes.append(f"On the coarser levels only: {message}")
        else:
            share = f"On the finest level: {on_finest:,} of {finest.solves:,}."
            estimate.warnings.append(Diagnostic(event.code, f"{message} {share}"))


def _signed_places(level: Level) -> list[tuple[int, int]]:
    return [(1, 0), (-1, len(level.resolutions) - 1)] if len(level.resolutions) > 1 else [(1, 0)]


def _summed_statistics(
    levels: list[Level], pooled: list[list[SampleAccumulator]], name: str
) -> dict[str, Array]:
    """The telescoping sum S₀ + Σ (Sₗ − Sₗ₋₁) of each statistic S.

    The levels are sampled independently, so their errors add in squares. Skewness and kurtosis come from the
    same sums of the central moments.
    """
    sums: dict[str, Array] = {}

    def add(key: str, term: Array) -> None:
        sums[key] = sums.get(key, 0.0) + term

    with np.errstate(all="ignore"):
        for level, accumulators in zip(levels, pooled, strict=True):
            fine, *coarse = (level.statistics(name, place) for _, place in _signed_places(level))
            for statistic in fine:
                term = fine[statistic] - coarse[0][statistic] if coarse else fine[statistic]
                add(statistic, term.value)
                add(f"{statistic}_error", term.error**2)
            for sign, place in _signed_places(level):
                for statistic, order in (("skewness", 3), ("kurtosis", 4)):
                    add(
                        statistic,
                        sign * level.regridded(accumulators[place].moments[name].central(order), name, place),
                    )
        spread = np.sqrt(np.where(is_rounding(sums["variance"], sums["mean"]), np.nan, sums["variance"]))
        return sums | {
            "mean_error": np.sqrt(sums["mean_error"]),
            "variance_error": np.sqrt(sums["variance_error"]),
            "skewness": sums["skewness"] / spread**3,
            "kurtosis": sums["kurtosis"] / spread**4,
        }


def _diagnostics(
    name: str, statistics: dict[str, Array], levels: list[Level], pooled: list[list[SampleAccumulator]]
) -> Iterator[Diagnostic]:
    target, variance, model = levels[0].target, statistics["variance"], levels[0].model
    where = partial(where_true, model.axes, model.quantities[name].axes)

    def at_target(values: np.ndarray) -> bool:
        return name == target.quantity and bool(target.pick(values))

    negative = variance < -((1e-8 * statistics["mean"]) ** 2) - 1e-16
    if count := np.count_nonzero(negative):
        yield _placed(
            Diagnostic(
                "negative_variance",
                f"The levels sum to a negative variance, stored as it is, for {name} at {count:,} of "
                f"{variance.size:,} points{where(negative)}. It is not resolved there: make it the target, "
                "or use qmc.",
            ),
            at_target(negative),
        )
    gaps = [
        (level, place, accumulator.missing_counts(level.model, name))
        for level, accumulators in zip(levels, pooled, strict=True)
        for place, accumulator in enumerate(accumulators)
    ]
    if missing := sum(gap.max() for *_, gap in gaps):
        is_lacking = np.any(
            [level.regridded(gap.astype(float), name, place) for level, place, gap in gaps], 0
        )
        message = (
            f"{name} has no value{where(is_lacking)} in up to {missing:,} solves. Statistics there leave "
            "those solves out."
        )
        yield _placed(Diagnostic("missing_values", message), at_target(is_lacking))


def _placed(doubt: Diagnostic, is_at_target: bool) -> Diagnostic:
    return doubt if is_at_target else doubt.prefixed("Away from the target")


def _add_samples(estimate: Estimate, levels: list[Level], pooled: list[list[SampleAccumulator]]) -> None:
    """Coarse partners weigh negatively, so Σ weight · f(sample) estimates E f on the finest level."""
    chunks, first = [], 0
    for level, accumulators in zip(levels, pooled, strict=True):
        signs = {place: sign for sign, place in _signed_places(level)}
        for place, accumulator in enumerate(accumulators):
            setting = level.hierarchy.describe(level.resolutions[place]).replace(" ", " --set ")
            estimate.failures += [
                replace(
                    failure, sample=first + failure.sample, reason=f"{failure.reason}, with --set {setting}"
                )
                for failure in sorted(accumulator.failures, key=lambda failure: failure.sample)
            ]
            if place in signs:
                kept = KeptSamples.joining(accumulator.kept)
                order = np.argsort(kept.numbers)
                values = {name: level.regridded(v[order], name, place) for name, v in kept.values.items()}
                weights = np.full(accumulator.solves, signs[place] / accumulator.solves)
                inputs = None if kept.inputs is None else kept.inputs[order]
                chunks.append(KeptSamples(first + kept.numbers[order], weights, values, inputs))
            first += accumulator.solves
    SampleAccumulator(kept=tuple(chunks)).add_samples(estimate, levels[0].model)


def _add_risk(estimate: Estimate, levels: list[Level]) -> None:
    def sampled(level: Level, place: int) -> Sampled:
        return Sampled(level.hierarchy[level.resolutions[place]], level.draws.accumulators[place])

    corrections = [(sampled(level, 0), sampled(level, -1)) for level in levels[1:]]
    add_sampled_risk(estimate, levels[0].model, sampled(levels[0], 0), corrections)


def _describe_levels(estimate: Estimate, levels: list[Level]) -> None:
    counts = np.array([level.draws.samples for level in levels])
    terms, errors = np.transpose([level.term for level in levels])
    columns = {
        "settings": (
            [level.hierarchy.describe(level.resolutions[0]) for level in levels],
            "the level's finer model",
        ),
        "size": (counts, "samples on the level"),
        "term": (terms, "what the level adds to the target"),
        "term_error": (errors, "standard error of the term"),
        "scatter": (errors**2 * counts, "variance of the term, times its samples"),
        "cost": (
            [level.draws.sampler.seconds_per_sample for level in levels],
            "nominal seconds for a sample",
        ),
    }
    estimate.axes["level"] = Axis(np.arange(len(levels)), "level")
    estimate.datasets |= {
        f"level_{k}": Dataset(np.array(v), ("level",), label) for k, (v, label) in columns.items()
    }
    corrections = np.arange(1, len(levels))
    clear = np.array([place for place in corrections if levels[place].term.is_clear], dtype=int)
    fits = (
        ("bias", "term", -1, clear),
        ("variance", "scatter", -1, corrections),
        ("cost", "cost", 1, corrections),
    )
    for rate, column, sign, places in fits:
        values = np.abs(estimate.datasets[f"level_{column}"].values[places])
        if len(values) > 1 and np.all(values > 0):
            estimate.attributes[f"{rate}_rate"] = sign * float(np.polyfit(places, np.log2(values), 1)[0])

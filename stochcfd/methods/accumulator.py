"""Solving batches of samples and keeping count: shared by all non-intrusive methods."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import log2, prod

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.execution.journal import recall_or_solve
from stochcfd.methods.base import Plan
from stochcfd.methods.regridding import onto_axes
from stochcfd.model.batch import SOLID, Model, Solutions, with_failures_solved_again
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Axis, Dataset, Estimate, Failure
from stochcfd.model.events import EventCounts
from stochcfd.model.places import where_true
from stochcfd.statistics.histograms import BINS, Histograms
from stochcfd.statistics.moments import Moments

_BATCH_SECONDS = 0.25  # long enough to hide Python, short enough to share out evenly and to lose
_BATCH_BYTES = 2**24
_MOST_RETRIES = 2
_RETRIED = Diagnostic("retried", "the first attempt failed, and a more cautious one succeeded")

_STATISTIC_LABELS = {
    "mean_error": "standard error of the mean",
    "variance_error": "standard error of the variance",
}


def batch_size(model: Model) -> int:
    """A power of two that depends on the model alone, never on the workers or the sample count."""
    size = min(_BATCH_SECONDS / model.seconds_per_solve, _BATCH_BYTES / _sample_bytes(model), 4096)
    return 2 ** int(log2(max(size, 1)))


def batches(count: int, size: int) -> list[range]:
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def _sample_bytes(model: Model) -> float:
    return model.output_bytes + model.working_bytes + 8 * len(model.germs)


def plan_solves(model: Model, solves: int, size_key: str, accumulators: int = 1) -> Plan:
    """The plan for independent solves whose moments are streamed into some accumulators."""
    shared = (12 * accumulators + 24) * model.output_bytes + 3 * solves * model.kept_bytes
    per_worker = 4 * batch_size(model) * _sample_bytes(model) + 24 * model.output_bytes
    # A bin takes two bytes, and as much again for its running sum.
    bins = BINS * sum(prod(model.shape(name)) for name in model.quantities if _needs_histograms(model, name))
    shared, per_worker = shared + 4 * bins * (accumulators + 12), per_worker + 2 * bins
    return Plan(solves, solves * model.seconds_per_solve, shared, per_worker, size_key)


def solve_with_retries(model: Model, germs: Array) -> Solutions:
    """Solve a batch so that the run counts its failures, and a later run can try those alone again."""
    return recall_or_solve(solve_cautiously, model, germs)


def solve_cautiously(model: Model, germs: Array) -> Solutions:
    """Solve a batch, and its failures again more cautiously. What still fails is all NaN."""
    first = model.solve(germs)
    if not first.failures:
        return first
    latest = first
    for retry_level in range(1, _MOST_RETRIES + 1):
        latest = with_failures_solved_again(latest, germs, partial(model.solve, retry_level=retry_level))
    values = {name: np.array(array, dtype=float) for name, array in latest.values.items()}
    for array in values.values():
        array[list(latest.failures)] = np.nan
    is_cured = np.isin(np.arange(len(germs)), list(first.failures.keys() - latest.failures.keys()))
    return replace(latest, values=values, events=latest.events | {_RETRIED: is_cured})


@dataclass(frozen=True)
class KeptSamples:
    numbers: IntArray
    weights: Array
    values: dict[str, Array]
    inputs: Array | None = None  # The uncertain parameters, which a checkpoint of format 1 lacks.

    @classmethod
    def joining(cls, chunks: Sequence[KeptSamples]) -> KeptSamples:
        inputs = [chunk.inputs for chunk in chunks if chunk.inputs is not None]
        return cls(
            np.concatenate([chunk.numbers for chunk in chunks]),
            np.concatenate([chunk.weights for chunk in chunks]),
            {name: np.concatenate([chunk.values[name] for chunk in chunks]) for name in chunks[0].values},
            np.concatenate(inputs) if len(inputs) == len(chunks) else None,
        )


def _in_few_chunks(chunks: tuple[KeptSamples, ...]) -> tuple[KeptSamples, ...]:
    """Join chunks of like size, so that n samples lie in log n chunks and are copied log n times."""
    while len(chunks) > 1 and len(chunks[-2].numbers) < 2 * len(chunks[-1].numbers):
        chunks = (*chunks[:-2], KeptSamples.joining(chunks[-2:]))
    return chunks


@dataclass(frozen=True)
class SampleAccumulator:
    """What is remembered of some solves. Only `kept` and `event_scores` grow with their number."""

    solves: int = 0
    moments: dict[str, Moments] = field(default_factory=dict)
    kept: tuple[KeptSamples, ...] = ()
    events: EventCounts = field(default_factory=EventCounts)
    failures: tuple[Failure, ...] = ()
    # These two serve the spec's probabilities and quantiles, and only equally likely samples have them.
    event_scores: tuple[KeptSamples, ...] = ()
    histograms: dict[str, Histograms] = field(default_factory=dict)

    @classmethod
    def solving(
        cls, model: Model, germs: Array, numbers: IntArray, weights: Array | None = None
    ) -> SampleAccumulator:
        return cls.of(model, solve_with_retries(model, germs), germs, numbers, weights)

    @classmethod
    def of(
        cls, model: Model, solutions: Solutions, germs: Array, numbers: IntArray, weights: Array | None = None
    ) -> SampleAccumulator:
        """Accumulate a solved batch. `numbers` are the samples' places in the whole run."""
        is_sampled = weights is None
        weights = np.ones(len(germs)) if weights is None else weights
        kept = {name: solutions.values[name] for name in model.kept_quantities}
        return cls(
            len(germs),
            {name: Moments.of(solutions.values[name], weights) for name in model.quantities},
            (KeptSamples(numbers, weights, kept, model.inputs.matrix(germs)),),
            solutions.log.counted(),
            tuple(
                Failure(int(numbers[row]), why, germs[row].copy()) for row, why in solutions.failures.items()
            ),
            event_scores=_event_scores(model, solutions, numbers) if is_sampled else (),
            histograms=_histograms(model, solutions) if is_sampled else {},
        )

    def merged(self, other: SampleAccumulator) -> SampleAccumulator:
        if not (self.solves and other.solves):
            return self if self.solves else other
        return SampleAccumulator(
            self.solves + other.solves,
            {name: moments.merged(other.moments[name]) for name, moments in self.moments.items()},
            _in_few_chunks(self.kept + other.kept),
            self.events.merged(other.events),
            self.failures + other.failures,
            _in_few_chunks(self.event_scores + other.event_scores),
            {name: own.merged(other.histograms[name]) for name, own in self.histograms.items()},
        )

    def compacted(self) -> SampleAccumulator:
        """A copy that takes less memory, for a method that holds one accumulator for each replicate.

        The allocator gives each thread its own heap. If first batches stayed uncopied in the workers' heaps
        while their merged successors filled the runner's, every replicate would take its memory twice.
        """
        return replace(self, moments={name: moments.compacted() for name, moments in self.moments.items()})

    def estimate(self, model: Model, statistics: Callable[[str], Mapping[str, Array]]) -> Estimate:
        """The estimate whose datasets are `statistics(quantity)`, with the samples and the warnings."""
        estimate = Estimate(dict(model.axes), self.solves)
        estimate.failures = sorted(self.failures, key=lambda failure: failure.sample)
        estimate.warnings = self.events.warnings(self.solves)
        for name, quantity in model.quantities.items():
            add_statistics(estimate, model, name, statistics(name))
            count = self.moments[name].count
            if count.min() < self.solves - len(self.failures):
                estimate.datasets[f"{name}_count"] = Dataset(count, quantity.axes, "solves that gave a value")
        estimate.warnings += self._missing_value_warnings(model)
        self.add_samples(estimate, model)
        return estimate

    def _missing_value_warnings(self, model: Model) -> list[Diagnostic]:
        """Quantities that lack values in the same places, such as a shock's location and angle, share one."""
        sharing: dict[tuple[str, int], list[str]] = {}
        for name, quantity in model.quantities.items():
            if (missing := self.missing_counts(model, name)).any():
                where = where_true(model.axes, quantity.axes, missing > 0)
                sharing.setdefault((where, int(missing.max())), []).append(name)
        is_sampled = all((chunk.weights == 1).all() for chunk in self.kept)
        effect = "leave those solves out" if is_sampled else "are NaN, since the quadrature rule lacks nodes"
        warnings = []
        for (where, most), (name, *others) in sharing.items():
            message = f"{name} has no value{where} in up to {most:,} of {self.solves:,} solves"
            message += f", and nor has {' or '.join(others)}" if others else ""
            warnings.append(
                Diagnostic("missing_values", f"{message}. Statistics there {effect}: see {name}_count.")
            )
        return warnings

    def missing_counts(self, model: Model, name: str) -> IntArray:
        """How many solves gave no value at each point, leaving out the cells where a body explains that."""
        missing = self.solves - len(self.failures) - self.moments[name].count
        return np.where(self.moments[SOLID].mean != 0, 0, missing) if has_body(model, name) else missing

    def add_samples(self, estimate: Estimate, model: Model) -> None:
        kept = KeptSamples.joining(self.kept)
        order = np.argsort(kept.numbers)
        weights = kept.weights[order]
        estimate.axes["sample"] = Axis(kept.numbers[order], "sample number")
        estimate.datasets["sample_weight"] = Dataset(weights / weights.sum(), ("sample",), "weight")
        # A user's own output that is called `input` has the first claim to the name.
        if model.inputs.names and kept.inputs is not None and "input" not in model.quantities:
            estimate.axes["input"] = model.input_axis
            estimate.datasets["input_samples"] = Dataset(kept.inputs[order], ("sample", "input"), "parameter")
        for name, values in kept.values.items():
            axes, label = model.quantities[name].axes, model.quantities[name].label
            estimate.datasets[f"{name}_samples"] = Dataset(values[order], ("sample", *axes), label)


def has_body(model: Model, name: str) -> bool:
    """Whether a quantity is a field on the cells that a body may fill."""
    body, axes = model.quantities.get(SOLID), model.quantities[name].axes
    return bool(body and body.axes and axes[-len(body.axes) :] == body.axes)


def _event_scores(model: Model, solutions: Solutions, numbers: IntArray) -> tuple[KeptSamples, ...]:
    scores = {
        name: event.probability.sign * event.point.read(solutions.values[event.point.quantity], model.axes)
        for name, event in model.risk.events.items()
    }
    return (KeptSamples(numbers, np.ones(len(numbers)), scores),) if scores else ()


def _histograms(model: Model, solutions: Solutions) -> dict[str, Histograms]:
    """They are taken at the points of the spec's own mesh, so that the levels of a multilevel sum agree."""
    return {
        name: Histograms.of(onto_axes(solutions.values[name], quantity.axes, model.axes, model.risk.axes))
        for name, quantity in model.quantities.items()
        if _needs_histograms(model, name)
    }


def _needs_histograms(model: Model, name: str) -> bool:
    quantity = model.quantities[name]
    return bool(model.risk.quantiles) and not quantity.keep_samples


def add_statistics(estimate: Estimate, model: Model, name: str, statistics: Mapping[str, Array]) -> None:
    quantity = model.quantities[name]
    for statistic, values in statistics.items():
        label = f"{_STATISTIC_LABELS.get(statistic, statistic)} of {quantity.label}"
        estimate.datasets[f"{name}_{statistic}"] = Dataset(np.asarray(values), quantity.axes, label)

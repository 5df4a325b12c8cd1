"""The state of a Galerkin run.

Elements are independent, so they are dealt into queues that run side by side. A queue takes its elements in
turn and merges their moments as it goes, so memory follows the number of queues, not of elements.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from stochcfd.arrays import Array
from stochcfd.methods.accumulator import SampleAccumulator
from stochcfd.model.batch import Model
from stochcfd.model.events import EventLog
from stochcfd.statistics.moments import Moments

_MOST_QUEUES = 256
_ALL_QUEUES_BYTES = 0.8e9


@dataclass(frozen=True)
class Snapshot:
    """What is kept of one element's observables at one time."""

    coefficients: dict[str, Array]  # of the stored quantities
    at_nodes: dict[str, Array]  # of the main quantity, and those whose samples are kept
    limits: dict[str, Array] = field(default_factory=dict)  # as in `Piece`


@dataclass(frozen=True)
class ElementState:
    """The time-integration state of one random-space element."""

    coefficients: Array  # (terms, components, *cells)
    time: float = 0.0
    first_step: float = 0.0
    stops: int = 0  # how many stop times it has passed
    at_last_stop: Array | None = None  # the coefficients then, for a steady model
    snapshots: tuple[Snapshot, ...] = ()
    events: EventLog = field(default_factory=EventLog)


@dataclass(frozen=True)
class Solved:
    """One finished element."""

    number: int
    coefficients: dict[str, Array]
    nodes: Array
    weights: Array  # with the element's probability
    main_values: Array  # the main quantity at the nodes
    limits: dict[str, Array] = field(default_factory=dict)  # as in `Piece`


@dataclass(frozen=True)
class ElementQueue:
    """Some elements that one worker solves in turn, and their results so far."""

    numbers: range  # of its elements
    solved: tuple[Solved, ...] = ()
    march: ElementState | None = None
    march_progress: float = 0.0
    moments: tuple[dict[str, Moments], ...] = ()  # for each observed time, over the elements so far
    accumulator: SampleAccumulator = field(default_factory=SampleAccumulator)  # all but the moments

    @property
    def progress(self) -> float:
        return (len(self.solved) + self.march_progress) / len(self.numbers)

    @property
    def number(self) -> int:
        """The element that is next, or under way."""
        return self.numbers[len(self.solved)]

    def with_moments(self, index: int, moments: dict[str, Moments]) -> ElementQueue:
        if index < len(self.moments):
            moments = _merged(self.moments[index], moments)
        return replace(self, moments=(*self.moments[:index], moments, *self.moments[index + 1 :]))


def queue_bytes(model: Model, terms: int) -> float:
    """The memory of one queue: seven arrays of moments for every output, and an element's coefficients."""
    return 7 * model.output_bytes + terms * model.working_bytes / 2


def queue_count(model: Model, elements: int, terms: int) -> int:
    """The count ignores the workers, because the order of the merges decides a result's last bits."""
    return int(min(elements, _MOST_QUEUES, max(2, _ALL_QUEUES_BYTES / queue_bytes(model, terms))))


def gathered(model: Model, queues: Sequence[ElementQueue]) -> tuple[SampleAccumulator, list[Solved]]:
    """Merge the queues into one accumulator over all elements, and list the solved elements in order."""
    by_time = [reduce(_merged, moments) for moments in zip(*(queue.moments for queue in queues), strict=True)]
    moments = {
        name: Moments(
            model.along_time(name, [at[name].centre for at in by_time], 0),
            model.along_time(name, [np.asarray(at[name].sums) for at in by_time], 1),
            model.along_time(name, [at[name].count for at in by_time], 0),
        )
        for name in model.quantities
    }
    accumulator = reduce(SampleAccumulator.merged, (queue.accumulator for queue in queues))
    solved = sorted((part for queue in queues for part in queue.solved), key=lambda part: part.number)
    return replace(accumulator, moments=moments), solved


def _merged(first: Mapping[str, Moments], second: Mapping[str, Moments]) -> dict[str, Moments]:
    return {name: moments.merged(second[name]) for name, moments in first.items()}

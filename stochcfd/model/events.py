"""Events in some solves, such as a floor that acted: which samples had them, and when and where first."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from stochcfd.arrays import Array
from stochcfd.model.diagnostic import Diagnostic, Events

_COORDINATES = ("t", "x", "y")

# For each diagnostic, a row (t, x, y) for every sample that tells where it was first seen. NaN is unknown.
Onsets = dict[Diagnostic, Array]


def onset_rows(samples: int, t: Array | float = np.nan, *place: Array | float) -> Array:
    """The onsets of one diagnostic. `place` is x, or x and y."""
    rows = np.full((samples, len(_COORDINATES)), np.nan)
    for column, values in enumerate((t, *place)):
        rows[:, column] = values
    return rows


@dataclass(frozen=True)
class EventLog:
    """The events of a batch. A diagnostic that concerns no particular time or place has no onsets."""

    flags: Events = field(default_factory=dict)
    onsets: Onsets = field(default_factory=dict)

    def onsets_of(self, event: Diagnostic) -> Array:
        return self.onsets[event] if event in self.onsets else onset_rows(len(self.flags[event]))

    def seen_at(self, time: float) -> EventLog:
        """The events that some sample has, dated with this time unless they have a time of their own."""
        flags = {event: flags for event, flags in self.flags.items() if flags.any()}
        onsets = {event: self.onsets_of(event).copy() for event in flags}
        for rows in onsets.values():
            rows[np.isnan(rows[:, 0]), 0] = time
        return EventLog(flags, onsets)

    def followed_by(self, later: EventLog) -> EventLog:
        """A sample has an event if it had it at either time, and keeps the first onset."""
        flags, onsets = self.flags | later.flags, self.onsets | later.onsets
        for event in self.flags.keys() & later.flags.keys():
            flags[event] = self.flags[event] | later.flags[event]
            is_earlier = self.flags[event][:, np.newaxis]
            onsets[event] = np.where(is_earlier, self.onsets_of(event), later.onsets_of(event))
        return EventLog(flags, onsets)

    def counted(self) -> EventCounts:
        counts = {event: int(flags.sum()) for event, flags in self.flags.items() if flags.any()}
        located = {event: self.onsets[event][self.flags[event]] for event in counts if event in self.onsets}
        return EventCounts(counts, {event: _earliest(rows) for event, rows in located.items()})


def in_sequence(logs: Iterable[EventLog]) -> EventLog:
    """Join the logs of one batch at rising times."""
    return reduce(EventLog.followed_by, logs, EventLog())


@dataclass(frozen=True)
class EventCounts:
    """The number of solves that had each event, and its earliest onset (t, x, y) among them."""

    counts: dict[Diagnostic, int] = field(default_factory=dict)
    earliest: Onsets = field(default_factory=dict)

    def merged(self, other: EventCounts) -> EventCounts:
        counts = self.counts | {event: n + self.counts.get(event, 0) for event, n in other.counts.items()}
        earliest = self.earliest | other.earliest
        for event in self.earliest.keys() & other.earliest.keys():
            earliest[event] = _earliest(np.array([self.earliest[event], other.earliest[event]]))
        return EventCounts(counts, earliest)

    def only(self, is_wanted: Callable[[Diagnostic], bool]) -> EventCounts:
        return EventCounts({event: n for event, n in self.counts.items() if is_wanted(event)}, self.earliest)

    def warnings(self, solves: int) -> list[Diagnostic]:
        """One warning for each event, in the order of their codes."""
        return [self.warning(event, solves) for event in sorted(self.counts)]

    def warning(self, event: Diagnostic, solves: int) -> Diagnostic:
        message = f"In {self.counts[event]:,} of {solves:,} solves {event.message}."
        onset = zip(_COORDINATES, self.earliest.get(event, ()), strict=False)
        if known := [f"{name} = {value:.4g}" for name, value in onset if not math.isnan(value)]:
            message += f" First seen at {', '.join(known)}."
        return Diagnostic(event.code, message)


def _earliest(onsets: Array) -> Array:
    """The row with the least t, then x, then y, so that the order of the samples does not matter."""
    return onsets[np.lexsort(onsets.T[::-1])[0]].copy()

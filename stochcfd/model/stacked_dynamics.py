"""Several systems side by side, each on its own rows of one batch."""

from collections.abc import Iterable, Sequence

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.model.batch import Solutions, gather
from stochcfd.model.diagnostic import Events
from stochcfd.model.dynamics import Dynamics


class StackedDynamics(Dynamics):
    """The parts' states have one shape, and their rows together make up the batch."""

    def __init__(self, parts: Sequence[tuple[IntArray, Dynamics]]) -> None:
        self._parts = parts
        self._order = np.argsort(np.concatenate([rows for rows, _ in parts]))
        # Only a steady model's stop times differ: the slowest to settle needs the latest.
        slowest = max((part for _, part in parts), key=lambda part: part.stop_times[-1])
        self.stop_times, self.integrator = slowest.stop_times, slowest.integrator
        self.cell_volume, self.settling_advice = slowest.cell_volume, slowest.settling_advice
        self.euler_gamma, self.scheme_note = slowest.euler_gamma, slowest.scheme_note
        self.kinks = np.unique(np.concatenate([part.kinks for _, part in parts]))

    def initial(self) -> Array:
        return self._joined(part.initial() for _, part in self._parts)

    def rate(self, states: Array, time: float) -> Array:
        return self._joined(part.rate(states[rows], time) for rows, part in self._parts)

    def stable_step(self, states: Array, time: float) -> float:
        # numpy's minimum, unlike Python's, does not lose a NaN.
        return float(np.min([part.stable_step(states[rows], time) for rows, part in self._parts]))

    def observe(self, states: Array, time: float) -> Solutions:
        return gather([(rows, part.observe(states[rows], time)) for rows, part in self._parts])

    def has_settled(self, before: Array, after: Array) -> bool:
        return all(part.has_settled(before[rows], after[rows]) for rows, part in self._parts)

    def diagnostics(self, states: Array, time: float) -> Events:
        found = [(rows, Solutions({}, part.diagnostics(states[rows], time))) for rows, part in self._parts]
        return gather(found).events

    def trust_states(self) -> None:
        for _, part in self._parts:
            part.trust_states()

    def _joined(self, pieces: Iterable[Array]) -> Array:
        return np.concatenate(list(pieces))[self._order]

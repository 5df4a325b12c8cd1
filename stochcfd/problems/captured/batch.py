"""Some samples of a captured flow: how they start, how the core marches them, and what is read off them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from stochcfd.arrays import Array, BoolArray, IntArray
from stochcfd.model.batch import Solutions, over_time
from stochcfd.model.diagnostic import Diagnostic, Events
from stochcfd.model.events import onset_rows
from stochcfd.model.long_solves import new_slot
from stochcfd.problems.captured.schedule import Schedule
from stochcfd.problems.status import GAS_FAILURES, GAS_FALLBACK
from stochcfd.solvers.core.batches import FALLBACKS, STATUS, Inputs
from stochcfd.solvers.core.gas import admissible_cells
from stochcfd.solvers.core.solver import Case, FlowSolver
from stochcfd.solvers.time_steps import FINISHED

_KEPT_CHECKS = 4


class FlowBatch(ABC):
    """States have the shape (samples, variables, *cells), and each sample takes its own steps.

    A problem gives `initial` and `observe`. The other methods suit a gas, and it may override them.
    """

    fallback_event: ClassVar[Diagnostic] = GAS_FALLBACK
    settling_advice: ClassVar[str] = "raise problem.t_end"
    needs_limiter: ClassVar[bool] = True  # An expansion's nodes may reach states that cannot exist.
    gammas: Array | None = None  # Each sample's γ, if the states are a gas's density, momenta and energy.
    kinks: Array = np.empty(0)  # times where a forcing's slope jumps, if the rate follows that slope

    def __init__(self, schedule: Schedule, case: Case, inputs: Inputs, retry_level: int = 0) -> None:
        if not retry_level:
            inputs.fixed_steps[:] = schedule.settings.fixed_step
        self.schedule, self.solver = schedule, FlowSolver(case, schedule.stepping(retry_level), inputs)

    @abstractmethod
    def initial(self) -> Array: ...

    @abstractmethod
    def observe(self, states: Array, time: float) -> Solutions:
        """The model's quantities at one time, so without their `t` axis."""

    def has_settled(self, before: Array, after: Array) -> bool:
        """Whether a steady flow may stop, given its states at two successive stop times."""
        return False

    def is_steady(self, checked: Sequence[Array]) -> bool:
        """The same for a sample that is solved alone, given its states at the last few stop times."""
        return len(checked) > 1 and self.has_settled(checked[-2], checked[-1])

    def failure_reason(self, status: int, states: Array, sample: int) -> str:
        """Why a march ended early. The states are those of its last admissible step."""
        return GAS_FAILURES[status]

    def advance(self, states: Array, start: float, stop: float) -> None:
        self.solver.advance(states, start, stop)

    def solve(self) -> Solutions:
        """March to each stop time in turn and observe, or march until the flow is steady.

        A long solve is saved after every leg, and goes on from there if the run is started again.
        """
        schedule, solver = self.schedule, self.solver
        march = _March(0.0, np.ascontiguousarray(self.initial()), self._carried())
        legs, inputs = schedule.legs, solver.inputs
        fingerprint = march.states, inputs.parameters, inputs.forcings, inputs.coefficients, legs
        if slot := new_slot(*fingerprint) if schedule.is_long else None:
            march = (slot.recall() or march).copy()
            for own, saved in zip(self._carried(), march.carried, strict=True):
                own[:] = saved
        for stop in legs[march.legs_done :].tolist():
            if march.is_over:
                break
            self.advance(march.states, march.time, stop)
            march = replace(march, time=stop, legs_done=march.legs_done + 1, carried=self._carried())
            if not schedule.is_long or stop in schedule.stop_times:
                march = self._at_stop(march)
            if slot:
                slot.keep(march.copy(), schedule.share_done(stop))
        if not schedule.is_steady:
            return over_time(schedule.stop_times, march.snapshots)
        seen = self._snapshot(march.states, march.time)
        unsettled = Diagnostic(
            "not_steady", f"the flow was NOT steady by t = {march.time:.4g}: {self.settling_advice}"
        )
        events = seen.events | {unsettled: np.full(len(march.states), not march.is_over)}
        return replace(seen, events={} if seen.failures else events)

    def _carried(self) -> tuple[np.ndarray, ...]:
        """The solver's arrays that a march changes, apart from the states."""
        return self.solver.progress, self.solver.first_fallbacks, self.solver.inputs.parameters

    def _at_stop(self, march: "_March") -> "_March":
        if not self.schedule.is_steady:
            return replace(march, snapshots=(*march.snapshots, self._snapshot(march.states, march.time)))
        checked = (*march.checked[1 - _KEPT_CHECKS :], march.states.copy())
        return replace(march, checked=checked, is_over=self._failed().size > 0 or self.is_steady(checked))

    def _snapshot(self, states: Array, time: float) -> Solutions:
        progress, failed, seen = self.solver.progress, self._failed(), self.observe(states, time)
        for values in seen.values.values():
            values[failed] = np.nan
        failures = {row: self.failure_reason(progress[row, STATUS], states, row) for row in failed.tolist()}
        events = seen.events | {self.fallback_event: progress[:, FALLBACKS] > 0}
        onsets = seen.onsets | {self.fallback_event: self._fallback_onsets()}
        return Solutions(seen.values, events, seen.failures | failures, onsets)

    def _fallback_onsets(self) -> Array:
        times, *cells = self.solver.first_fallbacks.T
        place = (
            mesh.start + (n + 0.5) * mesh.dx for mesh, n in zip(self.solver.case.meshes, cells, strict=False)
        )
        return onset_rows(len(times), times, *place)

    def _failed(self) -> IntArray:
        return np.flatnonzero(self.solver.progress[:, STATUS] != FINISHED)

    # Intrusive methods use the rest. Their states may have the cells along one axis, or only some of them.

    def rate(self, states: Array, time: float) -> Array:
        return self.solver.rates(states, time)

    def paces(self, states: Array, time: float) -> tuple[Array, Array]:
        """For each sample, the speed that sets its step, and the longest step that its forcing allows."""
        return self.solver.paces(states, time)

    def are_admissible(self, nodes: Array, cells: IntArray | slice, time: float) -> BoolArray:
        """For each of these cells of the mesh, whether the states of all the nodes can exist there."""
        return admissible_cells(nodes)

    def diagnostics(self, states: Array, time: float) -> Events:
        return {}


@dataclass(frozen=True)
class _March:
    """All that a solve needs to go on from where it stopped."""

    time: float
    states: Array
    carried: tuple[np.ndarray, ...]  # as `FlowBatch._carried` lists them
    legs_done: int = 0
    snapshots: tuple[Solutions, ...] = ()
    checked: tuple[Array, ...] = ()  # a steady flow's states at its last few checks
    is_over: bool = False  # A steady flow has settled, or failed.

    def copy(self) -> "_March":
        """A march that going on with this one does not change."""
        return replace(self, states=self.states.copy(), carried=tuple(array.copy() for array in self.carried))

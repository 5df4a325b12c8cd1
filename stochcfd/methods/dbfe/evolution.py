"""The dynamically bi-orthogonal field equations, marched by projected Runge–Kutta steps.

Each stage evaluates the problem's rate at the nodes of the random space and keeps the part that the
factors can follow. Each stage's state is then factored anew, which also re-orthonormalises the modes
(Kieri and Vandereycken, Comput. Methods Appl. Math., 2019).
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from stochcfd.arrays import Array
from stochcfd.errors import RunError
from stochcfd.methods.dbfe.factors import Factors, largest_in_a_cell
from stochcfd.methods.dbfe.spaces import Space
from stochcfd.methods.dbfe.system import System, component_scales
from stochcfd.methods.stepping import step, step_end
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.dynamics import Dynamics, HasDynamics
from stochcfd.model.events import EventLog

_VALUES_PER_TURN = 2e7  # nodes × cells × steps between checkpoints
_STALLED = 1e-6  # of the first step
_ROUNDING = 1e-12

_LIMITED = Diagnostic(
    "limited_state",
    "the expansion gave a state that cannot exist, such as a negative pressure, and the rate was taken "
    "nearer to the mean there: raise method.modes, or set method.coefficients to samples",
)


@dataclass(frozen=True)
class Snapshot:
    time: float
    factors: Factors


@dataclass(frozen=True)
class EvolutionState:
    """The state between two turns."""

    progress: float = 0.0
    now: Snapshot | None = None
    shape: tuple[int, ...] = ()  # of one sample's state: components, then cells
    scales: Array = field(default_factory=lambda: np.ones(1))
    cell_volume: float = 1.0
    first_step: float = 0.0
    stops_reached: int = 0
    snapshots: tuple[Snapshot, ...] = ()  # a steady model keeps only the last
    diagnostics: EventLog = field(default_factory=EventLog)
    lacked_modes: bool = False  # the tolerance asked for more than `most_modes`


@dataclass(frozen=True)
class Evolution:
    model: HasDynamics
    space: Space
    most_modes: int
    tolerance: float | None
    is_steady: bool

    def advance(self, march: EvolutionState) -> EvolutionState:
        rule = self.space.rule
        dynamics = self.model.dynamics(rule.nodes, rule.weights)
        with np.errstate(all="ignore"):  # what is not finite is reported after each stage
            if march.now is None:
                march = self._start(dynamics)
            system = System(dynamics, self.space, march.shape, march.scales)
            for _ in range(1 + int(_VALUES_PER_TURN / (len(rule.weights) * prod(march.shape)))):
                now = march.now
                assert now is not None
                is_due = now.time >= dynamics.stop_times[march.stops_reached]
                march = (self._recorded if is_due else self._stepped)(system, march, now)
                if march.progress == 1:
                    break
        return march

    def _start(self, dynamics: Dynamics) -> EvolutionState:
        states = dynamics.initial()
        dt = min(dynamics.stable_step(states, 0.0), dynamics.stop_times[-1] or 1.0)
        if not (dt > 0 and np.isfinite(states).all()):
            raise RunError("the initial state of some samples cannot exist; lower the noise's amplitude")
        scales = component_scales(states, states + dt * dynamics.rate(states, dt / 2))
        system = System(dynamics, self.space, states.shape[1:], scales)
        initial = system.projected(states)
        factors = Factors.of_mean(self.space.project(np.ones(len(states))), initial)
        limit = self._limit(dynamics, factors, dt) or _ROUNDING * factors.size
        factors, lacked = self._enriched(factors, initial, limit)
        now = Snapshot(0.0, factors.fitted(initial))
        return EvolutionState(
            0.0, now, system.shape, scales, float(dynamics.cell_volume), float(dt), lacked_modes=lacked
        )

    def _stepped(self, system: System, march: EvolutionState, now: Snapshot) -> EvolutionState:
        """Take one time step, having first added the modes that the rates call for.

        Each stage's field is fitted back to the current rank, so the step stays on the low-rank manifold.
        """
        dynamics, factors = system.dynamics, now.factors.without_idle_modes()
        states = system.states(factors)
        longest = system.stable_step(factors, states, now.time, _STALLED * march.first_step)
        end = step_end(now.time, longest, float(dynamics.stop_times[march.stops_reached]), dynamics.kinks)
        diagnostics = dynamics.diagnostics(states, now.time)
        lacked = False
        if factors.rank < self._most(factors) or (self.tolerance and factors.rank == self.most_modes):
            # In mid-step, because a forcing that starts from zero shows nothing at the start.
            rates = system.projected(system.rates(factors, states, (now.time + end) / 2))
            factors, lacked = self._enriched(factors, rates, self._limit(dynamics, factors, 1.0))

        start = factors.field

        def rate(stage: Array, time: float) -> Array:
            if stage is start:
                return system.tangent_rate(factors, states, time)
            fitted = factors.fitted(stage)
            return system.tangent_rate(fitted, system.states(fitted), time)

        fitted = factors.fitted(step(rate, start, now.time, end, dynamics.integrator))
        seen = EventLog(diagnostics | {_LIMITED: system.limited}).seen_at(now.time)
        return replace(
            march,
            progress=0.999 * end / float(dynamics.stop_times[-1]),
            now=Snapshot(end, fitted),
            diagnostics=march.diagnostics.followed_by(seen),
            lacked_modes=march.lacked_modes or lacked,
        )

    def _recorded(self, system: System, march: EvolutionState, now: Snapshot) -> EvolutionState:
        has_settled = False
        if self.is_steady and march.snapshots:
            before, after = (
                system.states(snapshot.factors).copy() for snapshot in (march.snapshots[-1], now)
            )
            has_settled = bool(system.dynamics.has_settled(before, after))
        is_over = has_settled or march.stops_reached + 1 == len(system.dynamics.stop_times)
        diagnostics = march.diagnostics
        if self.is_steady and is_over and not has_settled:
            diagnostics = diagnostics.followed_by(EventLog(system.dynamics.unsettled(len(system.limited))))
        return replace(
            march,
            progress=1.0 if is_over else march.progress,
            stops_reached=march.stops_reached + 1,
            snapshots=(now,) if self.is_steady else (*march.snapshots, now),
            diagnostics=diagnostics,
        )

    def _most(self, factors: Factors) -> int:
        return min(self.most_modes, len(factors.variables) - 1, len(factors.mean))

    def _limit(self, dynamics: Dynamics, factors: Factors, duration: float) -> float | None:
        """What may be neglected in this much time, so that the whole march neglects `tolerance`."""
        if self.tolerance is None:
            return None
        return self.tolerance * factors.size * duration / (dynamics.stop_times[-1] or 1.0)

    def _enriched(self, factors: Factors, wanted: Array, limit: float | None) -> tuple[Factors, bool]:
        """Factors that can follow `wanted` to within the limit, and whether the modes ran out."""
        remainder = factors.remainder(wanted)
        if limit is not None and largest_in_a_cell(remainder) <= limit:
            return factors, False
        if factors.rank < self._most(factors):
            factors = factors.enriched(remainder, self._most(factors), limit)
        is_short = self.tolerance is not None and factors.rank == self.most_modes
        return factors, is_short and largest_in_a_cell(factors.remainder(wanted)) > (limit or 0)

"""The dynamically bi-orthogonal field equations, marched by projected Runge–Kutta steps.

Each stage evaluates the problem's rate at the nodes of the random space and keeps the part that the
factors can follow. Each stage's state is then factored anew, which also re-orthonormalises the modes
(Kieri and Vandereycken, Comput. Methods Appl. Math., 2019).
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from stochcfd.arrays import Array, BoolArray
from stochcfd.errors import RunError
from stochcfd.methods.dbfe.factors import Factors, largest_in_a_cell
from stochcfd.methods.dbfe.spaces import Space, weighted_at_nodes
from stochcfd.methods.stepping import step, step_end
from stochcfd.model.dynamics import Dynamics, HasDynamics

_VALUES_PER_TURN = 2e7  # nodes × cells × steps between checkpoints
_STALLED = 1e-6  # of the first step
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Snapshot:
    time: float
    factors: Factors


@dataclass(frozen=True)
class March:
    """The state between two turns. Factors describe the state divided by its components' `scales`."""

    progress: float = 0.0
    now: Snapshot | None = None
    shape: tuple[int, ...] = ()  # of one sample's state: components, then cells
    scales: Array = field(default_factory=lambda: np.ones(1))
    cell_volume: float = 1.0
    first_step: float = 0.0
    stops_reached: int = 0
    snapshots: tuple[Snapshot, ...] = ()  # a steady model keeps only the last
    doubts: dict[str, BoolArray] = field(default_factory=dict)
    has_settled: bool = False
    lacked_modes: bool = False  # the tolerance asked for more than `most_modes`


@dataclass(frozen=True)
class Evolution:
    model: HasDynamics
    space: Space
    most_modes: int
    tolerance: float | None
    is_steady: bool

    def advance(self, march: March) -> March:
        rule = self.space.rule
        dynamics = self.model.dynamics(rule.nodes, rule.weights)
        with np.errstate(all="ignore"):  # what is not finite is reported after each stage
            if march.now is None:
                march = self._start(dynamics)
            system = _System(dynamics, self.space, march.shape, march.scales)
            for _ in range(1 + int(_VALUES_PER_TURN / (len(rule.weights) * prod(march.shape)))):
                now = march.now
                assert now is not None
                is_due = now.time >= dynamics.stop_times[march.stops_reached]
                march = (self._recorded if is_due else self._stepped)(system, march, now)
                if march.progress == 1:
                    break
        return march

    def _start(self, dynamics: Dynamics) -> March:
        states = dynamics.initial()
        dt = min(_stable_step(dynamics, states, 0.0, 0.0), dynamics.stop_times[-1] or 1.0)
        scales = _component_scales(states, states + dt * dynamics.rate(states, dt / 2))
        system = _System(dynamics, self.space, states.shape[1:], scales)
        initial = system.projected(states)
        factors = Factors.of_mean(self.space.project(np.ones(len(states))), initial)
        limit = self._limit(dynamics, factors, dt) or _ROUNDING * factors.size
        factors, lacked = self._enriched(factors, initial, limit)
        now = Snapshot(0.0, factors.fitted(initial))
        return March(
            0.0, now, system.shape, scales, float(dynamics.cell_volume), float(dt), lacked_modes=lacked
        )

    def _stepped(self, system: _System, march: March, now: Snapshot) -> March:
        dynamics, factors = system.dynamics, now.factors.without_idle_modes()
        states = system.states(factors)
        longest = _stable_step(dynamics, states, now.time, _STALLED * march.first_step)
        end = step_end(now.time, longest, float(dynamics.stop_times[march.stops_reached]), dynamics.kinks)
        doubts = {e: flags | march.doubts.get(e, False) for e, flags in dynamics.doubts(states).items()}
        lacked = False
        if self.tolerance or factors.rank < self._most(factors):
            # In mid-step, because a forcing that starts from zero shows nothing at the start.
            rates = system.projected(dynamics.rate(states, (now.time + end) / 2))
            factors, lacked = self._enriched(factors, rates, self._limit(dynamics, factors, 1.0))

        start = factors.field

        def rate(stage: Array, time: float) -> Array:
            if stage is start:
                return system.tangent_rate(factors, states, time)
            fitted = factors.fitted(stage)
            return system.tangent_rate(fitted, system.states(fitted), time)

        fitted = factors.fitted(step(rate, start, now.time, end, dynamics.integrator))
        return replace(
            march,
            progress=0.999 * end / float(dynamics.stop_times[-1]),
            now=Snapshot(end, fitted),
            doubts=march.doubts | doubts,
            lacked_modes=march.lacked_modes or lacked,
        )

    def _recorded(self, system: _System, march: March, now: Snapshot) -> March:
        has_settled = False
        if self.is_steady and march.snapshots:
            before, after = (
                system.states(snapshot.factors).copy() for snapshot in (march.snapshots[-1], now)
            )
            has_settled = bool(system.dynamics.has_settled(before, after))
        is_over = has_settled or march.stops_reached + 1 == len(system.dynamics.stop_times)
        return replace(
            march,
            progress=1.0 if is_over else march.progress,
            stops_reached=march.stops_reached + 1,
            snapshots=(now,) if self.is_steady else (*march.snapshots, now),
            has_settled=has_settled,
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
        remainder = _finite(factors.remainder(wanted), "at some time")
        if limit is not None and largest_in_a_cell(remainder) <= limit:
            return factors, False
        if factors.rank < self._most(factors):
            factors = factors.enriched(remainder, self._most(factors), limit)
        is_short = self.tolerance is not None and factors.rank == self.most_modes
        return factors, is_short and largest_in_a_cell(factors.remainder(wanted)) > (limit or 0)


class _System:
    """A problem's states and rates at the nodes, seen as scaled random fields."""

    def __init__(self, dynamics: Dynamics, space: Space, shape: tuple[int, ...], scales: Array) -> None:
        self.dynamics, self.space, self.shape = dynamics, space, shape
        self.scales = np.repeat(scales, prod(shape[1:]))
        # Mapping this much fresh memory for each stage would cost more than filling it.
        self._states = np.empty((len(space.rule.weights), prod(shape)))

    def states(self, factors: Factors) -> Array:
        """The state at each node. The next call overwrites it."""
        np.matmul(self.space.evaluate(factors.variables), factors.shapes * self.scales, out=self._states)
        return self._states.reshape(-1, *self.shape)

    def projected(self, at_nodes: Array) -> Array:
        return self.space.project(at_nodes.reshape(len(at_nodes), -1)) / self.scales

    def tangent_rate(self, factors: Factors, states: Array, time: float) -> Array:
        """Only thin matrices meet the rates, so the cost grows with the rank and not with the terms."""
        rates = self.dynamics.rate(states, time).reshape(len(states), -1)
        weighted = weighted_at_nodes(self.space, factors.variables)
        against_variables = _finite(weighted @ rates / self.scales, f"near t = {time:.4g}")
        return factors.tangent(against_variables, self.space.project(rates @ (factors.modes / self.scales).T))


def _component_scales(*batches: Array) -> Array:
    """Each component's largest size over the first's, so that the modes do not depend on the units."""
    sizes = np.max([np.abs(b).reshape(*b.shape[:2], -1).max(axis=(0, 2)) for b in batches], axis=0)
    known = np.isfinite(sizes) & (sizes > _ROUNDING * np.nanmax(sizes))
    typical = np.exp(np.log(sizes[known]).mean()) if known.any() else 1.0
    sizes = np.where(known, sizes, typical)
    return sizes / sizes[0]


def _stable_step(dynamics: Dynamics, states: Array, time: float, shortest: float) -> float:
    longest = float(dynamics.stable_step(states, time))
    if not longest > shortest:
        raise _breakdown(f"near t = {time:.4g}")
    return longest


def _finite(values: Array, when: str) -> Array:
    if not np.isfinite(values).all():
        raise _breakdown(when)
    return values


def _breakdown(when: str) -> RunError:
    return RunError(
        f"the expansion broke down {when}: its oscillations at a shock grew without bound, or gave a state "
        "that cannot exist, such as a negative pressure. Raise method.modes, set method.coefficients to "
        "samples, lower the noise or coarsen the mesh; or use qmc, which has no such limit"
    )

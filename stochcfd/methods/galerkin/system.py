"""The intrusive driver. It marches an element's moments under any closure, or lets the model find them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.basis import Basis, total_degree_basis
from stochcfd.chaos.elements import Element
from stochcfd.chaos.galerkin import Grid, galerkin_space
from stochcfd.chaos.space import GalerkinSpace
from stochcfd.errors import RunError
from stochcfd.methods.accumulator import KeptSamples, SampleAccumulator
from stochcfd.methods.galerkin.closure import Closure, MakeClosure, plain_closure
from stochcfd.methods.galerkin.queues import ElementQueue, ElementState, Snapshot, Solved
from stochcfd.methods.polynomial.quadrature import value_range
from stochcfd.methods.stepping import step, step_end
from stochcfd.model.batch import Model, Solutions
from stochcfd.model.dynamics import Dynamics, Window
from stochcfd.model.events import EventLog
from stochcfd.model.intrusive import Intrusive

# About a second of work, as numbers stepped. A step counts as at least _STEP_OVERHEAD of them.
_NUMBERS_PER_ADVANCE = 3e7
_STEP_OVERHEAD = 1e4

_space = lru_cache(maxsize=2)(galerkin_space)


@dataclass(frozen=True)
class GalerkinSystem:
    model: Model
    elements: Sequence[Element]
    order: int
    points: int
    grid: Grid
    stored: Sequence[str]  # the quantities whose coefficients are kept
    make_closure: MakeClosure = plain_closure

    def queues(self, count: int) -> list[ElementQueue]:
        return [ElementQueue(range(first, len(self.elements), count)) for first in range(count)]

    def basis(self, number: int) -> Basis:
        return total_degree_basis(self.elements[number].distributions(self.model.germs), self.order)

    def advance(self, queue: ElementQueue) -> ElementQueue:
        """Do about a second of work on the queue's current element, and return the queue's new state."""
        space = _space(
            self.elements[queue.number].distributions(self.model.germs), self.order, self.points, self.grid
        )
        nodes, weights = space.rule.nodes, space.rule.weights
        intrusive = Intrusive(self.model)
        if intrusive.has_own_solve:
            solutions = intrusive.solve_galerkin(nodes, weights, space.at_nodes)
            queue, snapshot = self._observed(queue, Closure(space), 0, solutions)
            return self._finished(queue, space, [snapshot], solutions.log)
        with np.errstate(all="ignore"):  # what is not finite is reported
            dynamics = intrusive.dynamics(nodes, weights)
            closure = self.make_closure(space, dynamics)
            if closure.is_bounded or len(nodes) == len(space.basis):  # The latter's nodes are uncoupled.
                dynamics.trust_states()
            return self._marched(queue, closure, dynamics)

    def _marched(self, queue: ElementQueue, closure: Closure, dynamics: Dynamics) -> ElementQueue:
        """Step the element until it finishes or this turn's steps run out, observing it at each stop time."""
        space = closure.space
        march = queue.march or ElementState(closure.after_step(space.project(dynamics.initial())))
        stops, is_steady = dynamics.stop_times, "t" not in self.model.axes
        states = closure.states(march.coefficients)
        steps_left = max(4, int(_NUMBERS_PER_ADVANCE / (states.size + _STEP_OVERHEAD)))
        while steps_left > 0:
            may_skip = closure.allows_windows and march.time < stops[march.stops]
            window = dynamics.window(states) if may_skip else None
            steps_left -= window.steps if window else 1
            if window:
                march, states = self._stepped_in(window, queue, closure, march)
                continue
            if march.time < stops[march.stops]:
                march, states = self._stepped(queue, closure, dynamics, march, states)
                continue
            is_last = march.stops + 1 == len(stops)
            if is_steady:
                before = march.at_last_stop
                if before is not None and dynamics.has_settled(closure.states(before), states):
                    is_last = True
                elif is_last:
                    march = _with_events(march, EventLog(dynamics.unsettled(len(states))))
                march = replace(march, at_last_stop=march.coefficients)
            if is_last or not is_steady:
                solutions = dynamics.observe(states, march.time)
                queue, snapshot = self._observed(queue, closure, len(march.snapshots), solutions)
                seen = solutions.log if is_steady else solutions.log.seen_at(march.time)
                march = replace(_with_events(march, seen), snapshots=(*march.snapshots, snapshot))
            if is_last:
                return self._finished(queue, space, march.snapshots, march.events)
            march = replace(march, stops=march.stops + 1)
        return replace(queue, march=march, march_progress=0.999 * float(march.time / (stops[-1] or 1)))

    def _stepped_in(
        self, window: Window, queue: ElementQueue, closure: Closure, march: ElementState
    ) -> tuple[ElementState, Array]:
        """Take the window's steps, evaluating and projecting only the cells inside it."""
        shape = march.coefficients.shape
        march = replace(march, coefficients=march.coefficients.reshape(*shape[:2], -1).take(window.cells, 2))
        states = closure.states(march.coefficients)
        for _ in range(window.steps):
            if march.time < window.dynamics.stop_times[march.stops]:
                march, states = self._stepped(queue, closure, window.dynamics, march, states)
        whole = march.coefficients.take(window.sources, 2).reshape(shape)
        return replace(march, coefficients=whole), closure.states(whole)

    def _stepped(
        self, queue: ElementQueue, closure: Closure, dynamics: Dynamics, march: ElementState, states: Array
    ) -> tuple[ElementState, Array]:
        """Take one time step, and return the element's new state with its values at the nodes."""
        horizon = float(dynamics.stop_times[-1])
        longest = float(dynamics.stable_step(states, march.time))
        first_step = march.first_step or min(longest, horizon)
        if not longest > max(min(1e-4 * first_step, 1e-7 * horizon), 1e-12 * horizon):
            cause = "its time step collapsed" if longest > 0 else "its expansion left the physical states"
            raise self._failure(queue, f" at t = {march.time:.4g}", cause)
        end = step_end(march.time, longest, float(dynamics.stop_times[march.stops]), dynamics.kinks)
        rate = partial(_projected_rate, closure, dynamics, march.coefficients, states)
        coefficients = closure.after_step(
            step(rate, march.coefficients, march.time, end, dynamics.integrator)
        )
        if not np.isfinite(coefficients).all():
            raise self._failure(queue, f" at t = {end:.4g}", "its coefficients are no longer finite")
        states = closure.states(coefficients)
        march = replace(march, coefficients=coefficients, time=end, first_step=first_step)
        seen = EventLog(dynamics.diagnostics(states, end) | closure.events).seen_at(end)
        return _with_events(march, seen), states

    def _observed(
        self, queue: ElementQueue, closure: Closure, index: int, solutions: Solutions
    ) -> tuple[ElementQueue, Snapshot]:
        if solutions.failures:
            raise self._failure(queue, "", next(iter(solutions.failures.values())))
        space, values, probability = closure.space, solutions.values, self.elements[queue.number].probability
        moments = {name: space.moments(values[name], probability) for name in self.model.quantities}
        snapshot = Snapshot(
            {name: space.project(values[name]) for name in self.stored},
            {name: np.array(values[name]) for name in [self.stored[0], *self.model.kept_quantities]},
            {name: value_range(values[name]) for name in self.stored if closure.is_bounded},
        )
        return queue.with_moments(index, moments), snapshot

    def _finished(
        self, queue: ElementQueue, space: GalerkinSpace, snapshots: Sequence[Snapshot], events: EventLog
    ) -> ElementQueue:
        def joined(by_time: list[dict[str, Array]]) -> dict[str, Array]:
            return {name: self.model.along_time(name, [at[name] for at in by_time], 1) for name in by_time[0]}

        weights = self.elements[queue.number].probability * space.rule.weights
        at_nodes = joined([s.at_nodes for s in snapshots])
        numbers = queue.number + len(self.elements) * np.arange(len(weights))
        kept = {name: at_nodes[name] for name in self.model.kept_quantities}
        accumulator = SampleAccumulator(
            solves=len(weights),
            kept=(KeptSamples(numbers, weights, kept, self.model.inputs.matrix(space.rule.nodes)),),
            events=events.counted(),
        )
        coefficients = joined([s.coefficients for s in snapshots])
        limits = joined([s.limits for s in snapshots])
        solved = Solved(
            queue.number, coefficients, space.rule.nodes, weights, at_nodes[self.stored[0]], limits
        )
        return ElementQueue(
            queue.numbers,
            (*queue.solved, solved),
            moments=queue.moments,
            accumulator=queue.accumulator.merged(accumulator),
        )

    def _failure(self, queue: ElementQueue, when: str, cause: str) -> RunError:
        where = f" on element {queue.number + 1} of {len(self.elements)}" if len(self.elements) > 1 else ""
        if self.grid == "sparse":
            cause += ". A sparse grid's negative weights may be to blame: try method.grid=auto"
        return RunError(
            f"the Galerkin system failed{where}{when}: {cause}. A polynomial overshoots where the solution "
            "changes steeply with the germs; raise method.elements, lower method.order, or use collocation"
        )


def _projected_rate(
    closure: Closure, dynamics: Dynamics, start: Array, at_start: Array, coefficients: Array, time: float
) -> Array:
    """The Galerkin right-hand side, dĉₖ/dt = E[Φₖ rate(Σ ĉⱼΦⱼ)].

    The states at the start of the step were computed to choose its length, so the first stage reuses them.
    """
    states = at_start if coefficients is start else closure.states(coefficients)
    return closure.space.project(dynamics.rate(states, time))


def _with_events(march: ElementState, events: EventLog) -> ElementState:
    return replace(march, events=march.events.followed_by(events))

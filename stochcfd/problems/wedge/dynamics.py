"""The wedge's right-hand side at the nodes of a rule, with the characteristic treatments of section 3.2."""

from typing import Literal

import numpy as np

from stochcfd.arrays import Array, BoolArray, IntArray
from stochcfd.model.batch import Solutions
from stochcfd.model.dynamics import Dynamics
from stochcfd.problems.wedge.flows import Flows
from stochcfd.problems.wedge.model import DETACHED
from stochcfd.solvers.scaling_limiter import shrunk, unphysical_cells
from stochcfd.solvers.wedge_march import instant_rate, instant_signal

Eigenvectors = Literal["full_projection", "mean", "random_point"]

_LIMITED = "the expansion overshot to a negative density or pressure, and was shrunk toward its mean there"


class WedgeDynamics(Dynamics):
    settling_key = "solver.longest_march"

    def __init__(self, flows: Flows, weights: Array) -> None:
        model = flows.model
        self.flows, self.weights, self.solver = flows, weights, model.solver
        self.stop_times, self.kinks = model.stop_times, model.process.kinks
        self.cell_volume, self.integrator = model.mesh.dx**2, model.solver.integrator
        work = flows.workspace()
        self._works = [work._replace(gamma=float(gamma)) for gamma in flows.unperturbed.gamma]
        # The same node at every step of every run, so that results repeat.
        chances = np.abs(weights) / np.abs(weights).sum()
        self._random_node = np.random.default_rng(0).choice(len(weights), p=chances)
        self._attachment = model.attachment_events(flows.germs)
        self._relaxation_time = model.longest_step
        self._was_limited = np.zeros(len(weights), bool)

    def initial(self) -> Array:
        return self.flows.initial()

    def rate(self, states: Array, time: float) -> Array:
        physical, cells = self._physical(states)
        frame, rates = self._frame(physical), np.empty_like(physical)
        for state, drive, work, rate in zip(physical, self.flows.drives, self._works, rates, strict=True):
            instant_rate(state, frame, float(time), drive, work, rate)
        if len(cells):  # the method's own states follow the limited ones within about a step
            gap = _by_cell(physical)[:, :, cells] - _by_cell(states)[:, :, cells]
            _by_cell(rates)[:, :, cells] += gap / self._relaxation_time
        return rates

    def _physical(self, states: Array) -> tuple[Array, IntArray]:
        """The states with positive density and pressure, and the cells that were changed for that."""
        states = np.ascontiguousarray(states)
        cells = np.flatnonzero(unphysical_cells(_by_cell(states)))
        if len(cells):
            self._was_limited[:] = True
            states = states.copy()
            _by_cell(states)[:, :, cells] = shrunk(_by_cell(states)[:, :, cells], self.weights)
        return states, cells

    def _frame(self, states: Array) -> Array:
        """The state whose eigenvectors all nodes share; an empty one if each has its own."""
        if self.solver.eigenvectors == "mean":
            return np.tensordot(self.weights, states, 1)
        return states[self._random_node] if self.solver.eigenvectors == "random_point" else states[0, :0]

    def stable_step(self, states: Array, time: float) -> float:
        longest = self._crossing_time(np.ascontiguousarray(states)) or self._crossing_time(
            self._physical(states)[0]
        )
        return min(self.solver.dt or self.solver.cfl_number * longest, longest)

    def _crossing_time(self, states: Array) -> float:
        """Of one cell by the fastest signal; zero if any state is unphysical."""
        pairs = zip(states, self._works, strict=True)
        return self.solver.dx / max(instant_signal(state, work) for state, work in pairs)

    def doubts(self, states: Array) -> dict[str, BoolArray]:
        return {_LIMITED: self._was_limited.copy()}

    def observe(self, states: Array, time: float) -> Solutions:
        seen = self.flows.observe(self._physical(states)[0])
        for value in seen.values.values():
            value[self._attachment[DETACHED]] = np.nan
        return Solutions(seen.values, seen.events | self._attachment)

    def has_settled(self, before: Array, after: Array) -> bool:
        return self.flows.has_settled(before, after)


def _by_cell(states: Array) -> Array:
    return states.reshape(*states.shape[:2], -1)

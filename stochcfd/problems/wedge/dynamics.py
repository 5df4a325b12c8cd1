"""The wedge's right-hand side at the nodes of a rule, with the characteristic treatments of section 3.2."""

from typing import Literal

import numpy as np

from stochcfd.arrays import Array
from stochcfd.model.batch import Solutions
from stochcfd.model.dynamics import Dynamics
from stochcfd.problems.wedge.flows import Flows
from stochcfd.solvers.wedge_march import instant_rate, instant_signal

Eigenvectors = Literal["full_projection", "mean", "random_point"]


class WedgeDynamics(Dynamics):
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

    def initial(self) -> Array:
        return self.flows.initial()

    def rate(self, states: Array, time: float) -> Array:
        states = np.ascontiguousarray(states)
        frame, rates = self._frame(states), np.empty_like(states)
        for state, drive, work, rate in zip(states, self.flows.drives, self._works, rates, strict=True):
            instant_rate(state, frame, float(time), drive, work, rate)
        return rates

    def _frame(self, states: Array) -> Array:
        """The state whose eigenvectors all nodes share; an empty one if each has its own."""
        if self.solver.eigenvectors == "mean":
            return np.tensordot(self.weights, states, 1)
        return states[self._random_node] if self.solver.eigenvectors == "random_point" else states[0, :0]

    def stable_step(self, states: Array, time: float) -> float:
        pairs = zip(np.ascontiguousarray(states), self._works, strict=True)
        longest = self.solver.dx / max(instant_signal(state, work) for state, work in pairs)
        return min(self.solver.dt or self.solver.cfl_number * longest, longest)

    def observe(self, states: Array, time: float) -> Solutions:
        seen = self.flows.observe(states)
        return Solutions(seen.values, seen.events | self.flows.model.attachment_events(self.flows.germs))

    def has_settled(self, before: Array, after: Array) -> bool:
        return self.flows.has_settled(before, after)

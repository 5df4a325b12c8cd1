"""The right-hand side that intrusive methods see of a problem on a line.

A polynomial in the germs overshoots at a jump, and may reach a state that cannot exist. The nodes of
such a cell are shrunk toward their mean by one factor, which keeps the mean and the polynomial's degree
(Zhang and Shu's scaling limiter). The factor is found by bisection, since a user's law says only
whether a state is admissible.
"""

import numpy as np

from stochcfd.arrays import Array, BoolArray, IntArray
from stochcfd.errors import refusal
from stochcfd.model.batch import Solutions
from stochcfd.model.dynamics import Dynamics
from stochcfd.problems.line import LineBatch
from stochcfd.solvers.time_steps import stable_step

_LIMITED = "the expansion overshot to a state that cannot exist, and was shrunk toward its mean there"
_LIMITED_OUTPUT = "a state that cannot exist was shrunk toward the mean before it was recorded"
_HALVINGS = 8
_MARGIN = 0.9  # of the factor that just reaches the edge of what is admissible


class LineDynamics(Dynamics):
    def __init__(self, batch: LineBatch, weights: Array) -> None:
        self.batch, self.weights, march = batch, weights, batch.march
        self.stop_times, self.cell_volume, self.integrator = (
            march.times,
            march.mesh.dx,
            march.solver.integrator,
        )
        self._relaxation_time = march.t_end / march.steps
        self._was_limited = np.zeros(len(weights), bool)

    def initial(self) -> Array:
        return self.batch.initial()

    def rate(self, states: Array, time: float) -> Array:
        limited, cells = self._limited(states, time)
        rates = self.batch.rate(limited, time)
        # The method's own states follow the limited ones within about a step.
        rates[..., cells] += (limited[..., cells] - states[..., cells]) / self._relaxation_time
        return rates

    def stable_step(self, states: Array, time: float) -> float:
        stepping, fastest = self.batch.stepping, self.batch.fastest_wave(self._limited(states, time)[0], time)
        if stepping.dt * fastest > stepping.dx:
            raise refusal("solver.dt", f"is above the CFL limit at t = {time:.3g}; lower it, or remove it")
        if np.isnan(fastest):
            return fastest
        return min(stable_step(stepping, fastest, float(time)), 1.5 * self._relaxation_time)

    def doubts(self, states: Array) -> dict[str, BoolArray]:
        return {_LIMITED: self._was_limited.copy()}

    def observe(self, states: Array, time: float) -> Solutions:
        limited, cells = self._limited(states, time)
        seen = self.batch.observe(limited, time)
        return Solutions(seen.values, seen.events | {_LIMITED_OUTPUT: np.full(len(states), len(cells) > 0)})

    def _limited(self, states: Array, time: float) -> tuple[Array, IntArray]:
        """Admissible states, if their mean is, and the cells that were changed."""
        states, x = np.ascontiguousarray(states), self.batch.mesh.centres
        cells = np.flatnonzero(~self.batch.is_admissible(states, x, time).all(axis=0))
        if not len(cells):
            return states, cells
        self._was_limited[:] = True
        mean = np.tensordot(self.weights, states[..., cells], 1)
        spread, factors = states[..., cells] - mean, np.zeros(len(cells))
        for gain in 0.5 ** np.arange(1, _HALVINGS + 1):
            trial = mean + (factors + gain) * spread
            factors += gain * self.batch.is_admissible(trial, x[cells], time).all(axis=0)
        limited = states.copy()
        limited[..., cells] = mean + _MARGIN * factors * spread
        return limited, cells

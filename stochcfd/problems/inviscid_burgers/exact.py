"""Inviscid Burgers without a mesh error."""

from math import ceil
from typing import Literal

import numpy as np

from stochcfd.arrays import Array
from stochcfd.model.batch import Solutions, over_time
from stochcfd.noise.process import Noise
from stochcfd.problems.base import Output
from stochcfd.problems.inviscid_burgers.model import FINE_KNOTS, BurgersModel, BurgersSolver
from stochcfd.problems.inviscid_burgers.problem import InviscidBurgers
from stochcfd.solvers.inviscid.lax_oleinik import downward_crossing, entropy_solution


class LaxOleinik(BurgersSolver):
    """The exact entropy solution of each sample. `dx` says only where it is recorded."""

    type: Literal["exact"] = "exact"

    def model(self, problem: InviscidBurgers, noise: Noise, output: Output) -> BurgersModel:
        return ExactBurgers(problem, self.dx, noise, output)


class ExactBurgers(BurgersModel):
    def __init__(self, problem: InviscidBurgers, dx: float, noise: Noise, output: Output) -> None:
        super().__init__(problem, dx, noise, output)
        self.knots = np.union1d(FINE_KNOTS, self.process.knots)
        self.working_bytes += 24 * len(self.knots)
        self.seconds_per_solve = 1.5e-8 * (len(self.knots) + len(self.x)) * (len(self.times) + 1)

    def solve(self, germs: Array, retry_level: int = 0) -> Solutions:
        initial = self.initial(germs, self.knots)
        return over_time(self.times, [self._observe(initial, output) for output in range(len(self.times))])

    def _observe(self, initial: Array, output: int) -> Solutions:
        time, fields = float(self.times[output]), np.empty((len(initial), len(self.x)))
        for start, u in zip(initial, fields, strict=True):
            entropy_solution(self.knots, start, time, -1.0, self.dx, u)
        locations, events = self.find_fronts(fields)
        for sample in np.flatnonzero(~np.isnan(locations)):
            left = -1 + self.dx * max(ceil((locations[sample] + 1) / self.dx - 1e-9) - 1, 0)
            locations[sample] = downward_crossing(
                self.knots, initial[sample], time, self.problem.front_speed, left, self.dx
            )
        return Solutions(self.observables(fields, locations, self.unperturbed_path[output]), events)

"""The tube by the exact solution of its Riemann problem."""

from typing import Literal

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.errors import refusal
from stochcfd.model.batch import Model, Solutions, over_time
from stochcfd.noise.process import Noise
from stochcfd.problems.base import Output
from stochcfd.problems.shock_tube.model import FIELDS, TubeModel, Tubes, TubeSolver
from stochcfd.problems.shock_tube.problem import ShockTube
from stochcfd.solvers.core.mesh import Mesh


class Exact(TubeSolver):
    """The exact Riemann solution."""

    type: Literal["exact"] = "exact"
    points: int = Field(200, ge=2, le=10**6)
    """The number of points at which fields are stored: the centres of as many equal cells."""

    def model(self, problem: ShockTube, noise: Noise, output: Output) -> Model:
        return ExactTube(problem, noise, output, Mesh(0.0, 1.0, self.points))


class ExactTube(TubeModel):
    def __init__(self, problem: ShockTube, noise: Noise, output: Output, mesh: Mesh) -> None:
        super().__init__(problem, noise, output, mesh)
        if not self.process.is_constant:
            raise refusal(
                "solver.type",
                f"{noise.type} noise makes the density vary along the tube, and only uniform gases have an "
                "exact solution; use weno5, or a noise that is one random variable",
            )
        self.working_bytes = 400 + 100 * mesh.cells * output.fields
        self.seconds_per_solve = 2e-6 + 5e-8 * len(self.times) * (1 + mesh.cells * output.fields)

    def solve(self, germs: Array, retry_level: int = 0) -> Solutions:
        tubes = self.tubes(self.density_factors(germs)[:, 0])
        return over_time(self.times, [self._observe(tubes, time) for time in self.times])

    def _observe(self, tubes: Tubes, time: float) -> Solutions:
        locations = tubes.shock_location(time)
        locations[(locations < 0) | (locations > 1)] = np.nan
        values = self.shock_values(locations, time)
        if self.has_fields:
            offsets = self.mesh.centres - tubes.interface[:, np.newaxis]
            speeds = offsets / time if time else np.copysign(np.inf, offsets)
            values |= dict(zip(FIELDS, tubes.waves.sample(speeds), strict=True))
        log = tubes.events(locations, time)
        return Solutions(values, log.flags, onsets=log.onsets)

"""The piston by shock fitting."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.model.batch import Model, Quantity, Solutions
from stochcfd.model.dynamics import Dynamics
from stochcfd.model.estimate import Axis
from stochcfd.model.events import onset_rows
from stochcfd.noise.process import Noise
from stochcfd.problems.base import Output, check_march_size
from stochcfd.problems.piston.fitted_dynamics import NO_SHOCK, VACUUM, FittedDynamics, FittedGrid
from stochcfd.problems.piston.model import FIELDS, PistonModel, PistonSolver
from stochcfd.problems.piston.problem import Piston
from stochcfd.problems.status import CAPPED_SINK, GAS_FAILURES
from stochcfd.solvers.piston import fitted_march
from stochcfd.solvers.piston.fitted_march import FittedResults, FittedTube
from stochcfd.solvers.time_steps import INADMISSIBLE

_CFL = 0.85
_SECONDS_PER_CELL_STEP = 8e-9
_STEP_OVERHEAD = 30  # in cells
_SECONDS_PER_KNOT = 5e-8

_EVENTS = {
    fitted_march.NO_SHOCK: NO_SHOCK,
    fitted_march.VACUUM: VACUUM,
    fitted_march.CAPPED_SINK: CAPPED_SINK,
}


class ShockFitted(PistonSolver):
    """Tracks the leading shock in mass coordinates. Second order in its position, and very cheap."""

    type: Literal["shock_fitted"] = "shock_fitted"
    cells: int = Field(128, ge=4, le=2**16)
    """The number of cells of equal mass between the piston and the shock."""

    def refined(self, level: int) -> dict[str, float]:
        return {"cells": round(self.cells * 2**level)}

    def model(self, problem: Piston, noise: Noise, output: Output) -> Model:
        return FittedPiston(problem, self.cells, noise, output)


class FittedPiston(PistonModel):
    def __init__(self, problem: Piston, cells: int, noise: Noise, output: Output) -> None:
        super().__init__(problem, noise, output)
        self.cells = cells
        # Averaging the piston's velocity up to this time costs an error of second order.
        self.start = float(min(self.times[self.times > 0], default=problem.t_end)) / cells
        # Cells grow with time, so each step multiplies the time by the same factor.
        waves = 1 + self.shock.density * self.shock.sound_speed / (problem.gamma * self.shock.speed)
        steps = cells * waves / _CFL * math.log(max(self.times[-1] / self.start, 1)) + len(self.times)
        check_march_size(cells, steps, "solver.cells")
        self.seconds_per_solve = _SECONDS_PER_CELL_STEP * steps * (cells + _STEP_OVERHEAD)
        self.seconds_per_solve += _SECONDS_PER_KNOT * len(self.process.knots)
        self.working_bytes += 200 * cells

        self.distances = np.empty(0)
        if output.fields:
            reach = (self.shock.speed - problem.piston_speed) * problem.t_end
            self.distances = (np.arange(2 * cells) + 0.5) * reach / cells
            self.axes["x"] = Axis(self.distances, "distance from the piston")
            self.quantities |= {name: Quantity(("t", "x"), name) for name in FIELDS}

    def measure_from(self, nominal: Self) -> None:
        super().measure_from(nominal)
        self.distances = nominal.distances

    def dynamics(self, germs: Array, weights: Array) -> Dynamics:
        return FittedDynamics(self, FittedGrid(self.cells, self.start, self.distances), germs)

    def solve(self, germs: Array, retry_level: int = 0) -> Solutions:
        record = FittedResults(
            np.zeros((len(germs), len(self.times))),
            np.zeros((len(germs), len(FIELDS), len(self.times), len(self.distances))),
            np.full((len(germs), fitted_march.EVENTS), np.inf),
            self.distances,
        )
        scheme = FittedTube(
            self.problem.gamma, self.cells, self.start, _CFL / 2**retry_level, retry_level < 2
        )
        fitted_march.march_batch(scheme, self.process.knots, *self.piston_tables(germs), self.times, record)
        values = self.shock_values(record.locations)
        if self.distances.size:
            values |= dict(zip(FIELDS, record.fields.swapaxes(0, 1), strict=True))
        happened = np.isfinite(record.onsets)
        failed = happened[:, fitted_march.FAILED]
        events = {event: happened[:, column] & ~failed for column, event in _EVENTS.items()}
        onsets = {
            event: onset_rows(len(germs), record.onsets[:, column]) for column, event in _EVENTS.items()
        }
        reason = GAS_FAILURES[INADMISSIBLE]
        return Solutions(values, events, dict.fromkeys(np.flatnonzero(failed).tolist(), reason), onsets)

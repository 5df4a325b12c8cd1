"""Some samples of the gas ahead of a piston, in the piston's frame."""

import math
from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array
from stochcfd.errors import refusal
from stochcfd.model.batch import Solutions
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.problems.base import MOST_CELLS
from stochcfd.problems.captured.batch import FlowBatch
from stochcfd.problems.captured.schedule import Schedule
from stochcfd.problems.piston.model import FIELDS, PistonModel
from stochcfd.problems.status import CAPPED_SINK, GAS_FAILURES
from stochcfd.solvers.core.formulas import build
from stochcfd.solvers.core.fronts import FRONT_HALF_WIDTH, WEAKEST_FRONT
from stochcfd.solvers.core.gas import leading_shocks
from stochcfd.solvers.core.layout import OUTFLOW, WALL
from stochcfd.solvers.core.mesh import Mesh
from stochcfd.solvers.core.solver import Case, plain_inputs
from stochcfd.solvers.equations.euler import Euler
from stochcfd.solvers.piston import mesh_motion
from stochcfd.solvers.piston.path import COLDEST
from stochcfd.solvers.time_steps import OUT_OF_ROOM

NO_SHOCK = Diagnostic(
    "no_shock", "the leading wave was a rarefaction or too weak to find, so the sound front stands for it"
)
NEAR_PISTON = Diagnostic(
    "unresolved_shock",
    "the shock was within four cells of the piston at an output time, too near to place well: "
    "lower solver.dx, or drop the earliest times",
)
_LEFT_TUBE = Diagnostic(
    "shock_left_domain",
    "the shock left the fixed tube, so its location is wrong: remove solver.domain_length",
)
_MISLED = Diagnostic(
    "ambiguous_shock", "the largest jump was not the leading shock: set solver.detector to leading_shock"
)

FEWEST_CELLS = 16
_UNDISTURBED = 1e-12  # the relative change below which a cell counts as not yet reached


class Tube(NamedTuple):
    dx: float
    cells: int  # of the stored fields, and of an intrusive method's tube
    is_fixed: bool  # it ends there, with zero gradient; otherwise it is as long as the shock needs
    takes_largest_jump: bool  # for the shock


def largest_jumps(pressure: Array) -> Array:
    """For each row, the face across which the pressure changes most."""
    return 1.0 + np.abs(np.diff(pressure)).argmax(axis=1)


class PistonBatch(FlowBatch):
    """The gas starts at rest, with pressure 1 and sound speed 1."""

    def __init__(
        self, model: PistonModel, tube: Tube, schedule: Schedule, germs: Array, retry_level: int
    ) -> None:
        self.model, self.tube, self.gas = model, tube, Euler().bound(gamma=model.problem.gamma)
        (velocities, variations), knots = model.piston_tables(germs), np.array(model.process.knots, float)
        positions = np.zeros_like(velocities)
        np.cumsum(
            0.5 * (velocities[:, :-1] + velocities[:, 1:]) * np.diff(knots), axis=1, out=positions[:, 1:]
        )
        parameters = np.zeros((len(germs), mesh_motion.SOUND_TIME + 1))
        parameters[:, mesh_motion.GAMMA] = self.gas.gamma
        path = np.stack([velocities, positions, variations], axis=1)

        self.cells = tube.cells if tube.is_fixed else max(self._room(velocities, retry_level), tube.cells)
        case = Case(
            build(Euler(), schedule.settings.scheme(True, retry_level)),
            (Mesh(0.0, self.cells * tube.dx, self.cells),),
            boundaries=(WALL, OUTFLOW),
            mesh_motion=mesh_motion.mesh_motion_address(),
            far_field_tolerance=_UNDISTURBED,
        )
        super().__init__(
            schedule, case, plain_inputs(parameters)._replace(knots=knots, forcings=path), retry_level
        )

    def _room(self, velocities: Array, retry_level: int) -> int:
        """Enough cells for every sample, since no shock is faster than 1 + (γ + 1)u/2."""
        fastest_lead = 1 + 0.5 * (self.gas.gamma + 1) * max(velocities.max(), 0) - min(velocities.min(), 0)
        room = 2**retry_level * fastest_lead * self.model.times[-1] / self.tube.dx + 4 * FEWEST_CELLS
        if not room <= MOST_CELLS:
            raise refusal(
                "noise",
                f"drives the piston at up to {np.abs(velocities).max():.3g}, which needs {room:.2g} cells, "
                f"above the limit of {MOST_CELLS:.0e}; lower noise.amplitude, or raise solver.dx",
            )
        return math.ceil(room)

    def initial(self) -> Array:
        at_rest = np.array(self.gas.conserved((self.gas.gamma, 0.0, 1.0)))
        return np.tile(at_rest[:, np.newaxis], (len(self.solver.progress), 1, self.cells))

    def observe(self, states: Array, time: float) -> Solutions:
        """The leading shock, or the sound front if there is none. Velocities are those in the laboratory."""
        gamma, dx, motion = self.gas.gamma, self.tube.dx, self.solver.inputs.parameters.T.copy()
        piston, width = motion[mesh_motion.POSITION], (FRONT_HALF_WIDTH + 1) * dx
        ahead = np.maximum(1 - 0.5 * gamma * (gamma - 1) * motion[mesh_motion.VARIATION], COLDEST)
        cells = leading_shocks(states, motion[mesh_motion.GAMMA], ahead, WEAKEST_FRONT * ahead, True)
        locations = np.where(np.isnan(cells), motion[mesh_motion.SOUND_FRONT], piston + dx * cells)
        has_left = np.abs(states[:, 0, -1] / gamma - 1) > WEAKEST_FRONT
        events = {
            NO_SHOCK: np.isnan(cells) & (time > 0),
            NEAR_PISTON: (locations - piston < width) & (time > 0),
            CAPPED_SINK: motion[mesh_motion.CAPPED_SINKS] > 0,
            _LEFT_TUBE: has_left,
            _MISLED: np.zeros(len(states), bool),
        }
        if self.tube.takes_largest_jump and time:
            largest = piston + dx * largest_jumps(self.gas.primitive(tuple(states.swapaxes(0, 1)))[2])
            locations, events[_MISLED] = largest, np.abs(largest - locations) > width
        values = {
            "shock_displacement": locations - self.model.nominal_shock.speed * time,
            "shock_location": locations,
        }
        if "x" in self.model.axes:
            density, velocity, pressure = self.gas.primitive(
                tuple(states[..., : self.tube.cells].swapaxes(0, 1))
            )
            fields = density.copy(), velocity + motion[mesh_motion.FRAME_VELOCITY, :, np.newaxis], pressure
            values |= dict(zip(FIELDS, fields, strict=True))
        outrun = [] if self.tube.is_fixed else np.flatnonzero(has_left).tolist()
        return Solutions(values, events, dict.fromkeys(outrun, GAS_FAILURES[OUT_OF_ROOM]))

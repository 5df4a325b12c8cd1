"""The piston's right-hand side, for intrusive methods.

On a common mesh the shock would be a jump in random space too, and its expansion would ring into
negative pressure. So each sample's mesh stretches to hold linear theory's shock in the cell where
the unperturbed one would be. Only the second-order part of the shock's spread is left to expand.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np

from stochcfd.arrays import Array, BoolArray
from stochcfd.model.batch import Solutions
from stochcfd.model.diagnostic import Diagnostic, Events
from stochcfd.problems.captured.batch import FlowBatch
from stochcfd.problems.captured.schedule import Schedule
from stochcfd.problems.piston.batch import NEAR_PISTON, NO_SHOCK, Tube, largest_jumps
from stochcfd.problems.piston.model import PistonModel
from stochcfd.solvers.core.formulas import build
from stochcfd.solvers.core.fronts import FRONT_HALF_WIDTH, WEAKEST_FRONT
from stochcfd.solvers.core.gas import leading_shocks
from stochcfd.solvers.core.layout import OUTFLOW, WALL
from stochcfd.solvers.core.mesh import Mesh
from stochcfd.solvers.core.solver import Case, FlowSolver, plain_inputs
from stochcfd.solvers.piston.stretching import (
    DENSITY_FLOOR,
    PRESSURE_FLOOR,
    MeshMotion,
    StretchedGas,
    enter_piston_frame,
    leave_piston_frame,
)

_SMEARED = Diagnostic(
    "unresolved_shock",
    "the truncated expansion spread the shock over many cells, so its location is rough: "
    "check it with collocation or qmc",
)
_FLOORED = Diagnostic(
    "limited_state",
    "the truncated expansion lost positive density or pressure, and the fluxes used a floor: "
    "check the result with collocation or qmc",
)
_LEFT_TUBE = Diagnostic(
    "shock_left_domain", "the shock left the tube, so its location is wrong: raise solver.domain_length"
)

_STRETCH_KNOTS = 65
_MOST_LOG_STRETCH = 0.7  # cells stay within a factor of two of solver.dx
_MARGIN = FRONT_HALF_WIDTH + 1
_UNDISTURBED = 1e-11  # the relative change below which a cell counts as not yet reached


class PistonNodes(FlowBatch):
    """The states are those of solvers/piston/stretching.py."""

    needs_limiter = False  # The floors stand in for it, since each node has its own mesh.

    def __init__(
        self, model: PistonModel, tube: Tube, schedule: Schedule, germs: Array, nominal_lead: float
    ) -> None:
        self.model, self.tube, self.germs, self.gamma = model, tube, germs, model.problem.gamma
        self.kinks, self.gammas = model.process.kinks, np.full(len(germs), self.gamma)
        case = Case(
            build(StretchedGas(), schedule.settings.scheme(True)),
            (Mesh(0.0, tube.cells, tube.cells),),
            boundaries=(WALL, OUTFLOW),
            far_field_tolerance=_UNDISTURBED,
        )
        super().__init__(schedule, case, plain_inputs(np.full((len(germs), 3), self.gamma)))
        # Time comes first in these tables, since every stage reads one time of all the samples.
        self._tables = np.ascontiguousarray(np.transpose(model.piston_tables(germs), (2, 0, 1)))
        spline = self._following_the_shock(nominal_lead)
        self._stretch_knots, self._stretch_cubics = spline.x, np.ascontiguousarray(spline.c.swapaxes(0, 1))

    def initial(self) -> Array:
        at_rest = np.array([self.gamma, 0.0, 1 / (self.gamma - 1)])
        return np.tile(at_rest[:, None], (len(self.germs), 1, self.tube.cells))

    @cached_property
    def _floored_solver(self) -> FlowSolver:
        """At a floor the sound speed nearly vanishes, and a split into waves would amplify the jumps."""
        kernels = build(StretchedGas(), self.schedule.settings.scheme(has_eigensystem=False))
        return FlowSolver(
            self.solver.case._replace(kernels=kernels), self.solver.stepping, self.solver.inputs
        )

    def rate(self, states: Array, time: float) -> Array:
        motion = self._mesh_motion(time)
        seen, is_floored = enter_piston_frame(states, motion, self.gamma)
        if is_floored.any():
            rates = np.empty_like(seen)
            for solver, rows in ((self.solver, ~is_floored), (self._floored_solver, is_floored)):
                if rows.any():
                    self._set_parameters(motion, rows)
                    rates[rows] = solver.rates(seen[rows], time)
        else:
            self._set_parameters(motion, slice(None))
            rates = self.solver.rates(seen, time)
        leave_piston_frame(rates, motion)
        return rates

    def paces(self, states: Array, time: float) -> tuple[Array, Array]:
        motion = self._mesh_motion(time)
        self._set_parameters(motion, slice(None))
        speeds, limits = self.solver.paces(enter_piston_frame(states, motion, self.gamma)[0], time)
        return speeds * self.tube.dx / motion.dx, limits

    def _set_parameters(self, motion: MeshMotion, rows: BoolArray | slice) -> None:
        velocity, widening = motion.velocity[rows], (motion.growth * motion.dx)[rows]
        parameters = self.solver.inputs.parameters[: len(velocity)]
        parameters[:, 1], parameters[:, 2] = velocity, widening

    def diagnostics(self, states: Array, time: float) -> Events:
        density, _, pressure = self._primitives(states, np.zeros(len(states)))
        return {
            _FLOORED: np.minimum(density - DENSITY_FLOOR * self.gamma, pressure - PRESSURE_FLOOR).min(axis=1)
            < 0,
            _LEFT_TUBE: np.abs(density[:, -1] / self.gamma - 1) > WEAKEST_FRONT,
        }

    def observe(self, states: Array, time: float) -> Solutions:
        """Each node's shock, and its fields moved from its own stretched mesh onto the stored points."""
        model, motion = self.model, self._mesh_motion(time)
        density, velocity, pressure = self._primitives(states, motion.quadratic_variation)
        pressure_ahead = 1 - 0.5 * self.gamma * (self.gamma - 1) * motion.quadratic_variation
        seen = enter_piston_frame(states, motion, self.gamma)[0]
        cells, is_smeared = self._shock_cells(seen, pressure, pressure_ahead)
        no_shock = density.max(axis=1) < (1 + WEAKEST_FRONT) * self.gamma
        piston = model.problem.piston_speed * (time + model.process.integrals(self.germs, np.array([time])))
        locations = np.where(no_shock, time, piston[:, 0] + cells * motion.dx)
        values = {
            "shock_displacement": locations - model.nominal_shock.speed * time,
            "shock_location": locations,
        }
        if "x" in model.axes:
            x, centres = model.axes["x"].values, np.outer(motion.dx, np.arange(self.tube.cells) + 0.5)
            for name, field in (("density", density), ("velocity", velocity), ("pressure", pressure)):
                values[name] = np.array([np.interp(x, *line) for line in zip(centres, field, strict=True)])
        events = {
            NO_SHOCK: no_shock & (time > 0),
            NEAR_PISTON: ~no_shock & (cells < _MARGIN),
            _SMEARED: ~no_shock & is_smeared,
            _FLOORED: (pressure < PRESSURE_FLOOR).any(axis=1),  # `diagnostics` cannot see Itô's sink
        }
        return Solutions(values, events)

    def _shock_cells(self, states: Array, pressure: Array, pressure_ahead: Array) -> tuple[Array, BoolArray]:
        """The shock's place in cells, and whether it is spread too widely to be placed well.

        An expansion breaks a shock into several steps, which stand at the same cells in every sample.
        Their mass is still right, so the shock is put where one jump would hold it.
        """
        if self.tube.takes_largest_jump:
            return largest_jumps(pressure), np.zeros(len(states), bool)
        excess = states[:, 0] - self.gamma
        half_jump = 0.5 * np.minimum(excess.max(axis=1), self.model.shock.density - self.gamma)
        halfway = excess.shape[1] - np.argmax(excess[:, ::-1] > half_jump[:, None], axis=1)
        behind = max(halfway.min() - _MARGIN, 0)
        with np.errstate(all="ignore"):
            by_mass = behind + excess[:, behind:].sum(axis=1) / excess[:, behind]
        gammas = np.full(len(states), self.gamma)
        leading = leading_shocks(states, gammas, pressure_ahead, WEAKEST_FRONT * pressure_ahead, True)
        is_sharp = np.abs(leading - halfway) < 1.5
        return np.where(is_sharp, leading, by_mass), ~is_sharp & (np.abs(by_mass - behind) > 4 * _MARGIN)

    def _following_the_shock(self, nominal_lead: float) -> Any:
        """log(cell width / solver.dx) in time. Any smooth choice would give the same flow."""
        from scipy.interpolate import CubicSpline  # slow to import, and only intrusive methods need it

        model, speed = self.model, self.model.problem.piston_speed
        times = model.problem.t_end * np.linspace(1e-6, 1, _STRETCH_KNOTS)
        integral, lead = partial(model.process.integrals, self.germs), model.shock.speed - speed
        gained = (model.shock.displacement(integral, times) - speed * integral(times)) / (lead * times)
        stretch = np.clip(gained + np.log(lead / nominal_lead), -_MOST_LOG_STRETCH, _MOST_LOG_STRETCH)
        return CubicSpline(times, stretch, axis=1)

    def _mesh_motion(self, time: float) -> MeshMotion:
        knots = self.model.process.knots
        piece, since = _piece_at(knots, time)
        share = since / (knots[piece + 1] - knots[piece])
        velocity, variation = (1 - share) * self._tables[piece] + share * self._tables[piece + 1]
        # Calling the spline itself would cost more than a small tube's fluxes.
        piece, s = _piece_at(self._stretch_knots, time)
        powers = np.array([[s**3, s**2, s, 1], [3 * s**2, 2 * s, 1, 0]])
        log_stretch, stretch_rate = powers @ self._stretch_cubics[piece]
        return MeshMotion(velocity, variation, self.tube.dx * np.exp(log_stretch), stretch_rate)

    def _primitives(self, states: Array, variation: Array) -> tuple[Array, Array, Array]:
        density, momentum, energy = np.array(states.transpose(1, 0, 2), order="C")
        with np.errstate(all="ignore"):
            velocity = momentum / density
            internal = energy - 0.5 * (momentum * velocity + density * variation[:, None])
        return density, velocity, (self.gamma - 1) * internal


def _piece_at(knots: Array, time: float) -> tuple[int, float]:
    """The interval that holds this time, or the nearest, and the time since its start."""
    piece = int(knots[1:-1].searchsorted(time, side="right"))
    return piece, time - float(knots[piece])

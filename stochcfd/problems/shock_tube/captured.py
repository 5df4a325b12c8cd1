"""The tube by shock capturing."""

import numpy as np

from stochcfd.arrays import Array
from stochcfd.model.batch import Model, Solutions
from stochcfd.model.diagnostic import Diagnostic, Events
from stochcfd.model.estimate import Estimate
from stochcfd.noise.process import Noise
from stochcfd.problems.base import Output
from stochcfd.problems.captured.batch import FlowBatch
from stochcfd.problems.captured.line import blurred_shock_warnings, mesh_with_spacing
from stochcfd.problems.captured.model import CapturedFlow
from stochcfd.problems.captured.schedule import Schedule
from stochcfd.problems.captured.settings import CapturingSettings, TvdSettings, Weno5Settings
from stochcfd.problems.shock_tube.model import FIELDS, TubeModel, TubeSolver
from stochcfd.problems.shock_tube.problem import ShockTube
from stochcfd.solvers.core.formulas import build
from stochcfd.solvers.core.fronts import FRONT_HALF_WIDTH
from stochcfd.solvers.core.gas import leading_shocks
from stochcfd.solvers.core.solver import Case, plain_inputs
from stochcfd.solvers.equations.euler import Euler

_UNDISTURBED = 1e-14  # the relative change below which a cell counts as not yet reached
# As shares of the least pressure rise that is expected of the shock:
_THRESHOLD = 0.3  # what tells it from ripples
_DISTURBANCE = 0.05  # what may be found well ahead of it
_WELL_AHEAD = 10  # cells


class TubeWeno5(Weno5Settings, TubeSolver):
    """Fifth-order WENO on a fixed mesh."""

    def model(self, problem: ShockTube, noise: Noise, output: Output) -> Model:
        return CapturedTube(problem, self, noise, output)


class TubeTvd(TvdSettings, TubeSolver):
    """A second-order scheme on a fixed mesh, which takes one cheap stage for each step."""

    def model(self, problem: ShockTube, noise: Noise, output: Output) -> Model:
        return CapturedTube(problem, self, noise, output)


class CapturedTube(TubeModel, CapturedFlow):
    def __init__(self, problem: ShockTube, solver: CapturingSettings, noise: Noise, output: Output) -> None:
        super().__init__(problem, noise, output, mesh_with_spacing(0.0, 1.0, solver.dx))
        waves = (self.unperturbed.waves.mirrored_left, self.unperturbed.waves.right)
        gases = [gas for wave in waves for gas in (wave.ahead, wave.behind) if gas.density[0] > 0]
        fastest = max(abs(gas.velocity[0]) + gas.sound_speed[0] for gas in gases)
        fewest = 50 if solver.time_scheme else 0  # a one-step scheme only gains from long steps
        self.schedule = Schedule(
            solver,
            (self.mesh,),
            self.times,
            problem.t_end,
            fastest,
            fewest_steps=fewest,
            starts_with_a_jump=True,
        )
        # On average the waves have reached half of what they reach by the end.
        reached = 0.5 * self.times[-1] * sum(wave.head[0] for wave in waves)
        share = min(reached + (0 if self.process.is_constant else 1 - problem.interface), 1)
        self.seconds_per_solve = self.schedule.seconds(4.2, share)
        self.working_bytes = 160 * self.mesh.cells + 64 * len(self.process.knots)

    def batch(self, germs: Array, retry_level: int = 0) -> FlowBatch:
        return TubeBatch(self, germs, retry_level)

    def finish(self, estimate: Estimate) -> None:
        super().finish(estimate)
        estimate.warnings += blurred_shock_warnings(estimate, self.mesh)


class TubeBatch(FlowBatch):
    gammas: Array

    def __init__(self, model: CapturedTube, germs: Array, retry_level: int) -> None:
        self.model, self.mesh, self.gammas = model, model.mesh, model.column("gamma", len(germs))
        self.gas = Euler().bound(gamma=self.gammas[:, np.newaxis])
        kernels = build(Euler(), model.schedule.settings.scheme(True, retry_level))
        case = Case(kernels, (model.mesh,), far_field_tolerance=_UNDISTURBED)
        super().__init__(model.schedule, case, plain_inputs(self.gas.gamma), retry_level)
        factors = model.density_factors(germs)
        interface_cells = (model.column("interface", len(germs)) * factors.shape[1]).astype(int)
        at_interface = factors[np.arange(len(germs)), interface_cells]
        self.tubes = model.tubes(at_interface)
        variation = factors / at_interface[:, np.newaxis]
        self.right_densities = self.tubes.right.density[:, np.newaxis] * variation
        # A shock's pressure rise falls in lighter gas, for a weak one as the root of the density.
        self.least_rise = (self.tubes.waves.pressure - self.tubes.pressure_ahead) * np.sqrt(
            variation.min(axis=1)
        )

    def initial(self) -> Array:
        """The interface's cell holds each gas in proportion, so mass, momentum and energy are exact."""
        left, right = self.tubes.left, self.tubes.right
        left_share = np.clip(
            (self.tubes.interface[:, np.newaxis] - self.mesh.faces[:-1]) / self.mesh.dx, 0, 1
        )
        left_state, right_state = (
            self.gas.conserved((density, gas.velocity[:, np.newaxis], gas.pressure[:, np.newaxis]))
            for gas, density in ((left, left.density[:, np.newaxis]), (right, self.right_densities))
        )
        pairs = zip(left_state, right_state, strict=True)
        return np.stack([left_share * a + (1 - left_share) * b for a, b in pairs], axis=1)

    def observe(self, states: Array, time: float) -> Solutions:
        fields = self.gas.primitive((states[:, 0].copy(), states[:, 1], states[:, 2]))
        locations = self._find_shocks(states) if time else self.tubes.shock_location(0.0)
        values = self.model.shock_values(locations, time)
        if self.model.has_fields:
            values |= dict(zip(FIELDS, fields, strict=True))
        log = self.tubes.events(locations, time)
        events = log.flags | self._shock_diagnostics(locations, fields[2], time)
        return Solutions(values, events, onsets=log.onsets)

    def _find_shocks(self, states: Array) -> Array:
        tubes, count, faces_left = self.tubes, self.mesh.cells, self.tubes.direction < 0
        if faces_left.any():
            states = states.copy()
            states[faces_left] = states[faces_left, :, ::-1] * [[1], [-1], [1]]
        cells = leading_shocks(states, self.gammas, tubes.pressure_ahead, _THRESHOLD * self.least_rise, False)
        cells[(cells == count) | (tubes.direction == 0)] = np.nan
        return self.mesh.dx * np.where(faces_left, count - cells, cells)

    def _shock_diagnostics(self, locations: Array, pressure: Array, time: float) -> Events:
        tubes, dx = self.tubes, self.mesh.dx
        # In a gas that is not uniform, the Riemann solution holds only until the waves have separated.
        is_young = np.abs(tubes.shock_speed - tubes.waves.contact) * time < FRONT_HALF_WIDTH * dx
        is_known = is_young | self.model.process.is_constant
        lead = tubes.direction[:, np.newaxis] * (self.mesh.centres - locations[:, np.newaxis])
        disturbance = np.abs(pressure - tubes.pressure_ahead[:, np.newaxis]) * (lead > _WELL_AHEAD * dx)
        near_an_end = np.minimum(tubes.interface, 1 - tubes.interface) < (FRONT_HALF_WIDTH + 1) * dx
        return {
            Diagnostic(
                "coarse_mesh",
                "the interface was within four cells of an end, too near for the gas between to keep its "
                "state: lower solver.dx, or move problem.interface",
            ): near_an_end,
            Diagnostic(
                "unresolved_shock",
                "the shock was over a cell from its exact place at an output time: lower solver.dx, or "
                "under a Galerkin method refine the expansion",
            ): (is_known & (np.abs(locations - tubes.shock_location(time)) > dx)),
            Diagnostic(
                "ambiguous_shock",
                "the gas ahead of the front that was taken for the shock was disturbed, so shock_location is "
                "doubtful: compare the pressure field",
            ): (np.isfinite(locations) & (disturbance.max(axis=1) > _DISTURBANCE * self.least_rise)),
        }

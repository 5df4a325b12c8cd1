"""The wedge by shock capturing."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.errors import refusal
from stochcfd.model.batch import Model, Solutions
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.noise.process import Noise
from stochcfd.problems.base import Output, check_march_size
from stochcfd.problems.captured.model import CapturedFlow
from stochcfd.problems.captured.schedule import Schedule
from stochcfd.problems.captured.settings import CapturingSettings, TvdSettings, Weno5Settings
from stochcfd.problems.wedge.batch import WedgeBatch, WedgeNodes
from stochcfd.problems.wedge.mesh import LOWEST_SHOCK, WedgeMesh
from stochcfd.problems.wedge.model import DETACHED, WedgeModel, WedgeSolver
from stochcfd.problems.wedge.problem import Wedge
from stochcfd.solvers.core.fronts import WEAKEST_FRONT
from stochcfd.solvers.core.weno5 import Weno5

# The measured error of the unperturbed path, in cells. A weak shock hardly steepens, so it smears further.
_OFFSET, _WEAK_OFFSET = 0.1, 0.6
_WEAK_SHOCK = 1.5  # the pressure ratio below which a shock counts as weak
_FEWEST_CELLS = 8
_CHECK_RATIO = 1.25
_SLOWEST_WAVE = 0.03  # of the speed behind the shock; it stands in for u − c where that is less
_LONGEST_MARCH = 60  # lengths of the wall, at the sound speed
_SECONDS_PER_OBSERVATION = 6e-4


class _CapturingSolver(CapturingSettings, WedgeSolver):
    dx: float = Field(1 / 30, gt=0)
    """The side of a cell. The default gives the paper's 150 × 150."""
    height: float = Field(5.0, gt=0)
    """How far the domain reaches from the wall. Gas above the shock costs almost nothing."""
    longest_march: float | None = Field(None, gt=0)
    """The time at which a steady flow that has not settled is given up. If left out, 60 × `length`."""

    def model(self, problem: Wedge, noise: Noise, output: Output) -> Model:
        return CapturedWedge(problem, self, noise, output)


class WedgeWeno5(_CapturingSolver, Weno5Settings):
    """Fifth-order WENO on square cells, in the frame of the wall."""

    type: Literal["weno5"] = "weno5"
    eigenvectors: Literal["full_projection", "mean", "random_point"] = "full_projection"
    """Whose eigenvectors an intrusive method reconstructs with: each node's own, those of the mean
    state, or those of one node drawn at random. Other methods solve each sample with its own."""

    def scheme(self, has_eigensystem: bool, retry_level: int = 0) -> Weno5:
        return replace(super().scheme(has_eigensystem, retry_level), upwinds_supersonic_rows=True)


class WedgeTvd(_CapturingSolver, TvdSettings):
    """A second-order scheme on square cells, which sweeps along the wall and across it in turn."""

    type: Literal["tvd"] = "tvd"


class CapturedWedge(WedgeModel, CapturedFlow):
    def __init__(self, problem: Wedge, solver: _CapturingSolver, noise: Noise, output: Output) -> None:
        super().__init__(problem, noise, output)
        self.solver = solver
        self._check_mesh()
        counts = round(solver.height / solver.dx), round(problem.length / solver.dx)
        self.mesh = WedgeMesh(solver.dx, *counts, self.is_steady)
        self.set_axes(self.mesh.x if output.fields else self.stations, self.mesh.y)
        stops = self._settling_checks() if self.is_steady else self.times
        duration = stops[:3][-1] if self.is_steady else problem.t_end
        self.schedule = Schedule(solver, self.mesh.axes, stops, duration, self._fastest(), self.is_steady)

        _, rows, columns = self.mesh.shape
        share = min((0.5 * float(self.nominal_shock.slope) * columns + 9) / rows, 1)
        observing = _SECONDS_PER_OBSERVATION * (5 if self.is_steady else len(stops))
        # A one-step scheme takes four more passes over the cells for the source of the wedge's motion.
        has_split_source = problem.forcing == "motion" and not self.is_steady and not solver.time_scheme
        variables = 3.5 if solver.time_scheme else 4.5  # WENO is spared its splitting along supersonic rows.
        if has_split_source:
            variables = 7
        self.seconds_per_solve = self.schedule.seconds(variables, share) + observing
        self.working_bytes = 8 * (32 * rows * columns + 8 * len(self.process.knots))

    def _fastest(self) -> float:
        """The speed that sets the nominal flow's step: along both axes together, or along the faster one."""
        shock, speeds = self.nominal_shock, []
        for density, u, v, pressure in (shock.ahead, shock.behind):
            along, across = (abs(speed) + np.sqrt(shock.gamma * pressure / density) for speed in (u, v))
            speeds.append(along + across if self.solver.time_scheme else max(along, across))
        return float(max(speeds))

    def _settling_checks(self) -> Array:
        """When to test for steadiness.

        Not before the slowest wave has crossed the nominal flow, or a small transient would pass for
        none. Then in geometric progression: with no length of its own, a transient slows as it ages.
        """
        length, mach = self.problem.length, float(self.nominal_shock.mach_behind)
        crossing = length / (float(self.nominal_shock.behind.velocity_x) * max(1 - 1 / mach, _SLOWEST_WAVE))
        last = self.solver.longest_march or _LONGEST_MARCH * length
        if last < crossing:
            return np.array([last])  # with nothing to compare it with, the flow counts as unsettled
        checks = crossing * _CHECK_RATIO ** np.arange(-1, math.log(last / crossing, _CHECK_RATIO) - 1)
        return np.append(checks, last)

    def _check_mesh(self) -> None:
        solver, length = self.solver, self.problem.length
        check_march_size((length / solver.dx) * (solver.height / solver.dx), 0)
        reach = float(self.nominal_shock.slope) * length
        coarsest = min(length / _FEWEST_CELLS, reach / (2 * LOWEST_SHOCK))
        if solver.dx > coarsest:
            raise refusal(
                "solver.dx",
                f"the wall is {length:g} long and the shock gets {reach:.3g} from it; "
                f"use a dx far below {coarsest:.3g}",
            )
        if solver.height < _FEWEST_CELLS * solver.dx:
            raise refusal("solver.height", f"holds under {_FEWEST_CELLS} cells; raise it or lower dx")
        if (jump := float(self.nominal_shock.behind.pressure) - 1) < 5 * WEAKEST_FRONT:
            raise refusal(
                "problem.angle_deg",
                f"the shock raises the pressure by {jump:.2%}, too little to tell from the scheme's ripples; "
                "raise the angle, or use the exact solver",
            )

    def batch(self, germs: Array, retry_level: int = 0) -> WedgeBatch:
        scheme = self.solver.scheme(True, retry_level)
        return WedgeBatch(self, self.mesh, self.schedule, scheme, germs, retry_level)

    def nodes(self, germs: Array, weights: Array) -> WedgeBatch:
        solver = self.solver
        if not isinstance(solver, WedgeWeno5) or solver.eigenvectors == "full_projection":
            return WedgeNodes(self, self.mesh, self.schedule, solver.scheme(True), germs)
        scheme = replace(solver.scheme(True), reads_reference=True)
        nodes = WedgeNodes(self, self.mesh, self.schedule, scheme, germs)
        # The same node at every step of every run, so that results repeat.
        drawn = np.random.default_rng(0).choice(len(weights), p=np.abs(weights) / np.abs(weights).sum())
        is_mean = solver.eigenvectors == "mean"
        nodes.reference_weights = weights if is_mean else np.where(np.arange(len(weights)) == drawn, 1.0, 0.0)
        return nodes

    def solve_together(self, germs: Array, retry_level: int) -> Solutions:
        if (events := self.attachment_events(germs))[DETACHED].any():
            return Solutions(self.without_values(len(germs)).values, events)
        return super().solve_together(germs, retry_level)

    def finish(self, estimate: Estimate) -> None:
        super().finish(estimate)
        dx, x = self.solver.dx, self.axes["x"].values
        is_weak = float(self.nominal_shock.behind.pressure) < _WEAK_SHOCK
        offset = dx * (_WEAK_OFFSET if is_weak else _OFFSET)
        estimate.notes.append(
            f"The mesh places the shock to about {offset:.2g}, which bounds the accuracy of its mean."
        )
        if (unresolved := LOWEST_SHOCK * dx / float(self.nominal_shock.slope)) > 0.2 * x[-1]:
            estimate.warnings.append(
                Diagnostic(
                    "unresolved_shock",
                    f"Up to x = {unresolved:.2g} the shock is within two cells of the wall, and is taken to "
                    "be straight: lower solver.dx.",
                )
            )
        # The shock's place wavers by about 0.03 cells as it crosses them, which adds to its spread.
        variance = estimate.datasets["shock_displacement_variance"].values
        if 0 < (spread := math.sqrt(np.nanmax(variance, initial=0)) / dx) < 0.5:
            shift = "several per cent" if spread > 0.15 else "as much as its own size, or more"
            estimate.warnings.append(
                Diagnostic(
                    "unresolved_spread",
                    f"The shock's spread is at most {spread:.2g} of a cell, so the mesh may shift its "
                    f"variance by {shift}: lower solver.dx, or use the exact solver if the flow is steady.",
                )
            )

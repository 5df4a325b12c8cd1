"""Inviscid Burgers by shock capturing. The core's cells are the inner nodes, and its ghosts the two ends."""

import math
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from stochcfd.arrays import Array
from stochcfd.chaos.distributions import germs_from_unit_cube
from stochcfd.chaos.sequences import random_points
from stochcfd.errors import refusal
from stochcfd.model.batch import Solutions
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.noise.process import Noise
from stochcfd.problems.base import (
    MOST_STEPS,
    Output,
    check_fixed_step,
    check_march_size,
    check_one_kind_of_step,
)
from stochcfd.problems.captured.batch import FlowBatch
from stochcfd.problems.captured.model import CapturedFlow
from stochcfd.problems.captured.schedule import Schedule
from stochcfd.problems.captured.settings import CapturingSettings, TvdSettings
from stochcfd.problems.inviscid_burgers.model import BurgersModel, BurgersSolver
from stochcfd.problems.inviscid_burgers.problem import InviscidBurgers
from stochcfd.problems.status import SHORTENED_STEP
from stochcfd.solvers.core.fluxes import central, rusanov
from stochcfd.solvers.core.formulas import build
from stochcfd.solvers.core.layout import HELD
from stochcfd.solvers.core.mesh import Mesh
from stochcfd.solvers.core.scheme import FirstOrder, Scheme
from stochcfd.solvers.core.solver import Case, FlowSolver, plain_inputs
from stochcfd.solvers.core.weno5 import Weno5
from stochcfd.solvers.equations.burgers import Burgers

_DEFAULT_CFL = 0.8
_SPEED_MARGIN = 1.2


class _CapturingSolver(BurgersSolver, CapturingSettings):
    def model(self, problem: InviscidBurgers, noise: Noise, output: Output) -> BurgersModel:
        return CapturedBurgers(problem, self, noise, output)


class _RungeKutta(_CapturingSolver):
    halved_keys: ClassVar[tuple[str, ...]] = ("dx", "dt")

    cfl: float | None = Field(None, ge=1e-3, le=1)
    """The CFL number of each step. If left out, 0.8."""
    dt: float | None = Field(None, gt=0)
    """A fixed time step, in place of `cfl`. The paper's is 1e-4."""

    _one_kind_of_step = model_validator(mode="after")(check_one_kind_of_step)

    @property
    def time_scheme(self) -> Literal["rk4"]:
        return "rk4"

    @property
    def cfl_number(self) -> float:
        return self.cfl or _DEFAULT_CFL


class KurganovTadmor(_RungeKutta):
    """The first-order central scheme of Kurganov and Tadmor (J. Comput. Phys., 2000)."""

    seconds_per_value: ClassVar[float] = 8e-10

    type: Literal["kurganov_tadmor"] = "kurganov_tadmor"
    dissipation: Literal["full", "mean_only", "none"] = "full"
    """For contrast, `none` is the plain central scheme, and `mean_only` damps the mean of gpc or dbfe but
    not the deviations from it. Both oscillate at a shock."""

    def scheme(self, has_eigensystem: bool, retry_level: int = 0) -> Scheme:
        return FirstOrder(central if self.dissipation == "none" else rusanov)


class BurgersWeno5(_RungeKutta):
    """Fifth-order WENO, with local Lax–Friedrichs splitting."""

    seconds_per_value: ClassVar[float] = 4e-9

    type: Literal["weno5"] = "weno5"

    def scheme(self, has_eigensystem: bool, retry_level: int = 0) -> Scheme:
        return Weno5(speed_margin=_SPEED_MARGIN)


class BurgersTvd(_CapturingSolver, TvdSettings):
    """A second-order scheme, which takes one cheap stage for each step."""

    type: Literal["tvd"] = "tvd"
    halved_keys: ClassVar[tuple[str, ...]] = ("dx",)


class CapturedBurgers(BurgersModel, CapturedFlow):
    def __init__(
        self, problem: InviscidBurgers, solver: CapturingSettings, noise: Noise, output: Output
    ) -> None:
        super().__init__(problem, solver.dx, noise, output)
        self.solver, self.dissipation = solver, getattr(solver, "dissipation", "full")
        speed, typical = np.abs(self.unperturbed(np.array([-1.0, 1.0]))).max(), self._typical_speed()
        check_fixed_step(solver.fixed_step, self.dx / speed)
        steps = self.times[-1] / float(self.longest_steps(typical))
        if typical > 10 * speed and not steps <= MOST_STEPS:
            raise refusal(
                "noise",
                f"makes |u| about {typical:.2g}, which needs {steps:.2g} time steps, above the limit of "
                f"{MOST_STEPS:.0e}; weaken the noise, or use the exact solver",
            )
        mesh = Mesh(-1 + self.dx / 2, 1 - self.dx / 2, len(self.x) - 2)
        fastest = speed if solver.fixed_step else float(typical)
        self.schedule = Schedule(solver, (mesh,), self.times, problem.t_end, fastest)
        self.seconds_per_solve = self.schedule.seconds(1)

    def _typical_speed(self) -> Array:
        """A sample's greatest |u|, on average. Strong noise sets it, and so the number of steps."""
        germs = germs_from_unit_cube(self.germs, random_points((0,), len(self.germs), range(8)))
        return np.asarray(np.abs(self.initial(germs, np.linspace(-1.0, 1.0, 17))).max(axis=1).mean())

    def longest_steps(self, speeds: Array) -> Array:
        """The step for each greatest |u|. A fixed step gives way only where it would be unstable."""
        crossing_times = self.dx / np.maximum(speeds, 1e-3)
        if self.solver.fixed_step:
            return np.minimum(self.solver.fixed_step, crossing_times)
        return self.solver.cfl_number * crossing_times

    def check_separable(self) -> None:
        if self.dissipation == "mean_only":
            raise refusal(
                "solver.dissipation",
                "mean_only ties all samples to their mean, so none can be solved alone; use full, or the "
                "gpc or dbfe method with method.check_solves set to 0",
            )

    def batch(self, germs: Array, retry_level: int = 0) -> FlowBatch:
        if self.germs:
            self.check_separable()
        return BurgersBatch(self, germs, retry_level)

    def nodes(self, germs: Array, weights: Array) -> FlowBatch:
        return BurgersNodes(self, germs, weights)

    def finish(self, estimate: Estimate) -> None:
        super().finish(estimate)
        if self.dissipation != "full":
            estimate.warnings.append(
                Diagnostic(
                    "oscillating_scheme",
                    f"With solver.dissipation = {self.dissipation} the solution oscillates at a shock, and "
                    "does not converge there. It is a contrast to full, not a result.",
                )
            )


class BurgersBatch(FlowBatch):
    """Its states leave out the two end nodes, which keep each sample's initial values."""

    def __init__(self, model: CapturedBurgers, germs: Array, retry_level: int = 0) -> None:
        self.model, self._initial = model, model.initial(germs, model.x)
        self._speeds = np.abs(self._initial).max(axis=1)  # by the maximum principle, these hold for all time
        steps = model.longest_steps(self._speeds) / 4**retry_level
        check_march_size(0, model.times[-1] / steps.min())
        case = Case(build(Burgers(), model.solver.scheme(True)), model.schedule.meshes, (HELD, HELD))
        inputs = plain_inputs(self._initial[:, [0, -1]], steps)
        # A scheme without dissipation breaks the maximum principle, and is left to show what follows.
        stepping = model.schedule.stepping()._replace(highest_cfl=math.inf)
        self.schedule, self.solver = model.schedule, FlowSolver(case, stepping, inputs)

    def initial(self) -> Array:
        return self._initial[:, np.newaxis, 1:-1].copy()

    def observe(self, states: Array, time: float) -> Solutions:
        model, fields = self.model, self._initial.copy()
        fields[:, 1:-1] = states[:, 0]
        locations, events = model.find_fronts(fields, is_captured=True)
        events[SHORTENED_STEP] = self._speeds * model.solver.fixed_step > model.dx
        unperturbed = np.interp([time], model.times, model.unperturbed_path)
        return Solutions(model.observables(fields, locations, unperturbed), events)

    def failure_reason(self, status: int, states: Array, sample: int) -> str:
        return "u grew without bound: set solver.dissipation to full"


class BurgersNodes(BurgersBatch):
    """An expansion holds the end nodes too, but the fluxes take each sample's exact end values."""

    needs_limiter = False  # Every value of u can exist.

    def __init__(self, model: CapturedBurgers, germs: Array, weights: Array) -> None:
        super().__init__(model, germs)
        self._weights = weights

    @cached_property
    def _undamped(self) -> FlowSolver:
        case = self.solver.case._replace(kernels=build(Burgers(), FirstOrder(central)))
        return FlowSolver(case, self.solver.stepping, self.solver.inputs)

    def initial(self) -> Array:
        return self._initial[:, np.newaxis].copy()

    def rate(self, states: Array, time: float) -> Array:
        rates, inner = np.empty_like(states), states[..., 1:-1]
        rates[..., 0] = rates[..., -1] = 0.0
        rates[..., 1:-1] = self.solver.rates(inner, time)
        if self.model.dissipation == "mean_only":
            undamped = self._undamped.rates(inner, time)
            rates[..., 1:-1] = undamped + np.tensordot(self._weights, rates[..., 1:-1] - undamped, 1)
        return rates

    def paces(self, states: Array, time: float) -> tuple[Array, Array]:
        return np.abs(states[:, 0]).max(axis=1), np.full(len(states), np.inf)

    def observe(self, states: Array, time: float) -> Solutions:
        return super().observe(states[..., 1:-1], time)

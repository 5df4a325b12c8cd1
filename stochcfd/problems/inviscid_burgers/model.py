"""What the solvers of inviscid Burgers share: the nodes, the initial condition and the shock's quantities."""

from abc import abstractmethod
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.errors import refusal
from stochcfd.model.batch import Model, Quantity
from stochcfd.model.diagnostic import Diagnostic, Events
from stochcfd.model.estimate import Axis, Estimate
from stochcfd.noise.brownian import White
from stochcfd.noise.process import Noise
from stochcfd.problems.base import Output, Solver, check_march_size, note_truncation
from stochcfd.problems.inviscid_burgers.problem import InviscidBurgers
from stochcfd.solvers.crossings import captured_shocks, steepest_crossings
from stochcfd.solvers.inviscid.lax_oleinik import downward_crossing

# Chords between these stay within 2e-8 of the arctangent.
FINE_KNOTS = np.linspace(-1.0, 1.0, 4097)

_NO_FRONT = Diagnostic(
    "shock_left_domain",
    "u did not fall through problem.front_speed, so the front has no location: it has left [−1, 1]",
)
_RIVAL_FRONT = Diagnostic(
    "ambiguous_shock",
    "u fell at least twice as steeply elsewhere, so the location given is not the strongest shock's",
)


class BurgersSolver(Solver):
    dx: float = Field(0.01, gt=0, le=0.25)
    """The distance between nodes, rounded so that a whole number of intervals spans [−1, 1]."""

    @abstractmethod
    def model(self, problem: InviscidBurgers, noise: Noise, output: Output) -> "BurgersModel": ...

    def at_parameters(self, nominal: Any, problem: InviscidBurgers, noise: Noise, output: Output) -> Model:
        variant = copy(nominal)
        variant.problem, variant.unperturbed_path = problem, nominal.unperturbed_path
        if noise != nominal.noise:
            variant.noise, variant.process = noise, noise.process(-1.0, 1.0)
        return variant


class BurgersModel(Model):
    def __init__(self, problem: InviscidBurgers, dx: float, noise: Noise, output: Output) -> None:
        if isinstance(noise, White):
            raise refusal(
                "noise.type",
                "white noise has no value at a point, so it gives no end values to hold; "
                "use correlated, with a short correlation_length",
            )
        check_march_size(2 / dx, 0)
        self.problem, self.noise = problem, noise
        self.process = noise.process(-1.0, 1.0)
        self.germs = self.process.germs
        self.x = np.linspace(-1.0, 1.0, round(2 / dx) + 1)
        self.dx = 2 / (len(self.x) - 1)
        self.axes = {"t": output.time_axis(problem.t_end, default_count=11)}
        self.quantities = {
            "shock_location": Quantity(("t",), "shock location", keep_samples=True, is_front=True),
            "shock_displacement": Quantity(("t",), "shock displacement z", keep_samples=True, is_front=True),
        }
        if output.fields:
            self.axes["x"] = Axis(self.x, "position x")
            self.quantities["u"] = Quantity(("t", "x"), "velocity u")
        self.working_bytes = 8 * (len(self.times) + 2) * len(self.x) + 16 * len(self.germs)

    def unperturbed(self, points: Array) -> Array:
        return self.problem.front_speed - np.arctan(points - self.problem.front_position)

    def initial(self, germs: Array, points: Array) -> Array:
        return np.ascontiguousarray(self.unperturbed(points) + self.process.values(germs, points))

    @cached_property
    def unperturbed_path(self) -> Array:
        """The exact location of the front without noise, at each output time, even beyond the ends."""
        initial, level = self.unperturbed(FINE_KNOTS), self.problem.front_speed
        # The front starts inside [−1, 1], and strays from `level` by under π/2 in speed.
        return np.array(
            [
                downward_crossing(FINE_KNOTS, initial, t, level, (level - 2) * t - 1, 2 + 4 * t)
                for t in self.times
            ]
        )

    def find_fronts(self, profiles: Array, is_captured: bool = False) -> tuple[Array, Events]:
        """The front in profiles of shape (samples, nodes): their steepest fall through u_b."""
        places, rivals = steepest_crossings(profiles, self.problem.front_speed)
        if is_captured:
            places = captured_shocks(profiles, places)
        return -1 + self.dx * places, {_NO_FRONT: np.isnan(places), _RIVAL_FRONT: rivals >= 2}

    def observables(self, fields: Array, locations: Array, unperturbed: Array) -> dict[str, Array]:
        values = {"shock_location": locations, "shock_displacement": locations - unperturbed, "u": fields}
        return {name: values[name] for name in self.quantities}

    def finish(self, estimate: Estimate) -> None:
        note_truncation(estimate, self.process)
        if self.times[0] < 1:
            estimate.notes.append(
                "Until the front breaks, near t = 1, shock_location is the centre of a smooth front."
            )

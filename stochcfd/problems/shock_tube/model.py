"""What the tube's solvers share: each sample's gases, which of its waves is the shock, and the quantities."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Self

import numpy as np

from stochcfd.arrays import Array
from stochcfd.errors import refusal
from stochcfd.model.batch import Model, Quantity
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.model.events import EventLog, onset_rows
from stochcfd.noise.brownian import White
from stochcfd.noise.process import Noise
from stochcfd.problems.base import Output, Solver, note_truncation
from stochcfd.problems.captured.line import cell_averages, position_axis
from stochcfd.problems.shock_tube.problem import ShockTube
from stochcfd.solvers.core.mesh import Mesh
from stochcfd.solvers.shock_tube.riemann import Gas, RiemannSolution

FIELDS = ("density", "velocity", "pressure")
_WIDEST_EXPONENT = 25
# A lesser pressure rise is no shock: it is what rounding leaves of a wave that was meant to be absent.
_WEAKEST_RISE = 1e-9  # as a share of the pressure ahead
_WEAKEST_SHARE = 1e-3  # of the other wave's relative change

_NO_SHOCK = Diagnostic("no_shock", "neither wave was a shock, so there is no shock_location")
_LEFT_WAVE = Diagnostic(
    "ambiguous_shock", "the right wave was no shock, so shock_location is that of the left wave"
)
_LEFT_TUBE = Diagnostic(
    "shock_left_domain",
    "the shock had left the tube by an output time, or was within a cell of its end, so it has no location "
    "there: lower problem.t_end, or move problem.interface",
)
_VACUUM = Diagnostic("vacuum", "the gases parted and left a vacuum, where velocity has no meaning")


class Tubes:
    """The Riemann problem at each sample's interface, and its rightmost shock."""

    def __init__(self, left: Gas, right: Gas, interface: Array) -> None:
        self.left, self.right, self.interface = left, right, interface
        self.waves = waves = RiemannSolution(left, right)
        # Relative to the greater pressure, so between −1 and 1.
        left_rise, right_rise = (
            (waves.pressure - gas.pressure) / np.maximum(waves.pressure, gas.pressure)
            for gas in (left, right)
        )
        faces_right = right_rise > _WEAKEST_RISE + _WEAKEST_SHARE * np.abs(left_rise)
        faces_left = left_rise > _WEAKEST_RISE + _WEAKEST_SHARE * np.abs(right_rise)
        self.direction = np.select([faces_right, faces_left], [1.0, -1.0], 0.0)
        self.shock_speed = np.select(
            [faces_right, faces_left], [waves.right.head, -waves.mirrored_left.head], np.nan
        )
        self.velocity_ahead = np.where(faces_right, right.velocity, left.velocity)
        self.pressure_ahead = np.where(faces_right, right.pressure, left.pressure)

    def shock_location(self, time: float) -> Array:
        """Where the exact shock is, whether or not it is still in the tube."""
        return self.interface + self.shock_speed * time

    def events(self, locations: Array, time: float) -> EventLog:
        """What the user should know, given the shocks that a solver found at this time."""
        flags = {
            _NO_SHOCK: self.direction == 0,
            _LEFT_WAVE: self.direction < 0,
            _LEFT_TUBE: (self.direction != 0) & np.isnan(locations),
            _VACUUM: self.waves.pressure == 0,
        }
        ends = np.where(self.direction > 0, 1.0, 0.0)
        places = {_LEFT_TUBE: ends, _VACUUM: self.interface + self.waves.contact * time}
        return EventLog(flags, {event: onset_rows(len(locations), time, x) for event, x in places.items()})


class TubeModel(Model):
    def __init__(self, problem: ShockTube, noise: Noise, output: Output, mesh: Mesh) -> None:
        if isinstance(noise, White):
            raise refusal(
                "noise.type",
                "the noise sets the density at each point, and white noise has no value at a point; "
                "use correlated, with a short correlation_length",
            )
        self.problem, self.mesh, self.has_fields = problem, mesh, output.fields
        self.varying: Mapping[str, Array] = {}  # parameters with a value for each row of a batch
        self.process = noise.process(0.0, 1.0)
        self.germs = self.process.germs
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                self.unperturbed = self.tubes(np.ones(1))
        except FloatingPointError:
            raise refusal("problem", "these states overflow floating point; choose units nearer 1") from None
        self.axes = {"t": output.time_axis(problem.t_end)}
        self.quantities = {
            "shock_location": Quantity(("t",), "shock location", keep_samples=True, is_front=True)
        }
        if self.unperturbed.direction[0]:
            self.quantities["shock_displacement"] = Quantity(
                ("t",), "shock displacement", keep_samples=True, is_front=True
            )
        if output.fields:
            self.axes["x"] = position_axis(mesh)
            self.quantities |= {name: Quantity(("t", "x"), name) for name in FIELDS}

    def with_parameters(self, values: Mapping[str, Array]) -> Self:
        model = copy.copy(self)
        model.varying = values
        return model

    def column(self, key: str, samples: int) -> Array:
        """A parameter's value in each sample."""
        return np.full(samples, self.varying.get(f"problem.{key}", attrgetter(key)(self.problem)), float)

    def density_factors(self, germs: Array) -> Array:
        """exp(εV) in each cell, or in one column for all cells if the noise is constant."""
        mesh = Mesh(0.0, 1.0, 1) if self.process.is_constant else self.mesh
        exponents = cell_averages(mesh, self.process, germs)
        if (widest := np.abs(exponents).max()) > _WIDEST_EXPONENT:
            raise refusal(
                "noise.amplitude", f"changes the density by a factor of exp({widest:.3g}); lower it"
            )
        return np.exp(exponents)

    def tubes(self, density_factors: Array) -> Tubes:
        """The batch whose right gases are denser by these factors."""
        samples = len(density_factors)
        left, right = (
            Gas(*(self.column(key, samples) for key in (*(f"{side}.{name}" for name in FIELDS), "gamma")))
            for side in ("left", "right")
        )
        right = replace(right, density=right.density * density_factors)
        return Tubes(left, right, self.column("interface", samples))

    def shock_values(self, locations: Array, time: float) -> dict[str, Array]:
        values = {"shock_location": locations}
        if "shock_displacement" in self.quantities:
            values["shock_displacement"] = locations - self.unperturbed.shock_location(time)
        return values

    def finish(self, estimate: Estimate) -> None:
        note_truncation(estimate, self.process)


class TubeSolver(Solver):
    def at_parameters(self, nominal: TubeModel, problem: ShockTube, noise: Noise, output: Output) -> Model:
        model = copy.copy(nominal)
        model.problem, model.process = problem, noise.process(0.0, 1.0)
        return model

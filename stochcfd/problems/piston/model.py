"""What the piston's solvers share: the piston's motion, the shock's quantities, and the theory."""

from typing import Self

from stochcfd.arrays import Array
from stochcfd.errors import refusal
from stochcfd.model.batch import Model, Quantity
from stochcfd.model.estimate import Dataset, Estimate
from stochcfd.noise.brownian import Brownian, White
from stochcfd.noise.process import Noise
from stochcfd.problems.base import Output, Solver, note_truncation
from stochcfd.problems.moving_wall import check_ito_sink
from stochcfd.problems.piston.problem import Piston
from stochcfd.problems.piston.theory import SteadyShock

FIELDS = ("density", "velocity", "pressure")


class PistonSolver(Solver):
    """A solver whose model is a `PistonModel`."""

    def at_parameters(self, nominal: "PistonModel", problem: Piston, noise: Noise, output: Output) -> Model:
        model = self.model(problem, noise, output)
        assert isinstance(model, PistonModel)
        model.measure_from(nominal)
        return model


class PistonModel(Model):
    def __init__(self, problem: Piston, noise: Noise, output: Output) -> None:
        _check_noise(problem, noise)
        self.problem, self.noise = problem, noise
        self.process = noise.process(0.0, problem.t_end)
        self.shock = SteadyShock(problem.gamma, problem.piston_speed)
        self.nominal_shock = self.shock  # with uncertain parameters, the shock at their means
        self.germs = self.process.germs
        self.working_bytes = 64 * len(self.process.knots)
        self.axes = {"t": output.time_axis(problem.t_end)}
        self.quantities = {
            "shock_displacement": Quantity(("t",), "shock displacement z", keep_samples=True, is_front=True),
            "shock_location": Quantity(("t",), "shock location", keep_samples=True, is_front=True),
        }

    def measure_from(self, nominal: Self) -> None:
        """Make this new model one sample of the uncertain parameters."""
        self.nominal_shock, self.axes = nominal.shock, nominal.axes

    def piston_tables(self, germs: Array) -> tuple[Array, Array]:
        """The piston's velocity and its quadratic variation at the process's knots."""
        speed, knots = self.problem.piston_speed, self.process.knots
        velocities = speed * (1 + self.process.values(germs, knots))
        variations = speed**2 * self.process.quadratic_variation(germs, knots)
        return velocities.copy(order="C"), variations.copy(order="C")

    def shock_values(self, locations: Array) -> dict[str, Array]:
        return {
            "shock_displacement": locations - self.nominal_shock.speed * self.times,
            "shock_location": locations,
        }

    def finish(self, estimate: Estimate) -> None:
        note_truncation(estimate, self.process)
        theory = {
            "mean_theory": self.shock.displacement(self.noise.integral_mean, self.times),
            "variance_theory": self.shock.variance(self.noise, self.times),
        }
        datasets = {name: Dataset(v, ("t",), "linear theory") for name, v in theory.items() if v is not None}
        if isinstance(self.noise, Brownian):
            printed = self.shock.printed_brownian_variance(self.noise.amplitude, self.times)
            datasets["variance_paper"] = Dataset(printed, ("t",), "as printed by Lin et al. (2004)")
        estimate.datasets |= {f"shock_displacement_{name}": d for name, d in datasets.items()}


def _check_noise(problem: Piston, noise: Noise) -> None:
    if isinstance(noise, White):
        raise refusal(
            "noise.type",
            "a piston whose velocity is white noise would do infinite work on the gas; "
            "use brownian, whose acceleration is white",
        )
    check_ito_sink(noise, problem.piston_speed, problem.gamma, problem.t_end)

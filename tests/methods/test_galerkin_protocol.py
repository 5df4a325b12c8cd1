"""What gpc does with any model: steady states, events, blow-up and a model's own solver."""

import numpy as np
import pytest

from stochcfd.chaos.distributions import Uniform
from stochcfd.errors import RunError
from stochcfd.execution.runner import Runner
from stochcfd.methods.base import Study
from stochcfd.methods.gpc import GalerkinChaos
from stochcfd.model.batch import Model, Quantity, Solutions
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.dynamics import Dynamics


class Relaxing(Dynamics):
    """dy/dt = 2 + ξ − y², from y = 1."""

    def __init__(self, germs, horizon):
        self.supply = 2 + germs[:, :, None]
        self.stop_times = np.arange(1.0, horizon + 1)

    def initial(self):
        return np.ones_like(self.supply)

    def rate(self, states, time):
        return self.supply - states**2

    def stable_step(self, states, time):
        return 0.3 / np.abs(states).max()

    def observe(self, states, time):
        return Solutions({"y": states[:, 0, 0]})

    def has_settled(self, before, after):
        return np.abs(after - before).max() < 1e-13

    def diagnostics(self, states, time):
        return {Diagnostic("passed", "y passed through 1.45 to 1.55"): np.abs(states[:, 0, 0] - 1.5) < 0.05}


class Root(Model):
    """y = √(2 + ξ)."""

    germs = (Uniform(),)
    seconds_per_solve = 1e-3

    def __init__(self, kind=Relaxing, horizon=1000):
        self.kind, self.horizon = kind, horizon
        self.axes, self.quantities = {}, {"y": Quantity((), "y", keep_samples=True)}

    def solve(self, germs, retry_level=0):
        return Solutions({"y": np.sqrt(2 + germs[:, 0])})

    def dynamics(self, germs, weights):
        return self.kind(germs, self.horizon)


def gpc(model, **keys):
    return GalerkinChaos(**keys).run(Study(model, None, {}, frozenset(), None, None), Runner())


def test_a_steady_state_solves_the_projected_equation_not_the_collocated_one():
    def residual(points):
        coefficients = gpc(Root(), order=2, quadrature_points=points).datasets["y_coefficients"].values[0]
        y = np.polynomial.Legendre(coefficients * np.sqrt([1, 3, 5]))
        return np.abs((y**2 - np.polynomial.Legendre([2, 1])).coef[:3]).max()

    assert residual(None) < 1e-12
    assert residual(3) > 1e-4


def test_a_flow_that_has_not_settled_says_so():
    def is_flagged(horizon):
        return any(warning.code == "not_steady" for warning in gpc(Root(horizon=horizon)).warnings)

    assert is_flagged(3)
    assert not is_flagged(100)


def test_a_passing_doubt_is_counted_once_for_each_node():
    estimate = gpc(Root(), order=3)  # two of the five nodes end above 1.55
    (warning,) = estimate.warnings
    counted, time = warning.message.removesuffix(".").split(" First seen at t = ")
    assert counted == "In 2 of 5 solves y passed through 1.45 to 1.55."
    assert 0.34 < float(time) < 0.34 + 0.3  # The highest node reaches 1.45 then, and a step is at most 0.3.


@pytest.mark.parametrize(
    ("hooks", "cause"),
    [
        ({"rate": lambda self, y, t: y**2}, "at t = 1.*time step collapsed"),
        ({"rate": lambda self, y, t: np.log(1.5 - t) * y}, "no longer finite"),
        ({"stable_step": lambda self, y, t: np.nan}, "left the physical states"),
        ({"observe": lambda self, y, t: Solutions({"y": y[:, 0, 0]}, failures={1: "no shock"})}, "no shock"),
    ],
)
def test_a_breakdown_ends_the_run_with_its_cause(hooks, cause):
    with pytest.raises(RunError, match=f"element 1 of 2.*{cause}.*use collocation"):
        gpc(Root(type("Broken", (Relaxing,), hooks)), elements=2)


def test_a_missing_value_gives_no_statistics():
    class Gappy(Relaxing):
        def observe(self, states, time):
            return Solutions({"y": np.where(states[:, 0, 0] > 1.6, np.nan, states[:, 0, 0])})

    estimate = gpc(Root(Gappy), elements=2)
    for name in ("y_mean", "y_variance", "y_quantiles", "y_probe_density"):
        assert np.isnan(estimate.datasets[name].values).all()
    assert any(warning.code == "missing_values" for warning in estimate.warnings)


def test_true_solves_expose_a_quantity_that_the_expansion_blurs():
    class Blurred(Relaxing):
        def observe(self, states, time):
            return Solutions({"y": (states[:, 0, 0] + states.mean()) / 2})

    assert gpc(Root(), order=5).attributes["check_error"] < 1e-3
    assert any(warning.code == "expansion_misses" for warning in gpc(Root(Blurred), order=5).warnings)


def test_a_models_own_galerkin_solver_is_preferred():
    class Projecting(Root):
        def solve_galerkin(self, germs, weights, basis, variants=()):
            return Solutions({"y": basis @ (basis.T * weights @ self.solve(germs).values["y"])})

    estimate = gpc(Projecting(kind=None), order=6, elements=3)
    assert estimate.datasets["y_mean"].values == pytest.approx((3**1.5 - 1) / 3, rel=1e-13)

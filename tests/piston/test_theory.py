"""First-order theory and the ODE's moments, against published constants and against sampling."""

import numpy as np
import pytest

from stochcfd.noise.brownian import Brownian
from stochcfd.problems.piston.theory import SteadyShock

GAUSSIAN_NOISES = [
    {"type": "brownian", "steps": 128},
    {"type": "correlated", "modes": 64},
    {"type": "normal"},
]


def test_the_constants_of_the_mach_2_shock():
    shock = SteadyShock(1.4, 1.25)
    found = [shock.speed, shock.speed_slope, shock.sound_speed, shock.reflection, shock.alpha, shock.beta]
    assert found == pytest.approx([2, 0.96, 1.299038, 0.039630, 0.422650, 0.267949], abs=1e-6)
    assert shock.variance(Brownian(), np.ones(1)) == pytest.approx(0.213070, abs=1e-6)
    assert shock.printed_brownian_variance(1, np.ones(1)) == pytest.approx(0.210543, abs=1e-6)


@pytest.mark.parametrize(("gamma", "speed"), [(1.4, 1.25), (1.1, 8), (5 / 3, 0.05)])
def test_a_constant_change_of_speed_gives_the_slope_of_the_exact_shock_speed(gamma, speed):
    slope = (SteadyShock(gamma, speed * 1.00001).speed - SteadyShock(gamma, speed * 0.99999).speed) / 2e-5
    assert SteadyShock(gamma, speed).displacement(lambda t: t, np.ones(1)) == pytest.approx(slope, rel=1e-8)


def assert_sampling_matches(result, name):
    for statistic in (f"{name}_mean", f"{name}_variance"):
        miss = np.abs(result[statistic] - result[f"{statistic}_theory"])
        assert np.all(miss < 4 * result[f"{statistic}_error"] + 1e-3 * result[f"{name}_variance"])
    assert np.all(result[f"{name}_variance_error"] < 0.03 * result[f"{name}_variance"])


@pytest.mark.parametrize("noise", GAUSSIAN_NOISES)
def test_the_shocks_variance_formula_matches_sampled_paths(run, noise):
    sections = {"method": {"samples": 4096}, "output": {"times": [2, 5]}}
    assert_sampling_matches(
        run(problem="piston", solver="linear_theory", noise=noise, **sections), "shock_displacement"
    )


@pytest.mark.parametrize(
    "noise",
    [*GAUSSIAN_NOISES, *({"type": "white", "steps": 64, "calculus": c} for c in ("ito", "stratonovich"))],
)
def test_the_odes_moments_match_sampled_paths(run, noise):
    sections = {"method": {"samples": 8192}, "output": {"times": [0.5, 1]}}
    result = run(problem="linear_ode", noise={**noise, "amplitude": 0.4}, **sections)
    assert_sampling_matches(result, "y")
    if noise.get("calculus") == "ito":
        np.testing.assert_allclose(result["y_mean_theory"], 1)


def test_the_papers_sparse_grid(run):
    noise = {"type": "brownian", "elements": 10, "modes": 1}
    result = run(
        problem="piston", solver={"dx": 0.02}, noise=noise, method={"type": "sparse_grid", "level": 2}
    )
    assert result.attributes["solves"] == 21
    assert result["shock_displacement_variance"][-1] == pytest.approx(0.2598, rel=0.005)

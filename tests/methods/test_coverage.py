"""Each estimator's 95% interval must cover a known answer for at least 90% of 200 seeds.

`pytest -m verify -s tests/methods/test_coverage.py` prints the table of docs/choosing.md.
"""

import numpy as np
import pytest

from stochcfd.problems.piston.theory import SteadyShock
from stochcfd.results.result import error_multiple

pytestmark = pytest.mark.verify

SEEDS = range(200)


def log_normal(spread):
    return {"mean": np.exp(spread / 2), "variance": np.exp(spread) * np.expm1(spread)}


def steady_piston(amplitude, time):
    nodes, weights = np.polynomial.legendre.leggauss(32)
    speeds = np.array([SteadyShock(1.4, 1.25 * (1 + amplitude * node)).speed for node in nodes])
    mean = weights @ speeds / 2
    return {"mean": time * (mean - 2), "variance": time**2 * weights @ (speeds - mean) ** 2 / 2}


def ode(**noise):
    return {"problem": "linear_ode", "noise": noise, "output": {"times": [1]}}


# A spec, and its true mean and variance.
PROBLEMS = {
    "ODE": (ode(type="white", amplitude=0.25, steps=8), log_normal(0.25**2)),
    "heavy-tailed ODE": (ode(type="normal", amplitude=0.5), log_normal(0.5**2)),
    "Brownian ODE": (ode(type="brownian", amplitude=0.4), log_normal(0.4**2 / 3)),
    "piston": (  # from an independent solver, good to 0.1% and 0.35%
        {"problem": "piston", "noise": {"type": "brownian", "amplitude": 0.5}, "output": {"times": [5]}},
        {"mean": 1.1237, "variance": 7.210},
    ),
    "steady piston, WENO5": (
        {
            "problem": {"type": "piston", "t_end": 1},
            "solver": {"type": "weno5", "dx": 0.01},
            "noise": {"type": "uniform", "amplitude": 0.4},
            "output": {"times": [1]},
        },
        steady_piston(0.4, 1),
    ),
}


def case_name(value):
    return value if isinstance(value, str) else " ".join(f"{key}={entry}" for key, entry in value.items())


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        ("ODE", {"type": "monte_carlo", "samples": 1024}),
        ("ODE", {"type": "monte_carlo", "samples": 2048, "antithetic": True}),
        ("ODE", {"type": "monte_carlo", "samples": 2048, "control_variate": True}),
        ("ODE", {"type": "qmc", "samples": 1024}),
        ("ODE", {"type": "qmc", "samples": 1024, "sequence": "halton"}),
        ("ODE", {"type": "qmc", "samples": 1024, "sequence": "halton_rr2"}),
        ("heavy-tailed ODE", {"type": "monte_carlo", "samples": 4096}),
        ("heavy-tailed ODE", {"type": "qmc", "samples": 4096}),
    ],
    ids=case_name,
)
def test_standard_errors(run, problem, method):
    spec, truth = PROBLEMS[problem]
    results = [run(**spec, method=method | {"seed": seed}) for seed in SEEDS]
    covered = {
        name: np.mean(
            [abs(r[f"y_{name}"] - value) <= error_multiple(r) * r[f"y_{name}_error"] for r in results]
        )
        for name, value in truth.items()
    }
    print(f"\n{problem}, {case_name(method)}: mean {covered['mean']:.1%}, variance {covered['variance']:.1%}")
    assert min(covered.values()) >= 0.9


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        ("ODE", {"type": "monte_carlo", "tolerance": 0.1}),
        ("ODE", {"type": "monte_carlo", "tolerance": 0.01, "statistic": "mean"}),
        ("ODE", {"type": "monte_carlo", "tolerance": 0.07, "control_variate": True}),
        ("ODE", {"type": "qmc", "tolerance": 0.05}),
        ("heavy-tailed ODE", {"type": "qmc", "tolerance": 0.05}),
        ("Brownian ODE", {"type": "multilevel", "tolerance": 0.15, "sequence": "random"}),
        ("steady piston, WENO5", {"type": "multilevel", "tolerance": 0.03}),
        ("piston", {"type": "auto", "tolerance": 0.06}),
        ("piston", {"type": "auto", "tolerance": 0.05, "statistic": "mean"}),
    ],
    ids=case_name,
)
def test_error_budgets(run, problem, method):
    spec, truth = PROBLEMS[problem]
    reports = [run(**spec, method=method | {"seed": seed}).attributes for seed in SEEDS]
    exact = truth[method.get("statistic", "variance")]
    covered = np.mean([abs(exact / r["target_value"] - 1) <= r["relative_error"] for r in reports])
    print(f"\n{problem}, {case_name(method)}: {covered:.1%}")
    assert all(report["tolerance_met"] for report in reports)
    assert covered >= 0.9

import json
from pathlib import Path

import numpy as np
import pytest

from stochcfd.cli.summary import print_summary, summary_data

UNIFORM = {"type": "uniform", "low": 0, "high": 0.1}
LAYER = {"problem": {"type": "viscous_burgers", "viscosity": 0.1}, "noise": UNIFORM}


def auto(tolerance, **keys):
    return {"type": "auto", "tolerance": tolerance, **keys}


def assert_honest(result, truth, method, solver):
    report = result.attributes
    assert (report["chosen_method"], report["chosen_solver"], report["tolerance_met"]) == (method, solver, 1)
    assert abs(report["target_value"] / truth - 1) <= report["relative_error"] <= report["tolerance"]


@pytest.fixture(scope="module")
def piston(run):
    return run(problem="piston", noise={"type": "brownian", "amplitude": 0.5}, method=auto(0.05))


def test_the_piston_is_fitted_and_sampled_on_levels(piston):
    assert_honest(piston, 7.210, "multilevel", "shock_fitted")
    assert not piston.warnings


def test_the_stored_spec_reruns_it(run, piston):
    again = run(**piston.spec)
    assert again.attributes["spec"] == piston.attributes["spec"]
    assert np.array_equal(again["shock_location_variance"], piston["shock_location_variance"])


def test_the_summary_gives_the_choice_the_budget_and_the_verdict(piston, capsys):
    print_summary(piston, Path("result.h5"))
    text = capsys.readouterr().out
    for words in ("Method: multilevel, because", "Solver: shock_fitted", "noise truncation", "0.05 was met"):
        assert words in text
    accuracy = json.loads(json.dumps(summary_data(piston), allow_nan=False))["accuracy"]
    assert accuracy["relative_error"] == piston.attributes["relative_error"]


def test_a_named_solver_is_kept(prepared):
    spec = prepared(problem="piston", solver={"dx": 0.02}, noise="brownian", method="auto").spec
    assert (spec.solver.type, spec.method.tolerance) == ("weno5", 0.01)


def test_the_layer_needs_few_solves(run):
    result = run(**LAYER, method=auto(1e-5))
    assert_honest(result, 0.10468458**2, "adaptive_chaos", "exact")
    assert result.attributes["solves"] <= 300


@pytest.mark.verify
def test_a_coarse_order_is_raised_until_it_no_longer_matters(run):
    result = run(**LAYER, solver={"type": "spectral_element", "order": 6, "mesh": "paper"}, method=auto(1e-4))
    assert_honest(result, 0.10468458**2, "adaptive_chaos", "spectral_element")


def test_a_short_correlation_is_refined_far_past_the_default_modes(run):
    noise = {"type": "correlated", "amplitude": 1, "correlation_length": 0.005}
    result = run(problem="linear_ode", noise=noise, method=auto(0.02), output={"times": [0.04]})
    assert_honest(result, result["y_variance_theory"][0], "multilevel", "exact")
    assert abs(result["level_term"][0] / result["y_variance_theory"][0] - 1) > 0.02


@pytest.mark.parametrize("tolerance", [0.05, 1e-6])
def test_a_few_smooth_germs_go_to_a_sparse_grid(run, tolerance):
    noise = {"type": "white", "amplitude": 0.1, "steps": 3}
    result = run(problem="linear_ode", noise=noise, method=auto(tolerance), output={"times": [1]})
    assert_honest(result, np.exp(0.01) * np.expm1(0.01), "adaptive_sparse_grid", "exact")


@pytest.mark.verify
def test_a_quadrature_that_stalls_gives_way_to_sampling(run, tmp_path):
    source = tmp_path / "rough.py"
    source.write_text("import numpy as np\n\ndef rough(x):\n    return x + 0.01 * np.sin(1e7 * x)\n")
    problem = {"type": "function", "file": str(source), "parameters": {"x": UNIFORM | {"high": 1}}}
    result = run(problem=problem, method=auto(1e-4, statistic="mean"))
    assert_honest(result, 0.5, "qmc", "python")
    assert "tried against adaptive_chaos" in result.notes[0]


def test_uncertain_parameters_are_refined_with_the_noise(run, capsys):
    problem = {"type": "piston", "piston_speed": {"type": "uniform", "low": 1.2, "high": 1.3}}
    spec = {"problem": problem, "noise": {"type": "brownian", "amplitude": 0.02}}
    result = run(**spec, solver="linear_theory", method=auto(0.1), output={"times": [5], "sobol_samples": 64})
    by_speed, by_noise = (5 * 0.96 * 0.05) ** 2 / 3, 0.213070 * 0.02**2 * 5**3
    assert_honest(result, by_speed + by_noise, "multilevel", "linear_theory")
    print_summary(result, Path("result.h5"))
    assert "problem.piston_speed" in capsys.readouterr().out


def test_a_tolerance_out_of_reach_is_said_plainly(run, capsys):
    result = run(problem="piston", noise="brownian", method=auto(1e-6, samples=400), output={"times": [5]})
    print_summary(result, Path("result.h5"))
    assert "1e-06 was NOT met" in capsys.readouterr().out
    assert result.attributes["solves"] <= 400


def test_modes_that_a_measured_covariance_leaves_out_are_counted(run, tmp_path):
    points = np.linspace(0, 1, 41)
    table = np.exp(-((points[:, None] - points) ** 2) / 0.1)
    np.savetxt(tmp_path / "covariance.csv", np.column_stack([points, table]), delimiter=",")
    noise = {"type": "measured_covariance", "file": str(tmp_path / "covariance.csv"), "amplitude": 0.1}
    result = run(problem="linear_ode", noise=noise, method=auto(0.1))
    assert 0 < result["level_term_error"][1] < 1e-3 * result.attributes["target_value"]
    assert "relative_error_noise_truncation" in result.attributes


def test_the_first_truncation_is_not_reported_once_the_noise_is_refined(run):
    noise = {"type": "correlated", "amplitude": 0.1}
    whole, cut = (
        run(problem="linear_ode", noise=noise | keys, method=auto(0.2)) for keys in ({}, {"modes": 2})
    )
    assert "germs keep" in cut.attributes["notes"]
    assert "germs keep" not in whole.attributes["notes"]


@pytest.mark.parametrize(("time", "is_away"), [(0.2, True), (1.1, False)])
def test_a_doubt_says_whether_it_touches_the_target(run, time, is_away):
    result = run(
        problem={"type": "inviscid_burgers", "front_speed": 0.85},  # some fronts have left by t = 1.1
        solver="exact",
        noise={"type": "correlated", "amplitude": 0.1},
        method={"type": "multilevel", "samples": 400, "at": {"t": time}},
        output={"times": [0.2, 1.1]},
    )
    (doubt,) = [line for line in result.warnings if "shock_location has no value" in line]
    assert doubt.startswith("Away from the target") == is_away


def test_noise_that_the_first_modes_miss_is_not_taken_for_converged(run):
    result = run(
        problem={"type": "inviscid_burgers", "front_speed": {"type": "uniform", "low": -0.1, "high": 0.1}},
        solver={"type": "exact", "dx": 0.1},
        noise={"type": "correlated", "amplitude": 0.1, "correlation_length": 0.005},
        method=auto(0.3, quantity="u", at={"x": 0.8}, samples=400),
        output={"times": [1e-5], "sobol_samples": 0},
    )
    report, truth = result.attributes, 0.2**2 / 12 + 0.1**2
    assert abs(truth / report["target_value"] - 1) <= report["relative_error"]


def test_noise_too_fast_for_any_truncation_is_a_warning(run):
    noise = {"type": "correlated", "correlation_length": 1e-4, "amplitude": 0.1}
    result = run(problem="linear_ode", noise=noise, method=auto(0.5, samples=400))
    assert "truncated_noise" in result.warning_codes

import re

import numpy as np
import pytest

import stochcfd
from stochcfd.problems.wedge.theory import ObliqueShock
from stochcfd.solvers.core.batches import CELL_STAGES, STEPS
from stochcfd.solvers.core.solver import FlowSolver

# z at t = 4 and x = 1, 2, 3 for εV = 0.06 sin πt, from another solver refined to dx = 1/120.
OSCILLATING = {"inflow": [0.0015, 0.0393, -0.0987], "motion": [0.0388, 0.0555, 0.0253]}


def wedge(**keys):
    return {"type": "wedge", **keys}


def constant(amplitude):
    return {"type": "constant", "amplitude": amplitude}


@pytest.mark.parametrize(
    ("dx", "keys"),
    [
        (1 / 30, {}),
        (1 / 30, {"mach": 3, "angle_deg": 20, "gamma": 5 / 3, "length": 3}),
    ],
)
def test_the_unperturbed_shock_has_the_exact_angle_and_state(run, dx, keys):
    result = run(problem=wedge(**keys), solver={"dx": dx})
    problem = result.spec["problem"]
    shock = ObliqueShock(problem["mach"], np.radians(problem["angle_deg"]), problem["gamma"])
    assert not result.warnings
    assert result["shock_angle_mean"][result["x"] > 15 * dx] == pytest.approx(
        np.degrees(shock.angle), abs=0.05
    )
    assert np.abs(result["shock_displacement_mean"]).max() < 0.15 * dx
    behind = np.searchsorted(result["y"], 0.5), -5
    for name, value in shock.behind._asdict().items():
        assert result[f"{name}_mean"][behind] == pytest.approx(value, rel=0.004, abs=0.004)


@pytest.mark.parametrize("solver", [{}, {"reconstruction": "component"}, {"integrator": "ssp_rk2"}])
def test_a_changed_inflow_settles_on_its_own_shock(run, solver):
    result = run(problem="wedge", solver={"dx": 0.2, **solver}, noise=constant(0.15))
    assert result["shock_displacement_mean"] == pytest.approx(
        result["shock_displacement_mean_theory"], abs=0.04
    )
    assert not result.warnings


def test_a_nearly_sonic_flow_is_marched_until_it_is_steady_or_says_that_it_is_not(run):
    spec = {"problem": "wedge", "noise": constant(-0.18)}
    settled = run(**spec, solver={"dx": 0.2})
    assert settled["shock_location_mean"][-1] == pytest.approx(4.96, abs=0.03)
    assert not settled.warnings
    for longest in (1, 10):
        assert "not_steady" in run(**spec, solver={"dx": 0.2, "longest_march": longest}).warning_codes


@pytest.mark.parametrize(("mach", "angle", "gamma"), [(3, 1, 1.4), (3, 30, 1.4), (20, 30, 1.4), (8, 25, 1.1)])
def test_weak_strong_and_hypersonic_shocks_lie_on_the_exact_ones(run, mach, angle, gamma):
    result = run(problem=wedge(mach=mach, angle_deg=angle, gamma=gamma), solver={"dx": 0.05})
    assert np.abs(result["shock_displacement_mean"]).max() < 0.15 * 0.05


def test_a_spread_far_below_a_cell_is_said_to_be_unreliable(run):
    noise, method = {"type": "uniform", "amplitude": 0.01}, {"type": "collocation", "order": 1}
    result = run(problem=wedge(mach=5, angle_deg=20), solver={"dx": 0.125}, noise=noise, method=method)
    assert "unresolved_spread" in result.warning_codes


def test_a_shock_that_leaves_the_domain_is_right_up_to_there_and_has_no_value_beyond(run):
    result = run(problem="wedge", solver={"dx": 0.125, "height": 2})
    inside, outside = 7 / 12 * result["x"] < 1.9, 7 / 12 * result["x"] > 2
    assert result["shock_displacement_mean"][inside] == pytest.approx(0, abs=0.02)
    assert np.isnan(result["shock_displacement_mean"][outside]).all()
    assert "shock_left_domain" in result.warning_codes and "not_steady" not in result.warning_codes


@pytest.mark.parametrize("forcing", OSCILLATING)
@pytest.mark.parametrize(
    ("dx", "error"), [(0.05, 0.007), pytest.param(1 / 60, 0.0025, marks=pytest.mark.verify)]
)
def test_oscillations_match_another_solver(run, forcing, dx, error):
    problem = wedge(forcing=forcing, t_end=4, length=3.5)
    result = run(problem=problem, solver={"dx": dx}, noise="sine", output={"times": 4})
    z = np.interp([1, 2, 3], result["x"], result["shock_displacement_mean"][0])
    assert z == pytest.approx(OSCILLATING[forcing], abs=error)


@pytest.mark.parametrize(
    "noise",
    [
        {"type": "correlated", "construction": "markov_chain", "steps": 500},
        {"type": "brownian", "amplitude": 0.1, "calculus": "stratonovich"},
        {"type": "brownian", "amplitude": 0.1, "calculus": "ito"},
    ],
)
def test_a_moving_wedge_sees_the_stream_at_the_speed_of_any_rough_path(prepared, noise):
    sections = {"problem": wedge(forcing="motion", t_end=2), "solver": {"dx": 0.25}, "method": "qmc"}
    model = prepared(**sections, noise=noise).study.model
    germs, times = np.random.default_rng(4).normal(size=(1, len(model.germs))), model.axes["t"].values
    ahead = {name: field[0, :, -1, 0] for name, field in model.solve(germs).values.items() if field.ndim == 4}
    speed = 2 * (1 + model.process.values(germs, times)[0])
    assert np.hypot(ahead["velocity_x"], ahead["velocity_y"]) == pytest.approx(speed, rel=1e-9)
    sink = 0.5 * 1.4 * 4 * model.process.quadratic_variation(germs, times)[0]
    assert ahead["pressure"] == pytest.approx(1 - 0.4 * sink, rel=1e-9)
    assert sink.any() == (noise.get("calculus") == "ito")


def test_skipping_the_free_stream_changes_nothing_and_saves_much(prepared):
    model = prepared(problem=wedge(t_end=2), solver={"dx": 0.1}, noise="sine").study.model
    batch = model.batch(np.empty((1, 0)))
    states, skipping = batch.initial(), batch.solver
    skipping.advance(states, 0, 2)
    assert skipping.progress[0, CELL_STAGES] < 0.6 * 3 * skipping.progress[0, STEPS] * states[0, 0].size

    whole = FlowSolver(skipping.case._replace(far_field_tolerance=0.0), skipping.stepping, skipping.inputs)
    assert skipping.rates(states, 2) == pytest.approx(whole.rates(states, 2), abs=1e-4)


def test_a_violent_inflow_stays_positive_and_says_what_that_took(run):
    noise = {"type": "sine", "amplitude": 0.7, "omega": 40}
    result = run(problem=wedge(mach=20, angle_deg=30, t_end=0.5), solver={"dx": 0.125}, noise=noise)
    assert not result.attributes["failed_solves"]
    assert result["pressure_mean"].min() > 0 and result["density_mean"].min() > 0
    assert "first_order_fallback" in result.warning_codes


def test_paths_that_dip_below_detachment_are_counted(prepared):
    def share(**keys):
        noise = {"type": "correlated", "germ": "uniform", **keys}
        model = prepared(problem="wedge", noise=noise, method="qmc").study.model
        events = model.attachment_events(np.random.default_rng(5).uniform(-1, 1, (4000, 4)))
        return next(flags for event, flags in events.items() if event.code == "detachment_possible").mean()

    assert share() == pytest.approx(0.016, abs=0.006)
    assert share(unit_variance=False) == 0


def test_a_run_reports_its_dips_and_the_variance_that_it_keeps(run):
    method = {"type": "deterministic", "germs": [-3, 0, -3, 0]}
    result = run(problem="wedge", solver={"dx": 0.5}, noise="correlated", method=method)
    assert "detachment_possible" in result.warning_codes
    assert result.attributes["kept_variance"] == pytest.approx(0.5556, abs=1e-4)


@pytest.mark.parametrize(
    ("key", "low", "high"), [("mach", 1.9, 2.5), ("angle_deg", 10, 17), ("gamma", 1.2, 1.7)]
)
@pytest.mark.parametrize("method", ["collocation", "gpc"])
def test_uncertain_parameters_follow_the_exact_solver(run, key, low, high, method):
    spec = {
        "problem": wedge(**{key: {"type": "uniform", "low": low, "high": high}}),
        "method": {"type": method, "order": 1},
        "output": {"fields": False, "sobol_samples": 0},
    }
    captured, exact = run(**spec, solver={"dx": 0.2}), run(**spec, solver="exact")
    for name, error in (("shock_displacement_samples", 0.03), ("shock_angle_mean", 0.2)):
        assert captured[name][..., 20:45] == pytest.approx(exact[name][..., 20:45], abs=error)


def test_every_mesh_gives_the_shock_at_the_same_stations(prepared):
    models = [
        prepared(problem="wedge", solver={"dx": dx}, output={"fields": False}).study.model
        for dx in (0.3, 0.05)
    ]
    assert np.array_equal(*(model.axes["x"].values for model in models))


def test_plot_draws_the_fields_and_the_streamlines(run):
    noise, method = {"type": "uniform", "amplitude": 0.1}, {"type": "collocation", "order": 1}
    figures = stochcfd.plot(run(problem="wedge", solver="exact", noise=noise, method=method))
    assert [line.get_label() for line in figures["maps"].axes[0].lines[:2]] == [
        "mean shock",
        "± two standard deviations",
    ]
    assert figures["streamlines"].axes[0].collections


@pytest.mark.parametrize(("mach", "angle"), [(1.5, 1), (2, 2), (3, 30)])
def test_the_stated_accuracy_of_the_path_holds_for_weak_shocks_too(run, mach, angle):
    problem = {"type": "wedge", "mach": mach, "angle_deg": angle}
    result = run(problem=problem, solver={"dx": 0.1}, output={"fields": False})
    (stated,) = re.findall(r"places the shock to about ([\d.]+),", result.attributes["notes"])
    assert float(stated) / 5 < np.abs(result["shock_displacement_mean"]).max() < 1.1 * float(stated)

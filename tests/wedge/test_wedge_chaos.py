import numpy as np
import pytest

from stochcfd.problems.captured.dynamics import FlowDynamics

VARIANCE = "shock_displacement_variance"
STEADY = {"problem": "wedge", "noise": {"type": "uniform", "amplitude": 0.1}, "output": {"fields": False}}
PROCESS = {"type": "correlated", "germ": "uniform"}


def gpc(order, elements=1, **keys):
    return {"type": "gpc", "order": order, "elements": elements, "check_solves": 0, **keys}


def test_each_characteristic_treatment_is_its_own_scheme_and_gives_the_exact_variance(run):
    results = [
        run(**STEADY, solver={"dx": 0.2, "eigenvectors": treatment}, method=gpc(2))
        for treatment in ("full_projection", "mean", "random_point")
    ]
    for result in results:
        assert result[VARIANCE].sum() == pytest.approx(result[f"{VARIANCE}_theory"].sum(), rel=0.05)
    assert len({result[VARIANCE][-1] for result in results}) == 3


def test_a_spread_within_one_cell_is_read_as_single_solves_read_it(run):
    spec = STEADY | {"problem": {"type": "wedge", "length": 1}, "solver": {"dx": 0.0625, "height": 1}}
    spec["noise"] = {"type": "uniform", "amplitude": 0.005}
    galerkin, nodes = run(**spec, method=gpc(3)), run(**spec, method={"type": "collocation", "order": 5})
    assert galerkin[VARIANCE][9:] == pytest.approx(nodes[VARIANCE][9:], rel=0.03)


@pytest.mark.parametrize("forcing", ["inflow", "motion"])
def test_with_a_term_for_each_node_galerkin_is_collocation(run, forcing):
    spec = {"problem": {"type": "wedge", "forcing": forcing, "t_end": 3}, "noise": PROCESS | {"modes": 1}}
    spec["solver"] = {"dx": 0.2, "dt": 0.025}
    galerkin, nodes = run(**spec, method=gpc(1)), run(**spec, method={"type": "collocation", "order": 1})
    for name in ("shock_displacement_samples", "pressure_variance"):
        assert galerkin[name] == pytest.approx(nodes[name], abs=1e-3)


@pytest.mark.parametrize("eigenvectors", ["full_projection", "mean"])
def test_a_window_on_the_disturbed_gas_changes_nothing(run, monkeypatch, eigenvectors):
    spec = {
        "problem": {"type": "wedge", "t_end": 1},
        "solver": {"dx": 0.07, "eigenvectors": eigenvectors},
        "noise": PROCESS | {"modes": 1, "amplitude": 0.12},
        "method": gpc(1, quadrature_points=3),
        "output": {"times": 1},
    }
    windowed = run(**spec)
    monkeypatch.setattr(FlowDynamics, "window", lambda self, states: None)
    whole = run(**spec)
    assert windowed["density_variance"] == pytest.approx(whole["density_variance"], abs=1e-5)


def test_an_expansion_that_overshoots_is_limited_and_says_so(run):
    problem = {"type": "wedge", "mach": 6, "angle_deg": {"type": "uniform", "low": 15, "high": 35}}
    spec = {"problem": problem, "output": {"fields": False, "sobol_samples": 0}}
    result = run(**spec, solver={"dx": 0.2, "height": 2.5}, method=gpc(2))
    exact = run(**spec, solver="exact", method=gpc(8))
    assert "limited_state" in result.warning_codes
    assert result["shock_location_mean"][30:] == pytest.approx(exact["shock_location_mean"][30:], rel=0.1)


@pytest.mark.verify
@pytest.mark.parametrize("dx", [0.1, 1 / 15])
@pytest.mark.parametrize("eigenvectors", ["full_projection", "mean", "random_point"])
def test_a_nearly_sonic_element_settles_to_the_exact_variance_on_two_meshes(run, eigenvectors, dx):
    spec = STEADY | {"noise": {"type": "uniform", "low": -1, "high": -0.5, "amplitude": 0.18}}
    solver = {"dx": dx, "longest_march": 100, "eigenvectors": eigenvectors}
    result = run(**spec, solver=solver, method=gpc(2))
    assert "not_steady" not in result.warning_codes
    assert result[VARIANCE][20:].sum() == pytest.approx(result[f"{VARIANCE}_theory"][20:].sum(), rel=0.03)


@pytest.mark.verify
def test_the_captured_variance_converges_at_fourth_order_in_first_order_elements(run):
    """Until the mesh's error shows: ε is large and the elements few, so that theirs is the larger."""
    spec = STEADY | {"noise": {"type": "uniform", "amplitude": 0.16}, "solver": {"dx": 0.125}}
    results = [run(**spec, method=gpc(1, count)) for count in (1, 2, 4)]
    errors = np.array([1 - r[VARIANCE][20:].sum() / r[f"{VARIANCE}_theory"][20:].sum() for r in results])
    assert errors[0] > 5 * errors[1] > 25 * abs(errors[2])


@pytest.mark.verify
@pytest.mark.parametrize("forcing", ["inflow", "motion"])
def test_elements_approach_the_sampled_variance_of_the_process(run, forcing):
    spec = {"problem": {"type": "wedge", "forcing": forcing}, "solver": {"dx": 0.3125}, "noise": PROCESS}
    spec["output"] = {"fields": False}
    sampled = run(**spec, method={"type": "qmc", "samples": 1024, "seed": 1})[VARIANCE]
    errors = [
        np.linalg.norm(run(**spec, method=gpc(1, count))[VARIANCE] - sampled) / np.linalg.norm(sampled)
        for count in (1, 4, 16)
    ]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.03


def test_a_limited_march_settles_and_does_not_magnify_rounding(run):
    result, nudged = (
        run(
            problem={"type": "wedge", "mach": mach, "angle_deg": 20},
            solver={"dx": 0.14, "height": 2, "longest_march": 8},
            noise={"type": "uniform", "low": -1, "high": 1, "amplitude": 0.6},
            method=gpc(3),
        )
        for mach in (8, 8 + 1e-12)
    )
    assert "limited_state" in result.warning_codes
    assert "not_steady" not in result.warning_codes
    assert result["pressure_mean"].min() == pytest.approx(1, abs=1e-3)  # no cell falls below the free stream
    assert nudged[VARIANCE] == pytest.approx(result[VARIANCE], abs=2e-3 * result[VARIANCE].max())


def test_an_order_that_is_too_low_for_the_variance_says_so(run):
    spec = STEADY | {"noise": {"type": "uniform", "amplitude": 0.16}, "solver": {"dx": 0.2}}
    result = run(**spec, method=gpc(1, quadrature_points=4, check_solves=4))
    assert result[VARIANCE][20:].sum() < 0.97 * result[f"{VARIANCE}_theory"][20:].sum()
    assert "expansion_misses" in result.warning_codes

"""Sweeps: observed orders against known ones, and the life of a sweep's folder."""

import json

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import stochcfd
from stochcfd.plots.gallery import draw_all, labelled
from stochcfd.problems.function.python import CalledFunction
from stochcfd.statistics.convergence import extrapolated, orders_from_values

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ODE = {"problem": "linear_ode", "noise": {"type": "normal", "amplitude": 0.5}, "output": {"times": [0.5, 1]}}


def swept(spec, key, values, folder=None, **more):
    return stochcfd.run(
        spec | {"sweep": {"key": key, "values": values, **more}}, folder, workers=1, quiet=True
    )


@pytest.fixture
def cubic(tmp_path):
    """A spec whose value is 2 + 5h³."""
    (tmp_path / "cubic.py").write_text("def f(h=1.0):\n    return 2 + 5 * h**3\n")
    return {"problem": {"type": "function", "file": str(tmp_path / "cubic.py")}}


@given(st.floats(0.3, 5), st.lists(st.floats(1.2, 3), min_size=4, max_size=4), st.sampled_from([-2, 0.5]))
def test_orders_and_the_limit_are_exact_for_a_power_on_any_widths(order, ratios, size):
    widths = 1 / np.cumprod(ratios)
    values = 7 + size * widths**order
    orders = orders_from_values(widths, values)
    np.testing.assert_allclose(orders[2:], order, rtol=1e-5)
    assert extrapolated(widths, values, orders) == pytest.approx(7, abs=1e-5)


def test_diverging_and_settled_values_get_no_false_order():
    widths = np.array([8.0, 3, 2, 1])
    np.testing.assert_allclose(orders_from_values(widths, widths**-2)[2:], -2)
    assert np.isnan(orders_from_values(widths, 1 + 2e-16 * widths)).all()


@pytest.mark.parametrize("reference", [2, "runs"])
def test_the_order_of_a_known_power(cubic, reference):
    result = swept(cubic, "problem.parameters.h", [0.4, 0.3, 0.1, 0.05], reference=reference)
    assert result.attributes["observed_order"] == pytest.approx(3)
    np.testing.assert_allclose(result["error"], 5 * result["sweep"] ** 3)


@pytest.mark.parametrize("cells", [[16, 32, 64, 128], [128, 16, 64, 32]])
def test_a_solver_shows_its_order_however_the_meshes_are_listed(cells):
    spec = {"problem": {"type": "piston", "t_end": 1}, "solver": "shock_fitted", "noise": "sine"}
    result = swept(spec, "solver.cells", cells)
    assert result["sweep"].tolist() == [16, 32, 64, 128]
    assert result.attributes["observed_order"] > 1.8


def test_monte_carlo_has_order_one_half():
    result = swept(
        ODE | {"method": "monte_carlo"}, "method.samples", [1000, 4000, 16000, 64000], statistic="mean"
    )
    assert result.attributes["observed_order"] == pytest.approx(0.5, abs=0.03)
    np.testing.assert_allclose(result["reference"], np.exp(0.125))


def test_collocation_is_seen_to_converge_exponentially():
    result = swept(ODE | {"method": "collocation"}, "method.order", [1, 2, 3, 4, 5, 6], at={"t": 0.5})
    assert any("exponential" in note for note in result.notes)
    assert result["value"][-1] == pytest.approx(np.exp(1 / 16) * np.expm1(1 / 16), rel=1e-8)


def test_a_physical_parameter_gets_values_and_no_errors():
    spec = {"problem": "piston", "solver": "linear_theory", "noise": "none"}
    result = swept(spec, "problem.t_end", [1, 2, 3], quantity="shock_location")
    np.testing.assert_allclose(result["value"], [2, 4, 6])
    assert np.isnan(result["error"]).all() and np.isnan(result.attributes["observed_order"])
    assert len(stochcfd.plot(result)["sweep"].axes) == 1


def test_fields_on_different_meshes_are_read_at_the_same_point(tmp_path):
    source = (
        "import numpy as np\ndef f(n=4):\n    x = (np.arange(n) + 0.5) / n\n    return {'x': x, 'u': 3 * x}\n"
    )
    (tmp_path / "line.py").write_text(source)
    spec = {"problem": {"type": "function", "file": str(tmp_path / "line.py")}}
    np.testing.assert_allclose(swept(spec, "problem.parameters.n", [4, 8], at={"x": 0.3})["value"], 0.9)
    np.testing.assert_allclose(swept(spec, "problem.parameters.n", [4, 8])["value"], 3 * 0.875)


def test_methods_are_compared_and_the_stored_spec_reruns_them(tmp_path):
    spec = ODE | {"noise": {"type": "brownian", "steps": 2}, "method": {"type": "qmc", "samples": 64}}
    result = swept(spec, "method.type", ["qmc", "monte_carlo", "sparse_grid"], tmp_path)
    assert result["solves"].tolist() == [64, 64, 5]
    np.testing.assert_array_equal(stochcfd.run(result.spec, quiet=True)["value"], result["value"])
    assert stochcfd.load(tmp_path / result["folder"][1])["y_variance"][-1] == result["value"][1]
    sections = swept(spec, "method", [{"type": "sparse_grid", "level": n} for n in (2, 3)], tmp_path)
    assert sections["sweep"][1] == "{type: sparse_grid, level: 3}"
    assert stochcfd.plot(result, sections)["sweep"].axes[0].get_xlabel() == "time (s)"


def test_an_interrupted_sweep_is_drawn_resumed_and_extended(cubic, tmp_path, monkeypatch):
    solved, solve, fatal = [], CalledFunction.solve, {0.1}

    def watched(self, germs):
        if self.parameters["h"] in fatal:
            raise KeyboardInterrupt
        solved.append(self.parameters["h"])
        return solve(self, germs)

    monkeypatch.setattr(CalledFunction, "solve", watched)
    folder, widths = tmp_path / "study", [0.4, 0.2, 0.1]
    with pytest.raises(KeyboardInterrupt):
        swept(cubic, "problem.parameters.h", widths, folder, reference=2)
    assert stochcfd.load(folder)["sweep"].tolist() == [0.4, 0.2]
    assert "UNFINISHED" in stochcfd.plot(folder)["sweep"].get_supxlabel()
    fatal.clear(), solved.clear()
    assert swept(cubic, "problem.parameters.h", [*widths, 0.05], folder, reference=2).is_finished
    assert set(solved) == {0.1, 0.05}


@pytest.mark.parametrize(
    ("sweep", "complaint"),
    [
        ({"method.order": [1, 2]}, "key: solver.dx"),
        ({"key": "order", "values": [1, 2]}, "must start with a section"),
        ({"key": "method.ordre", "values": [1, 2]}, "did you mean order"),
        ({"key": "method.order"}, "sweep.values: is missing"),
        ({"key": "method.order", "values": 3}, "must be a list"),
        ({"key": "method.order", "values": [3]}, "at least two"),
        ({"key": "method.order", "values": [1, 2, 1]}, "1 twice"),
        ({"key": "method.order", "values": [1, -2]}, "run with method.order = -2"),
        ({"key": "method.order", "values": [1, 2], "at": {"t": 0.7}}, "add it to output.times"),
        ({"key": "method.order", "values": [1, 2], "at": {"x": 0}}, "no axis x"),
        ({"key": "method.order", "values": [1, 2], "quantity": "u"}, "does not compute u"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(tmp_path, sweep, complaint):
    with pytest.raises(stochcfd.InputError, match=complaint):
        stochcfd.run(ODE | {"method": "collocation", "sweep": sweep}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command_line_plans_runs_and_plots_a_sweep(command, tmp_path):
    spec = ODE | {"method": "sparse_grid", "sweep": {"key": "method.level", "values": [2, 3, 4]}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(spec))
    planned = command("run", "study.yaml", "--dry-run").stdout
    assert "# solves: 9" in planned and not (tmp_path / "runs").exists()
    (tmp_path / "planned.yaml").write_text(planned)
    assert "Observed order" in command("run", "planned.yaml").stdout
    assert json.loads(command("run", "planned.yaml", "--json").stdout)["values"]["solves"] == [2, 3, 4]
    assert command("plot", "runs/planned").returncode == 0
    assert (tmp_path / "runs/planned/result-sweep.png").exists()


def test_overrides_switch_a_sweep_off_and_cannot_fight_it():
    spec = ODE | {"method": "sparse_grid", "sweep": {"key": "method.level", "values": [2, 3]}}
    assert "y_mean" in stochcfd.run(spec, overrides={"sweep": None})
    with pytest.raises(stochcfd.InputError, match="is swept"):
        stochcfd.run(spec, overrides={"method.level": 5})


def test_a_sweep_that_changes_the_default_method_reruns_from_its_stored_spec():
    noises = [{"type": "constant", "amplitude": 0.5}, {"type": "uniform"}]
    for spec in ({"problem": "linear_ode"}, {"problem": "linear_ode", "noise": "normal"}):
        first = swept(spec, "noise", noises)
        again = stochcfd.run(first.spec, workers=1, quiet=True)
        assert first["solves"][0] == 1 < first["solves"][1]
        np.testing.assert_array_equal(again["solves"], first["solves"])
        assert draw_all(labelled([again]))

"""The terminal says what matters, and no more."""

import re
from pathlib import Path

import pytest

import stochcfd
from stochcfd.cli.summary import print_summary
from stochcfd.plots.gallery import draw_all, labelled
from tests.messages import message_of

SHIFT = {"type": "uniform", "low": -0.05, "high": 0.05}
BUMP = """
import numpy as np
def f(a=0.0, b=0.0):
    x = np.linspace(0, 1, 101)
    return {"x": x, "u": np.where(x < 0.995, (a + b * x) * np.exp(-((x - 0.33) / 0.02) ** 2), np.nan)}
"""
FRONT = """
import numpy as np
def f(reach=0.5):
    x = np.linspace(0, 1, 101)
    return {"x": x, "u": np.where(x < reach, 1.0, 0.0)}
"""


@pytest.fixture
def printed(capsys):
    def text(result):
        print_summary(result, Path("result.h5"))
        return capsys.readouterr().out

    return text


def test_one_input_keeps_its_indices_but_gets_no_table_or_picture(run, printed):
    problem = {"type": "shock_tube", "interface": {"type": "uniform", "low": 0.48, "high": 0.52}}
    result = run(problem=problem, solver="exact", method="collocation", output={"fields": False})
    assert result["shock_location_sobol_first"][0, -1] == pytest.approx(1)
    assert "Sobol" not in printed(result) and "sobol" not in stochcfd.plot(result)


@pytest.mark.parametrize("method", ["collocation", "gpc", "dbfe", "perturbation"])
def test_a_check_that_passed_is_stored_but_not_printed(run, printed, method):
    result = run(problem="linear_ode", noise={"type": "uniform", "amplitude": 0.1}, method=method)
    assert result.attributes["check_error"] < 1e-2
    assert "standard deviation" not in printed(result)


LEAVING = {
    "problem": {
        "type": "shock_tube",
        "t_end": 0.3,
        "interface": {"type": "uniform", "low": 0.45, "high": 0.55},
    },
    "solver": "exact",
    "output": {
        "times": [0.2, 0.5 / 1.75216],
        "fields": False,
    },  # Half of the shocks leave by the second time.
}


def test_a_row_that_lacks_some_solves_counts_them_and_one_warning_covers_both_quantities(run, printed):
    result = run(**LEAVING, method={"type": "qmc", "samples": 128})
    rows = [line.split() for line in printed(result).splitlines() if line.lstrip().startswith("0.2")]
    assert [int(row[-1]) for row in rows] == pytest.approx([128, 64], abs=1)
    assert "shock_displacement" in message_of(result, "missing_values")
    assert "no value" in stochcfd.plot(result)["variance"].get_supxlabel()


def test_an_overlay_names_the_run_that_a_picture_lacks(run):
    noise = {"type": "uniform", "amplitude": 0.1}
    methods = [{"type": "qmc", "samples": 128}, {"type": "collocation"}]
    figures = draw_all(
        labelled([run(problem="linear_ode", noise=noise, method=method) for method in methods])
    )
    assert figures["paths"].get_supxlabel().endswith("data: collocation.")
    assert "Not shown" not in figures["variance"].get_supxlabel()


def test_a_heavy_tail_is_placed_where_a_front_seldom_arrives(run, tmp_path):
    (tmp_path / "front.py").write_text(FRONT)
    reach = {"type": "normal", "mean": 0.5, "std": 0.1}
    problem = {"type": "function", "file": str(tmp_path / "front.py"), "parameters": {"reach": reach}}
    message = message_of(run(problem=problem, method={"type": "qmc", "samples": 256}), "heavy_tail")
    # A step with the chance p has the kurtosis 1/(p(1 − p)) − 3, which is over 12 beyond 1.46 deviations.
    place = float(re.search(r"at x = ([\d.]+)", message)[1])
    assert abs(place - 0.5) == pytest.approx(0.15, abs=0.015)


def test_a_field_is_shown_where_its_variance_is_greatest_and_never_where_it_has_no_value(
    run, printed, tmp_path
):
    (tmp_path / "bump.py").write_text(BUMP)
    problem = {"type": "function", "file": str(tmp_path / "bump.py"), "parameters": {"a": SHIFT, "b": SHIFT}}
    text = printed(run(problem=problem, method="collocation"))
    places = [float(line.split()[0]) for line in text.splitlines() if line.lstrip().startswith("0.")]
    assert 0.33 in places and max(abs(place - 0.33) for place in places) < 0.03
    assert "(Sobol' indices), x = 0.33" in text and "nan" not in text

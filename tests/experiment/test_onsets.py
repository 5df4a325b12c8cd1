"""A warning about some solves says when and where its cause was first seen."""

import re

import numpy as np
import pytest

from stochcfd.model.batch import Solutions, gather, over_time
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.events import EventLog, in_sequence, onset_rows
from tests.messages import message_of

FLOOR = Diagnostic("limited_state", "a floor acted")


def onset_of(result, code):
    (named,) = re.findall(r"First seen at (.*?\d)\.(?: |$)", message_of(result, code))
    return {name: float(value) for name, value in (pair.split(" = ") for pair in named.split(", "))}


def problem_file(tmp_path, *lines, **keys):
    (path := tmp_path / "mine.py").write_text("\n".join(lines))
    return {"type": "conservation_law", "file": str(path), **keys}


@pytest.mark.parametrize("solver", ["exact", "tvd"])
@pytest.mark.parametrize("method", [{"type": "qmc", "samples": 16}, {"type": "collocation", "order": 2}])
def test_a_shock_is_missed_at_the_first_output_time_after_it_leaves(run, solver, method):
    """Sod's shock moves at 1.752, so from x = 0.45 to 0.55 it reaches the end between t = 0.257 and 0.314."""
    tube = {"type": "shock_tube", "t_end": 0.4, "interface": {"type": "uniform", "low": 0.45, "high": 0.55}}
    result = run(problem=tube, solver=solver, method=method, output={"times": [0.1, 0.24, 0.33, 0.4]})
    assert onset_of(result, "shock_left_domain") == {"t": 0.33, "x": 1}


def test_a_vacuum_is_placed_where_the_gases_part(run):
    sides = {side: {"density": 1, "velocity": u, "pressure": 0.4} for side, u in (("left", -4), ("right", 6))}
    tube = {"type": "shock_tube", "interface": 0.3, "t_end": 0.02, **sides}
    result = run(problem=tube, solver="exact", output={"times": 0.02})
    assert onset_of(result, "vacuum") == pytest.approx({"t": 0.02, "x": 0.32})


def test_a_fitted_piston_dates_its_vacuum(run):
    """The shocked gas has c = 1.3, and the piston slows by 1.25·12 sin t, or 2c/(γ − 1) at t = 0.45."""
    noise = {"type": "sine", "amplitude": -12, "omega": 1}
    result = run(problem={"type": "piston", "t_end": 1}, solver="shock_fitted", noise=noise)
    assert onset_of(result, "vacuum")["t"] == pytest.approx(0.45, abs=0.05)


@pytest.mark.parametrize("axis", ["x", "y"])
def test_a_fallback_is_placed_where_two_streams_part(run, tmp_path, axis):
    velocity = {"x": "-9 if x < 0.3 else 9, 0", "y": "0, -9 if y < 0.3 else 9"}[axis]
    problem = problem_file(
        tmp_path,
        'EQUATIONS, DOMAIN = "euler", ((0, 1), (0, 1))',
        f"def initial(x, y): return 1, {velocity}, 0.01",
        t_end=0.02,
    )
    result = run(problem=problem, solver={"type": "tvd", "dx": 0.025}, output={"times": [0.01, 0.02]})
    onset = onset_of(result, "first_order_fallback")
    assert onset.keys() == {"t", "x", "y"} and 0 < onset["t"] <= 0.02
    assert abs(onset[axis] - 0.3) <= 9 * onset["t"] + 0.05


def test_a_jump_in_the_flux_is_placed(run, tmp_path):
    problem = problem_file(
        tmp_path,
        'VARIABLES, DOMAIN, TRACK_SHOCK = ["cars"], (-1, 1), True',
        "def flux(cars, x): return (1 if x < 0.3 else 2) * cars * (1 - cars)",
        "def wave_speed(cars, x): return 2",
        "def initial(x): return 0.2 if x < 0 else 0.7",
        t_end=0.1,
    )
    result = run(problem=problem, solver={"dx": 0.02}, output={"times": 0.1})
    assert onset_of(result, "flux_jump")["x"] == pytest.approx(0.3, abs=0.02)


def test_a_galerkin_march_dates_its_limiter_and_places_it_where_the_shock_may_be(run):
    tube = {"type": "shock_tube", "interface": {"type": "uniform", "low": 0.4, "high": 0.6}}
    result = run(problem=tube, solver={"dx": 0.02}, method={"type": "gpc", "order": 2}, output={"times": 0.2})
    times = [float(t) for t in re.findall(r"First seen at t = ([\d.e-]*\d)", " ".join(result.warnings))]
    assert times and min(times) < 0.01  # The expansion of the initial jump overshoots at once.


def test_the_earliest_onset_does_not_depend_on_how_the_samples_are_split():
    generator = np.random.default_rng(5)
    flags, (t, x) = generator.random(40) < 0.3, generator.integers(0, 5, (2, 40)) / 4
    whole = Solutions({"y": np.zeros(40)}, {FLOOR: flags}, onsets={FLOOR: onset_rows(40, t, x)})
    first_t, first_x = min(zip(t[flags], x[flags], strict=True))
    wanted = f"In {flags.sum()} of 40 solves a floor acted. First seen at t = {first_t:g}, x = {first_x:g}."
    left, right = np.split(generator.permutation(40), [13])
    rejoined = gather([(left, whole.rows(left)), (right, whole.rows(right))])
    merged = whole.rows(left).log.counted().merged(whole.rows(right).log.counted())
    for counts in (whole.log.counted(), rejoined.log.counted(), merged):
        assert [warning.message for warning in counts.warnings(40)] == [wanted]


def test_a_sample_keeps_its_first_onset_and_a_failed_one_has_none():
    early, late = np.array([True, False, False]), np.array([True, True, False])
    log = in_sequence([EventLog({FLOOR: early}).seen_at(1), EventLog({FLOOR: late}).seen_at(2)])
    assert log.onsets[FLOOR][late, 0].tolist() == [1, 2]

    series = [Solutions({}, {FLOOR: early}), Solutions({}, {FLOOR: late}, {0: "it broke down"})]
    (warning,) = over_time([1, 2], series).log.counted().warnings(3)
    assert warning.message == "In 1 of 3 solves a floor acted. First seen at t = 2."

import pickle
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import stochcfd
from stochcfd.errors import SpecError

GOOD = """\
from math import sqrt
VARIABLES = ["u"]
DOMAIN = (0, 1)
PARAMETERS = {"speed": 1.0}
def flux(u, speed):
    return speed * u
def wave_speed(speed):
    return speed
def initial(x):
    return 2.0
"""
SMALL = {"solver": {"dx": 0.1}, "output": {"times": 1}}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("speed * u", "speed *", r":6: .*SyntaxError"),
        ("speed * u", "sped * u", r":6: .*sped is not defined"),
        ("return 2.0", "return speed", r":10: .*add it to the arguments of initial"),
        ("speed * u", "speed * PARAMETERS['speed']", r":6: .*flux cannot be compiled: .*PARAMETERS"),
        ("speed * u", "helper(u)\ndef helper(u):\n    return u.size + 'a'", r":8: .*flux cannot be compiled"),
        ("speed * u", "speed * u, u", r":5: .*flux must return one number on every path, not 2"),
        ("return speed * u", "if u > 0: return u", r":5: .*on every path, not None"),
        ("return 2.0", "return sqrt(x - 0.5)", r":10: .*ValueError.*at x = 0.05"),
        ("speed * u", "u * float('nan')", r":[56]: .*flux (is not finite|cannot be compiled)"),
        ("return speed\n", "return speed / 2\n", r":7: .*wave_speed gives 0.5 .*a wave of speed 1 "),
        ("flux(u, speed)", "flux(u, sped)", r":5: .*asks for sped.*did you mean speed"),
        ("flux(u, speed)", "flux(u, speed=2)", r":5: .*put it in PARAMETERS"),
        ("initial(x)", "initial(x, u)", r":9: .*asks for u"),
        ("def initial", "def inital", r":9: .*no function initial; is inital meant"),
        ("def initial", "def left_boundry(): return 1\ndef initial", r":9: .*did you mean left_boundary"),
        ("def flux", "periodic = True\ndef flux", r":5: .*did you mean PERIODIC"),
        ("def flux", "PERIODIC = True\ndef left_boundary(): return 1\ndef flux", r":6: .*no boundaries"),
        ("(0, 1)", "(1, 0)", r":3: .*DOMAIN is \(1, 0\)"),
        ('VARIABLES = ["u"]', "", r"mine.py: .*VARIABLES is missing"),
        ('["u"]', '["t"]', r":2: .*the name t is taken"),
        ("1.0}", '"1"}', r":4: .*PARAMETERS is"),
    ],
)
def test_a_mistake_is_refused_with_its_line(prepared, law, old, new, message):
    with pytest.raises(SpecError, match=message) as caught:
        prepared(problem=law(GOOD.replace(old, new)), **SMALL)
    assert len(str(caught.value).splitlines()) == 1


def test_a_flux_that_is_not_convex_needs_a_bound_on_its_speed(prepared, law):
    buckley_leverett = """
        VARIABLES, DOMAIN = ["u"], (0, 1)
        def flux(u): return u**2 / (u**2 + (1 - u)**2)
        def wave_speed(u): return 2 * u * (1 - u) / (u**2 + (1 - u)**2)**2
        def initial(x): return x < 0.5
    """
    with pytest.raises(SpecError, match=r":3: .*not convex"):
        prepared(problem=law(buckley_leverett))


def test_what_would_have_no_effect_is_refused(prepared, law):
    with pytest.raises(SpecError, match=r"problem.parameters.sped: .*did you mean speed"):
        prepared(problem=law(GOOD, parameters={"sped": 2}))
    with pytest.raises(SpecError, match=r"noise.type: .*would do nothing"):
        prepared(problem=law(GOOD), noise="normal")
    both = GOOD.replace("initial(x)", "initial(noise)").replace("flux(u,", "flux(noise, u,")
    with pytest.raises(SpecError, match=r"noise.type: .*cannot be both"):
        prepared(problem=law(both), noise="brownian")


def test_an_exception_during_the_march_fails_the_sample(run, law, capfd):
    source = GOOD + "import numpy as np\nTABLE = np.ones(2)\ndef left_boundary(t): return TABLE[int(4 * t)]\n"
    result = run(problem=law(source), **SMALL)
    assert "read beyond an array's end" in result["failed_reason"][0]
    assert np.isnan(result["u_mean"]).all()
    assert not capfd.readouterr().err


def test_edits_to_the_file_or_its_data_are_never_missed(run, law, tmp_path):
    data = tmp_path / "level.txt"
    source = GOOD.replace("2.0", "LEVEL + 0") + f"LEVEL = float(open({str(data)!r}).read())\n"
    data.write_text("3")
    assert run(tmp_path / "run", problem=law(source), **SMALL)["u_mean"].mean() == 3
    edited = law(source.replace("+ 0", "+ 1"))
    assert run(tmp_path / "run", problem=edited, **SMALL)["u_mean"].mean() == 4
    data.write_text("7")
    assert run(problem=edited, **SMALL)["u_mean"].mean() == 8


@pytest.mark.verify
def test_a_constant_from_another_module_is_never_stale(run, law, monkeypatch):
    monkeypatch.setitem(sys.modules, "site_survey", survey := ModuleType("site_survey"))
    problem = law(GOOD.replace("2.0", "site_survey.LEVEL") + "import site_survey\n")
    for survey.LEVEL in (3.0, 4.0):
        assert run(problem=problem, **SMALL)["u_mean"].mean() == survey.LEVEL


def test_the_model_runs_in_a_process_that_cannot_see_the_file(prepared, law):
    problem = law(GOOD.replace("initial(x)", "initial(noise)").replace("2.0", "noise"))
    noise = {"type": "constant", "amplitude": {"type": "uniform", "low": 1, "high": 3}}
    pickled = pickle.dumps(prepared(problem=problem, noise=noise, **SMALL).study.model)
    Path(problem["file"]).unlink()
    worker = "import pickle, sys, numpy; m = pickle.load(sys.stdin.buffer); "
    worker += "print(m.solve(numpy.full((1, 1), 0.5)).values['u'].mean())"
    done = subprocess.run([sys.executable, "-c", worker], input=pickled, capture_output=True, check=True)
    assert float(done.stdout) == 2.5


def test_opening_and_plotting_never_run_the_file(law, tmp_path):
    mark = tmp_path / "it-ran"
    problem = law(GOOD + f"open({str(mark)!r}, 'w').close()\n")
    stochcfd.run({"problem": problem, **SMALL}, tmp_path / "run", workers=1)
    mark.unlink()
    for name in [name for name in sys.modules if name.startswith("stochcfd_user_")]:
        del sys.modules[name]
    assert stochcfd.load(tmp_path / "run").attributes["problem_source"] == Path(problem["file"]).read_text()
    assert stochcfd.plot(tmp_path / "run")
    assert not mark.exists()

"""The package, installed outside the checkout. These need a package index, and take the last commit."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

pytestmark = pytest.mark.verify

ROOT = Path(__file__).parents[2]
CLEAN = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "NUMBA_"))}


def call(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **{"env": CLEAN} | options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def environment(folder, *requirements):
    call(sys.executable, "-m", "venv", folder / "environment")
    call(folder / "environment/bin/pip", "install", *requirements)
    (folder / "empty").mkdir()
    return folder / "environment/bin"


def use(programs, folder, env=CLEAN):
    def stochcfd(*words):
        return call(programs / "stochcfd", *words, cwd=folder / "empty", env=env)

    assert "dam_break" in stochcfd("examples")
    stochcfd("examples", "dam_break")
    summary = json.loads(stochcfd("run", "dam_break.yaml", "--set", "method.samples=16", "--json"))
    assert (folder / "empty" / summary["result"]).is_file()
    stochcfd("examples", "bow_shock")
    plane = json.loads(stochcfd("run", "bow_shock.yaml", "--set", "solver.dx=0.1", "--json"))["values"]
    assert -1.9 < plane["shock_location_mean"][0] < -1.5  # Billig's correlation gives −1.61 at Mach 3.2.
    assert stochcfd("--version").startswith("stochcfd ") and "properties" in json.loads(stochcfd("schema"))
    bare = subprocess.run([programs / "stochcfd", "run"], capture_output=True, text=True, env=env)
    assert bare.returncode == 2 and "Traceback" not in bare.stderr
    stochcfd("figure", "all", "--dry-run")  # every figure's module imports, and its specs are shipped
    pictures = stochcfd("plot", "runs/dam_break").split() + stochcfd("figure", "piston-fig6").split()[-1:]
    assert len(pictures) > 2 and all((folder / "empty" / picture).is_file() for picture in pictures)


def test_from_a_wheel_with_nowhere_to_cache(tmp_path):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", tmp_path, ROOT)
    programs = environment(tmp_path, *tmp_path.glob("*.whl"))
    # Permissions do not bind root, so a file stands wherever a cache folder would go.
    (package,) = tmp_path.glob("environment/lib/*/site-packages/stochcfd")
    for module in list(package.rglob("__init__.py")):
        shutil.rmtree(module.with_name("__pycache__"), ignore_errors=True)
        module.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    before = set(package.rglob("*"))
    use(programs, tmp_path, CLEAN | dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home")))
    assert set(package.rglob("*")) == before


def test_from_a_git_url_with_the_lowest_dependencies(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lowest = [re.sub(">=", "==", requirement) for requirement in project["dependencies"]]
    use(environment(tmp_path, f"git+{ROOT.as_uri()}", *lowest), tmp_path)

"""The kernels' disk cache."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import stochcfd

PACKAGE = Path(stochcfd.__file__).parent

# The kernel takes nothing but a constant from the module that is then edited.
SCRIPT = """
import numpy
from stochcfd.solvers.ghosts import repeat_end_cells
state = numpy.arange(10.0)[None]
repeat_end_cells(state)
print(state[0, 0], sum(repeat_end_cells.stats.cache_hits.values()))
"""


def test_a_kernel_is_reused_until_a_module_that_it_imports_changes(tmp_path, monkeypatch):
    shutil.copytree(PACKAGE, tmp_path / "stochcfd", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def first_ghost_and_cache_hits():
        return subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, text=True).split()

    assert first_ghost_and_cache_hits() == ["3.0", "0"]
    assert first_ghost_and_cache_hits() == ["3.0", "1"]
    weno = tmp_path / "stochcfd/solvers/weno.py"
    weno.write_bytes(weno.read_bytes().replace(b"GHOST_CELLS = 3", b"GHOST_CELLS = 2"))
    assert first_ghost_and_cache_hits() == ["2.0", "0"]


def test_solver_modules_import_in_the_form_that_the_cache_follows():
    for source in (PACKAGE / "solvers").rglob("*.py"):
        for line in re.findall(
            r"^ *(?:from|import) (?:stochcfd|\.).*", source.read_text("utf-8"), re.MULTILINE
        ):
            module = PACKAGE.parent.joinpath(*line.split()[1].split(".")).with_suffix(".py")
            is_followed = line.startswith(("from stochcfd.solvers.", "from stochcfd.arrays "))
            assert is_followed and module.is_file(), f"{source.name}: {line}"

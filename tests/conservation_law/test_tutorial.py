"""Follows docs/your-own-problem.md as a reader would."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import stochcfd
from stochcfd.cli import app

PAGE = Path(__file__).parents[2] / "docs" / "your-own-problem.md"


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', PAGE.read_text("utf-8"), re.M | re.S)
    names = {}
    for language, title, text in blocks:
        if title:
            Path(title).write_text(text)
        elif language == "console":
            for line in text.splitlines():
                done = CliRunner().invoke(app, shlex.split(line.removeprefix("$ stochcfd ")))
                assert done.exit_code == 0, done.output
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(text, names, PAGE.name, str(PAGE), 0)
            assert not doctest.DocTestRunner(verbose=False).run(session, clear_globs=False).failed
            names = session.globs

    galerkin, noisy = (stochcfd.load(f"runs/{name}") for name in ("galerkin", "noisy"))
    assert galerkin["shock_location_variance"][-1] == pytest.approx(0.8**2 / 12, rel=0.02)
    assert noisy["shock_location_variance"][-1] > 1.05 * 0.8**2 / 12

    (shown,) = (text for language, _, text in blocks if language == "text")
    source = Path("traffic.py").read_text()
    Path("traffic.py").write_text(
        source.replace("wave_speed(density, free_speed, jam_density)", "wave_speed(density, free_speed)")
    )
    done = CliRunner().invoke(app, ["run", "traffic.yaml"])
    assert done.exit_code == 2
    assert done.output.replace(f"{Path.cwd()}/", "") == shown

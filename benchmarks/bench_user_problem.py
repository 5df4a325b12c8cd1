"""A law in a user's file against a built-in: the Euler equations on Sod's tube, both ways."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.measurement import Measurement, best_seconds
from stochcfd.experiment.setup import prepare
from stochcfd.model.batch import Model
from stochcfd.spec.document import Document

_EULER = """
from math import exp, sqrt

VARIABLES = ["density", "momentum", "energy"]
DOMAIN = (0, 1)
PARAMETERS = {"gamma": 1.4}
OUTPUTS = ["pressure"]
TRACK_SHOCK = True

def pressure(density, momentum, energy, gamma):
    return (gamma - 1) * (energy - 0.5 * momentum**2 / density)

def flux(density, momentum, energy, gamma):
    u, p = momentum / density, pressure(density, momentum, energy, gamma)
    return momentum, momentum * u + p, (energy + p) * u

def wave_speed(density, momentum, energy, gamma):
    return abs(momentum / density) + sqrt(gamma * pressure(density, momentum, energy, gamma) / density)

def initial(x, noise, gamma):
    return (1.0, 0.0, 1 / (gamma - 1)) if x < 0.5 else (0.125 * exp(noise), 0.0, 0.1 / (gamma - 1))
"""


def _model(problem: dict[str, Any], **solver: object) -> Model:
    noise = {"type": "uniform", "amplitude": 0.1}
    sections = {"problem": problem | {"t_end": 0.2}, "solver": solver, "noise": noise}
    return prepare(Document.from_mapping(sections)).study.model


def _seconds(model: Model, samples: int) -> float:
    germs = np.linspace(-1, 1, samples)[:, np.newaxis]
    return best_seconds(lambda: model.solve(germs), repeats=4) / samples


def measure() -> Iterator[Measurement]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "euler.py")
        path.write_text(_EULER)
        law, tube = {"type": "conservation_law", "file": path}, {"type": "shock_tube"}
        start = time.process_time()
        _model(law)
        yield Measurement("loading, compiling and trying the file", time.process_time() - start, "s")
        for cells, samples in ((200, 64), (1000, 4)):
            users = _seconds(_model(law, dx=1 / cells), samples)
            yield Measurement(f"the user's Euler equations, {cells} cells, one solve", 1e3 * users, "ms")
            for reconstruction in ("component", "characteristic"):
                built_in = _seconds(_model(tube, dx=1 / cells, reconstruction=reconstruction), samples)
                yield Measurement(
                    f"  time over shock_tube's, {reconstruction}", users / built_in, "×", at_most=2
                )

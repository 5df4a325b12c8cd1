"""Viscous Burgers: the direct solve against marching, Table IV and Table V."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measurement import Measurement, best_seconds
from stochcfd.experiment.running import Venue, run_experiment
from stochcfd.experiment.setup import prepare
from stochcfd.papers.item import Run
from stochcfd.papers.supersensitivity import published, runs
from stochcfd.papers.supersensitivity.claims import EXACT_LOCATIONS

_NO_GERMS = np.empty((1, 0))


def _run_all(cases: list[Run], workers: int) -> None:
    for case in cases:
        run_experiment(prepare(case.document(False)), Venue(workers=workers))


def _direct_against_marching() -> Iterator[Measurement]:
    """On the paper's mesh. The march takes nearly its longest stable step, and stops at eight digits."""
    march = {"solver.dt": 0.095, "solver.tolerance": 4e-10, "output.times": [1]}
    cases = {"direct": runs.steady(0.05, 1e-3), "marching": Run("supersensitivity_marching", march)}
    seconds = {}
    for name, case in cases.items():
        solve = partial(prepare(case.document(False)).study.model.solve, _NO_GERMS)
        error = abs(solve().values["shock_location"][0] - EXACT_LOCATIONS[0.05][2])
        seconds[name] = best_seconds(solve, 5, time.perf_counter)
        yield Measurement(f"{name}, order 20, δ = 1e-3: error of the location", error, at_most=5e-9)
        yield Measurement(f"{name}, order 20, δ = 1e-3: one solve", 1e3 * seconds[name], "ms")
    yield Measurement(
        "the direct solve is faster by", seconds["marching"] / seconds["direct"], "×", at_least=100
    )


def measure() -> Iterator[Measurement]:
    yield from _direct_against_marching()
    wall = partial(best_seconds, repeats=2, clock=time.perf_counter)
    table_4 = [runs.legendre(viscosity, high) for viscosity, high in published.UNIFORM]
    yield Measurement("Table IV: six Galerkin solves", wall(partial(_run_all, table_4, 2)), "s", at_most=10)
    one, two = (wall(partial(_run_all, [runs.monte_carlo()], workers)) for workers in (1, 2))
    yield Measurement("Table V: 10,000 spectral-element solves on two workers", two, "s", at_most=60)
    yield Measurement("Table V: two workers are faster than one by", one / two, "×")

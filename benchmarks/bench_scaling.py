"""Ten times the job, along each of its sizes, costs about ten times the time and the memory, at most."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from itertools import count

import stochcfd
from benchmarks.measurement import Measurement, best_seconds
from stochcfd.spec.examples import EXAMPLES

_SLACK = 1.2  # for the clock's noise and for caches
_SEEDS = count()
_COLLOCATION = {"noise.elements": 5, "method": {"type": "collocation", "order": 4}}
_GALERKIN = {"noise.elements": 4, "method": {"type": "gpc", "grid": "tensor"}}

# What grows and by what factor; the example, with some keys changed; the key that grows, and its two values.
_JOBS = [
    ("samples", 10, "ode_brownian", {}, "method.samples", (8192, 81920)),
    ("cells × steps", 10, "piston_sine", {}, "solver.dx", (0.002, 0.002 / 10**0.5)),
    ("time steps", 10, "piston_sine", {}, "solver.dt", (5e-4, 5e-5)),
    ("germs", 10, "ode_brownian", {"method.samples": 1024}, "noise.steps", (1024, 10240)),
    ("quadrature nodes", 10, "ode_brownian", _COLLOCATION, "method.elements", (4, 40)),
    ("chaos terms × nodes", 210 * 10**4 / (70 * 7**4), "ode_brownian", _GALERKIN, "method.order", (4, 6)),
]


def measure() -> Iterator[Measurement]:
    for what, factor, example, shared, key, sizes in _JOBS:
        jobs = [partial(_run, example, shared | {key: size}) for size in sizes]
        seconds = [best_seconds(job, repeats) for job, repeats in zip(jobs, (3, 1), strict=True)]
        peaks = [_peak_bytes(job) for job in jobs]
        for cost, (usual, large), start in (
            ("time", seconds, f"{seconds[0]:.2g} s"),
            ("memory of arrays", peaks, f"{peaks[0] / 1e6:.3g} MB"),
        ):
            label = f"{factor:.3g} × {what}: {cost}, from {start}"
            yield Measurement(label, large / usual, "×", at_most=round(_SLACK * factor, 1))


def _run(example: str, overrides: dict[str, object]) -> None:
    """With a new seed each time, so that no repeat finds its scrambled points in a cache."""
    is_sampled = example == "ode_brownian" and "method" not in overrides
    seed = {"method.seed": next(_SEEDS)} if is_sampled else {}
    stochcfd.run(EXAMPLES[example], overrides=overrides | seed, workers=1)


def _peak_bytes(job: partial) -> int:
    tracemalloc.start()
    job()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak

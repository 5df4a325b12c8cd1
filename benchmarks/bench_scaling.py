"""Ten times the job, along each of its sizes, costs at most ten times the time and the memory."""

from collections.abc import Iterator

from benchmarks.measurement import Measurement, time_command
from stochcfd.spec.examples import EXAMPLES

_SLACK = 1.2  # for the clock's noise and for caches

# What grows, the example, keys that both runs share, then the usual size and ten times that.
_JOBS = [
    ("samples", "ode_brownian", [], "method.samples=16384", "method.samples=163840"),
    ("cells × steps", "piston_sine", [], "solver.dx=0.001", "solver.dx=0.0003162"),
    ("time steps", "piston_sine", [], "solver.dt=1e-4", "solver.dt=1e-5"),
    ("germs", "ode_brownian", ["method.samples=4096"], "noise.steps=1024", "noise.steps=10240"),
    (
        "quadrature nodes",
        "ode_brownian",
        ["noise.elements=5", "method={type: collocation, order: 4}"],
        "method.elements=4",
        "method.elements=40",
    ),
    (
        "chaos terms × nodes",
        "ode_brownian",
        ["noise.elements=4", "method={type: gpc, grid: tensor}"],
        "method.order=4",  # 70 × 2,401
        "method.order=6",  # 210 × 10,000, which is 12.5 times as many
    ),
]


def measure() -> Iterator[Measurement]:
    for what, example, shared, *sizes in _JOBS:
        options = [word for key in shared for word in ("--set", key)]
        _, usual, large = (
            time_command("run", EXAMPLES[example], "--workers", "1", *options, "--set", size)
            for size in (sizes[0], *sizes)
        )
        limit = 10 * _SLACK
        yield Measurement(
            f"10 × {what}: time, from {usual.seconds:.1f} s",
            large.seconds / usual.seconds,
            "×",
            at_most=limit,
        )
        label = f"10 × {what}: memory, from {usual.peak_bytes / 1e6:.0f} MB"
        yield Measurement(label, large.peak_bytes / usual.peak_bytes, "×", at_most=limit)

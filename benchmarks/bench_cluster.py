"""What Dask costs: the same batches of about a second, on two threads and on two worker processes."""

import time
from collections.abc import Iterator

from distributed import LocalCluster

import stochcfd
from benchmarks.measurement import Measurement, best_seconds

SPEC = {
    "problem": "piston",
    "solver": {"dx": 0.0013},  # one solve is then a batch of about a second
    "noise": "brownian",
    "output": {"times": [5]},
}
SOLVES = 24


def measure() -> Iterator[Measurement]:
    def seconds(samples: int, repeats: int, **where: object) -> float:
        spec = SPEC | {"method": {"type": "monte_carlo", "samples": samples}}
        return best_seconds(lambda: stochcfd.run(spec, **where), repeats, time.monotonic)

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    seconds(2, 1, workers=2)
    local = seconds(SOLVES, 2, workers=2)
    with LocalCluster(n_workers=2, **options) as cluster:
        seconds(4, 1, scheduler=cluster.scheduler_address)  # the workers import and load the kernels
        remote = seconds(SOLVES, 2, scheduler=cluster.scheduler_address)
    yield Measurement("one batch", 2 * local / SOLVES, "s")
    yield Measurement(
        "overhead of Dask on loopback, connecting included", 100 * (remote / local - 1), "%", at_most=10
    )

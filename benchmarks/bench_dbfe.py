"""Inviscid Burgers on 201 nodes to t = 1.1: Monte Carlo, DBFE and Galerkin gPC, in CPU time on one worker."""

from collections.abc import Iterator

from benchmarks.measurement import Measurement, best_seconds
from stochcfd.experiment.running import Venue, run_experiment
from stochcfd.experiment.setup import prepare
from stochcfd.spec.document import Document

DBFE = {"type": "dbfe", "order": 3}


def seconds(germs: int, method: dict[str, object], repeats: int = 2) -> float:
    sections = {
        "problem": "inviscid_burgers",
        "noise": {"type": "correlated", "modes": germs},
        "method": method,
        "output": {"times": [1.1]},
    }
    experiment = prepare(Document.from_mapping(sections))
    return best_seconds(lambda: run_experiment(experiment, Venue(workers=1)), repeats)


def measure() -> Iterator[Measurement]:
    sampling = seconds(7, {"type": "monte_carlo", "samples": 10_000}, repeats=3)
    yield Measurement("Monte Carlo, 10,000 solves", sampling, "s", at_most=1.5)
    for rank in (3, 5, 7):
        dbfe = seconds(rank, DBFE | {"modes": rank})
        treated = seconds(rank, DBFE | {"modes": rank, "gibbs_removal": True}, repeats=1)
        yield Measurement(f"DBFE, {rank} germs and modes", dbfe, "s", at_most=4 if rank == 7 else None)
        yield Measurement("  with Gibbs removal", treated, "s")
        yield Measurement("  Galerkin gPC of the same order", seconds(rank, {"type": "gpc"}, repeats=1), "s")
        yield Measurement("  DBFE's speed-up over Monte Carlo", sampling / dbfe, "×")
    adaptive = {"type": "dbfe", "coefficients": "samples", "tolerance": 1e-3}
    yield Measurement("DBFE on 1,024 samples, adaptive rank to 1e-3, 3 germs", seconds(3, adaptive, 1), "s")

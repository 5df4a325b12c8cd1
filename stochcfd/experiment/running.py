"""Runs a prepared experiment, resuming what its folder holds, and stores the result."""

from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  # loads scipy's BLAS now, so that the thread limit reaches it
from threadpoolctl import threadpool_limits

from stochcfd.errors import RunError
from stochcfd.execution.checkpoints import Checkpoints
from stochcfd.execution.cluster import Cluster
from stochcfd.execution.fingerprint import solver_version
from stochcfd.execution.locking import exclusive_use
from stochcfd.execution.runner import Observer, Runner
from stochcfd.execution.workers import Threads, Workers
from stochcfd.experiment.reporting import as_result, write_replays
from stochcfd.experiment.resources import local_workers
from stochcfd.experiment.setup import Experiment
from stochcfd.model.estimate import Estimate
from stochcfd.results.folder import RunFolder
from stochcfd.results.hdf5 import write_result
from stochcfd.results.result import Result


@dataclass(frozen=True)
class Venue:
    """Where a run takes place. None of this changes a result."""

    folder: Path | None = None  # None keeps everything in memory
    workers: int | None = None
    scheduler: str | None = None
    observer: Observer = field(default_factory=Observer)


def run_experiment(experiment: Experiment, venue: Venue) -> Result:
    threads = local_workers(experiment, venue.workers)
    if venue.folder is None:
        return _compute(experiment, venue, threads, None)
    folder = RunFolder(venue.folder)
    with exclusive_use(folder.path):
        if result := folder.claim(_identity(experiment), experiment.spec.as_yaml(), venue.observer.tell):
            venue.observer.tell(f"{folder.result} already holds this run.")
            return result
        return _compute(experiment, venue, threads, folder)


def _compute(experiment: Experiment, venue: Venue, threads: int, folder: RunFolder | None) -> Result:
    method, tell = experiment.spec.method, venue.observer.tell

    def store_preview(estimate: Estimate) -> None:
        assert folder is not None
        write_result(as_result(experiment, estimate, checkpoints.seconds, False), folder.unfinished)

    workers: Workers = Cluster(venue.scheduler, tell) if venue.scheduler else Threads(threads)
    checkpoints = Checkpoints(folder.checkpoint if folder else None, tell)
    runner = Runner(workers, checkpoints, venue.observer, store_preview if folder else None)
    # One BLAS thread: the workers fill the cores, and a sum's bits then do not depend on the machine's size.
    with closing(workers), threadpool_limits(1), experiment.document.locating_faults():
        try:
            estimate = experiment.estimate(runner)
            result = as_result(experiment, estimate, checkpoints.seconds, True)
            if folder:
                if method.effort_keys:
                    checkpoints.flush()
                write_replays(experiment, estimate, folder.path)
                folder.store(result, keep_checkpoint=bool(method.effort_keys))
        except BaseException:
            with suppress(RunError):  # the first error is the one to report
                runner.save()
            raise
    return result


def _identity(experiment: Experiment) -> dict[str, Any]:
    """All that two runs must share before one may build on the other."""
    spec = experiment.spec.as_dict()
    for key in experiment.spec.method.effort_keys:
        spec["method"].pop(key, None)
    if not experiment.spec.method.gives_indices:  # then they are sampled afterwards, apart from its work
        spec["output"].pop("sobol_samples", None)
    return {"spec": spec, "input_files": dict(experiment.input_files), "solver_version": solver_version()}

"""`stochcfd run`."""

import json
from collections.abc import Sequence
from pathlib import Path

from stochcfd.cli.progress import ProgressDisplay
from stochcfd.cli.summary import print_summary, summary_data
from stochcfd.cli.sweep_summary import describe_sweep, print_sweep, sweep_data
from stochcfd.errors import RunError
from stochcfd.experiment.resources import duration_text, local_workers, peak_bytes, size_text, wall_seconds
from stochcfd.experiment.running import Venue
from stochcfd.experiment.setup import Experiment
from stochcfd.experiment.sweeps.running import prepare_any, run_any
from stochcfd.experiment.sweeps.setup import SweepExperiment
from stochcfd.results.folder import RunFolder
from stochcfd.spec.document import Document


def run_spec(
    spec: Path,
    assignments: Sequence[str],
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    *,
    dry_run: bool,
    as_json: bool,
) -> None:
    experiment = prepare_any(Document.from_file(spec).with_assignments(assignments))
    if dry_run:
        if isinstance(experiment, SweepExperiment):
            describe_sweep(experiment, workers, as_json)
        else:
            _describe(experiment, local_workers(experiment, workers), as_json)
        return
    with ProgressDisplay() as display:
        result = run_any(experiment, Venue(folder, workers, scheduler, display))
    path = RunFolder(folder).result
    is_sweep = isinstance(experiment, SweepExperiment)
    if as_json:
        data = sweep_data(result) if is_sweep else summary_data(result)
        print(json.dumps({"result": str(path), **data}, indent=1))
    else:
        (print_sweep if is_sweep else print_summary)(result, path)
    if failed := result.attributes["failed_solves"]:
        raise RunError(
            f"{failed:,} of {result.attributes['solves']:,} solves failed; see the warnings and {folder}"
        )


def _describe(experiment: Experiment, workers: int, as_json: bool) -> None:
    solves, germs = experiment.plan.solves, len(experiment.study.model.germs)
    seconds, memory = wall_seconds(experiment, workers), peak_bytes(experiment, workers)
    if as_json:
        cost = {"germs": germs, "solves": solves, "workers": workers, "seconds": seconds, "bytes": memory}
        print(json.dumps({"spec": experiment.spec.as_dict(), **cost}, indent=1))
        return
    # As comments, so that the output is itself a spec.
    print(experiment.spec.as_yaml())
    print(f"# germs: {germs:,}")
    print(f"# solves: {solves:,}")
    print(f"# estimated time: {duration_text(seconds)} on {workers} workers, plus compilation on first use")
    print(f"# estimated memory: {size_text(memory)}")

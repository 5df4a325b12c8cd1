"""What `run` prints for a sweep: its cost beforehand, and its table afterwards."""

import json
import math
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from stochcfd.cli.summary import with_error
from stochcfd.experiment.resources import duration_text, local_workers, peak_bytes, size_text, wall_seconds
from stochcfd.experiment.sweeps.setup import SweepExperiment, naming_the_run
from stochcfd.results.result import Result, solves_text
from stochcfd.spec.sections import as_yaml


def describe_sweep(study: SweepExperiment, workers: int | None, as_json: bool) -> None:
    runs = []
    for member in study.members:
        with naming_the_run(study.setting(member)):
            threads = local_workers(member.experiment, workers)
        seconds, memory = wall_seconds(member.experiment, threads), peak_bytes(member.experiment, threads)
        runs.append({"solves": member.experiment.plan.solves, "seconds": seconds, "bytes": memory})
    total = {key: (max if key == "bytes" else sum)(run[key] for run in runs) for key in runs[0]}
    if as_json:
        print(json.dumps({"spec": study.spec, **total, "runs": runs}, indent=1))
        return
    # As comments, so that the output is itself a spec.
    print(as_yaml(study.spec))
    for member, run in zip(study.members, runs, strict=True):
        print(f"# {study.setting(member)}: solves: {run['solves']:,}, time: {duration_text(run['seconds'])}")
    print(f"# compared: {study.compared}")
    print(f"# solves: {total['solves']:,}")
    print(f"# estimated time: {duration_text(total['seconds'])}, plus compilation on first use")
    print(f"# estimated memory: {size_text(total['bytes'])}")


def print_sweep(result: Result, path: Path) -> None:
    values = zip(result["value"], result["standard_error"], strict=True)
    columns = {
        result.axes["sweep"].label: [str(value) for value in result["sweep"].tolist()],
        "value": [with_error(value, error, 9) for value, error in values],
        "error": _cells(result, "error", ".2e"),
        "order": _cells(result, "order", ".2f"),
        "solves": _cells(result, "solves", ","),
        "seconds": _cells(result, "seconds", ".3g"),
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in columns:
        table.add_column(heading, justify="right", overflow="fold")
    for row in zip(*columns.values(), strict=True):
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else max(console.width, 120)
    console.print(result.attributes["compared"].removeprefix("the "), style="bold")
    console.print(table)
    sampling = ["± is one standard error of the sampling."] * any("±" in cell for cell in columns["value"])
    for note in sampling + result.notes:
        console.print(note, soft_wrap=True)
    for warning in result.warnings:
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)
    duration = duration_text(result.attributes["wall_seconds"])
    console.print(f"{solves_text(result)} in {duration}: {path}", soft_wrap=True)


def sweep_data(result: Result) -> dict[str, Any]:
    """The same facts for a program. JSON has no NaN, so a missing number is null."""
    names = ("solves", "failed_solves", "wall_seconds", "compared", "observed_order")
    return {
        **{name: _or_null(result.attributes[name]) for name in names},
        "values": {name: [_or_null(entry) for entry in result[name].tolist()] for name in result},
        "notes": result.notes,
        "warnings": result.warnings,
    }


def _cells(result: Result, name: str, form: str) -> list[str]:
    return ["" if math.isnan(number) else format(number, form) for number in result[name]]


def _or_null(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""stochcfd from Python and notebooks."""

import sys
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stochcfd.errors import InputError, RunError
from stochcfd.execution.runner import Observer
from stochcfd.experiment.running import Venue, run_experiment
from stochcfd.experiment.setup import prepare
from stochcfd.results.folder import open_run
from stochcfd.results.result import Result
from stochcfd.spec.document import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Result", "load", "plot", "run"]

PathText = str | PathLike[str]


class _Messenger(Observer):
    def tell(self, message: str) -> None:
        print(message, file=sys.stderr)


def run(
    spec: PathText | Mapping[str, Any],
    output: PathText | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Run a spec, given as a path or a dict. `overrides` sets dotted keys, as `--set` does.

    With an `output` folder the run is stored there, and resumes from there; without one, nothing is
    written. The result's warnings are also issued as Python warnings. Raises InputError for a bad
    spec, and RunError if the run, or any one of its solves, fails.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    document = Document.from_mapping(spec) if isinstance(spec, Mapping) else Document.from_file(Path(spec))
    venue = Venue(None if output is None else Path(output), workers, scheduler, _Messenger())
    result = run_experiment(prepare(document.with_overrides(overrides or {})), venue)
    if result.attributes["failed_solves"]:
        where = f"stochcfd.load({str(output)!r}) opens" if output else "Give an output folder to keep"
        raise RunError("\n".join([*result.warnings, f"{where} the result of the other solves."]))
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


def load(path: PathText) -> Result:
    """Open a result, given its file or its run's folder. This runs no code from the spec."""
    return open_run(Path(path))


def plot(*runs: Result | PathText) -> dict[str, "Figure"]:
    """The matplotlib figures that suit these results, by name. Several results are overlaid."""
    from stochcfd.plots.gallery import draw_all, labelled

    if not runs:
        raise InputError("plot needs at least one result")
    return draw_all(labelled([run if isinstance(run, Result) else load(run) for run in runs]))

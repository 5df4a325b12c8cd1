"""Keeps the solves that follow a failed one, so that the same command can try the failures again.

A checkpoint holds merged statistics, from which a failed sample cannot be taken out. So a run's checkpoints
stop at its first failure, and from there on its solves are stored batch by batch. The next run solves only
what failed, merges the batches again in their order, and so ends with the bits of a run that never failed.
"""

import hashlib
import shutil
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from stochcfd.arrays import Array
from stochcfd.execution.archive import DAMAGE, read_archive, write_archive
from stochcfd.execution.files import write_atomically
from stochcfd.model.batch import Model, Solutions, with_failures_solved_again

_SHARE_OF_DISK = 0.1  # of the free space
_SMALL_BYTES = 2**20  # A worker sends solves of this size back even before anything has failed.

# The solves of one task. A key names the place of a batch within the task, and its germs.
Entry = dict[str, Solutions]


class Assignment(NamedTuple):
    """What a worker is sent: an item, and the solves that an earlier run stored for it."""

    item: Any
    earlier: Entry
    wants_solves: bool


class Outcome(NamedTuple):
    """What a worker sends back: the task's result, with the solves and the failures behind it."""

    piece: Any
    solves: Entry  # empty if the journal holds them already
    failures: list[str]  # each from `failure_text`


@dataclass
class _Task:
    earlier: Entry
    solves: Entry = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)


_current_task: ContextVar[_Task] = ContextVar("current_task")


def carry_out(task: Callable[[Any], Any], assignment: Assignment) -> Outcome:
    """Run a task on a worker, and note what it solves through `recall_or_solve`."""
    notes = _Task(assignment.earlier)
    token = _current_task.set(notes)
    try:
        piece = task(assignment.item)
    finally:
        _current_task.reset(token)
    is_new = any(solutions is not notes.earlier.get(key) for key, solutions in notes.solves.items())
    is_wanted = assignment.wants_solves or notes.failures or _size(notes.solves) <= _SMALL_BYTES
    return Outcome(piece, notes.solves if is_new and is_wanted else {}, notes.failures)


def recall_or_solve(solve: Callable[[Model, Array], Solutions], model: Model, germs: Array) -> Solutions:
    """The solutions of a batch. Those that an earlier run found are not solved again."""
    if not (task := _current_task.get(None)):
        return solve(model, germs)
    key = f"{len(task.solves)} {hashlib.sha1(germs.tobytes(), usedforsecurity=False).hexdigest()}"
    solutions = task.earlier.get(key) or solve(model, germs)
    if key in task.earlier:
        solutions = with_failures_solved_again(solutions, germs, partial(solve, model))
    task.solves[key] = solutions
    task.failures += [failure_text(model, germs[row], reason) for row, reason in solutions.failures.items()]
    return solutions


def failure_text(model: Model, germs: Array, reason: str) -> str:
    """The end of a sentence such as "Sample 3 ..."."""
    values = model.inputs.describe(germs)
    return f"failed at {values}: {reason}" if values else f"failed: {reason}"


def _size(entry: Entry) -> int:
    return sum(values.nbytes for solutions in entry.values() for values in solutions.values.values())


class Journal:
    """A folder with one file for each task. It may fill a tenth of the disk's free space."""

    def __init__(self, checkpoint: Path) -> None:
        self._folder = checkpoint / "journal"
        self._marker = checkpoint / "retry"
        self._stored = set(self._folder.glob("*.zip"))
        self._recalled: set[Path] = set()
        self._room = 0.0

    @property
    def awaits_retry(self) -> bool:
        return self._marker.exists()

    def open(self) -> None:
        write_atomically(self._marker, b"The same command tries this run's failed solves again.\n")
        self._room = _SHARE_OF_DISK * shutil.disk_usage(self._marker).free

    def recall(self, label: str, item: object) -> Entry:
        if not self._stored or (path := self._path(label, item)) not in self._stored:
            return {}
        self._recalled.add(path)
        try:
            return read_archive(path)
        except DAMAGE:  # Its solves are done again.
            return {}

    def add(self, label: str, item: object, entry: Entry) -> bool:
        """Store a task's solves, and say whether there was room."""
        self._room -= _size(entry)
        if entry and self._room >= 0:
            write_archive(self._path(label, item), entry)
        return self._room >= 0

    def settle(self) -> None:
        """Delete the entries that a run without failures has used. A longer run may still need the rest."""
        for path in (self._marker, *self._recalled):
            path.unlink(missing_ok=True)

    def discard(self) -> None:
        self._marker.unlink(missing_ok=True)
        shutil.rmtree(self._folder, ignore_errors=True)
        self._stored.clear()

    def _path(self, label: str, item: object) -> Path:
        return self._folder / f"{hashlib.sha256(f'{label} {item!r}'.encode()).hexdigest()[:24]}.zip"

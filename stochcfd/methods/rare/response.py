"""The goal's score as a function of independent standard normal variables, one for each germ."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.distributions import Distribution
from stochcfd.execution.runner import Runner
from stochcfd.methods.accumulator import batch_size, batches, solve_with_retries
from stochcfd.methods.rare.goal import Goal
from stochcfd.methods.tolerance.budget import Deadline
from stochcfd.methods.tolerance.limits import Effort, Limits
from stochcfd.model.batch import Model, Solutions, concatenated

SCORE = "score"
CLOSING_SOLVES = 600  # These are held back from the limit on solves, to find the most likely input.


class OutOfEffort(Exception):
    """A limit stops the run. The message gives the cause and the remedy."""


class Ledger:
    """Counts the solves of a whole run, and stops it at its limits."""

    def __init__(self, runner: Runner, limits: Limits) -> None:
        self.runner, self.limits = runner, limits
        self.spent = Effort(0, 0)
        self.without_value = 0  # The solves that failed, or gave no score.
        self.first_failure = ""

    def allow_closing_work(self) -> None:
        """Release the solves that were held back, and stop watching the clock."""
        limits = self.limits.after(Effort(-CLOSING_SOLVES, 0))
        self.limits = replace(limits, deadline=Deadline(None), is_users=True)


@dataclass(frozen=True)
class Response:
    model: Model
    goal: Goal
    ledger: Ledger
    setting: str = ""  # The model's mesh and noise, if they are refined.

    @property
    def dimension(self) -> int:
        return len(self.model.germs)

    def scores(self, normals: Array, stage: str) -> Array:
        """The score of each row, or NaN if it has none. Raises OutOfEffort."""
        return self.solve(normals, stage).values[SCORE] if len(normals) else np.empty(0)

    def solve(self, normals: Array, stage: str, read: Callable[[Array], Array] | None = None) -> Solutions:
        """The scores, with the failures and diagnostics of their solves. `stage` is shown to the user.

        `read` takes other numbers than the scores from a batch's values of the goal's quantity.
        """
        ledger, count = self.ledger, len(normals)
        total = ledger.spent + Effort(1, self.model.seconds_per_solve).times(count)
        if objection := ledger.limits.objection(total):
            raise OutOfEffort(objection)
        # With the digest, saved work is found again only for the same inputs, model and goal.
        subject = f"{self.setting} {self.goal.point} {self.goal.statistic.sign}"
        digest = hashlib.sha256(subject.encode() + normals.tobytes()).hexdigest()
        # A step of the search is only a hundred solves, so the batches are small enough to share it out.
        work = [(rows, digest) for rows in batches(count, max(batch_size(self.model) // 8, 1, count // 64))]
        label = ", ".join(filter(None, [stage, self.setting, f"from solve {ledger.spent.solves + 1:,.0f}"]))
        germs = germs_from_normals(self.model.germs, normals)
        task = partial(
            _solve,
            self.model,
            self.goal.point.quantity,
            read or partial(_scores, self.model, self.goal),
            germs,
        )
        nothing: list[Solutions] = []
        parts = ledger.runner.fold(label, task, work, partial(_appended, ledger.limits.deadline), nothing)
        solutions = concatenated(parts)
        ledger.spent = total
        ledger.without_value += int(np.isnan(solutions.values[SCORE]).reshape(count, -1).any(axis=1).sum())
        ledger.first_failure = ledger.first_failure or next(iter(solutions.failures.values()), "")
        return solutions


def germs_from_normals(distributions: Sequence[Distribution], normals: Array) -> Array:
    """Each germ has the same probability below it as its normal variable."""
    germs, start = np.empty_like(normals), 0
    for distribution, run in groupby(distributions):
        stop = start + len(list(run))
        germs[:, start:stop] = distribution.from_normal(normals[:, start:stop])
        start = stop
    return germs


def _scores(model: Model, goal: Goal, values: Array) -> Array:
    return goal.statistic.sign * goal.point.read(values, model.axes)


def _solve(
    model: Model, quantity: str, read: Callable[[Array], Array], germs: Array, batch: tuple[range, str]
) -> Solutions:
    solutions = solve_with_retries(model, germs[batch[0]])
    events = {event: flags for event, flags in solutions.events.items() if flags.any()}
    return Solutions({SCORE: read(solutions.values[quantity])}, events, solutions.failures, solutions.onsets)


def _appended(deadline: Deadline, parts: list[Solutions], part: Solutions) -> list[Solutions]:
    if deadline.has_passed:
        raise OutOfEffort(Deadline.WHY_SHORT)
    return [*parts, part]

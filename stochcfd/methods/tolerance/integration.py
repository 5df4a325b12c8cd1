"""An adaptive quadrature on one mesh: rounds of solves, and random checks of their error bound."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from functools import partial, reduce
from operator import add
from typing import Protocol

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.chaos.expansion import Piece, mean_and_variance, values_at
from stochcfd.chaos.refinement import Misfit, Refinement
from stochcfd.methods.accumulator import SampleAccumulator, batch_size, batches, solve_with_retries
from stochcfd.methods.polynomial.quadrature import impossible_mean_warnings, value_range
from stochcfd.methods.regridding import regrid_estimate
from stochcfd.methods.tolerance.attempt import Attempt
from stochcfd.methods.tolerance.budget import Deadline, ErrorBudget
from stochcfd.methods.tolerance.checks import Checks, residual_bound, solves_for
from stochcfd.methods.tolerance.confirmation import (
    FEWEST_CHECKS,
    power_of_two_below,
    unseen_probability,
)
from stochcfd.methods.tolerance.limits import Effort, Limits
from stochcfd.methods.tolerance.other_outputs import check_other_outputs
from stochcfd.model.batch import Model, Solutions, concatenated
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.moments import is_rounding

_GROWTH = 1.25  # Of the solves, in one step. Evaluating the expansion at the checks is not free.
_BOOKKEEPING = 3e-8  # Seconds for each pair of nodes. Beside cheap solves, this is most of the cost.
# The checks were sized for the tolerance, and a rarer feature may hide. So they vouch for no more than this.
_LEAST_SHARE_OF_TOLERANCE = 1e-3
_MOST_WITNESSES = 16  # The checks that a refuted refinement is shown at a time.

Round = tuple[Array, list[Solutions]]  # Its germs, and their solutions batch by batch.


class Quadrature(Protocol):
    """The settings of an adaptive method."""

    @property
    def type(self) -> str: ...

    @property
    def when_stuck(self) -> str: ...

    def refinement(self, model: Model) -> Refinement: ...

    def fewest_solves(self, model: Model) -> int: ...

    def most_solves(self, model: Model) -> int: ...

    def summarise(self, model: Model, nodes: SampleAccumulator, pieces: Sequence[Piece]) -> Estimate: ...


class Integration(Attempt):
    """The error is the larger of the refinement's own bound and the bound that the checks give."""

    def __init__(self, method: Quadrature, checks: Checks, tolerance: float | None, when_full: str) -> None:
        """`when_full` is the remedy, should the method reach its own limit on solves."""
        job, self._when_full = checks.job, when_full
        self._per_solve = Effort(1, job.model.seconds_per_solve)
        self._wanted_checks, nodes = checks.wanted, method.fewest_solves(job.model)
        opening = self._per_solve.times(
            nodes + solves_for(min(self._wanted_checks, power_of_two_below(nodes)))
        )
        super().__init__(method.type, tolerance, opening, 2 * opening.cpu_seconds)
        self.job, self._checks, self._method = job, checks, method
        self._refinement = method.refinement(job.model)
        self._most = method.most_solves(job.model)
        self._rounds: list[Round] = []
        self._values = np.empty(0)  # The target's quantity at every node.
        self._check_solves = 0  # Those that no rival had solved already.
        self._shown: set[int] = set()  # The checks that the refinement has seen.
        self._budget = ErrorBudget(math.nan, {"quadrature": math.inf})
        self._is_scatter = False  # The checks show no bias beyond their own scatter.
        self._why_stuck = ""

    @property
    def spent(self) -> Effort:
        nodes = self._refinement.solves
        return self._per_solve.times(nodes + self._check_solves) + Effort(0, _BOOKKEEPING * nodes**2)

    def budget(self) -> ErrorBudget:
        return self._budget

    @property
    def is_confirmed(self) -> bool:
        return self._checks.count >= self._wanted_checks

    def _advance(self, limits: Limits) -> str:
        # Under a limit on solves, the checks take at most about half of them.
        room = power_of_two_below(min(self._most, limits.most_solves) / 2.4)
        self._wanted_checks = min(self._wanted_checks, room)
        if self._would_more_checks_do and self._checks.next_count <= room:
            self._wanted_checks = max(self._wanted_checks, self._checks.next_count)
        elif not self._why_stuck and not self._budget.meets(self.tolerance):
            self._why_stuck = self._refine(limits)
            if self._refinement.is_complete:
                # No feature can hide. A few checks still expose a response that differs from call to call.
                self._wanted_checks = FEWEST_CHECKS
        why_unchecked = self._check(limits)
        self._assess()
        if self._why_stuck or why_unchecked:
            return self._why_stuck or why_unchecked
        if self._has_gaps:
            return "Some solves gave no value: see the other warnings."
        return Deadline.WHY_SHORT if limits.deadline.has_passed else ""

    def _refine(self, limits: Limits) -> str:
        """Solve some rounds. Returns why there can be no more, if so."""
        refinement, job = self._refinement, self.job
        enough, was_refuted = _GROWTH * refinement.solves, self._own_bound_is_met
        while True:
            germs = refinement.propose()
            reserve = 0 if self._checks.count or not self._rounds else self._checks.next_count
            if (why := self._objection(len(germs) + reserve, limits)) and self._rounds:
                return why
            label = f"{job.label}{self.name.replace('_', ' ').capitalize()}, round {len(self._rounds) + 1}"
            task, work = partial(_solve_batch, job.model, germs), _batches(job.model, germs)
            solved: list[Solutions] = job.runner.fold(label, task, work, add, [], self._preview)
            values = [job.target.read(batch.values[job.target.quantity], job.model) for batch in solved]
            self._values = np.concatenate([self._values, *values])
            refinement.accept(self._values[refinement.solves :])
            self._rounds.append((germs, solved))
            if math.isnan(refinement.value()):
                return "Some solves gave no value: see the other warnings."
            if not len(germs):
                return self._method.when_stuck
            is_due = refinement.solves >= enough or (self._own_bound_is_met and not was_refuted)
            if math.isfinite(refinement.error()) and (is_due or limits.deadline.has_passed):
                return ""

    @property
    def _own_bound_is_met(self) -> bool:
        if not self._rounds:
            return False
        own = ErrorBudget(self._refinement.value(), {"quadrature": self._refinement.error()})
        return own.meets(self.tolerance)

    @property
    def _would_more_checks_do(self) -> bool:
        """Whether only the checks' own scatter misses the tolerance, and more of them are still cheap."""
        is_short = self._own_bound_is_met and not self._budget.meets(self.tolerance)
        return is_short and self._is_scatter and self._checks.next_count <= self._refinement.solves

    def _check(self, limits: Limits) -> str:
        """Solve the checks that are due. Returns why some could not be, if so."""
        checks, due = self._checks, self._wanted_checks
        if math.isnan(self._refinement.value()):
            return ""
        if not (self._why_stuck or self._budget.meets(self.tolerance)):
            # Until the end is in sight, the checks only keep pace with the nodes.
            due = min(due, power_of_two_below(self._refinement.solves))
        while checks.count < due:
            if checks.count and limits.deadline.has_passed:
                return Deadline.WHY_SHORT
            if why := self._objection(solves_for(checks.next_count) - solves_for(checks.count), limits):
                return why
            self._check_solves += checks.double(self._preview)
        return ""

    def _objection(self, more_solves: int, limits: Limits) -> str:
        total = self.spent + self._per_solve.times(more_solves)
        if total.solves <= self._most or total.solves > limits.most_solves:
            return limits.objection(total)
        return f"The next round would pass {self._most:,} solves: {self._when_full}"

    @property
    def _has_gaps(self) -> bool:
        """Whether the target has no value on a part of random space that is large enough to be sampled."""
        checks = self._checks
        return not np.isfinite(checks.solved.values[checks.is_plain]).all()

    def _assess(self) -> None:
        """Renew the error budget from the checks' residuals, and show the refinement where it missed them."""
        refinement, checks = self._refinement, self._checks
        value, error, all_agree = refinement.value(), math.inf, False
        unseen = unseen_probability(checks.count)
        if checks.count and math.isfinite(value) and not self._has_gaps:
            pieces = refinement.expansion({"target": self._values})
            columns = [piece.coefficients["target"][:, None] for piece in pieces]
            predicted = values_at(self.job.model.germs, pieces, columns, checks.points)[:, 0]
            mean = float(mean_and_variance(pieces, "target")[0])
            residuals = checks.residuals(refinement.statistic, predicted, mean)
            error = max(refinement.error(), residual_bound(residuals))
            self._is_scatter = abs(residuals.mean()) < error / 2
            if error > refinement.error():
                refinement.notice(self._misfit(residuals, predicted))
            error = max(error, _LEAST_SHARE_OF_TOLERANCE * (self.tolerance or 0.0) * abs(value))
            rounding = 1e-9 * np.abs(predicted).max()
            if refinement.is_complete and checks.mean_square_miss(predicted) <= rounding**2:
                unseen = 0.0
            variance = float(np.nanvar(np.append(self._values, checks.solved.values)))
            all_agree = bool(is_rounding(variance, mean))
        self._budget = ErrorBudget(value, {"quadrature": error}, unseen, all_agree)
        if all_agree and refinement.is_complete:
            self._why_stuck = "Every value of the inputs was solved: choose a target that they affect."
        elif all_agree and self.is_confirmed:
            self._why_stuck = "Use qmc, which searches further for a rare event, or choose another target."

    def _misfit(self, residuals: Array, predicted: Array) -> Misfit:
        checks = self._checks
        worst = np.argsort(-np.abs(residuals), kind="stable")[:_MOST_WITNESSES].tolist()
        rows = [row for row in worst if residuals[row] and row not in self._shown]
        self._shown.update(rows)
        return Misfit(checks.mean_square_miss(predicted), checks.points[rows], checks.solved.values[rows])

    def _preview(self, _: object) -> Estimate | None:
        is_between_rounds = 0 < self._refinement.solves == sum(len(germs) for germs, _ in self._rounds)
        return self.estimate() if is_between_rounds else None

    def statistic_on_own_mesh(self) -> Array:
        """The target's statistic at every point of its quantity."""
        name = self.job.target.quantity
        values = np.concatenate([batch.values[name] for _, solved in self._rounds for batch in solved])
        mean, variance = mean_and_variance(self._refinement.expansion({name: values}), name)
        return {"mean": mean, "variance": variance}[self._refinement.statistic.name]

    def estimate(self) -> Estimate:
        model = self.job.model
        germs = np.concatenate([germs for germs, _ in self._rounds])
        solutions = concatenated([batch for _, solved in self._rounds for batch in solved])
        rows, weights = self._refinement.rule()
        # Moments are taken about the first sample, so it must be a likely one and not from a far tail.
        order = np.argsort(-np.abs(weights), kind="stable")
        chunks = ((rows[order[part]], weights[order[part]]) for part in batches(len(rows), batch_size(model)))
        parts = (SampleAccumulator.of(model, solutions.rows(own), germs[own], own, w) for own, w in chunks)
        pieces = self._refinement.expansion(solutions.values)
        estimate = self._method.summarise(model, reduce(SampleAccumulator.merged, parts), pieces)
        estimate.solves = round(self.spent.solves)
        estimate.warnings += self._set_aside(solutions, rows)
        sampled = check_other_outputs(estimate, model, self._checks.solved.accumulator)
        seen = {name: value_range(values) for name, values in solutions.values.items() if name not in sampled}
        estimate.warnings += impossible_mean_warnings(model, estimate, seen)
        estimate = regrid_estimate(estimate, model, self.job.report_on)
        # Between the points of a mesh, the statistic of the interpolated value is the more accurate one.
        self.job.target.put(estimate, self._refinement.value())
        return estimate

    def _set_aside(self, solutions: Solutions, used: IntArray) -> list[Diagnostic]:
        checks = self._checks.solved
        unused = np.setdiff1d(np.flatnonzero(~np.isfinite(self._values)), used)
        if not (count := len(unused) + np.count_nonzero(~np.isfinite(checks.values))):
            return []
        reasons = [solutions.failures[row] for row in unused.tolist() if row in solutions.failures]
        reasons += [failure.reason for failure in checks.accumulator.failures]
        reason = reasons[0] if reasons else f"{self.job.target.quantity} had no value"
        message = (
            f"{count:,} solves for checks or finer grids failed and were set aside (the first: {reason}). "
            "The statistics assume that the response goes on smoothly there."
        )
        return [Diagnostic("failed_checks", message)]


def _batches(model: Model, germs: Array) -> list[tuple[range, str]]:
    """With the digest, saved work is found again only for the same germs."""
    parts = batches(len(germs), batch_size(model))
    return [(rows, hashlib.sha256(germs[rows].tobytes()).hexdigest()) for rows in parts]


def _solve_batch(model: Model, germs: Array, batch: tuple[range, str]) -> list[Solutions]:
    return [solve_with_retries(model, germs[batch[0]])]

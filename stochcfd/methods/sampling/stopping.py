"""Monte Carlo or QMC in stages, until the error bar meets a tolerance."""

import math
from dataclasses import replace
from functools import partial, reduce
from typing import ClassVar

from stochcfd.execution.runner import Runner
from stochcfd.methods.sampling.estimator import Estimator
from stochcfd.methods.sampling.stages import Draws, OutOfTime, Sampler
from stochcfd.methods.tolerance.attempt import Attempt
from stochcfd.methods.tolerance.budget import Deadline, ErrorBudget
from stochcfd.methods.tolerance.confirmation import solves_to_confirm, unseen_probability
from stochcfd.methods.tolerance.limits import Effort, Limits
from stochcfd.methods.tolerance.target import Target, Targeted
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.moments import Moments, is_rounding
from stochcfd.statistics.statistic import FEWEST_SAMPLES

_FIRST_STAGE = 16  # The samples of all replicates together.
_PILOT = 4096  # No guess at the samples needed keeps sampling out of a race for longer than this.


def likely_solves(method: Targeted, seconds_per_solve: float, is_quasi_random: bool, limits: Limits) -> int:
    """A guess for the plan: what the variance of a normal variable would need."""
    by_tolerance = 30 / method.tolerance if method.tolerance else math.inf
    if method.tolerance and not is_quasi_random:
        by_tolerance = 8 / method.tolerance**2
    by_time = (method.time_budget or math.inf) / seconds_per_solve
    return math.ceil(min(max(min(by_tolerance, by_time), FEWEST_SAMPLES), limits.most_solves))


class StagedSampling(Attempt):
    slowest_rate: ClassVar[float] = 0.5
    is_sampling: ClassVar[bool] = True

    def __init__(
        self, method: Targeted, estimator: Estimator, sampler: Sampler, runner: Runner, least_count: int
    ) -> None:
        """`least_count` is the fewest samples that a replicate can hold."""
        self._per_sample = Effort(1, sampler.seconds_per_sample)
        limits = Limits.starting_now(estimator.model, None, None)
        likely = min(
            likely_solves(method, sampler.seconds_per_sample, sampler.is_quasi_random, limits), _PILOT
        )
        opening = self._per_sample.times(FEWEST_SAMPLES)
        super().__init__(method.type, method.tolerance, opening, likely * sampler.seconds_per_sample)
        self._estimator, self._runner = estimator, runner
        self._target: Target = method.target(estimator.model)
        self._draws = Draws.none(sampler)
        self._first_count = 2 ** math.ceil(math.log2(max(_FIRST_STAGE / sampler.replicates, least_count)))
        self._budget = ErrorBudget(math.nan, {"sampling": math.inf})

    @property
    def spent(self) -> Effort:
        return self._per_sample.times(self._draws.samples)

    def budget(self) -> ErrorBudget:
        return self._budget

    @property
    def is_confirmed(self) -> bool:
        return self._draws.samples >= solves_to_confirm(self._estimator.model, self.tolerance)

    def estimate(self) -> Estimate:
        return self._estimator.estimate(self._draws.accumulators[0])

    def _advance(self, limits: Limits) -> str:
        draws, sampler = self._draws, self._draws.sampler
        most = limits.most_solves // sampler.replicates
        if not draws.count:  # The first samples are taken whatever the time, so that there is an answer.
            self._take(draws.extended(min(self._first_count, most), self._runner), least_error=0.0)
            return ""
        count = min(draws.next_count, max(most, draws.count + 1))
        why = limits.objection(self._per_sample.times(count * sampler.replicates))
        if why := why or limits.hopeless(self.spent, self._budget, self.tolerance, sampler.is_quasi_random):
            return why
        preview = partial(self._estimator.estimate, draws.accumulators[0])
        try:
            more = draws.extended(count, self._runner, limits.deadline, preview)
        except OutOfTime:
            return Deadline.WHY_SHORT
        self._take(more, draws.least_error(self._budget.errors["sampling"], count))
        return ""

    def _take(self, draws: Draws, least_error: float) -> None:
        target, (accumulators,) = self._target, draws.accumulators
        pooled = reduce(
            Moments.merged, (accumulator.moments[target.quantity] for accumulator in accumulators)
        )
        self._draws = draws
        self._budget = replace(
            self._estimator.budget(target, accumulators, least_error, self.tolerance),
            unseen_probability=unseen_probability(draws.samples),
            all_agree=bool(is_rounding(target.pick(pooled.central(2)), target.pick(pooled.mean))),
        )

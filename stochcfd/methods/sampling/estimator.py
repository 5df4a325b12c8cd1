"""From the accumulators of Monte Carlo or QMC to statistics, error bars and an error budget."""

from dataclasses import dataclass
from functools import partial, reduce

from stochcfd.arrays import Array
from stochcfd.methods.accumulator import SampleAccumulator
from stochcfd.methods.risk import Sampled, add_sampled_risk
from stochcfd.methods.sampling.control_variate import ControlledModel
from stochcfd.methods.sampling.drawing import heavy_tail_warnings
from stochcfd.methods.tolerance.budget import ErrorBudget
from stochcfd.methods.tolerance.target import Target
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.estimators import (
    allowing_for_tails,
    half_width,
    independent_statistics,
    replicated_moments,
    weighted_statistics,
    with_errors,
)
from stochcfd.statistics.moments import Moments

FEWEST_CONTROLLED = 4  # replicates
_FEWEST_WITH_CONTROL = 2048  # samples: what a control leaves is of high degree, so very skewed


@dataclass(frozen=True)
class Estimator:
    """Its methods take one accumulator for each replicate. A lone accumulator holds independent samples."""

    model: Model
    control: ControlledModel | None
    is_quasi_random: bool

    def estimate(self, accumulators: list[SampleAccumulator]) -> Estimate:
        begun = [accumulator for accumulator in accumulators if accumulator.solves]
        pooled = reduce(SampleAccumulator.merged, begun)
        estimate = pooled.estimate(self.model, partial(self._statistics, begun))
        estimate.attributes["degrees_of_freedom"] = self._degrees_of_freedom(begun)
        estimate.warnings += heavy_tail_warnings(self.model, pooled)
        add_sampled_risk(estimate, self.model, Sampled(self.model, begun))
        return estimate

    def budget(
        self,
        target: Target,
        accumulators: list[SampleAccumulator],
        least_error: float,
        tolerance: float | None,
    ) -> ErrorBudget:
        at = {
            name: float(target.pick(v)) for name, v in self._statistics(accumulators, target.quantity).items()
        }
        multiple = half_width(1.0, self._degrees_of_freedom(accumulators))
        error = multiple * at[f"{target.statistic.name}_error"]
        error += target.statistic.curvature * (multiple * at["mean_error"]) ** 2
        budget = ErrorBudget(at[target.statistic.name], {"sampling": max(error, least_error)})
        needed = target.statistic.samples_to_trust(at["skewness"], at["kurtosis"])
        if self.control:
            needed = max(needed, _FEWEST_WITH_CONTROL)
        return (
            budget
            if sum(accumulator.solves for accumulator in accumulators) >= needed
            else budget.doubted(tolerance)
        )

    def _degrees_of_freedom(self, accumulators: list[SampleAccumulator]) -> int:
        groups = len(accumulators) if len(accumulators) > 1 else accumulators[0].solves
        return groups - 1 - (self.control is not None)

    def _statistics(self, accumulators: list[SampleAccumulator], name: str) -> dict[str, Array]:
        moments = [accumulator.moments[name] for accumulator in accumulators]
        # Replicates of one sample are plain samples; two of them would show no scatter about their mean.
        if len(accumulators) == 1 or (
            not self.control and all(accumulator.solves == 1 for accumulator in accumulators)
        ):
            return independent_statistics(reduce(Moments.merged, moments))
        pooled, replicated = weighted_statistics(reduce(Moments.merged, moments)), replicated_moments(moments)
        if self.control and len(accumulators) >= FEWEST_CONTROLLED:
            replicated = self.control.corrected(name, replicated, accumulators)
        if self.is_quasi_random:
            replicated = allowing_for_tails(replicated, pooled["kurtosis"])
        return pooled | with_errors(replicated)

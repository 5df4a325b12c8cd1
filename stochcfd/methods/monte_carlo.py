"""Plain Monte Carlo."""

from functools import partial
from typing import ClassVar, Literal

from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.chaos.sequences import random_points
from stochcfd.execution.runner import Runner
from stochcfd.methods.base import Method, Plan, Study
from stochcfd.methods.sampling import MOST_SAMPLES, heavy_tail_warnings, tally_samples
from stochcfd.methods.tally import Tally, plan_solves
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.estimators import independent_statistics


class MonteCarlo(Method):
    """Independent samples. The error falls as 1/√samples, whatever the number of germs."""

    leading_germs_matter: ClassVar[bool] = False
    effort_keys: ClassVar[tuple[str, ...]] = ("samples",)

    type: Literal["monte_carlo"] = "monte_carlo"
    samples: int = Field(10_000, ge=2, le=MOST_SAMPLES)
    """The number of solves."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The same seed gives the same samples."""

    def plan(self, study: Study) -> Plan:
        return plan_solves(study.model, self.samples, "method.samples")

    def run(self, study: Study, runner: Runner) -> Estimate:
        estimate = partial(_estimate, study.model)
        return estimate(
            tally_samples("Monte Carlo", study.model, self.points, self.samples, 1, runner, estimate)
        )

    def points(self, replicate: int, dimension: int, indices: range) -> Array:
        return random_points((self.seed, replicate), dimension, indices)


def _estimate(model: Model, tallies: list[Tally]) -> Estimate:
    (tally,) = tallies
    estimate = tally.estimate(model, lambda name: independent_statistics(tally.moments[name]))
    estimate.warnings += heavy_tail_warnings(model, estimate)
    return estimate

"""Randomised quasi-Monte Carlo."""

from functools import partial, reduce
from typing import ClassVar, Literal

from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.chaos.sequences import LOW_DISCREPANCY_DIMENSIONS, SequenceName, low_discrepancy_points
from stochcfd.execution.runner import Runner
from stochcfd.methods.base import Method, Plan, Study
from stochcfd.methods.sampling import MOST_SAMPLES, heavy_tail_warnings, tally_samples
from stochcfd.methods.tally import Tally, plan_solves
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.estimators import replicated_statistics


class QuasiMonteCarlo(Method):
    """Low-discrepancy points, with error bars from independently randomised replicates."""

    effort_keys: ClassVar[tuple[str, ...]] = ("samples",)

    type: Literal["qmc"] = "qmc"
    sequence: SequenceName = "sobol"
    """Scrambled Sobol', scipy's scrambled Halton, or RR2 Halton with a random shift."""
    samples: int = Field(1024, ge=2, le=MOST_SAMPLES)
    """The number of solves, over all replicates."""
    replicates: int = Field(16, ge=2, le=1024)
    """More give a steadier error bar; fewer give a smaller error. At most `samples` are used."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The same seed gives the same samples."""

    @property
    def _replicates(self) -> int:
        return min(self.replicates, self.samples)

    def plan(self, study: Study) -> Plan:
        return plan_solves(study.model, self.samples, "method.samples", self._replicates)

    def run(self, study: Study, runner: Runner) -> Estimate:
        label = f"QMC in {self._replicates} replicates"
        summarise = partial(_estimate, study.model)
        estimate = summarise(
            tally_samples(label, study.model, self.points, self.samples, self._replicates, runner, summarise)
        )
        estimate.notes += self._advice(len(study.model.germs))
        return estimate

    def points(self, replicate: int, dimension: int, indices: range) -> Array:
        return low_discrepancy_points(self.sequence, (self.seed, replicate), dimension, indices)

    def _advice(self, dimension: int) -> list[str]:
        notes = []
        balanced = self._replicates << ((self.samples - 1) // self._replicates).bit_length()
        if self.sequence == "sobol" and self.samples != balanced:
            notes.append(f"Sobol' points are most even in powers of two: try method.samples={balanced}.")
        if dimension > (leading := LOW_DISCREPANCY_DIMENSIONS[self.sequence]):
            notes.append(
                f"The first {leading} of {dimension} germs are quasi-random, the rest pseudo-random."
            )
        return notes


def _estimate(model: Model, tallies: list[Tally]) -> Estimate:
    begun = [tally for tally in tallies if tally.solves]
    estimate = reduce(Tally.merged, begun).estimate(
        model, lambda name: replicated_statistics([tally.moments[name] for tally in begun])
    )
    estimate.attributes["degrees_of_freedom"] = len(begun) - 1
    estimate.warnings += heavy_tail_warnings(model, estimate)
    return estimate

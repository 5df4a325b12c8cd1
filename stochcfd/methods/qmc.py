"""Randomised quasi-Monte Carlo."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.chaos.distributions import germs_from_unit_cube
from stochcfd.chaos.sequences import LOW_DISCREPANCY_DIMENSIONS, SequenceName, low_discrepancy_points
from stochcfd.methods.sampling.method import SamplingMethod
from stochcfd.model.batch import Model


class QuasiMonteCarlo(SamplingMethod):
    """Low-discrepancy points, with error bars from independently randomised replicates."""

    label: ClassVar[str] = "QMC"
    is_quasi_random: ClassVar[bool] = True
    default_samples: ClassVar[int] = 1024

    type: Literal["qmc"] = "qmc"
    sequence: SequenceName = "sobol"
    """Scrambled Sobol', scipy's scrambled Halton, or RR2 Halton with a random shift."""
    replicates: int = Field(16, ge=2, le=1024)
    """They share the samples. More give a steadier error bar; fewer give a smaller error."""

    @property
    def wanted_replicates(self) -> int:
        return self.replicates

    def points(self, replicate: int, dimension: int, indices: range) -> Array:
        return low_discrepancy_points(self.sequence, (self.seed, replicate), dimension, indices)

    def sample_germs(self, model: Model) -> Array:
        """The germs of all the samples at once, in the order of their numbers."""
        points = np.empty((self.samples or self.default_samples, len(model.germs)))
        for replicate in range(self.replicate_count):
            rows = points[replicate :: self.replicate_count]
            rows[:] = self.points(replicate, len(model.germs), range(len(rows)))
        return germs_from_unit_cube(model.germs, points)

    def advice(self, dimension: int) -> list[str]:
        notes = []
        if self.sequence == "sobol" and self.samples and not self.stops_by_itself:
            balanced = self.replicate_count << ((self.samples - 1) // self.replicate_count).bit_length()
            if self.samples != balanced:
                notes.append(f"Sobol' points are most even in powers of two: try method.samples={balanced}.")
        if dimension > (leading := LOW_DISCREPANCY_DIMENSIONS[self.sequence]):
            notes.append(
                f"The first {leading} of {dimension} germs are quasi-random, the rest pseudo-random."
            )
        return notes

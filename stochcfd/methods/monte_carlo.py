"""Monte Carlo."""

from typing import ClassVar, Literal

from stochcfd.arrays import Array
from stochcfd.chaos.sequences import random_points
from stochcfd.methods.sampling.method import SamplingMethod

_GROUPS = 32


class MonteCarlo(SamplingMethod):
    """Independent samples. The error falls as 1/√samples, whatever the number of germs."""

    leading_germs_matter: ClassVar[bool] = False
    label: ClassVar[str] = "Monte Carlo"
    is_quasi_random: ClassVar[bool] = False
    default_samples: ClassVar[int] = 10_000

    type: Literal["monte_carlo"] = "monte_carlo"

    @property
    def wanted_replicates(self) -> int:
        # Pairs are not independent, and a control is fitted: the error bar then comes from groups.
        return _GROUPS if self.antithetic or self.control_variate else 1

    def points(self, replicate: int, dimension: int, indices: range) -> Array:
        return random_points((self.seed, replicate), dimension, indices)

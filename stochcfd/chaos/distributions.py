"""The laws of the germs: independent random variables in a standard form."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.special import ndtri

from stochcfd.arrays import Array


class Distribution(ABC):
    """The law of one germ. Subclasses are frozen dataclasses, so equal laws compare equal."""

    @abstractmethod
    def quantile(self, probability: Array) -> Array:
        """The inverse of the distribution function, on (0, 1)."""

    @abstractmethod
    def recurrence(self, count: int) -> tuple[Array, Array]:
        """The first `count` of aₙ and bₙ, where x pₙ = bₙ pₙ₊₁ + aₙ pₙ + bₙ₋₁ pₙ₋₁ for orthonormal pₙ."""

    @property
    def mean(self) -> float:
        return float(self.recurrence(1)[0][0])

    @property
    def variance(self) -> float:
        return float(self.recurrence(1)[1][0] ** 2)


@dataclass(frozen=True)
class Normal(Distribution):
    """Zero mean and unit variance; Hermite polynomials."""

    def quantile(self, probability: Array) -> Array:
        return ndtri(probability)

    def recurrence(self, count: int) -> tuple[Array, Array]:
        return np.zeros(count), np.sqrt(np.arange(1.0, count + 1))


@dataclass(frozen=True)
class Uniform(Distribution):
    """Uniform on [−1, 1]; Legendre polynomials."""

    def quantile(self, probability: Array) -> Array:
        return 2 * probability - 1

    def recurrence(self, count: int) -> tuple[Array, Array]:
        n = np.arange(1.0, count + 1)
        return np.zeros(count), n / np.sqrt(4 * n * n - 1)


def germs_from_unit_cube(laws: Sequence[Distribution], points: Array) -> Array:
    """Map points of (0, 1)ᵈ, one to a row, to germs with the given laws."""
    germs = np.empty_like(points)
    start = 0
    for law, run in groupby(laws):
        stop = start + len(list(run))
        germs[:, start:stop] = law.quantile(points[:, start:stop])
        start = stop
    return germs

"""Weighted moments up to the fourth, computed a batch at a time and merged."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stochcfd.arrays import Array, IntArray

_LARGE_FIELD = 2**14  # entries


@dataclass(frozen=True)
class Moments:
    """Power sums Σ w (x − centre)ᵏ for k = 0…4, at each entry of a quantity.

    The centre is one of the samples, which keeps the digits of a small spread about a large mean.
    Unlike sums about a running mean, these merge without a division, so weights may be negative and
    may cancel, as a sparse grid's do. A NaN is a missing value: it is left out, and `count` shows it.
    """

    centre: Array
    sums: Array | tuple[Array, ...]  # (5, *shape)
    count: IntArray

    @classmethod
    def of(cls, samples: Array, weights: Array | None = None) -> Moments:
        """The moments of a batch, whose samples run along the first axis."""
        shape = samples.shape[1:]
        rows = samples.reshape(len(samples), -1)
        weights = np.ones(len(rows)) if weights is None else weights
        present = ~np.isnan(rows)
        if present.all():
            centre = rows[0].copy()
            offsets = rows - centre
            total, count = np.full(centre.size, weights.sum()), np.full(centre.size, len(rows))
        else:
            centre = np.nan_to_num(rows[present.argmax(axis=0), np.arange(rows.shape[1])])
            offsets = np.where(present, rows - centre, 0.0)
            total, count = weights @ present, present.sum(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):  # the run reports what is not finite
            squares = offsets * offsets
            sums = [total, *(weights @ power for power in (offsets, squares, squares * offsets, squares**2))]
        return cls(centre.reshape(shape), np.reshape(sums, (5, *shape)), count.reshape(shape))

    def merged(self, other: Moments) -> Moments:
        centre = np.where(self.count > 0, self.centre, other.centre)
        with np.errstate(over="ignore", invalid="ignore"):
            return Moments(centre, other.sums_about(centre) + self.sums, self.count + other.count)

    def compacted(self) -> Moments:
        """A copy of a large field's moments, in which a count or a sum that is uniform takes no room."""
        if self.count.size < _LARGE_FIELD:
            return self
        count = _copy_or_constant(self.count)
        total = count if np.array_equal(self.sums[0], count) else _copy_or_constant(self.sums[0])
        return Moments(self.centre.copy(), (total, *map(_copy_or_constant, self.sums[1:])), count)

    def sums_about(self, centre: Array) -> Array:
        """The same power sums about another centre, by the binomial theorem."""
        d = self.centre - centre
        s0, s1, s2, s3, s4 = self.sums
        return np.array(
            [
                s0,
                s1 + d * s0,
                s2 + d * (2 * s1 + d * s0),
                s3 + d * (3 * s2 + d * (3 * s1 + d * s0)),
                s4 + d * (4 * s3 + d * (6 * s2 + d * (4 * s1 + d * s0))),
            ]
        )

    @property
    def mean(self) -> Array:
        with np.errstate(all="ignore"):
            return self.centre + self.sums[1] / self.sums[0]

    def central(self, order: int) -> Array:
        """E[(x − mean)ᵒʳᵈᵉʳ] under the weights, with no correction for bias."""
        with np.errstate(all="ignore"):
            return self.sums_about(self.mean)[order] / self.sums[0]

    def standardised(self, order: int) -> Array:
        """Skewness (3) or kurtosis (4; a normal variable has 3). NaN where the spread is only rounding."""
        variance = self.central(2)
        with np.errstate(all="ignore"):
            ratio = self.central(order) / variance ** (order / 2)
            return np.where(is_rounding(variance, self.mean), np.nan, ratio)


def is_rounding(variance: Array | float, mean: Array | float) -> np.ndarray:
    """Whether samples with this variance agree to their last digits."""
    return np.less_equal(variance, np.square(1e-13 * mean))


def heavy_kurtosis(samples: int) -> float:
    """The kurtosis above which a tail is heavy. As it nears the count, one sample holds all the variance."""
    return max(12, samples / 25)


def is_heavy_tailed(kurtosis: Array | float, samples: int) -> bool:
    return bool(np.any(kurtosis > heavy_kurtosis(samples)))


def _copy_or_constant(values: np.ndarray) -> np.ndarray:
    first = values.flat[0]
    return np.broadcast_to(first, values.shape) if (values == first).all() else values.copy()

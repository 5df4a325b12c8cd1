"""A probability density from many evenly spread draws."""

import numpy as np

from stochcfd.arrays import Array

_TAIL = 5e-4  # the probability left out at each end, so that a long tail does not take all the bins


def binned_density(draws: Array, bins: int) -> tuple[Array, Array]:
    """The centres of equal bins, and the mean density on each. All NaN where there is no spread.

    This differences the distribution function, so a sharp cutoff stays sharp; a kernel would smear it.
    """
    ordered = np.sort(draws)
    levels = (np.arange(len(ordered)) + 0.5) / len(ordered)
    low, high = np.interp([_TAIL, 1 - _TAIL], levels, ordered)
    if not (np.isfinite(ordered).all() and high - low > 1e-12 * max(abs(low), abs(high))):
        return np.full(bins, np.nan), np.full(bins, np.nan)
    edges = np.linspace(low, high, bins + 1)
    return (edges[1:] + edges[:-1]) / 2, np.diff(np.interp(edges, ordered, levels)) / np.diff(edges)

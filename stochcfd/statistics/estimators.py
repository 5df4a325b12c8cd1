"""From moments to the statistics that a result stores, with their standard errors."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from stochcfd.arrays import Array
from stochcfd.statistics.moments import Moments


def weighted_statistics(moments: Moments) -> dict[str, Array]:
    """Mean, variance, skewness and kurtosis under a quadrature rule's weights."""
    return {
        "mean": moments.mean,
        "variance": moments.central(2),
        "skewness": moments.standardised(3),
        "kurtosis": moments.standardised(4),
    }


def independent_statistics(moments: Moments) -> dict[str, Array]:
    """Statistics of independent samples. Var s² = (μ₄ − σ⁴ (n − 3) / (n − 1)) / n."""
    n = moments.count
    with np.errstate(all="ignore"):
        variance = moments.central(2) * n / (n - 1)
        return weighted_statistics(moments) | {
            "variance": variance,
            "mean_error": np.sqrt(variance / n),
            "variance_error": np.sqrt(np.abs(moments.central(4) - variance**2 * (n - 3) / (n - 1)) / n),
        }


def replicated_statistics(replicates: Sequence[Moments]) -> dict[str, Array]:
    """Statistics of independent replicates of a point set, with errors from their scatter."""
    pooled = reduce(Moments.merged, replicates)
    statistics = weighted_statistics(pooled)
    count = len(replicates)
    with np.errstate(all="ignore"):
        # Each statistic is a ratio Σ sᵣ / Σ nᵣ. Its residuals allow for replicates of unequal size.
        sums = np.array([replicate.sums_about(pooled.mean)[:3] for replicate in replicates])
        residuals = {"mean": sums[:, 1], "variance": sums[:, 2] - sums[:, 0] * statistics["variance"]}
        for name, residual in residuals.items():
            scatter = np.sqrt((residual**2).sum(axis=0) * count / (count - 1))
            statistics[f"{name}_error"] = scatter / pooled.sums[0]
        # Centring on the estimated mean loses that mean's own variance.
        statistics["variance"] = statistics["variance"] + np.nan_to_num(statistics["mean_error"]) ** 2
    return statistics

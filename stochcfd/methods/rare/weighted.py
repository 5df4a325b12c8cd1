"""Probabilities and quantiles of weighted samples, with errors from independent replicates."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.methods.rare.goal import Goal
from stochcfd.statistics.estimators import half_width
from stochcfd.statistics.statistic import Probability, score_with_tail
from stochcfd.statistics.tails import LEAST_ERROR_IN_SAMPLES

SAMPLING, MISSING, UNCOVERED = "sampling", "missing_values", "missed_regions"  # as a budget names them


class Finding(NamedTuple):
    """The goal's value, its standard error, and the 95% bound on each source of error."""

    value: float
    error: float
    bounds: dict[str, float]


@dataclass(frozen=True)
class WeightedScores:
    """The probability of an event is the sum of its samples' weights."""

    scores: Array
    weights: Array
    replicate: IntArray  # The replicate that each sample belongs to.
    replicates: int
    # A sample of this weight could have been a hit, had one been drawn. So no error is smaller.
    largest_weight: float = 0.0
    uncovered: float = 0.0  # The probability of hits that the samples cannot be expected to find.

    @property
    def multiple(self) -> float:
        """How many standard errors make half of a 95% interval."""
        return half_width(1.0, self.replicates - 1)

    def total(self, terms: np.ndarray) -> tuple[float, float]:
        """The weighted sum of a term for each sample, and its standard error."""
        sums = np.bincount(self.replicate, self.weights * terms, self.replicates)
        return float(sums.sum()), float(sums.std(ddof=1) * math.sqrt(self.replicates))

    def probability_above(self, threshold: float) -> tuple[float, float]:
        is_hit = self.scores > threshold
        value, error = self.total(is_hit)
        largest = max(self.largest_weight, self.weights[is_hit].max(initial=0.0))
        return value, max(error, LEAST_ERROR_IN_SAMPLES * largest)

    def finding(self, goal: Goal) -> Finding:
        """The goal's estimate, with its standard error and a 95% bound for each source of error."""
        statistic, threshold = goal.statistic, goal.threshold(self.scores, self.weights)
        value, error = self.probability_above(threshold)
        missing, missing_error = self.total(np.isnan(self.scores))
        # These may all be hits, so they can only raise the probability.
        hidden = {MISSING: missing + self.multiple * missing_error, UNCOVERED: self.uncovered}
        hidden = {source: size for source, size in hidden.items() if size}
        if isinstance(statistic, Probability):
            return Finding(min(value, 1.0), error, {SAMPLING: self.multiple * error, **hidden})

        # Woodruff's interval maps that of the probability back to scores. Many samples may share the
        # quantile's score, so the probability of reaching it counts as well as that of passing it.
        reached, reached_error = self.probability_above(float(np.nextafter(threshold, -np.inf)))
        reach = self.multiple * max(error, reached_error * statistic.tail / max(reached, statistic.tail))
        lower, upper = (
            self.score_with_tail(statistic.tail + reach),
            self.score_with_tail(statistic.tail - reach),
        )
        bounds = {SAMPLING: max(upper - threshold, threshold - lower)}
        for source, size in hidden.items():
            reach += size
            before, upper = upper, self.score_with_tail(statistic.tail - reach)
            bounds[source] = upper - before if math.isfinite(upper) else math.inf
        return Finding(statistic.sign * threshold, bounds[SAMPLING] / self.multiple, bounds)

    def score_with_tail(self, tail: float) -> float:
        return score_with_tail(self.scores, self.weights, tail) if tail > 0 else math.inf

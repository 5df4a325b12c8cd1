"""Expansion in Gegenbauer polynomials on [−1, 1] (Gottlieb and Shu, SIAM Review, 1997).

Their weight (1 − ζ²)^(λ − ½) fades towards the ends, where a truncated series oscillates, so the
expansion recovers a smooth function from a series that converges to it only slowly.
"""

import numpy as np
from scipy.special import roots_gegenbauer

from stochcfd.arrays import Array

_NODES = 100


class Gegenbauer:
    """The polynomials Cₙ^λ of degree 0 to terms − 1, with their Gauss rule."""

    def __init__(self, exponent: float, terms: int) -> None:
        self.exponent, self.terms = exponent, terms
        self.nodes, weights = roots_gegenbauer(_NODES, exponent)
        at_nodes = np.array(self._polynomials(self.nodes))
        self._analysis = (at_nodes * weights).T / (at_nodes**2 @ weights)

    def coefficients(self, at_nodes: Array) -> Array:
        """(rows, terms), from each row's values at `nodes`."""
        return at_nodes @ self._analysis

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        """Each row's series at that row's points."""
        total = np.zeros(points.shape)
        for degree, polynomial in enumerate(self._polynomials(points)):
            total += coefficients[:, degree, None] * polynomial
        return total

    def _polynomials(self, points: Array) -> list[Array]:
        """(n + 1) Cₙ₊₁ = 2 (λ + n) ζ Cₙ − (2λ + n − 1) Cₙ₋₁."""
        rows = [np.ones(points.shape), 2 * self.exponent * points]
        for n in range(1, self.terms - 1):
            rise, fall = 2 * (self.exponent + n) / (n + 1), (2 * self.exponent + n - 1) / (n + 1)
            rows.append(rise * points * rows[n] - fall * rows[n - 1])
        return rows[: self.terms]

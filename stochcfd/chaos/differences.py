"""A function's Taylor polynomial about the germs' means, from central differences, in the chaos basis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import comb, prod

import numpy as np
from numpy.polynomial import polynomial
from scipy.sparse import coo_array, csr_array

from stochcfd.arrays import Array, IntArray
from stochcfd.chaos.basis import Basis, highest_degree, total_degree_basis
from stochcfd.chaos.distributions import Distribution, Normal
from stochcfd.chaos.quadrature import gauss_rule

_FEW_GERMS = 4  # up to this many, solves are few enough to spend on wider and more accurate stencils

Key = tuple[tuple[int, int], ...]  # a multi-index, as (axis, entry) where the entry is not zero


@dataclass(frozen=True)
class Stencil:
    """The first node is the germs' means."""

    nodes: Array
    basis: Basis
    weights: csr_array  # (terms, nodes)

    def coefficients(self, values: Array) -> Array:
        """The Taylor polynomial in `basis`, given values of any shape at the nodes."""
        changes = (values - values[0]).reshape(len(values), -1)  # so that what is constant stays so
        coefficients = (self.weights @ changes).reshape(-1, *values.shape[1:])
        coefficients[0] += values[0]
        return coefficients


def stencil_size(dimension: int, order: int, is_rough: bool = False) -> int:
    """The nodes of `taylor_stencil`, found without building it."""
    size = 1
    for axes in range(1, min(dimension, order) + 1):
        powers = [p for p in product(range(1, order - axes + 2), repeat=axes) if sum(p) <= order]
        corners = {tuple(_half_width(power, axes, dimension, is_rough) for power in p) for p in powers}
        orthant = {point for corner in corners for point in product(*(range(1, c + 1) for c in corner))}
        size += comb(dimension, axes) * 2**axes * len(orthant)
    return size


def taylor_stencil(
    distributions: Sequence[Distribution], order: int, reach: float, is_rough: bool = False
) -> Stencil:
    """Differences within `reach` standard deviations of the mean, and within half the way to a bound."""
    dimension = len(distributions)
    means = np.array([distribution.mean for distribution in distributions])
    room = [
        min(
            reach * distribution.variance**0.5,
            *np.abs(np.subtract(distribution.support, distribution.mean)) / 2,
        )
        for distribution in distributions
    ]
    steps = np.array(room) / _half_width(order, 1, dimension, is_rough)
    basis = total_degree_basis(distributions, order)
    terms = {key: row for row, key in enumerate(_keys(basis.degrees))}
    in_basis = [
        _powers_in_basis(distribution, order, step)
        for distribution, step in zip(distributions, steps, strict=True)
    ]

    points: dict[Key, int] = {(): 0}
    to_monomials, to_terms = [], []
    for row, powers in enumerate(_keys(total_degree_basis([Normal()] * dimension, order).degrees)):
        rules = [
            (axis, _difference(n, _half_width(n, len(powers), dimension, is_rough))) for axis, n in powers
        ]
        to_monomials += [(row, points.setdefault(key, len(points)), w) for key, w in _tensor_product(rules)]
        rules = [(axis, dict(enumerate(in_basis[axis][n, : n + 1]))) for axis, n in powers]
        to_terms += [(terms[key], row, weight) for key, weight in _tensor_product(rules)]
    nodes = np.tile(means, (len(points), 1))
    for row, key in enumerate(points):
        for axis, offset in key:
            nodes[row, axis] += offset * steps[axis]
    return Stencil(nodes, basis, _sparse(to_terms) @ _sparse(to_monomials))


def _half_width(power: int, axes: int, dimension: int, is_rough: bool) -> int:
    """Points on each side, along one of a derivative's axes.

    Each extra one gains two orders of accuracy, but shortens the step and so magnifies any ripples.
    """
    pure, mixed = (3, 1) if dimension <= _FEW_GERMS else (1, 0)
    extra = pure if axes == 1 else mixed
    return (power + 1) // 2 + (0 if is_rough else extra)


@cache
def _difference(power: int, half_width: int) -> dict[int, float]:
    """By offset, the weights of the coefficient of xᵖᵒʷᵉʳ in the polynomial through integer points."""
    offsets = range(-half_width, half_width + 1)
    others = {i: [j for j in offsets if j != i] for i in offsets}
    return {i: polynomial.polyfromroots(js)[power] / prod(i - j for j in js) for i, js in others.items()}


def _powers_in_basis(distribution: Distribution, order: int, step: float) -> Array:
    """E[xⁿ pₖ] as (n, k), where x counts steps from the mean."""
    nodes, weights = gauss_rule(distribution, order + 1)
    powers = np.vander((nodes - distribution.mean) / step, order + 1, increasing=True)
    return powers.T * weights @ distribution.polynomials(highest_degree(distribution, order), nodes)


def _keys(degrees: IntArray) -> list[Key]:
    return [tuple((int(axis), int(row[axis])) for axis in np.flatnonzero(row)) for row in degrees]


def _tensor_product(rules: list[tuple[int, dict[int, float]]]) -> Iterator[tuple[Key, float]]:
    for choice in product(*(rule.items() for _, rule in rules)):
        key = tuple((axis, entry) for (axis, _), (entry, _) in zip(rules, choice, strict=True) if entry)
        yield key, prod(weight for _, weight in choice)


def _sparse(entries: list[tuple[int, int, float]]) -> csr_array:
    rows, columns, values = zip(*entries, strict=True)
    return coo_array((values, (rows, columns)), dtype=float).tocsr()

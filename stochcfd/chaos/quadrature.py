"""Gauss rules in one dimension, and Smolyak's sparse grids over them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, groupby, product
from math import comb, prod

import numpy as np
from scipy.linalg import eigh_tridiagonal

from stochcfd.arrays import Array
from stochcfd.chaos.distributions import Distribution


@dataclass(frozen=True)
class Rule:
    """E[f] ≈ Σ weights · f(nodes), with one node to a row."""

    nodes: Array
    weights: Array


@cache
def gauss_rule(law: Distribution, count: int) -> tuple[Array, Array]:
    """Nodes and weights that are exact to degree 2·count − 1 (Golub and Welsch)."""
    diagonal, off_diagonal = law.recurrence(count)
    nodes, vectors = eigh_tridiagonal(diagonal, off_diagonal[:-1])
    if count % 2 and np.all(diagonal == diagonal[0]):
        nodes[count // 2] = diagonal[0]  # exactly the centre, so that sparse grids can share it
    return nodes, vectors[0] ** 2


def sparse_grid_size(dimension: int, level: int) -> int:
    """An upper bound on the nodes of `sparse_grid`, found without building it."""
    lowest = max(0, level - dimension)
    return sum(comb(2 * dimension + excess - 1, excess) for excess in range(lowest, level))


def sparse_grid(laws: Sequence[Distribution], level: int) -> Rule:
    """Smolyak's combination of Gauss rules of 1, 2, … `level` points, exact to total degree 2·level − 1."""
    centre = [law.mean for law in laws]
    # A node is keyed by its few coordinates off the centre, which keeps thousands of dimensions cheap.
    weights: dict[tuple[tuple[int, float], ...], float] = defaultdict(float)
    for coefficient, counts in _smolyak_terms(len(laws), level):
        rules = [zip(*gauss_rule(laws[axis], count), strict=True) for axis, count in counts.items()]
        for point in product(*rules):
            key = tuple((axis, x) for axis, (x, _) in zip(counts, point, strict=True) if x != centre[axis])
            weights[key] += coefficient * prod(weight for _, weight in point)
    nodes = np.tile(centre, (len(weights), 1))
    for row, key in enumerate(weights):
        for axis, x in key:
            nodes[row, axis] = x
    return Rule(nodes, np.array(list(weights.values())))


def _smolyak_terms(dimension: int, level: int) -> Iterator[tuple[int, dict[int, int]]]:
    """Each tensor rule's coefficient, and its point counts along the axes that have more than one."""
    for excess in range(max(0, level - dimension), level):
        coefficient = (-1) ** (level - 1 - excess) * comb(dimension - 1, level - 1 - excess)
        for axes in combinations_with_replacement(range(dimension), excess):
            yield coefficient, {axis: 1 + len(list(run)) for axis, run in groupby(axes)}

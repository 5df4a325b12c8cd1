"""A basis together with the quadrature rule that projects onto it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.basis import Basis, dealiased_points, total_degree_basis, total_degree_size
from stochcfd.chaos.distributions import Distribution
from stochcfd.chaos.quadrature import (
    Rule,
    check_entries,
    count_text,
    sparse_grid,
    sparse_grid_size,
    tensor_rule,
    tensor_rule_size,
)

Grid = Literal["auto", "tensor", "sparse"]

# A tensor grid's weights are positive, which is worth some more nodes.
_TENSOR_ALLOWANCE = 4
_SMALL_GRID = 256


@dataclass(frozen=True, eq=False)
class GalerkinSpace:
    """Both maps take and give arrays with the terms, or the nodes, along their first axis."""

    basis: Basis
    rule: Rule
    at_nodes: Array  # (nodes, terms)
    projector: Array  # (terms, nodes): weight · Φ

    @classmethod
    def of(cls, basis: Basis, rule: Rule) -> GalerkinSpace:
        at_nodes = basis(rule.nodes)
        return cls(basis, rule, at_nodes, np.ascontiguousarray(at_nodes.T * rule.weights))

    def evaluate(self, coefficients: Array) -> Array:
        return _apply(self.at_nodes, coefficients)

    def project(self, values: Array) -> Array:
        return _apply(self.projector, values)


def _apply(matrix: Array, rows: Array) -> Array:
    return (matrix @ rows.reshape(len(rows), -1)).reshape(len(matrix), *rows.shape[1:])


def chosen_grid(laws: Sequence[Distribution], points: int, grid: Grid = "auto") -> Grid:
    if grid != "auto":
        return grid
    affordable = max(_SMALL_GRID, _TENSOR_ALLOWANCE * sparse_grid_size(len(laws), points))
    return "tensor" if tensor_rule_size(laws, points) <= affordable else "sparse"


def galerkin_size(
    laws: Sequence[Distribution], order: int, points: int | None = None, grid: Grid = "auto"
) -> tuple[int, int]:
    """The nodes (at most) and terms of `galerkin_space`, or a refusal if it is too large to build."""
    points = points or dealiased_points(order)
    is_tensor = chosen_grid(laws, points, grid) == "tensor"
    nodes = tensor_rule_size(laws, points) if is_tensor else sparse_grid_size(len(laws), points)
    terms = total_degree_size(laws, order)
    what = f"a basis of {count_text(terms)} terms at {count_text(nodes)} nodes in {len(laws):,} germs"
    check_entries("method.order", what, nodes * (2 * terms + len(laws)))
    return nodes, terms


def galerkin_space(
    laws: Sequence[Distribution], order: int, points: int | None = None, grid: Grid = "auto"
) -> GalerkinSpace:
    """The total-degree basis, with a rule exact to degree 2·points − 1: by default, for triple products."""
    points = points or dealiased_points(order)
    galerkin_size(laws, order, points, grid)
    build_rule = tensor_rule if chosen_grid(laws, points, grid) == "tensor" else sparse_grid
    return GalerkinSpace.of(total_degree_basis(laws, order), build_rule(laws, points))

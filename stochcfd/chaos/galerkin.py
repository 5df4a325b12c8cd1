"""Chooses, sizes and builds the grid of a Galerkin projection."""

from collections.abc import Sequence
from typing import Literal

from stochcfd.chaos.basis import dealiased_points, total_degree_basis, total_degree_size
from stochcfd.chaos.distributions import Distribution
from stochcfd.chaos.quadrature import (
    check_entries,
    count_text,
    sparse_grid,
    sparse_grid_size,
    tensor_rule,
    tensor_rule_size,
)
from stochcfd.chaos.scattered import scattered_size, scattered_space
from stochcfd.chaos.space import GalerkinSpace

Grid = Literal["auto", "tensor", "scattered", "sparse"]


def chosen_grid(laws: Sequence[Distribution], order: int, points: int, grid: Grid = "auto") -> Grid:
    """`auto` is never sparse: negative weights turn a scheme's dissipation into growth."""
    if grid != "auto":
        return grid
    is_small = tensor_rule_size(laws, points) <= scattered_size(total_degree_size(laws, order))
    return "tensor" if is_small else "scattered"


def galerkin_size(
    laws: Sequence[Distribution], order: int, points: int | None = None, grid: Grid = "auto"
) -> tuple[int, int]:
    """The nodes (at most) and terms of `galerkin_space`, or a refusal if it is too large to build."""
    points, terms = points or dealiased_points(order), total_degree_size(laws, order)
    nodes = {
        "tensor": tensor_rule_size(laws, points),
        "scattered": scattered_size(terms),
        "sparse": sparse_grid_size(len(laws), points),
    }[chosen_grid(laws, order, points, grid)]
    what = f"a basis of {count_text(terms)} terms at {count_text(nodes)} nodes in {len(laws):,} germs"
    check_entries("method.order", what, nodes * (2 * terms + len(laws)))
    return nodes, terms


def galerkin_space(
    laws: Sequence[Distribution], order: int, points: int | None = None, grid: Grid = "auto"
) -> GalerkinSpace:
    """The total-degree basis, on a grid made of Gauss rules: by default, those for triple products."""
    points = points or dealiased_points(order)
    grid = chosen_grid(laws, order, points, grid)
    galerkin_size(laws, order, points, grid)
    if grid == "scattered":
        return scattered_space(laws, order, points)
    build_rule = tensor_rule if grid == "tensor" else sparse_grid
    return GalerkinSpace.of(total_degree_basis(laws, order), build_rule(laws, points))

"""A piston's motion as the kernels read it: tables at knots, with straight lines between them."""

from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array
from stochcfd.solvers.compilation import kernel, pointwise


class PistonPath(NamedTuple):
    knots: Array
    velocity: Array
    position: Array
    quadratic_variation: Array  # Σ Δu² under Itô's calculus, zero under Stratonovich's


@kernel
def piston_path(knots: Array, velocity: Array, quadratic_variation: Array) -> PistonPath:
    position = np.zeros(len(knots))
    for k in range(1, len(knots)):
        position[k] = position[k - 1] + 0.5 * (velocity[k - 1] + velocity[k]) * (knots[k] - knots[k - 1])
    return PistonPath(knots, velocity, position, quadratic_variation)


@pointwise
def _piece(knots: Array, time: float) -> int:
    low, high = 0, len(knots) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if knots[middle] <= time else (low, middle)
    return low


@pointwise
def _on_chord(knots: Array, table: Array, k: int, time: float) -> float:
    return table[k] + (table[k + 1] - table[k]) * (time - knots[k]) / (knots[k + 1] - knots[k])


@kernel
def position_at(path: PistonPath, time: float) -> float:
    k = _piece(path.knots, time)
    velocity = _on_chord(path.knots, path.velocity, k, time)
    return path.position[k] + 0.5 * (path.velocity[k] + velocity) * (time - path.knots[k])


@kernel
def quadratic_variation_at(path: PistonPath, time: float) -> float:
    return _on_chord(path.knots, path.quadratic_variation, _piece(path.knots, time), time)

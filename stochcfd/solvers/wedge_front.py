"""Finding the captured shock in each column of cells over the wedge. Row j spans [j, j + 1]."""

import math

import numpy as np

from stochcfd.arrays import Array
from stochcfd.solvers.compilation import kernel
from stochcfd.solvers.fronts import WEAKEST_FRONT

# As shares of a column's largest excess pressure:
_LEADING_FRONT = 0.1  # the outermost rise through this level is the shock
_MAIN_STEP = 0.5
# As shares of the drop across the front's steepest face:
_TAIL = 0.04  # the front has ended where the drop is below this
_STEP = 0.1
_LONGEST_TAIL = 8  # cells


@kernel
def shock_heights(excess: Array, is_expansion: bool) -> Array:
    """Where a sharp jump would have the area of the smeared one, for each sample and column.

    `excess` is (samples, columns, rows): the pressure less the free stream's, over the free stream's.
    A height is NaN where there is no shock, and infinite where it is above the last row.

    A chaos expansion gives each node a staircase in place of one jump. With `is_expansion`, the area
    takes in every step down to the lowest that is the main one of some node.
    """
    samples, columns, rows = excess.shape
    heights = np.empty((samples, columns))
    for i in range(columns):
        floor = rows
        for sample in range(samples if is_expansion else 0):
            floor = min(floor, _steepest_face(excess[sample, i], _MAIN_STEP))
        for sample in range(samples):
            heights[sample, i] = _height(excess[sample, i], floor)
    return heights


@kernel
def _steepest_face(column: Array, level: float) -> int:
    """The steepest face of the outermost front that rises through `level`. Face j is below row j."""
    highest = 0.0
    for j in range(len(column)):
        highest = max(highest, column[j])
    face = len(column) - 1
    while face > 1 and column[face - 1] < level * highest:
        face -= 1
    while face > 1 and column[face - 2] - column[face - 1] > column[face - 1] - column[face]:
        face -= 1
    return face


@kernel
def _height(column: Array, floor: int) -> float:
    face = _steepest_face(column, _LEADING_FRONT)
    steepest = column[face - 1] - column[face]
    if column[-1] > max(_STEP * steepest, WEAKEST_FRONT):
        return math.inf
    for lower in range(floor, face):
        if abs(column[lower - 1] - column[lower]) > _STEP * steepest:
            face = lower
            break
    behind = face - 1
    while (
        behind > max(face - _LONGEST_TAIL, 0) and abs(column[behind - 1] - column[behind]) > _TAIL * steepest
    ):
        behind -= 1
    behind = max(behind - 1, 0)
    if not column[behind] > WEAKEST_FRONT:
        return math.nan
    area = 0.0
    for j in range(behind, len(column)):
        area += column[j]
    return behind + area / column[behind]

"""Finding the captured shock in each column of cells over the wedge. Row j spans [j, j + 1].

This is the equal-area rule of `fronts`, with a window that slides with the shock. A window of whole cells
would make the height step from one column to the next, and the shock's angle is the slope of those heights.
"""

import math

import numpy as np

from stochcfd.arrays import Array
from stochcfd.solvers.core.fronts import WEAKEST_FRONT
from stochcfd.solvers.jit.compilation import kernel

# As shares of a column's largest excess pressure:
_LEADING_FRONT = 0.1  # the outermost rise through this level is the shock
_MAIN_STEP = 0.5
_STEP = 0.1  # a face is part of a staircase if it has this share of the steepest one's drop
# In cells: the least distance from the shock to the gas behind it, and the depth of gas that is averaged.
_GAP, _PLATEAU = 2.0, 3.0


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
    """The height h for which jump · (h − edge) equals the area under the column above `edge`.

    The edge lies a gap below the shock, or below a staircase's lowest step, and the jump is the mean just
    below the edge. Both depend on h, which is therefore found by iteration.
    """
    face = _steepest_face(column, _LEADING_FRONT)
    steepest = column[face - 1] - column[face]
    if column[-1] > max(_STEP * steepest, WEAKEST_FRONT):
        return math.inf
    if not steepest > 0.0:
        return math.nan
    lowest_step = math.inf
    for lower in range(face - 3, floor - 1, -1):
        if abs(column[lower - 1] - column[lower]) > _STEP * steepest:
            lowest_step = lower

    # The window follows the height, so that the height varies smoothly as the shock crosses cells.
    height, gap = float(face), _GAP
    for _ in range(5):
        edge = min(height, lowest_step) - gap
        jump = _mean_between(column, max(edge - _PLATEAU, 0.0), max(edge, 1.0))
        if not jump > WEAKEST_FRONT:
            return math.nan
        height = float(max(int(edge) - 2, 0))
        for j in range(int(height), len(column)):
            counted = min(max(0.5 * (j + 1.5 - edge), 0.0), 1.0)
            height += counted * column[j] / jump + (1.0 - counted)
        height = min(max(height, 0.0), len(column))
        gap = min(max(_GAP, 0.7 * jump / steepest), 4 * _GAP)  # a weak shock is smeared further
    return height


@kernel
def _mean_between(column: Array, low: float, high: float) -> float:
    total = 0.0
    for j in range(int(low), math.ceil(high)):
        total += column[j] * (min(high, j + 1.0) - max(low, j))
    return total / (high - low)

"""Keeps every cell admissible.

If a stage leaves a cell without positive density or pressure, the cell is marked as troubled and the stage
is repeated, with the scheme's fallback flux at the faces of troubled cells. Both cells at a face see the
same flux, so this conserves. The marks last until the end of the step.
"""

from stochcfd.solvers.core.boundaries import span_of
from stochcfd.solvers.core.layout import MARK, PERIODIC, TIME, Work, row_at, troubled_at
from stochcfd.solvers.core.sweep import run_on_cells
from stochcfd.solvers.equations.base import BOTTOM, LEFT
from stochcfd.solvers.jit.compilation import inner_kernel
from stochcfd.solvers.jit.loops import floats_at, keep_small

_FALLEN_BACK, _CLOSED = 1.0, 2.0
_EMPTY = 1e-6  # a cell is empty if each variable is below this share of its greatest size in the mesh


@inner_kernel
def mark_troubled_cells(work: Work, register: int) -> bool:
    """Mark the inadmissible cells. Returns False if none can fall back any further.

    In an all but empty cell, as at the edge of a dry bed, even a first-order flux may take out more than
    there is, since q/h there can exceed the stated wave speed. Such a cell's faces are closed for the step.
    """
    keep_small()
    memory, marked = floats_at(work.memory), 0
    for row in range(work.rows):
        (first, end), marks = span_of(work, row), troubled_at(work, row)
        if not run_on_cells(work, MARK, work.scratch + first, register, row, first, end - first) > 0.0:
            continue
        for i in range(first, end):
            if memory[work.scratch + i]:
                work.failed_row, work.failed_column = row, i
                if not memory[marks + i] or (
                    memory[marks + i] < _CLOSED and _is_empty(work, register, row, i)
                ):
                    if not work.fallbacks + marked:
                        work.fallback_time, work.fallback_column, work.fallback_row = memory[TIME], i, row
                    memory[marks + i] += _FALLEN_BACK
                    marked += 1
    _join_periodic_sides(work)
    work.fallbacks += marked
    work.has_troubled_cells |= marked > 0
    return marked > 0


@inner_kernel
def clear_marks(work: Work) -> None:
    keep_small()
    memory = floats_at(work.memory)
    for i in range(troubled_at(work, -1) - 1, troubled_at(work, work.rows) + work.columns + 1):
        memory[i] = 0.0
    work.has_troubled_cells = 0


@inner_kernel
def _is_empty(work: Work, register: int, row: int, column: int) -> bool:
    keep_small()
    memory = floats_at(work.memory)
    for line in range(0, work.variables * work.pitch, work.pitch):
        greatest = 0.0
        for other in range(work.rows):
            first, end = span_of(work, other)
            for i in range(first, end):
                greatest = max(greatest, abs(memory[row_at(work, register, other) + line + i]))
        if not abs(memory[row_at(work, register, row) + line + column]) <= _EMPTY * greatest:
            return False
    return True


@inner_kernel
def _join_periodic_sides(work: Work) -> None:
    """The two ends of a periodic axis are one face, so the ghosts there take the marks of their cells."""
    keep_small()
    memory = floats_at(work.memory)
    if work.boundaries[LEFT] == PERIODIC:
        for row in range(work.rows):
            marks = troubled_at(work, row)
            memory[marks - 1], memory[marks + work.columns] = memory[marks + work.columns - 1], memory[marks]
    if work.boundaries[BOTTOM] == PERIODIC:
        for i in range(work.columns):
            memory[troubled_at(work, -1) + i] = memory[troubled_at(work, work.rows - 1) + i]
            memory[troubled_at(work, work.rows) + i] = memory[troubled_at(work, 0) + i]

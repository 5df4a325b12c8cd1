"""Skips the cells that no wave has reached. Each is a copy of the far field, so it need not be computed.

Every row has a span of computed columns, which follows the disturbance. In one dimension the far field is
the uniform state at an open end. In two it is the top row, which depends on x and t alone, and which the
rows below leave from their first computed column on. A register holds nothing useful outside the spans.
"""

from stochcfd.solvers.core.boundaries import copy_lines, span_of
from stochcfd.solvers.core.layout import GHOST_CELLS, OUTFLOW, Work, row_at
from stochcfd.solvers.equations.base import LEFT, RIGHT
from stochcfd.solvers.jit.compilation import inner_kernel
from stochcfd.solvers.jit.loops import WIDEST_SIMD, floats_at, keep_small

SPAN_UNIT = 4  # spans change by this many columns at a time
_MARGIN_ROWS = 2  # undisturbed rows and columns that are computed around the disturbed ones, in 2-D


@inner_kernel
def narrow_span(work: Work, register: int) -> None:
    """Find the span of a one-dimensional state that is known in every cell."""
    keep_small()
    memory, first, end = floats_at(work.memory), 0, work.columns
    if work.boundaries[RIGHT] == OUTFLOW:
        while end > 4 * SPAN_UNIT and _is_same(
            work, register + end - 2 * SPAN_UNIT, register + work.columns - 1
        ):
            end -= 1
    if work.boundaries[LEFT] == OUTFLOW:
        while end - first > 4 * SPAN_UNIT and _is_same(work, register + first + 2 * SPAN_UNIT - 1, register):
            first += 1
    for depth in range(2 * SPAN_UNIT):  # the loops above did not look at the outermost cells
        if not _is_same(work, register + depth, register):
            first = 0
        if not _is_same(work, register + work.columns - 1 - depth, register + work.columns - 1):
            end = work.columns
    memory[work.first], memory[work.end] = first - first % WIDEST_SIMD, end


@inner_kernel
def follow_disturbance(work: Work, register: int) -> bool:
    """Move the spans, and copy the far field into the cells that they gain. Returns whether any moved."""
    if work.dimensions == 2:
        _follow_in_rows(work, register)
        return True
    memory, (first, end) = floats_at(work.memory), span_of(work, 0)
    new_first, new_end = first, end
    if first > 0 and not _is_same(work, register + first + SPAN_UNIT, register + first):
        new_first = first - WIDEST_SIMD  # so that the loops' vectors stay aligned
    if end < work.columns and not _is_same(work, register + end - 1 - SPAN_UNIT, register + end - 1):
        new_end = min(end + SPAN_UNIT, work.columns)
    if new_end - new_first == end - first:
        return False
    _repeat_ends(work, register, new_first, new_end)
    memory[work.first], memory[work.end] = new_first, new_end
    return True


@inner_kernel
def fill_far_field(work: Work, register: int) -> None:
    """Copy the far field into all the skipped cells."""
    keep_small()
    if work.dimensions == 1:
        _repeat_ends(work, register, 0, work.columns)
    for row in range(work.rows - 1):
        _copy_top_row(work, register, row, 0)


@inner_kernel
def fill_margins(work: Work, register: int) -> None:
    """Copy the far field into those skipped cells of a two-dimensional state that a sweep reads."""
    keep_small()
    for row in range(work.rows - 1):
        lowest_reader = max(row - GHOST_CELLS, 0)
        _copy_top_row(work, register, row, max(span_of(work, lowest_reader)[0] - SPAN_UNIT, 0))


@inner_kernel
def _copy_top_row(work: Work, register: int, row: int, column: int) -> None:
    """Fill a row from this column up to its span."""
    source, target = row_at(work, register, work.rows - 1), row_at(work, register, row)
    copy_lines(work, source + column, target + column, work.lines, span_of(work, row)[0] - column)


@inner_kernel
def _repeat_ends(work: Work, register: int, new_first: int, new_end: int) -> None:
    keep_small()
    memory, (first, end) = floats_at(work.memory), span_of(work, 0)
    for line in range(register, register + work.lines * work.pitch, work.pitch):
        for i in range(new_first, first):
            memory[line + i] = memory[line + first]
        for i in range(end, new_end):
            memory[line + i] = memory[line + end - 1]


@inner_kernel
def _follow_in_rows(work: Work, register: int) -> None:
    keep_small()
    memory, top = floats_at(work.memory), work.rows - 1
    far = row_at(work, register, top)
    edge = work.columns + _MARGIN_ROWS  # the first disturbed column of any row from the margin below upward
    for row in range(top - 1, -1, -1):
        for below in range(max(row - _MARGIN_ROWS, 0), top if row == top - 1 else row + 1 - _MARGIN_ROWS):
            start = row_at(work, register, below)
            for i in range(span_of(work, below)[0], min(edge, work.columns)):
                if not _is_same(work, start + i, far + i):
                    edge = i
                    break
        first = max(edge - _MARGIN_ROWS, 0) // SPAN_UNIT * SPAN_UNIT if row > _MARGIN_ROWS else 0
        _copy_top_row(work, register, row, first)
        memory[work.first + row] = first


@inner_kernel
def _is_same(work: Work, cell: int, far: int) -> bool:
    """Whether two cells of a gas agree, to the tolerance. Momentum is measured against √(ρE)."""
    memory, last = floats_at(work.memory), (work.variables - 1) * work.pitch
    mass, energy, tolerance = memory[far], memory[far + last], work.far_field_tolerance
    change = abs(memory[cell] - mass) * energy + abs(memory[cell + last] - energy) * mass
    slip = memory[cell + work.pitch] - memory[far + work.pitch] if work.dimensions == 1 else 0.0
    return change <= tolerance * mass * energy and slip * slip <= tolerance * tolerance * mass * energy

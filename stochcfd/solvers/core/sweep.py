"""One stage of a step: a pass over the rows of the mesh, which runs the compiled loops along each.

Both axes are swept along rows, so that every loop has unit stride. Each function returns the greatest
wave speed in the state that it read: infinite if a cell is not admissible, and NaN if a user's function
raised an exception.
"""

import math

from stochcfd.solvers.core.boundaries import copy_lines, fill_ghosts, span_of, y_of
from stochcfd.solvers.core.far_field import fill_margins
from stochcfd.solvers.core.layout import (
    ALONG_X,
    ALONG_Y,
    DERIVE,
    FALLBACK,
    FLUX,
    GHOST_CELLS,
    INFLOW,
    INFLOW_FLUX,
    LOAD,
    PREPARE,
    PREPARED_ROWS,
    RAISED_EXCEPTION,
    RING_ROWS,
    SIGNAL,
    SOURCE,
    SOURCES,
    SUBSONIC,
    SUPERSONIC_FLUX,
    UPDATE,
    WHOLE_STAGE,
    Work,
    Y,
    row_at,
    troubled_at,
)
from stochcfd.solvers.equations.base import LEFT
from stochcfd.solvers.jit.compilation import inner_kernel
from stochcfd.solvers.jit.loops import floats_at, run_loop


@inner_kernel
def survey(work: Work, register: int) -> float:
    """Read a state only for its speed. In one dimension this leaves it in the ring, for the next sweep."""
    if not _complete(work, register):
        return math.nan
    if work.dimensions == 1:
        work.loaded = register
        return _load(work, register, 0, work.ring, 0)
    fastest = 0.0
    for row in range(-1, work.rows + 1):
        first, end = span_of(work, min(max(row, 0), work.rows - 1))
        if first < end:
            ring = work.ring + first - 1
            fastest = _greater(
                fastest, run_on_cells(work, SIGNAL, ring, register, row, first - 1, end + 2 - first)
            )
    return fastest


@inner_kernel
def sweep(work: Work, read: int, base: int, target: int, terms: int) -> float:
    """Write own·q + keep·(base − q) + Δt L(q) into `target`, where q is the register `read`."""
    is_loaded, work.loaded = work.loaded == read, -1
    if not terms:
        _blend(work, read, base, target)
        return 0.0
    if not (is_loaded or _complete(work, read)):
        return math.nan
    if work.has_whole_stage and not work.has_troubled_cells:
        work.cell_stages += work.columns
        sources = (target - 1, read - 1, base - 1)
        return run_loop(work.loops, WHOLE_STAGE, work.memory, sources, work.pitch, work.columns + 1)
    return _sweep_rows(work, read, base, target, terms, is_loaded)


@inner_kernel
def _sweep_rows(work: Work, read: int, base: int, target: int, terms: int, is_loaded: bool) -> float:
    """Take one stage from the bottom row to the top, and return the greatest wave speed.

    Each turn loads one row ahead into the ring, finds the fluxes through the upper faces of its own row, and
    updates that row. So every row is read from memory once.
    """
    fastest, rows = 0.0, work.rows
    if work.dimensions == 1 or work.far_field_tolerance:  # a row by itself, with no flux along y
        rows -= 1
        if not is_loaded:  # in two dimensions it stands in for its own neighbours
            for place in range(rows + 1 - work.dimensions, rows + work.dimensions):
                fastest = _load(work, read, rows, _ring_at(work, place), rows)
        fastest = _greater(fastest, _finish_row(work, base, target, rows, terms & ~ALONG_Y))
    if work.dimensions == 1:
        return fastest

    reach = max(work.reach, 2)
    for row in range(-2 * reach, rows):  # the first turns only fill the ring, and find the lowest fluxes
        reader = max(row, 0)
        first, end = span_of(work, reader)
        if first == end:
            break
        fastest = _greater(fastest, _load(work, read, row + reach, _ring_at(work, row + reach), reader))
        if terms & ALONG_Y and work.prepared_lines and row >= -3:
            fastest = _greater(fastest, _prepare(work, 1, row + 1, first, end - first))
        if terms & ALONG_Y and row >= -1:
            _fluxes(work, FLUX + 1, 1, row, first, end - first)
        if row >= 0:
            fastest = _greater(fastest, _finish_row(work, base, target, row, terms))
    return fastest


@inner_kernel
def run_on_cells(
    work: Work, task: int, target: int, register: int, row: int, column: int, count: int
) -> float:
    """Run a loop that reads some cells of a register, after the user's function if it gives their fluxes."""
    cells, x = row_at(work, register, row) + column, work.x + column
    derived = target if task == LOAD else work.ring + column
    floats_at(work.memory)[Y] = y_of(work, row)
    if work.is_given and not _call(work, DERIVE, derived + work.lines * work.pitch, cells, x, count):
        return math.nan
    return run_loop(work.loops, task, work.memory, (target, cells, x, derived), work.pitch, count)


@inner_kernel
def _blend(work: Work, read: int, base: int, target: int) -> None:
    """A stage without terms needs neither ghosts nor derived values, so it reads the register itself."""
    for row in range(work.rows):
        first, end = span_of(work, row)
        start = row_at(work, first, row)
        run_loop(
            work.loops,
            UPDATE,
            work.memory,
            (target + start, read + start, base + start),
            work.pitch,
            end - first,
        )


@inner_kernel
def _call(work: Work, task: int, target: int, cells: int, x: int, count: int) -> bool:
    return (
        run_loop(work.functions, task, work.memory, (target, cells, x), work.pitch, count) != RAISED_EXCEPTION
    )


@inner_kernel
def _greater(first: float, second: float) -> float:
    """The greater of two speeds, or NaN if either is."""
    return first if first > second or math.isnan(first) else second


@inner_kernel
def _complete(work: Work, register: int) -> bool:
    if work.far_field_tolerance and work.dimensions == 2:
        fill_margins(work, register)
    return fill_ghosts(work, register)


@inner_kernel
def _ring_at(work: Work, row: int) -> int:
    lines = work.cell_lines * (2 if work.reference else 1)
    return work.ring + (row & (RING_ROWS - 1)) * lines * work.pitch


@inner_kernel
def _prepared_at(work: Work, axis: int, row: int) -> int:
    """Along y, the values at the faces above a row. Along x there is one place for all rows."""
    return work.prepared + axis * (1 + (row & (PREPARED_ROWS - 1))) * work.prepared_lines * work.pitch


@inner_kernel
def _faces_at(work: Work, axis: int, row: int) -> int:
    return work.faces + axis * (1 + (row & 1)) * work.face_lines * work.pitch


@inner_kernel
def _load(work: Work, register: int, row: int, ring: int, reader: int) -> float:
    """Put a row into the ring, over the columns that the row `reader` needs."""
    first, end = span_of(work, reader)
    column, count = first - GHOST_CELLS, end - first + 2 * GHOST_CELLS
    if work.reference:
        run_on_cells(
            work, LOAD, ring + work.cell_lines * work.pitch + column, work.reference, row, column, count
        )
    return run_on_cells(work, LOAD, ring + column, register, row, column, count)


@inner_kernel
def _run_on_faces(work: Work, task: int, target: int, axis: int, row: int, column: int, count: int) -> None:
    """Run a loop over the faces to the left of a row's cells, or above them. `formulas` lists the sources."""
    sources = (
        target + column,
        _ring_at(work, row - 2) + column,
        _ring_at(work, row - 1) + column,
        _ring_at(work, row) + column,
        _ring_at(work, row + 1) + column,
        _ring_at(work, row + 2) + column,
        _ring_at(work, row + 3) + column,
        _prepared_at(work, axis, row - 1) + column,
        _prepared_at(work, axis, row) + column,
        _prepared_at(work, axis, row + 1) + column,
        troubled_at(work, row) + column - (1 - axis),
        troubled_at(work, row + axis) + column,
        work.x + (1 - axis) * work.pitch + column,  # the second line of x is that of the left faces
    )
    run_loop(work.loops, task, work.memory, sources, work.pitch, count)


@inner_kernel
def _prepare(work: Work, axis: int, row: int, column: int, count: int) -> float:
    target = _prepared_at(work, axis, row)
    floats_at(work.memory)[Y] = y_of(work, row + 0.5 * axis)
    _run_on_faces(work, PREPARE + axis, target, axis, row, column, count)
    if work.is_given and work.prepares_a_cell:
        cells, x = target + column, work.x + (1 - axis) * work.pitch + column
        if not _call(work, DERIVE, cells + work.lines * work.pitch, cells, x, count):
            return math.nan
    return 0.0


@inner_kernel
def _fluxes(work: Work, task: int, axis: int, row: int, column: int, count: int) -> None:
    _run_on_faces(work, task, _faces_at(work, axis, row), axis, row, column, count)
    if work.has_troubled_cells:
        _run_on_faces(work, FALLBACK + axis, _faces_at(work, axis, row), axis, row, column, count)


@inner_kernel
def _is_supersonic(work: Work, cells: int, count: int) -> bool:
    return not run_loop(work.loops, SUBSONIC, work.memory, (cells, cells), work.pitch, count)


@inner_kernel
def _finish_row(work: Work, base: int, target: int, row: int, terms: int) -> float:
    """Find a row's fluxes along x and its source, and update it. Returns zero, or NaN."""
    memory, (first, end), outcome = floats_at(work.memory), span_of(work, row), 0.0
    count, ring, faces = end - first, _ring_at(work, row), _faces_at(work, 0, row)
    if terms & ALONG_X:
        if work.prepared_lines:
            outcome = _prepare(work, 0, row, first - 1, count + 3)
        is_one_way = work.has_supersonic_flux and _is_supersonic(work, ring + first - 1, count + 1)
        _fluxes(work, SUPERSONIC_FLUX if is_one_way else FLUX, 0, row, first, count + 1)
        is_inlet = first == 0 and work.boundaries[LEFT] >= INFLOW and not memory[troubled_at(work, row)]
        if is_inlet and _is_supersonic(work, ring - 1, 1):
            run_loop(work.loops, INFLOW_FLUX, work.memory, (work.scratch, ring - 1), work.pitch, 1)
            copy_lines(work, work.scratch, faces, work.face_lines, 1)
    if terms & SOURCES and work.has_given_source:
        memory[Y] = y_of(work, row)
        if not _call(work, SOURCE, work.sources + first, ring + first, work.x + first, count):
            return math.nan
    sources = (
        row_at(work, target, row) + first,
        ring + first,
        row_at(work, base, row) + first,
        faces + first,
        _faces_at(work, 1, row - 1) + first,
        _faces_at(work, 1, row) + first,
        work.sources + first,
    )
    run_loop(work.loops, UPDATE + terms, work.memory, sources, work.pitch, count)
    work.cell_stages += count
    return outcome

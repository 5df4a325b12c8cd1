"""Where the core's kernels find things.

One block of floats holds the scalars and then many lines, which lie `pitch` apart. A line has one value
for each column of the mesh, with ghosts and spare room at both ends. An offset into the block points at
a line's column 0. Face i is the left face of cell i, and the faces of row j are those below it.

A register holds one state: row after row, each with a line for every variable and coefficient. The ring
holds the last few rows that a sweep has read, with their derived values. It stays in the processor's
cache however large the mesh is. A one-dimensional mesh is a single row.
"""

from typing import Any

import numpy as np

from stochcfd.solvers.jit.compilation import inner_kernel

GHOST_CELLS = 3
RING_ROWS, PREPARED_ROWS = 8, 4

# The scalars. A parameter's place is FIRST_PARAMETER plus its number.
TIME, Y, STEP, RATIO_X, RATIO_Y, COURANT_X, COURANT_Y, ASPECT, OWN, KEEP = range(10)
MOST_FORCINGS = 2
FORCING, FORCING_SLOPE, FIRST_PARAMETER = (10 + k * MOST_FORCINGS for k in range(3))

# The terms of a stage, as bits.
ALONG_X, ALONG_Y, SOURCES = 1, 2, 4

# The tasks of the compiled loops. Add the axis to the first three, the side to BOUNDARY, and the terms to
# UPDATE. A user's function does DERIVE, SOURCE and BOUNDARY, and numbers its own from FIRST_FREE_TASK.
PREPARE, FLUX, FALLBACK, BOUNDARY, UPDATE = 0, 2, 4, 6, 10
LOAD, SIGNAL, MARK, SUPERSONIC_FLUX, SUBSONIC, INFLOW_FLUX, WHOLE_STAGE = range(18, 25)
DERIVE, SOURCE, FIRST_FREE_TASK = range(25, 28)
RAISED_EXCEPTION = -1.0  # what a user's function returns if it did not finish

# The kinds of boundary. An INFLOW is PRESCRIBED, and where it is supersonic its flux is the ghost's own.
# A FREE_STREAM is an INFLOW that repeats the first cell of the top row.
# HELD is for both ends of a scalar on a line, whose ghosts keep the values of the first two parameters.
OUTFLOW, WALL, PERIODIC, HELD, PRESCRIBED, INFLOW, FREE_STREAM = range(7)

MOST_STAGES = 8
STAGE = np.dtype(
    [(name, np.int64) for name in ("read", "base", "terms")]
    + [(name, float) for name in ("keep", "share", "time")],
    align=True,
)

_INTEGERS = (
    *("memory", "loops", "functions", "mesh_motion", "draw_noise", "noise_tables"),  # addresses
    *("dimensions", "variables", "lines", "cell_lines", "prepared_lines", "face_lines", "reach"),
    *("rows", "columns", "ghost_rows", "pitch"),
    # Offsets. `first` and `end` hold each row's span of computed columns.
    *(
        "x",
        "ring",
        "prepared",
        "faces",
        "sources",
        "troubled",
        "scratch",
        "first",
        "end",
        "edge",
        "reference",
    ),
    *("knots", "knot_count", "forcings", "forcing_count", "time_marks", "time_mark_count"),
    *("stage_count", "is_unsteady", "is_given", "has_given_source", "prepares_a_cell", "has_supersonic_flux"),
    *("has_troubled_cells", "loaded", "steps", "cell_stages", "fallbacks", "failed_row", "failed_column"),
    *("sample", "has_whole_stage"),
)
_FLOATS = (
    *("dx", "dy", "y_start", "far_field_tolerance"),
    *("fallback_time", "fallback_column", "fallback_row"),  # of the first cell that a march marked
    *("cfl", "highest_cfl", "dt", "longest", "shortest", "first_share"),
)
WORK = np.dtype(
    [(name, np.int64) for name in _INTEGERS]
    + [(name, float) for name in _FLOATS]
    + [("boundaries", np.int64, 4), ("reflected", np.int64, 2), ("registers", np.int64, MOST_STAGES + 1)],
    align=True,
)
Work = Any  # a record of the type WORK, which kernels pass by reference
Stage = Any  # a record of the type STAGE


@inner_kernel
def row_at(work: Work, register: int, row: int) -> int:
    """The offset of a row, in the register that starts at the given offset."""
    return register + (row + work.ghost_rows) * work.lines * work.pitch


@inner_kernel
def troubled_at(work: Work, row: int) -> int:
    """The offset of a row's marks: 0 for a sound cell, and else how far its faces have fallen back."""
    return work.troubled + (row + 1) * work.pitch

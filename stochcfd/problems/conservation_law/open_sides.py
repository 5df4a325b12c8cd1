"""Finds where a steady flow is subsonic on an open side of the domain.

An open side copies the state inside it, which is right only if no wave can come in. Where the flow is
subsonic one can, so nothing fixes the pressure there, and the whole flow may settle to a wrong state.
"""

from typing import Any

import numpy as np

from stochcfd.arrays import Array, BoolArray
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.events import EventLog, onset_rows
from stochcfd.solvers.core.mesh import Mesh
from stochcfd.solvers.equations.base import Fluid

_SUBSONIC = Diagnostic(
    "subsonic_outflow",
    "the steady flow is subsonic on an open side, which can move all of it, shocks too: enlarge DOMAIN "
    "until that side is supersonic, or give it a boundary function that sets the pressure or the depth",
)
_AT_REST = 1e-3  # a Mach number
_WALL_LAYER = 3  # A staircase wall slows this many cells beside it, whatever the flow.
# The cells of the left, right, bottom and top sides, in an array (samples, rows, columns).
_SIDES: tuple[Any, ...] = (np.s_[:, :, 0], np.s_[:, :, -1], np.s_[:, 0, :], np.s_[:, -1, :])


def subsonic_open_sides(
    fluid: Fluid, states: Array, is_solid: BoolArray, boundaries: tuple[str, ...], meshes: tuple[Mesh, ...]
) -> EventLog:
    """The samples that have such a side, and the first subsonic cell on it."""
    mach = _mach_numbers(fluid, states)
    is_subsonic, is_open = (mach > _AT_REST) & (mach < 1) & ~is_solid, np.zeros(mach.shape, bool)
    for kind, side in zip(boundaries, _SIDES, strict=False):
        is_open[side] |= kind == "outflow"
    found = (is_subsonic & is_open).reshape(len(states), -1)
    row, column = np.divmod(found.argmax(axis=1), mach.shape[-1])
    place = (mesh.centres[cell] for mesh, cell in zip(meshes, (column, row), strict=False))
    is_affected = found.sum(axis=1) > (_WALL_LAYER if len(meshes) == 2 else 0)
    return EventLog({_SUBSONIC: is_affected}, {_SUBSONIC: onset_rows(len(states), np.nan, *place)})


def _mach_numbers(fluid: Fluid, states: Array) -> Array:
    """|u|/c, from the slowest and the fastest wave along each axis, which move at u ∓ c."""
    with np.errstate(all="ignore"):
        cell = fluid.cell(tuple(states.swapaxes(0, 1)))
        speeds = (fluid.wave_speeds(cell, axis) for axis in range(fluid.dimensions))
        return np.sqrt(sum(((waves[-1] + waves[0]) / (waves[-1] - waves[0])) ** 2 for waves in speeds))

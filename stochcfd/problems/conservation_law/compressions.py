"""Finds shocks along the rows of a gas or of shallow water, also where they cross a row obliquely.

A shock is a sharp change of pressure across which the flow converges. The pressure does not change at a
contact or a slip line, and a rarefaction diverges. Water's surface stands in for its pressure.
"""

from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array, BoolArray, IntArray
from stochcfd.problems.conservation_law.functions import Functions, as_lines
from stochcfd.problems.conservation_law.shocks import MARGINAL, WEAKEST_JUMP, Fronts
from stochcfd.solvers.core.fronts import FRONT_HALF_WIDTH, WEAKEST_FRONT
from stochcfd.solvers.equations.base import Fluid

_WIDEST = 4 * FRONT_HALF_WIDTH  # An oblique shock is spread over at most this many cells of a row, each way.
_OVERSHADOWED = 3  # A peak is no front of its own if a face in its window is this many times as steep.
_FILM = 1e-4  # Water below this share of the greatest depth holds no shock.


class _Peaks(NamedTuple):
    """Faces at which the level changes most steeply. Cells are numbered along the padded rows."""

    lines: IntArray
    cells: IntArray  # to the left of each face
    first: IntArray  # the cell before the front
    last: IntArray  # and the one after it
    stretch: Array  # by which a slant widens the front
    sharpness: Array  # It is above 1 if the front stands out from its flanks.


def compression_fronts(functions: Functions, fluid: Fluid, states: Array) -> Fronts:
    """`fluid` has a parameter for each sample, shaped to fit its cells."""
    definition, mesh = functions.definition, functions.grid.meshes[0]
    primitive = fluid.primitive(tuple(states.swapaxes(0, 1)))
    size = primitive[0] if definition.is_water else primitive[-1]
    bed = functions.coefficient("bed") if definition.is_water else np.zeros_like(size)
    is_open = size > (_FILM * size.max(axis=(1, 2), keepdims=True) if definition.is_water else 0)
    if "solid" in definition.terrain:
        is_open &= functions.coefficient("solid") < 0.5
    rows = _Rows(is_open, definition.is_periodic(0))
    peaks = _peaks(rows, rows.padded(size), rows.padded(bed))
    samples = peaks.lines // rows.count

    def at_ends(values: Array) -> Array:
        return rows.padded(values)[peaks.lines, [peaks.first, peaks.last]]

    drop, convergence = (np.subtract(*at_ends(values)) for values in (size + bed, primitive[1]))
    near = peaks.cells[:, np.newaxis] + np.arange(1 - _WIDEST, _WIDEST + 1)
    windows = peaks.lines[:, np.newaxis], np.clip(near.T, peaks.first, peaks.last).T
    held = np.stack([rows.padded(values)[windows] for values in states.swapaxes(0, 1)])
    is_left_behind = drop[:, np.newaxis] > 0
    local = fluid.bound(**{name: getattr(fluid, name)[samples, 0] for name in fluid.parameters})
    behind = local.cell(tuple(np.where(is_left_behind, held[..., :1], held[..., -1:])))
    waves = local.mean_eigensystem(behind, behind, 0)

    # This is the equal-area rule of `core.fronts`, with water's surface in place of its depth.
    held[0] += rows.padded(bed)[windows]
    strengths = waves.to_waves(tuple(held - held[..., -1:]))
    own = np.asarray(np.where(is_left_behind, strengths[-1], strengths[0]), float)
    faces = np.clip(near[:, 0] + (own / own[:, :1]).sum(axis=1), peaks.first + 1, peaks.last) - _WIDEST

    # Sound changes the velocity by about c δp / p. A front with a tenth of that is hardly a compression.
    sound_speed, relative = (
        0.5 * (waves.speeds[-1] - waves.speeds[0])[:, 0],
        abs(drop) / at_ends(size).max(axis=0),
    )
    compression = convergence * peaks.stretch / (0.1 * sound_speed * relative)
    share = np.maximum(
        abs(drop) / _range(size + bed, is_open)[samples], convergence / _range(primitive[1], is_open)[samples]
    )
    clarity = np.min([peaks.sharpness, compression, share / WEAKEST_JUMP, relative / WEAKEST_FRONT], axis=0)
    is_front = (clarity > 1 / MARGINAL) & np.isfinite(faces)
    positions = mesh.start + mesh.dx * (faces % mesh.cells if definition.is_periodic(0) else faces)
    return Fronts(peaks.lines[is_front], positions[is_front], clarity[is_front])


def _peaks(rows: "_Rows", size: Array, bed: Array) -> _Peaks:
    """A step of the surface that is smaller than the bed's own is no shock."""
    level = size + bed
    steps = np.where(rows.are_joined, np.abs(np.diff(level)), 0.0)
    is_peak = steps > np.maximum(0.1 * WEAKEST_FRONT * size[:, 1:], np.abs(np.diff(bed)))
    is_peak &= (steps > np.roll(steps, 1, axis=1)) & (steps >= np.roll(steps, -1, axis=1))
    is_peak[:, : _WIDEST - 1] = is_peak[:, -_WIDEST:] = False
    lines, cells = np.nonzero(is_peak)
    step = steps[lines, cells]
    stretch = np.hypot(1, _rise_across(level, rows, lines, cells) / step)
    reach = np.minimum(np.rint(FRONT_HALF_WIDTH * stretch), _WIDEST - 1).astype(int)

    def flanks(distance: IntArray) -> Array:
        """The steps on both sides. There is none beyond a wall or a shore."""
        faces = np.array([cells - distance, cells + distance])
        is_reached = (rows.within_reach(lines, cells, faces) == faces) & (faces < steps.shape[1])
        return np.where(is_reached, steps[lines, np.where(is_reached, faces, 0)], 0.0)

    # A flank may hold a second shock. Only one that is still steep further on belongs to a smooth slope.
    near, far = flanks(reach), flanks(2 * reach)
    sharpness = step / (np.maximum(4 * near.min(axis=0), 1.5 * np.minimum(near, far).max(axis=0)) + 1e-300)
    first, last = (rows.within_reach(lines, cells, cells + shift) for shift in (-reach, reach + 1))
    sharpness *= (level[lines, first] > level[lines, last]) == (level[lines, cells] > level[lines, cells + 1])
    # A ripple whose window takes in a far steeper face would borrow that shock's jump, and misplace it.
    inside = np.clip(cells + np.arange(-_WIDEST, _WIDEST)[:, np.newaxis], first, np.maximum(last - 1, first))
    sharpness[steps[lines, inside].max(axis=0, initial=0) > _OVERSHADOWED * step] = 0
    return _Peaks(lines, cells, first, last, stretch, sharpness)


class _Rows:
    """The rows of all the samples, padded at both ends, and divided into stretches by bodies and dry land."""

    def __init__(self, is_open: BoolArray, is_periodic: bool) -> None:
        self._is_periodic, self.count = is_periodic, is_open.shape[1]
        self.is_open = self.padded(is_open)
        self.are_joined = self.is_open[:, :-1] & self.is_open[:, 1:]
        columns = np.arange(self.is_open.shape[1])
        self._starts = np.maximum.accumulate(np.where(self.is_open, 0, columns + 1), axis=1)
        self._ends = np.minimum.accumulate(np.where(self.is_open, columns[-1], columns - 1)[:, ::-1], axis=1)[
            :, ::-1
        ]

    def padded(self, values: np.ndarray) -> np.ndarray:
        count = values.shape[-1]
        columns = np.arange(-_WIDEST, count + _WIDEST)
        return as_lines(values[:, np.newaxis])[:, 0].take(
            columns, axis=1, mode="wrap" if self._is_periodic else "clip"
        )

    def within_reach(self, lines: IntArray, cells: IntArray, wanted: IntArray) -> IntArray:
        """The nearest to each wanted cell in the stretch of the given one."""
        return np.clip(wanted, self._starts[lines, cells], self._ends[lines, cells])


def _range(values: Array, is_open: BoolArray) -> Array:
    low, high = (
        pick(values, axis=(1, 2), where=is_open, initial=start)
        for pick, start in ((np.min, np.inf), (np.max, -np.inf))
    )
    return high - low + 1e-100


def _rise_across(level: Array, rows: _Rows, lines: IntArray, cells: IntArray) -> Array:
    """How much the level changes from one row to the next, beside each face."""
    rises, row_count = [np.zeros(len(lines))], rows.count
    for shift in (-1, 1) if row_count > 1 else ():
        other = lines - lines % row_count + np.clip(lines % row_count + shift, 0, row_count - 1)
        changes = [
            np.abs(level[other, k] - level[lines, k]) * rows.is_open[other, k] for k in (cells, cells + 1)
        ]
        rises.append(0.5 * (changes[0] + changes[1]))
    return np.max(rises, axis=0)

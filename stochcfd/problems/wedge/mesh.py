"""The mesh over the wedge: putting a shock on it, and reading the shock and the fields off it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array, BoolArray, IntArray
from stochcfd.problems.wedge.theory import Gas
from stochcfd.solvers.core.column_fronts import shock_heights
from stochcfd.solvers.core.far_field import SPAN_UNIT
from stochcfd.solvers.core.mesh import Mesh

LOWEST_SHOCK = 2.0  # cells above the wall; a lower one is not told from the wall
_HIDDEN = 4  # cells beyond the top and the right, so that a shock at either edge is whole
# The standard deviations, in cells, of the weights that fit a polynomial to the shock's heights.
_LOCATION_WIDTH, _SLOPE_WIDTH = 2.0, 7.0
_WIDEST_ON_WAVES = 0.05  # of the wall: on a coarse mesh a wider fit would misread a wavy shock's slope
_FEWEST_COLUMNS = 4
# In cells: nodes that span less than the first share one smeared shock, and beyond the second a staircase.
_STAIRCASE_SPANS = (2.0, 3.0)


class Fit(NamedTuple):
    degree: int
    width: float


class ShockPath(NamedTuple):
    """For each sample, and for the first two at each station."""

    location: Array
    slope: Array
    has_left: BoolArray  # through the top
    is_lost: BoolArray  # too weak to find


@dataclass(frozen=True)
class WedgeMesh:
    dx: float
    shown_rows: int
    shown_columns: int
    is_steady: bool  # so the shock is straight

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of one state. Its last row is the free stream."""
        return (
            4,
            self.shown_rows + _HIDDEN + 1,
            SPAN_UNIT * math.ceil((self.shown_columns + _HIDDEN) / SPAN_UNIT),
        )

    @property
    def axes(self) -> tuple[Mesh, Mesh]:
        _, rows, columns = self.shape
        return Mesh(0.0, columns * self.dx, columns), Mesh(0.0, rows * self.dx, rows)

    @property
    def x(self) -> Array:
        """The right faces of the cells. They hold the round numbers, and those of any coarser mesh."""
        return self.dx * np.arange(1, self.shown_columns + 1, dtype=float)

    @property
    def y(self) -> Array:
        return self.dx * (np.arange(self.shown_rows, dtype=float) + 0.5)

    @property
    def slope_fit(self) -> Fit:
        if self.is_steady:
            return Fit(1, _SLOPE_WIDTH)
        return Fit(3, max(min(_SLOPE_WIDTH, _WIDEST_ON_WAVES * self.shown_columns), _LOCATION_WIDTH))

    def straight_shock(self, slope: Array, ahead: Array, behind: Array) -> Array:
        """States (samples, *shape), from each sample's slope and its conserved variables on either side."""
        _, rows, columns = self.shape
        share = np.clip(slope[:, None, None] * (np.arange(columns) + 0.5) - np.arange(rows)[:, None], 0, 1)
        share[:, -1] = 0
        return ahead[:, :, None, None] + share[:, None] * (behind - ahead)[:, :, None, None]

    def fields(self, gas: Gas) -> list[Array]:
        """Each variable on the axes (y, x)."""
        rows, columns = self.shown_rows, self.shown_columns
        return [0.5 * (field[:, :rows, :columns] + field[:, :rows, 1 : columns + 1]) for field in gas]

    def shock_path(self, gas: Gas, stations: Array, is_expansion: bool) -> ShockPath:
        # The last columns are left out: the open boundary bends the shock there.
        excess = gas.pressure[:, :-1, :-3] / gas.pressure[:, -1:, :-3] - 1
        heights = shock_heights(np.ascontiguousarray(excess.transpose(0, 2, 1)), is_expansion)
        if is_expansion and self.is_steady:
            heights = _with_the_spread_of(_turned_depth(gas)[:, :-3], heights)
        places = tuple(stations / self.dx - 0.5)
        paths = np.array([_smooth_path(_from_the_apex(line), places, self.slope_fit) for line in heights])
        location, slope = self.dx * paths[:, 0], paths[:, 1]
        is_above = location > self.shown_rows * self.dx
        is_missing = np.isnan(location[:, -1])  # once missing, it is so to the end
        has_left = np.logical_or(is_above.any(axis=1), is_missing & np.isinf(heights).any(axis=1))
        location[is_above] = slope[is_above] = np.nan
        return ShockPath(location, slope, has_left, is_missing & ~has_left)


def primitive(states: Array, gamma: Array) -> Gas:
    """Of states (samples, 4, rows, columns), each with its own γ."""
    density, along, across, energy = states.transpose(1, 0, 2, 3)
    u, v = along / density, across / density
    return Gas(density, u, v, (gamma[:, None, None] - 1) * (energy - 0.5 * (along * u + across * v)))


def _turned_depth(gas: Gas) -> Array:
    """In each column, the depth in cells of the gas that a steady shock has turned along the wall.

    That gas has no momentum normal to the wall, so this is the equal-area rule for that momentum. It needs
    no search for the steps of an expansion's staircase, and it is linear in the expansion's coefficients.
    """
    momentum = gas.density * gas.velocity_y
    return (1 - momentum[:, :-1] / momentum[:, -1:]).sum(axis=1)


def _with_the_spread_of(depths: Array, heights: Array) -> Array:
    """The depths, shifted in each column so that they typically agree with the pressure's heights.

    Inside a captured shock the momentum turns about a sixth of a cell from where the pressure rises. Without
    the shift, an expansion's mean would differ by that much from the mean of single solves.

    Until the nodes spread into a staircase, the heights are kept. The depths also count the ripples behind
    the shock, which would swamp a spread of less than a cell.
    """
    gaps = np.ma.median(np.ma.masked_invalid(heights - depths), axis=0).filled(0.0)
    share, is_found = np.interp(np.ptp(depths, axis=0), _STAIRCASE_SPANS, (0, 1)), np.isfinite(heights)
    return heights + share * np.subtract(depths + gaps, heights, out=np.zeros_like(heights), where=is_found)


def _from_the_apex(heights: Array) -> Array:
    """The heights up to where the shock is lost, with a straight line for those too near the wall."""
    first = int(np.argmax(heights >= LOWEST_SHOCK))
    heights[:first] = heights[first] * (np.arange(first) + 0.5) / (first + 0.5)
    return heights[: np.argmin(np.append(np.isfinite(heights), False))]


def _smooth_path(heights: Array, places: tuple[float, ...], slope_fit: Fit) -> Array:
    """The height and the slope at these places, which count columns; NaN beyond the last height."""
    if len(heights) < _FEWEST_COLUMNS:
        return np.full((2, len(places)), np.nan)
    fits = (
        _local_fit(places, len(heights), Fit(3, _LOCATION_WIDTH), 0),
        _local_fit(places, len(heights), slope_fit, 1),
    )
    path = np.array([(heights[columns] * weights).sum(axis=1) for columns, weights in fits])
    return np.where(np.array(places) <= len(heights) - 0.5, path, np.nan)


@lru_cache(maxsize=64)
def _local_fit(places: tuple[float, ...], count: int, fit: Fit, derivative: int) -> tuple[IntArray, Array]:
    """The columns and weights that give a weighted least-squares fit's value or slope at each place."""
    degree, width = fit
    centres = np.clip(places, -0.5, count - 0.5)[:, None]
    size = min(2 * math.ceil(4 * width) + 2, count)
    columns = np.clip(np.ceil(centres).astype(int) - size // 2, 0, count - size) + np.arange(size)
    # Near an end the weights stay centred further in, or the fit would lean on too few columns.
    inset = min(1.5 * width, (count - 1) / 2)
    roots = np.exp(-0.25 * ((columns - np.clip(centres, inset, count - 1 - inset)) / width) ** 2)
    powers = ((columns - centres) / width)[:, :, None] ** np.arange(degree + 1)
    return columns, np.linalg.pinv(roots[:, :, None] * powers)[:, derivative] * roots / width**derivative

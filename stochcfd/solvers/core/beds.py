"""Shallow water over a bed b. Both schemes keep a lake at rest to rounding, and wet and dry its shores.

Each face gives its two cells different fluxes of momentum, and the differences are the bed's force −gh ∂b/∂x.
Over a flat bed they cancel within each cell, so momentum is conserved.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, NamedTuple, cast

from stochcfd.solvers.core.scheme import Face, Scheme
from stochcfd.solvers.core.tvd import monotonised_central
from stochcfd.solvers.core.weno5 import Weno5
from stochcfd.solvers.equations.base import Cell
from stochcfd.solvers.equations.shallow_water import DRY, ShallowWater
from stochcfd.solvers.jit.tracing import Number, Vector, maximum, minimum, sqrt, where

_THINNEST = 0.1  # WENO is used where no cell of its stencil has less than this share of the greatest depth.
_CENTRAL_WEIGHTS = (1 / 60, -8 / 60, 37 / 60, 37 / 60, -8 / 60, 1 / 60)  # of the sixth-order central flux


class _Edge(NamedTuple):
    """The water on one side of a face."""

    depth: Number
    surface: Number  # h + b
    velocity: Vector
    thrust: Number  # the pressure here, with the bed's force on the half of the cell that is next to the face


@dataclass(frozen=True)
class Hydrostatic(Scheme):
    """MUSCL–Hancock with the hydrostatic reconstruction of Audusse et al. (SIAM J. Sci. Comput., 2004).

    Only the water above the higher of the two beds at a face can cross it, by the HLL flux. The rest pushes
    against the step. A lake at rest has the same depth above that bed on both sides, so nothing crosses.
    """

    reach = 2
    is_one_step = True
    # The depth changes across a cell by at most this share of itself. A step could otherwise all but empty
    # the cell, and what momentum it left there would be an enormous velocity.
    steepest: ClassVar[float] = 1.0

    def flux(self, face: Face) -> Vector:
        return _two_sided_flux(face, *(_sloping_edge(face, k, self.steepest) for k in (0, 1)))

    def fallback_flux(self, face: Face) -> Vector:
        water = _water(face)
        left, right = (
            _Edge(cell.state[0], _surface(water, cell), cell.derived[2:], water.pressure(cell))
            for cell in (face.cell(0), face.cell(1))
        )
        return _two_sided_flux(face, left, right)


@dataclass(frozen=True)
class BalancedWeno5(Hydrostatic):
    """WENO5 where the water is deep beside the bed's steps, and the hydrostatic scheme near a shore.

    With η = h + b, the bed's force is −gη ∂b/∂x + ∂(½gb²)/∂x (Xing and Shu, J. Comput. Phys., 2005). So a
    cell of surface η needs the derivative of f + g(ηb − ½b²), which is uniform in a lake at rest. WENO
    reconstructs that for the face's mean η, and damps jumps in η, not in h. A central flux of b adds
    the rest.
    """

    weno: Weno5
    reach = 3
    is_one_step = False
    steepest = 0.3

    def flux(self, face: Face) -> Vector:
        """WENO's flux of the surface h + b in place of the depth, or the hydrostatic one near a shore.

        The surface of still water is flat, so its reconstruction is exact and no bed sets it moving.
        """
        water, cells = _water(face), [face.cell(k) for k in range(-2, 4)]
        datum = 0.5 * sum(water.coefficient(face.cell(k), "bed") for k in (0, 1))
        beds = [water.coefficient(cell, "bed") - datum for cell in cells]
        depths = [cell.state[0] for cell in cells]
        level = 0.5 * (depths[2] + depths[3])

        def levelled(k: int) -> Cell:
            cell, bed = cells[k + 2], beds[k + 2]
            return Cell((cell.state[0] + bed, *cell.state[1:]), (bed * (level - 0.5 * bed),), cell.derived)

        over_bed = _WithBedPressure(water.dimensions).bound(gravity=water.gravity)
        flux = self.weno.flux(face._replace(equations=over_bed, cell=levelled))
        bed_flux = sum(weight * bed for weight, bed in zip(_CENTRAL_WEIGHTS, beds, strict=True))
        sides: list[Number] = []
        for depth, bed in zip(depths[2:4], beds[2:4], strict=True):
            own = (depth + bed - level) * bed_flux - bed * (depth + 0.5 * bed)
            sides += water.pushed(flux, water.gravity * own, face.axis)

        steepest = maximum(*(abs(b - a) for a, b in pairwise(beds)))
        is_deep = minimum(*depths) > DRY + steepest + _THINNEST * maximum(*depths)
        near_shore = super().flux(face._replace(courant=0.0))
        return tuple(where(is_deep, a, b) for a, b in zip(sides, near_shore, strict=True))


class _WithBedPressure(ShallowWater):
    """A cell's one coefficient is ηb − ½b²."""

    def flux(self, cell: Cell, axis: int) -> Vector:
        return self.pushed(super().flux(cell, axis), self.gravity * cell.coefficients[0], axis)


def _water(face: Face) -> ShallowWater:
    return cast(ShallowWater, face.equations)


def _surface(water: ShallowWater, cell: Cell) -> Number:
    return cell.state[0] + water.coefficient(cell, "bed")


def _sloping_edge(face: Face, k: int, steepest: float) -> _Edge:
    """The water of cell 0 or 1 at the face, half a step later. A cell beside a dry one has no slopes."""
    water, axis, cells = _water(face), face.axis, [face.cell(k + shift) for shift in (-1, 0, 1)]
    before, own, after = ((cell.state[0], _surface(water, cell), *cell.derived[2:]) for cell in cells)
    is_wet = minimum(before[0], own[0], after[0]) > DRY
    slopes = [monotonised_central(b - a, c - b) for a, b, c in zip(before, own, after, strict=True)]
    share = where(is_wet, minimum(steepest * own[0] / (abs(slopes[0]) + 1e-300), 1.0), 0.0)
    depth_slope, surface_slope, *velocity_slopes = (share * slope for slope in slopes)
    (depth, surface, *velocity), half_step, side = own, 0.5 * face.courant, 0.5 - k
    rise = -half_step * (velocity[axis] * depth_slope + depth * velocity_slopes[axis])
    at_face = [
        u + (side - half_step * velocity[axis]) * slope
        for u, slope in zip(velocity, velocity_slopes, strict=True)
    ]
    at_face[axis] -= half_step * water.gravity * surface_slope

    middle, bed_slope = depth + rise, surface_slope - depth_slope
    edge_depth = maximum(middle + side * depth_slope, 0.0)
    # The last term is the same at both faces of a cell. With it, still water has the thrust ½gh², which
    # a varying section needs to keep it still.
    thrust = 0.5 * edge_depth * edge_depth + side * middle * bed_slope - 0.125 * bed_slope * bed_slope
    return _Edge(edge_depth, surface + rise + side * surface_slope, tuple(at_face), water.gravity * thrust)


def _two_sided_flux(face: Face, left: _Edge, right: _Edge) -> Vector:
    """The flux that leaves the left cell, and then the one that enters the right cell.

    Both depths are measured above the higher of the two beds, and an HLL flux is taken between them. Each
    side then swaps the pressure ½gh² of that depth for its own thrust, so still water stays still.
    """
    water, axis = _water(face), face.axis
    sill = maximum(left.surface - left.depth, right.surface - right.depth)
    h_left, h_right = (maximum(minimum(edge.surface - sill, edge.depth), 0.0) for edge in (left, right))
    u_left, u_right = left.velocity[axis], right.velocity[axis]
    c_left, c_right = sqrt(water.gravity * h_left), sqrt(water.gravity * h_right)
    p_left, p_right = 0.5 * water.gravity * h_left * h_left, 0.5 * water.gravity * h_right * h_right

    # These are Einfeldt's bounds on the waves' speeds.
    u_mean = (c_left * u_left + c_right * u_right) / (c_left + c_right + 1e-300)
    c_mean = sqrt(0.5 * water.gravity * (h_left + h_right))
    slowest = minimum(u_left - c_left, u_mean - c_mean, 0.0)
    fastest = maximum(u_right + c_right, u_mean + c_mean, 0.0)
    per_spread = 1.0 / (fastest - slowest + 1e-300)
    # In this form, not even rounding can draw water from a dry cell.
    share_left, share_right = fastest * per_spread, -slowest * per_spread
    from_left, from_right = (
        share_left * h_left * (u_left - slowest),
        share_right * h_right * (u_right - fastest),
    )
    discharge = from_left + from_right
    momenta = [
        discharge * where(discharge > 0.0, *pair) for pair in zip(left.velocity, right.velocity, strict=True)
    ]
    momenta[axis] = from_left * u_left + from_right * u_right + share_left * p_left + share_right * p_right
    flux = (discharge, *momenta)
    return *water.pushed(flux, left.thrust - p_left, axis), *water.pushed(flux, right.thrust - p_right, axis)

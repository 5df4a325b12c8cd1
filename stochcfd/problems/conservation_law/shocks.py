"""Finds the shocks of any equations, knowing only their flux.

Across a contact the flux is linear between the two states, and across a shock it bends. So a front is a
face at which the flux bends far more than it does a few cells away, which sets a shock apart from a
contact that is close to it. It is a shock if characteristics run into it (Lax's condition).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array, BoolArray, IntArray
from stochcfd.solvers.core.fronts import FRONT_HALF_WIDTH, equal_area_positions
from stochcfd.solvers.core.mesh import Mesh

WEAKEST_JUMP = 0.02  # as a share of the range of the solution
_WEAKEST_CONVERGENCE = 0.02  # the fall in characteristic speed across a shock, as a share of the fastest
MARGINAL = 1.5  # a front that is within this factor of a threshold could fall on either side of it
_ROUNDING = 1e-13  # of a flux; a smaller change of it is no change
_REACH = FRONT_HALF_WIDTH + 1

# (samples, states, x) -> (points, variables + 1): the flux and the wave speed at some points.
Waves = Callable[[IntArray, Array, Array], Array]
# (states, x) -> (samples, variables + 1, points): the same along every sample's line.
WavesOnLines = Callable[[Array, Array], Array]


class Shocks(NamedTuple):
    locations: Array  # NaN where there is none
    is_doubtful: BoolArray  # a slightly different flow would have given another front


class Fronts(NamedTuple):
    """Every front that is a shock, or nearly."""

    lines: IntArray
    positions: Array
    clarity: Array  # It is above 1 for a shock.


def outermost_shocks(fronts: Fronts, lines: int, mesh: Mesh, is_leftmost: bool) -> Shocks:
    def outermost(least_clarity: float) -> Array:
        is_shock, locations = fronts.clarity > least_clarity, np.full(lines, np.nan)
        (np.fmin if is_leftmost else np.fmax).at(
            locations, fronts.lines[is_shock], fronts.positions[is_shock]
        )
        return locations

    return Shocks(outermost(1.0), abs(outermost(1 / MARGINAL) - outermost(MARGINAL)) > 2 * _REACH * mesh.dx)


def jacobians(waves: Waves, samples: IntArray, states: Array, x: Array, sizes: Array) -> Array:
    """∂f/∂q by differences, for states (points, variables) whose greatest sizes are given.

    The nudges shrink with the state, since a nudge that is large beside a thin layer's depth would give
    it an enormous velocity.
    """
    (points, count), sizes = states.shape, sizes + 1e-23
    thinness = (np.abs(states) / sizes).max(axis=1, keepdims=True)
    nudges = 1e-7 * (np.abs(states) + 1e-3 * sizes * np.where(thinness > 0, thinness, 1))
    nudged = states + nudges * np.eye(count + 1, count, -1)[:, np.newaxis]  # the first is not nudged
    fluxes = waves(np.tile(samples, count + 1), nudged.reshape(-1, count), np.tile(x, count + 1))
    fluxes = fluxes[:, :count].reshape(count + 1, points, count).transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        changes = fluxes[..., 1:] - fluxes[..., :1]
        slopes = changes / nudges[:, np.newaxis]
        return np.where(
            (np.abs(changes) > _ROUNDING * np.abs(fluxes[..., :1])) & np.isfinite(slopes), slopes, 0.0
        )


def characteristic_speeds(waves: Waves, samples: IntArray, states: Array, x: Array, sizes: Array) -> Array:
    """The eigenvalues of ∂f/∂q, rising."""
    return _eigenvalues(jacobians(waves, samples, states, x, sizes))


def _eigenvalues(matrices: Array) -> Array:
    """Their real parts, rising. LAPACK takes far longer over the smallest matrices than their formulas do."""
    if matrices.shape[-1] == 1:
        return matrices[..., 0]
    if matrices.shape[-1] == 3:
        return _three_eigenvalues(matrices)
    if matrices.shape[-1] > 3:
        return np.sort(np.linalg.eigvals(matrices).real, axis=-1)
    a, b, c, d = (matrices[..., row, column, np.newaxis] for row in range(2) for column in range(2))
    with np.errstate(over="ignore", invalid="ignore"):
        return 0.5 * (a + d) + np.sqrt(np.maximum(0.25 * (a - d) ** 2 + b * c, 0)) * [-1, 1]


def _three_eigenvalues(matrices: Array) -> Array:
    """By Viète's formula for the real roots of λ³ − 3r²λ = det B, where B is a matrix less its mean root."""
    mean = np.trace(matrices, axis1=-2, axis2=-1)[..., np.newaxis] / 3
    a, b, c, d, e, f, g, h, i = np.moveaxis(matrices.reshape(*mean.shape[:-1], 9, 1), -2, 0)
    with np.errstate(all="ignore"):
        a, e, i = a - mean, e - mean, i - mean
        radius = np.sqrt(np.fmax((a * a + e * e + i * i) / 6 + (b * d + c * g + f * h) / 3, 0))
        determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
        angle = np.arccos(np.fmin(np.fmax(0.5 * determinant / (radius * radius * radius), -1), 1))
        return mean + 2 * radius * np.cos((angle + 2 * np.pi * np.array([1, 2, 0])) / 3)


def speed_excesses(waves: Waves, states: Array, mesh: Mesh) -> Array:
    """The factor by which a wave outruns the stated wave speed, beside each sample's steepest jump."""
    faces = 1 + (np.abs(np.diff(states, axis=2)) / _ranges(states)).max(axis=1).argmax(axis=1)
    samples, x = np.tile(np.arange(len(states)), 2), np.tile(mesh.faces[faces], 2)
    sides = states[samples, :, np.clip(np.append(faces - _REACH, faces + _REACH - 1), 0, mesh.cells - 1)]
    needed = np.abs(characteristic_speeds(waves, samples, sides, x, np.abs(states).max(axis=2)[samples]))
    stated = waves(samples, sides, x)[:, -1].reshape(2, -1).max(axis=0)
    return needed.max(axis=1).reshape(2, -1).max(axis=0) / (stated + 1e-300)


def flux_fronts(waves: Waves, on_lines: WavesOnLines, states: Array, mesh: Mesh, is_periodic: bool) -> Fronts:
    """Find and place the shocks on each line of states, which have the shape (lines, variables, cells).

    A front's speed s follows from the jump condition [f] = s [q], by least squares, and its family is the one
    whose eigenvalue is nearest to s. Its clarity is the least of its size, its sharpness and the fall of that
    eigenvalue across it, each over its threshold. It is placed by the equal-area rule for the left
    eigenvector's component, which the waves of other families do not disturb.
    """
    sizes, ranges = np.abs(states).max(axis=2), _ranges(states)
    padded = np.pad(states, ((0, 0), (0, 0), (_REACH, _REACH)), "wrap" if is_periodic else "edge")
    samples, faces, sharpness = _fronts(on_lines, padded, mesh, is_periodic)
    windows = padded[samples[:, np.newaxis], :, faces[:, np.newaxis] + np.arange(2 * _REACH)]
    size = (np.abs(windows[:, 0] - windows[:, -1]) / ranges[samples, :, 0]).max(axis=1) / WEAKEST_JUMP
    samples, faces, sharpness, windows, size = (
        a[size > 1 / MARGINAL] for a in (samples, faces, sharpness, windows, size)
    )

    # The front's own speed and family come from its steepest face, and the convergence from around that.
    x, fronts = mesh.faces[faces], np.arange(len(samples))
    left, right = windows[:, _REACH - 1], windows[:, _REACH]
    across = (left - right) / ranges[samples, :, 0] ** 2
    fluxes = waves(np.tile(samples, 2), np.concatenate([left, right]), np.tile(x, 2))[:, :-1]
    flux_jump = fluxes[: len(x)] - fluxes[len(x) :]
    speed = (flux_jump * across).sum(axis=1) / ((left - right) * across).sum(axis=1)
    probes = 0.5 * (left + right), windows[:, 1], windows[:, -2], windows[:, 0], windows[:, -1]
    owners = np.tile(samples, len(probes))
    matrices = jacobians(waves, owners, np.concatenate(probes), np.tile(x, len(probes)), sizes[owners])
    matrices = matrices.reshape(len(probes), len(samples), *matrices.shape[1:])
    middle, before, after = _eigenvalues(matrices[:3])
    family = np.abs(middle - speed[:, np.newaxis]).argmin(axis=1)
    fastest = np.maximum(np.abs(before), np.abs(after)).max(axis=1) + 1e-300
    convergence = (before - after)[fronts, family] / (_WEAKEST_CONVERGENCE * fastest)

    # Most of the waves that a shock sheds run off on the side that is behind it.
    behind = matrices[np.where(2 * family >= states.shape[1] - 1, 3, 4), fronts]
    clarity = np.min([size, sharpness, convergence], axis=0)
    kept = clarity > 1 / MARGINAL
    weights = _left_eigenvectors(behind[kept], family[kept])
    lines = np.ascontiguousarray(windows[kept].transpose(0, 2, 1))
    cells = faces[kept] + equal_area_positions(lines, _REACH, weights) - _REACH
    positions = mesh.start + mesh.dx * (cells % mesh.cells if is_periodic else cells)
    return Fronts(samples[kept], positions, clarity[kept])


def _ranges(states: Array) -> Array:
    low, high = states.min(axis=2, keepdims=True), states.max(axis=2, keepdims=True)
    return high - low + 1e-6 * np.maximum(high, -low) + 1e-100


def _fronts(
    on_lines: WavesOnLines, padded: Array, mesh: Mesh, is_periodic: bool
) -> tuple[IntArray, IntArray, Array]:
    """The sample, face and sharpness of every peak of the flux's bend. A front's sharpness is above 1."""
    faces = np.arange(1 - _REACH, mesh.cells + _REACH)
    x = mesh.start + mesh.dx * (faces % mesh.cells if is_periodic else np.clip(faces, 0, mesh.cells))
    left, right = padded[..., :-1], padded[..., 1:]
    first, middle, last = (on_lines(side, x)[:, :-1] for side in (left, 0.5 * (left + right), right))
    bends = (np.abs(first + last - 2 * middle) - _ROUNDING * np.abs(middle)) / _ranges(first)
    steps = np.sqrt(np.fmax(bends, 0).max(axis=1))  # in proportion to the jump

    def shifted(offset: int) -> Array:
        return steps[:, _REACH - 1 + offset :][:, : mesh.cells + 1]

    step, flanks = shifted(0), (shifted(-FRONT_HALF_WIDTH), shifted(FRONT_HALF_WIDTH))
    sharpness = step / (np.maximum(4 * np.minimum(*flanks), 1.5 * np.maximum(*flanks)) + 1e-300)
    samples, peaks = np.nonzero((step > shifted(-1)) & (step >= shifted(1)) & (sharpness > 1 / MARGINAL))
    return samples, peaks, sharpness[samples, peaks]


def _left_eigenvectors(matrices: Array, family: IntArray) -> Array:
    values, vectors = np.linalg.eig(matrices.transpose(0, 2, 1))
    fronts = np.arange(len(family))
    return np.ascontiguousarray(vectors.real[fronts, :, np.argsort(values.real, axis=1)[fronts, family]])

"""Finds the rightmost shock of any law, knowing only its flux.

A front is a face at which the solution is far steeper than it is a few cells away. It is a shock if
characteristics run into it (Lax's condition), which tells it from a contact or a young rarefaction.
"""

from collections.abc import Callable

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.problems.line import Mesh
from stochcfd.solvers.fronts import FRONT_HALF_WIDTH

_WEAKEST_JUMP = 0.02  # as a share of the range of the solution
_WEAKEST_CONVERGENCE = 0.02  # the fall in characteristic speed across a shock, as a share of the fastest
_REACH = FRONT_HALF_WIDTH + 1

# (samples, states, x) -> (points, variables + 1): the flux and the wave speed at some points.
Waves = Callable[[IntArray, Array, Array], Array]


def characteristic_speeds(waves: Waves, samples: IntArray, states: Array, x: Array, sizes: Array) -> Array:
    """The eigenvalues of ∂f/∂q, rising, for states (points, variables) whose usual sizes are given."""
    count = states.shape[1]
    steps = 1e-7 * (np.abs(states) + 1e-3 * sizes) + 1e-30
    flux = waves(samples, states, x)[:, :count]
    columns = [
        (waves(samples, states + steps * unit, x)[:, :count] - flux) / steps[:, [column]]
        for column, unit in enumerate(np.eye(count))
    ]
    jacobians = np.nan_to_num(np.stack(columns, axis=2), nan=0.0, posinf=0.0, neginf=0.0)
    return np.sort(np.linalg.eigvals(jacobians).real, axis=1)


def rightmost_shocks(waves: Waves, states: Array, mesh: Mesh, is_periodic: bool) -> tuple[Array, Array]:
    """Each sample's shock, or NaN; and the most by which a wave at a front outruns the law's wave speed."""
    sizes = np.abs(states).max(axis=2)
    ranges = np.ptp(states, axis=2) + 1e-6 * sizes + 1e-100
    margin = (0, 0), (0, 0), (_REACH, _REACH)
    padded = np.pad(states, margin, "wrap") if is_periodic else np.pad(states, margin, "edge")
    samples, faces = _fronts(padded / ranges[..., np.newaxis])

    windows = padded[samples[:, np.newaxis], :, faces[:, np.newaxis] + np.arange(2 * _REACH)]
    left, right, x = windows[:, 0], windows[:, -1], mesh.faces[faces]
    across = (left - right) / ranges[samples] ** 2  # projects on the jump
    jump = ((left - right) * across).sum(axis=1)
    left_waves, right_waves = waves(samples, left, x), waves(samples, right, x)
    speed = ((left_waves - right_waves)[:, :-1] * across).sum(axis=1) / jump
    behind, ahead = (characteristic_speeds(waves, samples, side, x, sizes[samples]) for side in (left, right))
    family = np.arange(len(samples)), np.abs(0.5 * (behind + ahead) - speed[:, np.newaxis]).argmin(axis=1)
    fastest = np.maximum(np.abs(behind), np.abs(ahead)).max(axis=1)
    is_shock = (behind - ahead)[family] > _WEAKEST_CONVERGENCE * fastest

    # Where a sharp jump would hold what the smeared one does.
    held = ((windows - right[:, np.newaxis]) * across[:, np.newaxis]).sum(axis=(1, 2)) / jump
    cells = faces + np.clip(held - _REACH, -FRONT_HALF_WIDTH, FRONT_HALF_WIDTH)
    positions = mesh.start + mesh.dx * (cells % mesh.cells if is_periodic else cells)
    locations, excesses = np.full(len(states), np.nan), np.zeros(len(states))
    np.fmax.at(locations, samples[is_shock], positions[is_shock])
    np.fmax.at(excesses, samples, fastest / (np.maximum(left_waves[:, -1], right_waves[:, -1]) + 1e-300))
    return locations, excesses


def _fronts(scaled: Array) -> tuple[IntArray, IntArray]:
    """The samples and faces of all fronts, in states that are padded and scaled to a range of one."""
    steps = np.abs(np.diff(scaled, axis=2)).max(axis=1)
    count = scaled.shape[2] - 2 * _REACH + 1

    def shifted(offset: int) -> Array:
        return steps[:, _REACH - 1 + offset :][:, :count]

    step, flanks = shifted(0), (shifted(-FRONT_HALF_WIDTH), shifted(FRONT_HALF_WIDTH))
    is_peak = (step > shifted(-1)) & (step >= shifted(1))
    is_sharp = (step > 4 * np.minimum(*flanks)) & (step > 1.5 * np.maximum(*flanks))
    is_large = np.abs(scaled[..., -count:] - scaled[..., :count]).max(axis=1) > _WEAKEST_JUMP
    samples, faces = np.nonzero(is_peak & is_sharp & is_large)
    return samples, faces

"""Makes an expansion's states physical by shrinking them toward their mean, cell by cell.

This is Zhang and Shu's scaling limiter, applied across random space. All nodes of a cell shrink by one
factor, so they keep their mean and stay a polynomial of the same degree. States are those of the 2-D
Euler equations, with the shape (nodes, 4, cells).
"""

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.solvers.compilation import kernel
from stochcfd.solvers.ideal_gas import is_physical

# A limited node keeps these shares of the mean's density and internal energy.
_LEAST_DENSITY, _LEAST_HEAT = 0.05, 0.01


@kernel
def unphysical_cells(states: Array) -> IntArray:
    """For each cell, the number of nodes whose density or pressure is not positive."""
    counts = np.zeros(states.shape[2], np.int64)
    for node in range(len(states)):
        for i in range(states.shape[2]):
            momentum_squared = states[node, 1, i] ** 2 + states[node, 2, i] ** 2
            counts[i] += not is_physical(states[node, 0, i], momentum_squared, states[node, 3, i])
    return counts


def shrunk(states: Array, weights: Array) -> Array:
    """The limited states. Internal energy is concave, so a chord's bound on it is safe."""
    mean = np.tensordot(weights, states, 1)
    for measure, least in ((_density, _LEAST_DENSITY), (_heat, _LEAST_HEAT)):
        allowed = (1 - least) * measure(mean)
        lacking = measure(mean) - measure(states).min(axis=0)
        states = mean + (states - mean) * (allowed / np.maximum(lacking, allowed))
    return states


def _density(states: Array) -> Array:
    return states[..., 0, :]


def _heat(states: Array) -> Array:
    return states[..., 3, :] - 0.5 * (states[..., 1, :] ** 2 + states[..., 2, :] ** 2) / states[..., 0, :]

"""The steady layer in closed form, and its exact statistics."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from stochcfd.arrays import Array
from stochcfd.solvers.viscous.exact import exact_layers

_RULE_POINTS = 401


@dataclass(frozen=True)
class Layers:
    """Profiles u = −A tanh((x − z) / 2w), one for each entry."""

    location: Array
    amplitude: Array
    width: Array

    def u(self, x: Array) -> Array:
        """(layers, points)."""
        return -self.amplitude[:, None] * np.tanh((x - self.location[:, None]) / (2 * self.width[:, None]))


def exact(viscosity: ArrayLike, deltas: Array) -> Layers:
    """The paper's (2) and (3)."""
    viscosities = np.full(len(deltas), viscosity, dtype=float)
    location, amplitude = np.empty(len(deltas)), np.empty(len(deltas))
    exact_layers(viscosities, np.array(deltas, dtype=float), location, amplitude)
    return Layers(location, amplitude, viscosities / amplitude)


def asinh_location(viscosity: ArrayLike, deltas: Array) -> Array:
    """ν asinh(δ exp(1/ν) / 4), where the drift dz/dt = δ/2 − 2 exp(−1/ν) sinh(z/ν) ends."""
    with np.errstate(divide="ignore"):
        log_argument = np.log(np.abs(deltas) / 4) + np.divide(1, viscosity)
    small = np.arcsinh(np.exp(np.minimum(log_argument, 30)))
    return np.sign(deltas) * viscosity * (small + np.maximum(log_argument - 30, 0))


def logarithmic_location(viscosity: float, deltas: Array) -> Array:
    """The paper's (7), 1 + ν ln(δ/2): the limit of `asinh_location` for |δ| ≫ exp(−1/ν)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sign(deltas) * (1 + viscosity * np.log(np.abs(deltas) / 2))


def rough_layers(viscosity: ArrayLike, deltas: Array) -> Layers:
    """Within about a width of the truth, for meshes and first guesses that owe nothing to `exact`."""
    amplitude = 1 + np.maximum(deltas, 0)
    return Layers(
        np.clip(asinh_location(viscosity, deltas), -1, 1), amplitude, np.asarray(viscosity, float) / amplitude
    )


def holding_strength(viscosity: ArrayLike, deltas: ArrayLike) -> Array:
    """ν dδ/dz by the asymptotic formula: a change of δ by this much moves the layer by its width."""
    return np.hypot(deltas, 4 * np.exp(-np.divide(1, viscosity)))


def relaxation_rate(viscosity: ArrayLike, deltas: Array) -> Array:
    """About how fast the layer settles into its steady place, from the drift of `asinh_location`."""
    drift = holding_strength(viscosity, deltas) / (2 * np.asarray(viscosity))
    return np.clip(np.where(np.greater(viscosity, 1), 1.0, drift), 1e-300, 1.0)


def settling_time(viscosity: ArrayLike, deltas: Array, tolerance: float) -> Array:
    """About when |du/dt| falls below the tolerance: the layer drifts at δ/2, and then settles."""
    first_rate = np.abs(deltas) / (4 * np.minimum(viscosity, 0.25))
    is_moving = first_rate > tolerance
    drifting = 2 * np.abs(rough_layers(viscosity, deltas).location) / np.where(is_moving, np.abs(deltas), 1)
    settling = np.log(np.maximum(first_rate / tolerance, 1)) / relaxation_rate(viscosity, deltas)
    return 10 + np.where(is_moving, drifting + settling, 0)


def graded_rule(quantile: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Values of δ and weights, from the tanh-sinh rule in probability on each side of δ = 0.

    Its points crowd towards δ = 0 and the ends of the range, where the location is nearly singular.
    """
    probabilities = np.array([0.0, 1.0])
    for _ in range(9):  # each round narrows the change of sign 64-fold
        grid = np.clip(np.linspace(probabilities[0], probabilities[1], 65), 1e-16, 1 - 1e-16)
        positive = quantile(grid) > 0
        if positive[0] == positive[-1]:
            break
        change = np.argmax(positive != positive[0])
        probabilities = grid[change - 1 : change + 1]
    ends = np.array([0, probabilities.mean(), 1])
    t = np.linspace(-3.2, 3.2, _RULE_POINTS)
    shares = expit(np.pi * np.sinh(t))
    density = np.cosh(t) * shares * shares[::-1]
    points = ends[:-1, None] + np.diff(ends)[:, None] * shares
    weights = np.outer(np.diff(ends), density / density.sum())
    return quantile(np.clip(points.ravel(), 1e-16, 1 - 1e-16)), weights.ravel()

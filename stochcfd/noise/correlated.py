"""A stationary process with a given covariance, by Karhunen–Loève expansion or by Markov chain."""

from typing import Literal

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.chaos.distributions import Distribution, Normal, Uniform
from stochcfd.noise.karhunen_loeve import ExponentialModes, KarhunenLoeve
from stochcfd.noise.process import Noise, PiecewiseLinear, Process


class Correlated(Noise):
    """A process of zero mean and, before truncation, unit variance."""

    type: Literal["correlated"] = "correlated"
    amplitude: float = 1.0
    """ε, the standard deviation of the perturbation."""
    kernel: Literal["exponential"] = "exponential"
    """The covariance: exp(−|s − t| / correlation_length)."""
    correlation_length: float = Field(1.0, gt=0)
    """The distance, in time or space, over which the process forgets its value."""
    construction: Literal["karhunen_loeve", "markov_chain"] = "karhunen_loeve"
    """A truncated series of smooth modes, or a rough chain that keeps all of the variance."""
    modes: int = Field(32, ge=1, le=1024)
    """The number of Karhunen–Loève modes, one germ each."""
    steps: int = Field(1024, ge=1, le=2**17)
    """The number of steps of the Markov chain, which has one germ more."""
    germ: Literal["normal", "uniform"] = "normal"
    """The law of each germ."""
    unit_variance: bool = True
    """Scale uniform germs to unit variance. If false they lie on [−1, 1], with variance 1/3."""

    @property
    def is_gaussian(self) -> bool:
        return self.germ == "normal"

    @property
    def _law(self) -> Distribution:
        return Normal() if self.is_gaussian else Uniform()

    @property
    def _germ_scale(self) -> float:
        return self.amplitude / np.sqrt(self._law.variance) if self.unit_variance else self.amplitude

    def process(self, start: float, end: float) -> Process:
        if self.construction == "markov_chain":
            knots = np.linspace(start, end, self.steps + 1)
            return MarkovChain(knots, self.correlation_length, self._law, self._germ_scale)
        modes = ExponentialModes(start, end, self.correlation_length, self.modes)
        return KarhunenLoeve(modes, self._law, self._germ_scale)

    def integral_covariance(self, first: Array, second: Array) -> Array | None:
        def variance(times: Array) -> Array:
            """2A²(s − 1 + e⁻ˢ) with s = t/A, by its series where that would cancel."""
            s = times / self.correlation_length
            series = s * s * (1 / 2 - s / 6 + s * s / 24)
            return 2 * self.correlation_length**2 * np.where(s < 1e-4, series, s + np.expm1(-s))

        covariance = 0.5 * (variance(first) + variance(second) - variance(np.abs(first - second)))
        return self._germ_scale**2 * self._law.variance * covariance


class MarkovChain(PiecewiseLinear):
    """V₀ = ξ₀ and Vᵢ₊₁ = C Vᵢ + √(1 − C²) ξᵢ₊₁ with C = exp(−Δt/A): exact covariance at the knots."""

    def __init__(self, knots: Array, correlation_length: float, law: Distribution, scale: float) -> None:
        self.knots, self.kinks = knots, knots[1:-1]
        self.germs = (law,) * len(knots)
        self.memory = float(np.exp(-(knots[1] - knots[0]) / correlation_length))
        self.scale = scale
        self.kept_variance = (2 + self.memory) / 3  # averaged along a chord between two knots

    def at_knots(self, germs: Array) -> Array:
        chain = np.array(self.scale * germs.T, order="C")
        chain[1:] *= np.sqrt(1 - self.memory**2)
        for step in range(1, len(chain)):
            chain[step] += self.memory * chain[step - 1]
        return np.ascontiguousarray(chain.T)

"""The exact Riemann problem of a perfect gas, for a batch of initial states.

The star pressure solves f_left(p) + f_right(p) + u_right − u_left = 0, where f is the velocity that
a gas loses through the shock or rarefaction that brings it to p (Toro, Riemann Solvers and Numerical
Methods for Fluid Dynamics, chapter 4).
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stochcfd.arrays import Array

_MOST_ITERATIONS = 400  # a safeguard: a pressure ratio of 1e24 takes about twenty


@dataclass(frozen=True)
class Gas:
    """A uniform gas, with one value of each variable for each sample."""

    density: Array
    velocity: Array
    pressure: Array
    gamma: Array

    @property
    def sound_speed(self) -> Array:
        return np.sqrt(self.gamma * self.pressure / self.density)

    @property
    def escape_speed(self) -> Array:
        """The speed that the gas gains by expanding into a vacuum."""
        return 2 * self.sound_speed / (self.gamma - 1)

    @property
    def sound_exponent(self) -> Array:
        """Along an isentrope, c varies as this power of p."""
        return (self.gamma - 1) / (2 * self.gamma)

    def mirrored(self) -> Self:
        return replace(self, velocity=-self.velocity)

    def mass_flux(self, pressure: Array) -> Array:
        """The mass that crosses a shock to this pressure, in unit time."""
        return np.sqrt(0.5 * self.density * ((self.gamma + 1) * pressure + (self.gamma - 1) * self.pressure))

    def velocity_change(self, pressure: Array) -> Array:
        """f(p)."""
        through_shock = (pressure - self.pressure) / self.mass_flux(pressure)
        through_fan = self.escape_speed * ((pressure / self.pressure) ** self.sound_exponent - 1)
        return np.where(pressure > self.pressure, through_shock, through_fan)

    def velocity_change_slope(self, pressure: Array) -> Array:
        """df/dp."""
        flux, rise = self.mass_flux(pressure), pressure - self.pressure
        through_shock = (1 - 0.25 * (self.gamma + 1) * self.density * rise / flux**2) / flux
        cooling = (pressure / self.pressure) ** self.sound_exponent
        return np.where(rise > 0, through_shock, self.sound_speed * cooling / (self.gamma * pressure))


class RightWave:
    """The shock or rarefaction that runs to the right into a gas, and brings it to the star pressure."""

    def __init__(self, ahead: Gas, pressure: Array) -> None:
        self.ahead, ratio = ahead, pressure / ahead.pressure
        is_shock, flux = ratio > 1, ahead.mass_flux(pressure)
        change = ahead.velocity_change(pressure)
        weight = (ahead.gamma - 1) / (ahead.gamma + 1)
        compression = np.where(is_shock, (ratio + weight) / (weight * ratio + 1), ratio ** (1 / ahead.gamma))
        self.behind = Gas(ahead.density * compression, ahead.velocity + change, pressure, ahead.gamma)
        self.head = ahead.velocity + np.where(is_shock, flux / ahead.density, ahead.sound_speed)
        fan_tail = self.behind.velocity + ahead.sound_speed * ratio**ahead.sound_exponent
        self.tail = np.where(is_shock, self.head, fan_tail)

    def sample(self, speeds: Array) -> Array:
        """Density, velocity and pressure along the rays x/t = speeds, of shape (samples, rays)."""
        ahead, is_ahead = self.ahead, speeds >= self.head[:, np.newaxis]
        before, after = (np.array([g.density, g.velocity, g.pressure]) for g in (ahead, self.behind))
        fields = np.where(is_ahead, before[..., np.newaxis], after[..., np.newaxis])
        in_fan = ~is_ahead & (speeds > self.tail[:, np.newaxis])
        rows, rays = np.nonzero(in_fan)[0], speeds[in_fan]
        gamma, sound = ahead.gamma[rows], ahead.sound_speed[rows]
        # u + c = x/t on each ray, and u − 2c/(γ − 1) is as in the gas ahead.
        cooling = np.maximum(2 + (gamma - 1) * (rays - ahead.velocity[rows]) / sound, 0) / (gamma + 1)
        expansion = cooling ** (2 / (gamma - 1))
        fields[0, in_fan] = ahead.density[rows] * expansion
        fields[1, in_fan] = rays - sound * cooling
        fields[2, in_fan] = ahead.pressure[rows] * expansion * cooling**2
        return fields


class RiemannSolution:
    """Two gases that meet at x = 0. The left wave is held as its mirror image, a right wave."""

    def __init__(self, left: Gas, right: Gas) -> None:
        self.pressure = star_pressure(left, right)
        self.mirrored_left = RightWave(left.mirrored(), self.pressure)
        self.right = RightWave(right, self.pressure)
        self.contact = 0.5 * (self.right.behind.velocity - self.mirrored_left.behind.velocity)

    def sample(self, speeds: Array) -> Array:
        """Density, velocity and pressure along rays. A vacuum is given the velocity x/t of its edges."""
        left, right = self.mirrored_left.sample(-speeds), self.right.sample(speeds)
        left[1] *= -1
        fields = np.where(speeds < self.contact[:, np.newaxis], left, right)
        fields[1] = np.where(fields[0] > 0, fields[1], speeds)
        return fields


def star_pressure(left: Gas, right: Gas) -> Array:
    """The pressure between the two waves; zero where the gases part and leave a vacuum.

    Between two rarefactions it has a closed form. Otherwise it is above the lesser initial pressure,
    and Newton's method rises to it from there without overshooting, since f is concave.
    """
    parting, exponent = right.velocity - left.velocity, left.sound_exponent
    least = np.minimum(left.pressure, right.pressure)
    spare = np.maximum(left.escape_speed + right.escape_speed - parting, 0)
    needed = sum(gas.escape_speed * (least / gas.pressure) ** exponent for gas in (left, right))
    between_fans = least * np.minimum(spare / needed, 1) ** (1 / exponent)

    pressure = least
    for _ in range(_MOST_ITERATIONS):
        residual = left.velocity_change(pressure) + right.velocity_change(pressure) + parting
        rise = -residual / (left.velocity_change_slope(pressure) + right.velocity_change_slope(pressure))
        if not (is_rising := rise > 1e-14 * pressure).any():
            return np.where(spare < needed, between_fans, pressure)
        pressure = np.where(is_rising, pressure + rise, pressure)
    raise ArithmeticError("the star pressure did not converge")

"""The steady oblique shock, in gas with pressure 1 and sound speed 1. Angles are in radians."""

import math
from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array, BoolArray


class Gas(NamedTuple):
    """Velocities are along the wall and normal to it."""

    density: Array
    velocity_x: Array
    velocity_y: Array
    pressure: Array

    def conserved(self, gamma: Array) -> Array:
        """Density, the two momenta and energy, along a new last axis."""
        density, u, v, pressure = self
        energy = pressure / (gamma - 1) + 0.5 * density * (u * u + v * v)
        return np.stack([density, density * u, density * v, energy], axis=-1)


class ObliqueShock:
    """The weak attached shock at each Mach number. Everything about it is NaN where it detaches."""

    def __init__(self, mach: Array | float, wedge_angle: Array | float, gamma: Array | float) -> None:
        self.mach, self.wedge_angle, self.gamma = np.broadcast_arrays(1.0 * mach, wedge_angle, gamma)
        self.angle = shock_angle(self.mach, self.wedge_angle, self.gamma)  # χ, from the free stream
        self.slope = np.tan(self.angle - wedge_angle)  # dy/dx, from the wall

    def perturbed(self, change: Array | float) -> "ObliqueShock":
        """The shock at the Mach number M (1 + change)."""
        return ObliqueShock(self.mach * (1 + change), self.wedge_angle, self.gamma)

    @property
    def is_detached(self) -> BoolArray:
        return np.isnan(self.angle)

    @property
    def ahead(self) -> Gas:
        ones, turn = np.ones_like(self.mach), self.wedge_angle
        return Gas(self.gamma * ones, self.mach * np.cos(turn), -self.mach * np.sin(turn), ones)

    @property
    def behind(self) -> Gas:
        """By the Rankine–Hugoniot relations (2a) and (2b). The velocity along the shock is unchanged."""
        gamma, normal_squared = self.gamma, (self.mach * np.sin(self.angle)) ** 2
        density = gamma * (gamma + 1) * normal_squared / ((gamma - 1) * normal_squared + 2)
        speed = self.mach * np.cos(self.angle) / np.cos(self.angle - self.wedge_angle)
        return Gas(density, speed, 0 * speed, 1 + 2 * gamma / (gamma + 1) * (normal_squared - 1))

    @property
    def mach_behind(self) -> Array:
        gas = self.behind
        return gas.velocity_x * np.sqrt(gas.density / (self.gamma * gas.pressure))

    @property
    def mach_per_angle(self) -> Array:
        """H = dM/dχ at a fixed wedge angle, (10)."""
        mach, twice, turn = self.mach, 2 * self.angle, np.tan(self.wedge_angle)
        sine_squared = np.sin(self.angle) ** 2
        above = mach**2 * sine_squared * (np.cos(twice) + turn * np.sin(twice)) + 1
        return above / (mach * sine_squared * (turn * (self.gamma + np.cos(twice)) - np.sin(twice)))

    @property
    def gain(self) -> Array:
        """z / (x εV) to first order, (11): (1 + s²) M / H."""
        return (1 + self.slope**2) * self.mach / self.mach_per_angle


def shock_angle(mach: Array, wedge_angle: Array, gamma: Array) -> Array:
    """The weak root of the cubic (4), as the largest root in cot χ, where no digits cancel."""
    turn, squared = np.tan(wedge_angle), mach**2
    shift = turn * ((gamma + 1) * squared + 2) / 6
    constant = turn * ((gamma - 1) * squared + 2) / 2
    with np.errstate(invalid="ignore", divide="ignore"):
        radius = np.sqrt(shift**2 + (squared - 1) / 3)
        phase = np.arccos(-(2 * shift**3 + shift * (squared - 1) + constant) / (2 * radius**3))
        cotangent = 2 * radius * np.cos(phase / 3) - shift
        return np.where((mach > 1) & (cotangent > 0), np.arctan2(1, cotangent), np.nan)


def largest_wedge_angle(mach: float, gamma: float) -> float:
    """The angle beyond which the shock detaches: the maximum of (3a) over χ."""
    inverse = 1 / mach**2
    root = math.sqrt((gamma + 1) * ((gamma + 1) / 16 + (gamma - 1) * inverse / 2 + inverse**2))
    sine_squared = min(((gamma + 1) / 4 - inverse + root) / gamma, 1.0)
    cotangent = math.sqrt(1 / sine_squared - 1)
    return math.atan(2 * cotangent * (sine_squared - inverse) / (gamma + 1 - 2 * sine_squared + 2 * inverse))


def detachment_mach(wedge_angle: float, gamma: float) -> float:
    """The Mach number below which the shock detaches; infinite if it does at any."""
    if math.sin(wedge_angle) >= 1 / gamma:
        return math.inf
    low, high = 0.0, 1.0  # bisection in 1/M
    for _ in range(52):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if largest_wedge_angle(1 / middle, gamma) > wedge_angle else (low, middle)
    return 1 / high

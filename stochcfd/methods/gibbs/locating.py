"""Finding each sample's shock in oscillating profiles, one to a row. Positions count nodes from zero."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.fft import dct, dst

from stochcfd.arrays import Array
from stochcfd.solvers.crossings import steepest_crossings

Locator = Literal["conservation", "edge_detection", "zero_crossing"]

_SEARCH = 4  # spreads on either side of the zone's centre
_REACH = 6  # spreads on either side of a sample's shock, over which its oscillations die away
_FEWEST_NODES = 2.0
_GIBBS_SHARE = 0.05


@dataclass(frozen=True)
class Zone:
    """Where the shock wanders: the peak of the variance."""

    spread: float  # half the peak's width at half its height: about the shock's standard deviation
    nodes: slice  # where to look for a sample's shock

    @classmethod
    def of(cls, profiles: Array) -> Zone:
        variance = profiles.var(axis=0)
        peak, low = int(variance.argmax()), np.flatnonzero(variance < variance.max() / 2)
        first, last = low[low < peak].max(initial=0), low[low > peak].min(initial=len(variance) - 1)
        centre, spread = float(first + last) / 2, max(float(last - first - 1) / 2, _FEWEST_NODES)
        start, stop = round(centre - _SEARCH * spread), round(centre + _SEARCH * spread) + 1
        return cls(spread, slice(max(start, 0), stop))

    @property
    def reach(self) -> float:
        return _REACH * self.spread

    def oscillates(self, profiles: Array) -> bool:
        """Whether the zone is narrow, and its profiles go up and down by more than they jump."""
        inside = profiles[:, self.nodes]
        variation, jump = np.abs(np.diff(inside)).sum(), np.abs(inside[:, -1] - inside[:, 0]).sum()
        return bool(_SEARCH * self.spread < profiles.shape[1] / 2 and variation > (1 + _GIBBS_SHARE) * jump)


def interpolated(profiles: Array, positions: Array) -> Array:
    """Each row at that row's positions."""
    below = np.clip(positions.astype(int), 0, profiles.shape[1] - 2)
    left, right = (np.take_along_axis(profiles, nodes, axis=1) for nodes in (below, below + 1))
    return left + (positions - below) * (right - left)


def by_zero_crossing(profiles: Array, zone: Zone) -> Array:
    """The steepest crossing of zero, as in the paper; NaN if there is none."""
    inside = profiles[:, zone.nodes]
    return zone.nodes.start + steepest_crossings(np.ascontiguousarray(_fall(inside) * inside), 0.0)[0]


def by_edge_detection(profiles: Array, zone: Zone) -> Array:
    """The peak of the conjugate cosine series with the concentration factor sin(πk/K), which tends to the
    jump at a discontinuity and to zero elsewhere (Gelb and Tadmor, Appl. Comput. Harmon. Anal., 1999).

    K stops at the scale of the zone, over which the expansion has smeared the jump.
    """
    count = profiles.shape[1]
    factors = np.sin(np.pi * np.minimum(np.arange(1, count) * zone.spread / (2 * count), 1))
    jumps = np.zeros((len(profiles), count + 1))  # at the faces; face j lies at the position j − ½
    jumps[:, 1:-1] = _fall(profiles[:, zone.nodes]) * dst(dct(profiles)[:, 1:] * factors, type=1)
    faces = np.clip(zone.nodes.start + jumps[:, zone.nodes].argmax(axis=1), 1, count - 1)
    before, peak, after = (jumps[np.arange(len(jumps)), faces + offset] for offset in (-1, 0, 1))
    bend = np.minimum(before - 2 * peak + after, -1e-300)
    return faces - 0.5 + np.clip(0.5 * (before - after), 0.5 * bend, -0.5 * bend) / bend


def by_conservation(profiles: Array, zone: Zone) -> Array:
    """Where a sharp jump between the values on either side holds the same amount as the profile.

    An expansion misplaces the steepest point, but its oscillations add little to the integral.
    """
    amounts = np.cumsum(profiles, axis=1) - 0.5 * (profiles + profiles[:, :1])
    shocks = by_edge_detection(profiles, zone)
    for _ in range(4):  # each pass centres the window better
        ends = np.clip(shocks[:, None] + zone.reach * np.array([-1, 1]), 0, profiles.shape[1] - 1)
        (start, stop), (left, right) = ends.T, interpolated(profiles, ends).T
        excess = np.diff(interpolated(amounts, ends))[:, 0] - right * (stop - start)
        balanced = start + np.divide(excess, left - right, out=shocks - start, where=left != right)
        shocks = np.where((start < balanced) & (balanced < stop), balanced, shocks)
    return shocks


def _fall(profiles: Array) -> float:
    """1 if the profiles fall from left to right, and −1 if they rise."""
    return 1.0 if profiles[:, 0].sum() >= profiles[:, -1].sum() else -1.0


LOCATORS: dict[Locator, Callable[[Array, Zone], Array]] = {
    "conservation": by_conservation,
    "edge_detection": by_edge_detection,
    "zero_crossing": by_zero_crossing,
}

"""The band that shows a field's spread along a line."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from stochcfd.arrays import Array, BoolArray
from stochcfd.results.result import Result, final_line

_MOST_BANDS = 3
_ROUNDING = 1e-12


class Bands(NamedTuple):
    """Pairs of a lower and an upper edge, each with a row for every output time, and what they mean."""

    edges: list[tuple[Array, Array]]
    caption: str

    def draw(self, axes: Axes, x: Array, colour: str, step: int = -1) -> None:
        for lower, upper in self.edges:
            axes.fill_between(x, lower[step], upper[step], color=colour, alpha=0.23, lw=0)


def bands_of(result: Result, field: str) -> Bands:
    """A field's spread: its quantiles if the run has them, and otherwise a band from its moments."""
    if f"{field}_quantiles" not in result or len(result["probability"]) < 2:
        caption = "The band is the mean ± one standard deviation, skewed as the distribution is."
        return Bands([_two_point_rule(result, field)], caption)
    probabilities = result["probability"]
    curves = result[f"{field}_quantiles"].reshape(len(probabilities), -1, len(result["x"]))
    pairs = range(min(len(probabilities) // 2, _MOST_BANDS))
    spans = (f"{100 * probabilities[pair]:g}% to {100 * probabilities[-1 - pair]:g}%" for pair in pairs)
    caption = f"The line is the mean. Shading spans the quantiles from {', and '.join(spans)}."
    return Bands([(curves[pair], curves[-1 - pair]) for pair in pairs], caption)


def has_negative_variance(result: Result, field: str) -> BoolArray:
    return final_line(result, f"{field}_variance").values < -_ROUNDING


def _two_point_rule(result: Result, field: str) -> tuple[Array, Array]:
    """The nodes of the distribution's own two-point Gauss rule: mean + σ (γ/2 ± √(1 + γ²/4)), at skewness γ.

    Without skew they are the mean ± σ. Unlike those, they never leave the range of the samples: where a shock
    may or may not have passed, they are the states on its two sides.
    """
    mean, variance = (np.atleast_2d(result[f"{field}_{name}"]) for name in ("mean", "variance"))
    deviation = np.sqrt(np.where(variance < -_ROUNDING, np.nan, np.abs(variance)))
    shift = np.nan_to_num(result[f"{field}_skewness"]) / 2 if f"{field}_skewness" in result else 0.0
    reach = np.hypot(1, shift)
    return mean + deviation * (shift - reach), mean + deviation * (shift + reach)

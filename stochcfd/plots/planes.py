"""Marks for two-dimensional fields, at the last output time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from stochcfd.plots.style import THEORY, VERMILION, plain
from stochcfd.results.result import Result, quantity_label

_COLOUR_MAPS = {"mean": "cividis", "variance": "viridis"}
_OUTLINED = [withStroke(linewidth=2.8, foreground="white")]  # so that a line shows on any colour
_STREAMLINES = 18


def planar_fields(result: Result) -> list[str]:
    return [q for q in result.quantities if result.datasets[f"{q}_mean"].axes[-2:] == ("y", "x")]


def at_last_time(result: Result, name: str) -> np.ndarray:
    return result[name][-1] if result.datasets[name].axes[0] == "t" else result[name]


def moment_text(result: Result) -> str:
    return f"t = {result['t'][-1]:g}" if "t" in result else "steady"


def draw_field(axes: Axes, result: Result, field: str, statistic: str, label: str = "") -> None:
    values = at_last_time(result, f"{field}_{statistic}")
    image = axes.pcolormesh(result["x"], result["y"], values, cmap=_COLOUR_MAPS[statistic], rasterized=True)
    label = label or f"{statistic} of {plain(quantity_label(result, field))}"
    axes.figure.colorbar(image, ax=axes, label=label, shrink=0.85)
    _frame(axes, result)


def draw_shock(axes: Axes, result: Result) -> None:
    """The shock's mean path and, if it is random, its band of two standard deviations."""
    if "shock_location_mean" not in result:
        return
    x, mean = result["x"], at_last_time(result, "shock_location_mean")
    variance = at_last_time(result, "shock_location_variance")
    is_random = bool(np.any(variance > 0))
    style: dict[str, Any] = {"color": VERMILION, "path_effects": _OUTLINED, "scalex": False, "scaley": False}
    axes.plot(x, mean, lw=1.6, label="mean shock" if is_random else "shock", **style)
    if is_random:
        reach = 2 * np.sqrt(np.where(variance < 0, np.nan, variance))
        axes.plot(x, mean + reach, lw=1.1, ls="--", label="± two standard deviations", **style)
        axes.plot(x, mean - reach, lw=1.1, ls="--", **style)


def draw_streamlines(axes: Axes, result: Result) -> None:
    """Of the mean velocity, from evenly spaced points of the inflow and the top, and the shock."""
    x, y = result["x"], result["y"]
    u, v = (at_last_time(result, f"velocity_{axis}_mean") for axis in "xy")
    heights = np.linspace(y[0], y[-1], _STREAMLINES + 2)[1:-1]
    seeds = [(x[0], height) for height in heights]
    if (descent := -v[-1, 0] / u[-1, 0]) > 0:  # the same spacing goes on along the top
        spacing = (heights[1] - heights[0]) / descent
        seeds += [(along, y[-2]) for along in np.arange(x[0] + spacing, x[-1], spacing)]
    axes.streamplot(
        x,
        y,
        u,
        v,
        start_points=np.array(seeds),
        integration_direction="forward",
        broken_streamlines=False,
        density=3,
        color=THEORY,
        linewidth=0.7,
        arrowsize=0.7,
    )
    _frame(axes, result)
    draw_shock(axes, result)


def _frame(axes: Axes, result: Result) -> None:
    x, y = result["x"], result["y"]
    axes.set(xlabel=result.axes["x"].label, ylabel=result.axes["y"].label)
    axes.set(xlim=(0, x[-1]), ylim=(0, y[-1] + y[0]))
    if 1 / 3 < x[-1] / y[-1] < 3:
        axes.set_aspect("equal")

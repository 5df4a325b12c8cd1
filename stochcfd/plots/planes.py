"""Marks for two-dimensional fields: maps, bodies, the shock and streamlines.

A `step` is a place along the time axis, and -1 is the last. A steady result ignores it.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.patheffects import withStroke

from stochcfd.model.batch import SOLID
from stochcfd.plots.marks import has_spread
from stochcfd.plots.style import THEORY, VERMILION, plain
from stochcfd.results.result import Result, quantity_label

_OUTLINED = [withStroke(linewidth=2.8, foreground="white")]  # so that a line shows on any colour
_BODY = "#d4d4d4"
_STREAMLINES = 18
_AT_REST = 1e-4  # of the greatest speed; slower fluid gets no streamlines
_ROUNDING = 1e-10  # of a field's size


class Map(NamedTuple):
    """One statistic of one field, with a colour scale that may be shared between times."""

    field: str
    statistic: str  # "mean", "variance", "spread" (the standard deviation) or "one_sample"
    label: str
    limits: tuple[float, float]


def planar_fields(result: Result) -> list[str]:
    planar = (q for q in result.quantities if set(result.datasets[f"{q}_mean"].axes[-2:]) == {"x", "y"})
    return [quantity for quantity in planar if quantity != SOLID]


def at_step(result: Result, name: str, step: int | slice = -1) -> np.ndarray:
    """A dataset at one time, with y before x."""
    axes = result.datasets[name].axes
    values = result[name].swapaxes(-1, -2) if axes[-2:] == ("x", "y") else result[name]
    return values[step] if axes[:1] == ("t",) else values


def moment_text(result: Result, step: int = -1) -> str:
    return f"t = {result['t'][step]:g}" if "t" in result else "steady"


def panel_size(result: Result) -> tuple[float, float]:
    """The inches that a map needs, with its labels and its colour bar."""
    height_to_width = np.ptp(_edges(result["y"])) / np.ptp(_edges(result["x"]))
    width = float(np.clip(3.0 / np.sqrt(height_to_width), 2.0, 4.6))
    return width + 1.7, float(np.clip(width * height_to_width, 1.2, 4.2)) + 0.9


def maps_of(result: Result, field: str, steps: int | slice = -1) -> list[Map]:
    """The mean, the spread and a sample, where the result has them. The mean and sample share a scale."""
    name = plain(quantity_label(result, field))
    levels = [statistic for statistic in ("mean", "one_sample") if f"{field}_{statistic}" in result]
    limits = _limits(*(_values(result, field, statistic, steps) for statistic in levels))
    if not has_spread(result):
        return [Map(field, "mean", name, limits)]
    widest = max(_limits(_values(result, field, "spread", steps))[1], _ROUNDING * max(map(abs, limits)))
    maps = [
        Map(field, "mean", f"mean of {name}", limits),
        Map(field, "spread", f"standard deviation of {name}", (0.0, widest)),
        Map(field, "one_sample", f"one sample of {name}", limits),
    ]
    return maps[: 1 + len(levels)]


def _values(result: Result, field: str, statistic: str, steps: int | slice) -> np.ndarray:
    if statistic != "spread":
        return at_step(result, f"{field}_{statistic}", steps)
    return standard_deviation(
        at_step(result, f"{field}_variance", steps), at_step(result, f"{field}_mean", steps)
    )


def standard_deviation(variance: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """NaN where an estimate of the variance is negative by more than rounding."""
    return np.sqrt(np.where(variance < -((1e-8 * mean) ** 2) - 1e-16, np.nan, np.abs(variance)))


def _limits(*arrays: np.ndarray) -> tuple[float, float]:
    """The range of the values, kept wide enough that rounding errors do not show as a pattern."""
    finite = np.concatenate([array[np.isfinite(array)] for array in arrays])
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    margin = max(_ROUNDING * max(abs(low), abs(high), 1e-2) - (high - low), 0.0)
    return low - margin, high + margin


def draw_map(axes: Axes, result: Result, shown: Map, step: int = -1) -> QuadMesh:
    """The map and its bodies. A cell that has no value is left white."""
    values = _values(result, shown.field, shown.statistic, step)
    colours = "viridis" if shown.statistic in ("variance", "spread") else "cividis"
    low, high = shown.limits
    image = axes.pcolormesh(*_corners(result), values, cmap=colours, vmin=low, vmax=high, rasterized=True)
    _draw_bodies(axes, result, step, is_one_sample=shown.statistic == "one_sample")
    _frame(axes, result)
    return image


def draw_field(axes: Axes, result: Result, field: str, statistic: str, label: str = "") -> None:
    """One statistic at the last time, with its colour bar."""
    label = label or f"{statistic} of {plain(quantity_label(result, field))}"
    shown = Map(field, statistic, label, _limits(_values(result, field, statistic, -1)))
    axes.figure.colorbar(draw_map(axes, result, shown), ax=axes, label=label, shrink=0.85)


def _draw_bodies(axes: Axes, result: Result, step: int, is_one_sample: bool = False) -> None:
    """Grey where a body always is, and a dotted outline around where it may be."""
    if (name := f"{SOLID}_{'one_sample' if is_one_sample else 'mean'}") not in result:
        return
    chance = at_step(result, name, step)
    is_solid, may_be_solid = chance > 1 - 1e-6, chance > 1e-6
    body = np.where(is_solid, 1.0, np.nan)
    axes.pcolormesh(*_corners(result), body, cmap=ListedColormap([_BODY]), rasterized=True, zorder=1.5)
    if (may_be_solid != is_solid).any() and not may_be_solid.all():
        style: dict[str, Any] = {"colors": THEORY, "linestyles": ":", "linewidths": 1.0}
        axes.contour(result["x"], result["y"], may_be_solid, [0.5], **style)
        axes.plot([], [], color=THEORY, ls=":", lw=1.0, label="where a body may be")


def draw_shock(axes: Axes, result: Result, step: int = -1, is_one_sample: bool = False) -> None:
    """The shock's mean path and, if it is random, its band of two standard deviations."""
    name = f"shock_location_{'one_sample' if is_one_sample else 'mean'}"
    if name not in result or (along := result.datasets[name].axes[-1:]) not in (("x",), ("y",)):
        return

    def draw(places: np.ndarray, **style: Any) -> None:
        curve = (result["x"], places) if along == ("x",) else (places, result["y"])
        axes.plot(*curve, color=VERMILION, path_effects=_OUTLINED, scalex=False, scaley=False, **style)

    places, variance = at_step(result, name, step), at_step(result, "shock_location_variance", step)
    is_random = bool(np.any(variance > 0)) and not is_one_sample
    draw(places, lw=1.6, label="mean shock" if is_random else "shock")
    if is_random:
        reach = 2 * standard_deviation(variance, places)
        draw(places + reach, lw=1.1, ls="--", label="± two standard deviations")
        draw(places - reach, lw=1.1, ls="--")


def has_streamlines(result: Result) -> bool:
    """They need a mean flow that moves, on evenly spaced points."""
    if not {"velocity_x", "velocity_y"} <= set(planar_fields(result)):
        return False
    spacings = (np.diff(result[axis]) for axis in "xy")
    is_even = all(len(gaps) > 1 and np.allclose(gaps, gaps[0], rtol=1e-6, atol=0) for gaps in spacings)
    return is_even and any(
        (np.abs(at_step(result, f"velocity_{axis}_mean")) > _ROUNDING).any() for axis in "xy"
    )


def draw_streamlines(axes: Axes, result: Result) -> None:
    """The streamlines of the mean velocity at the last time, with the bodies and the shock."""
    x, y = result["x"], result["y"]
    u, v = (np.ma.masked_invalid(at_step(result, f"velocity_{axis}_mean")) for axis in "xy")
    speed = np.ma.hypot(u, v)
    u, v = (np.ma.masked_where(speed < _AT_REST * speed.max(), part) for part in (u, v))
    seeding: dict[str, Any] = {"density": 1.2}
    if (u.filled(1.0) > 0).all() and (u[:, 0].filled(0.0) > 0).all():
        seeds = _inflow_points(x, y, descent=-v[-1, 0] / u[-1, 0])
        seeding = {"start_points": seeds, "integration_direction": "forward", "density": 3}
        seeding["broken_streamlines"] = False
    axes.streamplot(x, y, u, v, color=THEORY, linewidth=0.7, arrowsize=0.7, **seeding)
    _draw_bodies(axes, result, -1)
    _frame(axes, result)
    draw_shock(axes, result)


def _inflow_points(x: np.ndarray, y: np.ndarray, descent: float) -> np.ndarray:
    """Evenly spaced points on the left side and, if the stream also enters from above, along the top."""
    heights = np.linspace(y[0], y[-1], _STREAMLINES + 2)[1:-1]
    seeds = [(x[0], height) for height in heights]
    if descent > 0:
        spacing = (heights[1] - heights[0]) / descent
        seeds += [(along, y[-2]) for along in np.arange(x[0] + spacing, x[-1], spacing)]
    return np.array(seeds)


def _edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _corners(result: Result) -> tuple[np.ndarray, np.ndarray]:
    return _edges(result["x"]), _edges(result["y"])


def _frame(axes: Axes, result: Result) -> None:
    x, y = _corners(result)
    axes.set(xlabel=result.axes["x"].label, ylabel=result.axes["y"].label)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    if 1 / 3 < np.ptp(x) / np.ptp(y) < 4.5:
        axes.set_aspect("equal")

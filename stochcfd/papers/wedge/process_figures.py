"""Figures 6 to 9: an inflow, or a motion of the wedge, that is a random process."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stochcfd.papers.item import Item, Results, Run
from stochcfd.papers.wedge.runs import VARIANCE, galerkin, sampled
from stochcfd.plots.style import curve_style, footnote, panels
from stochcfd.results.result import Result, error_multiple

STATIONS = (1.0, 3.0, 5.0)
ELEMENTS = {"inflow": (16, 64), "motion": (4, 16, 32, 64)}
SAMPLED, GLOBAL = "sampling", "gPC, p = 2"

_PANELS = {VARIANCE: "variance of z", "shock_angle_variance": "variance of χ, in degrees²"}
_MARKERS = {4: "v", 16: "s", 32: "^", 64: "o"}
_SAMPLERS = {"qmc": "QMC", "monte_carlo": "Monte Carlo"}


def _runs(forcing: str) -> dict[str, Run]:
    elements = {f"ME-gPC, p = 1, N = {count}": galerkin(forcing, 1, count) for count in ELEMENTS[forcing]}
    return {SAMPLED: sampled(forcing), GLOBAL: galerkin(forcing, 2), **elements}


def _draw_methods(axes: Axes, results: Results, name: str, along: str, cut: tuple[Any, Any]) -> None:
    """Every method's dataset on one line of the (t, x) plane."""
    for index, (label, result) in enumerate(results.items()):
        method, points, values = result.spec["method"], result[along], result[name][cut]
        style = curve_style(index)
        if label == SAMPLED:
            reach = error_multiple(result) * result[f"{name}_error"][cut]
            axes.fill_between(points, values - reach, values + reach, color=style["color"], alpha=0.25, lw=0)
            label = f"{_SAMPLERS[method['type']]}, {result.attributes['solves']:,} paths"
            axes.plot(points, values, label=label, **style)
        elif label == GLOBAL:
            axes.plot(points, values, label=label, **style)
        else:
            every = len(points) // 7
            (line,) = axes.plot(points, values, lw=1.1, mfc="white", label=label, **style)
            line.set(marker=_MARKERS[method["elements"]], markevery=(index % every, every), ms=5)
    axes.set(xlabel=result.axes[along].label, ylim=(0, None))


def _in_time(results: Results) -> Figure:
    figure, grid = panels(2, len(STATIONS), size=(3.3, 2.9), sharex=True)
    x = results[SAMPLED]["x"]
    for row, (name, label) in enumerate(_PANELS.items()):
        for column, station in enumerate(STATIONS):
            axes = grid[row * len(STATIONS) + column]
            _draw_methods(axes, results, name, "t", np.s_[:, np.abs(x - station).argmin()])
            axes.set(title=f"({'ab'[row]}) x = {station:g}", ylabel=label)
    return _finished(figure, grid[0], results[SAMPLED])


def _along_the_wall(results: Results) -> Figure:
    figure, pair = panels(1, 2, size=(4.8, 3.9))
    for axes, (name, label), title in zip(pair, _PANELS.items(), ("(a) path", "(b) angle"), strict=True):
        _draw_methods(axes, results, name, "x", np.s_[-1, :])
        axes.set(title=title, ylabel=label)
    return _finished(figure, pair[0], results[SAMPLED])


def _finished(figure: Figure, legend_axes: Axes, reference: Result) -> Figure:
    figure.legend(*legend_axes.get_legend_handles_labels(), loc="outside right center")
    dx = reference.spec["solver"]["dx"]
    footnote(
        figure,
        "ε = 0.1, A = 1, four modes, uniform germs of unit variance. The band is a 95% confidence interval. "
        f"Cells are {dx:.2g} wide.",
    )
    return figure


def _pair(forcing: str, cause: str, in_time: str, along_the_wall: str) -> list[Item]:
    item = partial(Item, runs=_runs(forcing))
    return [
        item(f"The shock's variance in time, under {cause}", in_time, make=_in_time),
        item(
            f"The shock's variance along the wall at t = 10, under {cause}",
            along_the_wall,
            make=_along_the_wall,
        ),
    ]


_RISES = "The path's variance rises from zero and levels off, later and higher further from the apex."
_GROWS = "The path's variance grows as x² near the apex and about linearly further on."

_FIG6, _FIG7 = _pair(
    "inflow",
    "a random process in the inflow",
    f"{_RISES} ME-gPC follows the sampled curves; one second-order expansion strays from them at large x.",
    f"{_GROWS} ME-gPC follows the samples; one second-order expansion is far too high in the angle.",
)
_FIG8, _FIG9 = _pair(
    "motion",
    "a random motion of the wedge",
    f"{_RISES} ME-gPC approaches the sampled curves as elements are added.",
    f"{_GROWS} ME-gPC approaches the samples as elements are added; one second-order expansion is too low "
    "in the path.",
)

ITEMS = {"fig6": _FIG6, "fig7": _FIG7, "fig8": _FIG8, "fig9": _FIG9}

"""The picture of `bench_tolerance`: each method's error in the shock's variance, against CPU time."""

import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stochcfd.experiment.running import Venue, run_experiment
from stochcfd.experiment.setup import prepare
from stochcfd.plots.style import MARKERS, METHOD_COLOURS, THEORY, footnote, house_style, panels, save
from stochcfd.results.result import Result
from stochcfd.spec.document import Document

PISTON_VARIANCE = 7.210  # ε = 0.5, t = 5, from an independent solver; good to 0.35%

Spec = dict[str, Any]


def timed_run(spec: Spec, workers: int = 1) -> tuple[Result, float]:
    """The result, and its CPU time on all threads."""
    started = time.process_time()
    result = run_experiment(prepare(Document.from_mapping(spec)), Venue(None, workers))
    return result, time.process_time() - started


class Series(NamedTuple):
    """A method, run for each value of one of its keys."""

    method: str
    key: str
    values: tuple[float, ...]
    remark: str = ""
    keys: Spec | None = None
    sections: Spec | None = None


_WENO5 = {"solver": {"type": "weno5", "dx": 0.005}}
_ELEMENTS = {"noise": {"type": "brownian", "amplitude": 0.5, "elements": 5}}
_PISTON = {
    "problem": "piston",
    "solver": {"type": "shock_fitted", "cells": 16},
    "noise": {"type": "brownian", "amplitude": 0.5, "steps": 64},
    "output": {"times": [5], "fields": False},
}
_REFINED = {"solver": "shock_fitted", "noise": {"type": "brownian", "amplitude": 0.5}}
_PISTON_SERIES = [
    Series("monte_carlo", "samples", (16, 64), "WENO5", sections=_WENO5),
    Series("monte_carlo", "samples", (256, 2048, 16384)),
    Series("monte_carlo", "samples", (256, 2048, 16384), "antithetic", {"antithetic": True}),
    Series("monte_carlo", "samples", (256, 2048, 16384), "control variate", {"control_variate": True}),
    Series("qmc", "samples", (256, 1024, 4096)),
    Series("sparse_grid", "level", (2, 3, 4, 5), "5 elements", sections=_ELEMENTS),
    Series("multilevel", "tolerance", (0.1, 0.03), "random", {"sequence": "random"}, _REFINED),
    Series("multilevel", "tolerance", (0.1, 0.03), "WENO5", {"time_budget": 20}, _REFINED | _WENO5),
    Series("auto", "tolerance", (0.1, 0.03, 0.01), sections=_REFINED),
]

_LAYER = {"problem": "viscous_burgers", "noise": {"type": "uniform", "low": 0, "high": 0.1}}
_LAYER_SERIES = [
    Series("monte_carlo", "samples", (128, 512, 2048)),
    Series("qmc", "samples", (128, 512, 2048)),
    Series("collocation", "order", (3, 10, 30)),
    Series("gpc", "order", (2, 5, 10)),
    Series("perturbation", "order", (1, 2, 4)),
    Series("adaptive_chaos", "tolerance", (1e-1, 1e-3, 1e-5)),
    Series("auto", "tolerance", (1e-1, 1e-3, 1e-5)),
]

_FRONT = {
    "problem": "inviscid_burgers",
    "noise": {"type": "correlated", "modes": 3},
    "output": {"times": [1.1], "fields": False},
}
_FRONT_SERIES = [
    Series("monte_carlo", "samples", (128, 512, 2048)),
    Series("qmc", "samples", (128, 512, 2048)),
    Series("collocation", "order", (1, 3, 5)),
    Series("gpc", "order", (1, 2, 3)),
    Series("dbfe", "order", (1, 2, 3)),
    Series("adaptive_sparse_grid", "max_solves", (50, 200, 800), keys={"tolerance": 1e-6}),
]


def _point(spec: Spec, series: Series, value: float, truth: float) -> tuple[float, float]:
    method = {"type": series.method, series.key: value, **(series.keys or {})}
    result, seconds = timed_run(spec | (series.sections or {}) | {"method": method})
    variance = np.ravel(result["shock_location_variance"])[-1]
    scatter = np.ravel(result.get("shock_location_variance_error", 0.0))[-1]
    return seconds, max(abs(variance - truth), scatter) / truth


def _draw_panel(axes: Any, title: str, spec: Spec, truth: float, all_series: list[Series]) -> int:
    for place, series in enumerate(all_series):
        _point(spec, series, series.values[0], truth)  # compiles
        seconds, errors = np.transpose([_point(spec, series, value, truth) for value in series.values])
        repeats = sum(other.method == series.method for other in all_series[:place])
        axes.loglog(
            seconds,
            errors,
            color=METHOD_COLOURS.get(series.method, THEORY),
            marker=MARKERS[place],
            linestyle=("-", "--", ":", "-.")[repeats],
            label=", ".join(filter(None, [series.method, series.remark])),
        )
    axes.set(title=title, xlabel="CPU time (s)", ylabel="relative error of the shock's variance")
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2)
    return sum(len(series.values) for series in all_series)


def draw(path: Path) -> int:
    """Returns the number of runs drawn."""
    layer, _ = timed_run(_LAYER | {"solver": "exact", "method": {"type": "collocation"}})
    front, _ = timed_run(_FRONT | {"solver": "exact", "method": {"type": "collocation", "order": 8}})
    cases = [
        ("Brownian piston, ε = 0.5 (shock_fitted unless marked)", _PISTON, PISTON_VARIANCE, _PISTON_SERIES),
        (
            "Viscous layer, one uniform germ",
            _LAYER,
            float(layer["shock_location_variance_theory"]),
            _LAYER_SERIES,
        ),
        ("Inviscid Burgers, three modes", _FRONT, front["shock_location_variance"][-1], _FRONT_SERIES),
    ]
    with house_style():
        figure, all_axes = panels(1, len(cases), size=(5.4, 5.6))
        runs = sum(_draw_panel(axes, *case) for axes, case in zip(all_axes, cases, strict=True))
        footnote(
            figure,
            "The distance from a reference, the mesh's error included, or the standard error if that is "
            "larger. The piston's reference is good to 0.35%; the others are from exact solutions.",
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    save(figure, path)
    return runs

"""A sweep: the compared number and its error against the swept key, and the error against the cost."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from stochcfd.plots.marks import Runs, Shown
from stochcfd.plots.style import BLUE, MARKERS, THEORY, footnote, panels, plain
from stochcfd.results.result import Result

_MOST_TICKS = 8


def draw(runs: Runs) -> Figure | None:
    first = runs[0].result
    if "sweep" not in first.spec:
        return None
    if len(runs) == 1:
        is_one_method = first.axes["sweep"].label not in ("method", "method.type")
        runs = [replace(runs[0], label="runs", colour=runs[0].colour if is_one_method else BLUE)]
    has_errors = any(np.any(run.result["error"] > 0) for run in runs)
    share_a_key = len({(run.result.axes["sweep"].label, _is_numeric(run.result)) for run in runs}) == 1
    possible = {_values: share_a_key, _errors_by_key: share_a_key and has_errors, _errors_by_cost: has_errors}
    drawers = [drawer for drawer, has_data in possible.items() if has_data]
    if not drawers:
        return None
    figure, row = panels(1, len(drawers), size=(6.4, 4.4) if len(drawers) == 1 else (4.2, 3.9))
    for axes, drawer in zip(row, drawers, strict=True):
        for index, run in enumerate(runs):
            drawer(
                axes,
                run,
                {
                    "marker": MARKERS[index % len(MARKERS)],
                    "ls": run.dashes if _is_numeric(run.result) else "",
                },
            )
        if drawer is not _errors_by_cost:
            _key_axis(axes, runs)
    legend = {
        label: line for axes in row for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=min(len(legend), 4))
    footnote(figure, plain(f"Compared: {first.attributes['compared']}."))
    return figure


def _is_numeric(result: Result) -> bool:
    return result["sweep"].dtype.kind in "fiu"


def _swept(result: Result) -> np.ndarray:
    return result["sweep"] if _is_numeric(result) else np.array([plain(text) for text in result["sweep"]])


def _positive(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, values, np.nan)


def _values(axes: Axes, run: Shown, style: dict) -> None:
    result, margins = run.result, run.result["margin"]
    bars = margins if np.isfinite(margins).any() else None
    axes.errorbar(
        _swept(result), result["value"], bars, color=run.colour, capsize=3, label=run.label, **style
    )
    if np.isfinite(result["reference"]).any():
        label = plain(result.datasets["reference"].label)
        axes.plot(_swept(result), result["reference"], color=THEORY, ls="--", lw=1.1, label=label)
    axes.set_ylabel(plain(result.datasets["value"].label), wrap=True)


def _errors(axes: Axes, run: Shown, abscissae: np.ndarray, style: dict) -> None:
    axes.plot(abscissae, _positive(run.result["error"]), color=run.colour, label=run.label, **style)
    if np.isfinite(run.result["margin"]).any():
        faint: dict = style | {"ls": ":" if style["ls"] else "", "mfc": "none", "lw": 1.1}
        axes.plot(
            abscissae, _positive(run.result["margin"]), color=run.colour, label="95% sampling error", **faint
        )
    axes.set(yscale="log", ylabel="absolute error")


def _errors_by_key(axes: Axes, run: Shown, style: dict) -> None:
    result, order = run.result, run.result.attributes["observed_order"]
    fitted = result[result.attributes["order_of"]]
    _errors(axes, run, _swept(result), style)
    if np.isfinite(order) and (shown := fitted > 0).any():
        swept = result["sweep"].astype(float)
        powers = swept ** (order if swept[0] > swept[-1] else -order)
        scale = np.exp(np.mean(np.log(fitted[shown] / powers[shown])))
        axes.plot(swept, scale * powers, color=run.colour, ls="-.", lw=0.9, label=f"order {order:.2f}")


def _errors_by_cost(axes: Axes, run: Shown, style: dict) -> None:
    result = run.result
    is_rising = np.all(np.diff(result["seconds"]) > 0)  # times too short to measure would make a tangle
    _errors(axes, run, result["seconds"], style if is_rising else style | {"ls": ""})
    axes.set(xscale="log", xlabel=result.datasets["seconds"].label)
    shortest, longest = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if longest > 100 * shortest else (1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    if not _is_numeric(result):
        for label, *point in zip(_swept(result), result["seconds"], result["error"], strict=True):
            axes.annotate(label, (point[0], point[1]), (4, 4), textcoords="offset points", fontsize=8)


def _key_axis(axes: Axes, runs: Runs) -> None:
    axes.set_xlabel(plain(runs[0].result.axes["sweep"].label))
    swept = np.unique(np.concatenate([run.result["sweep"] for run in runs]))
    if not _is_numeric(runs[0].result):
        axes.tick_params("x", labelrotation=20)
    elif swept[0] > 0 and (
        swept[-1] > 20 * swept[0] or np.isfinite(runs[0].result.attributes["observed_order"])
    ):
        axes.set_xscale("log")
        if len(swept) <= _MOST_TICKS:
            axes.set_xticks(swept, [f"{value:g}" for value in swept])
            axes.xaxis.set_minor_locator(NullLocator())

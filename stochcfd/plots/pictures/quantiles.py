"""The quantiles of the main quantity, along its last axis."""

import numpy as np
from matplotlib.figure import Figure

from stochcfd.plots.marks import Runs
from stochcfd.plots.style import footnote, panels, plain
from stochcfd.results.result import final_line, quantity_label

_MOST_LABELS = 9


def draw(runs: Runs) -> Figure | None:
    quantity = runs[0].result.quantities[0]
    having = [run for run in runs if np.isfinite(run.result.get(f"{quantity}_quantiles", np.nan)).any()]
    if not having or len(final_line(having[0].result, f"{quantity}_mean").values) < 2:
        return None
    figure, (axes,) = panels(size=(6.4, 4.4))
    for run in having:
        line = final_line(run.result, f"{quantity}_mean")
        points, probabilities = run.result[line.axis], run.result["probability"]
        curves = run.result[f"{quantity}_quantiles"].reshape(len(probabilities), -1, len(points))[:, -1]
        label = ", ".join(filter(None, [run.label, line.where]))
        axes.fill_between(points, curves[0], curves[-1], color=run.colour, alpha=0.15, lw=0, label=label)
        axes.plot(points, curves.T, color=run.colour, lw=1.1)
        if run is having[0] and len(probabilities) <= _MOST_LABELS:
            for probability, curve in zip(probabilities, curves, strict=True):
                for last in np.flatnonzero(np.isfinite(curve))[-1:]:
                    end, text = (points[last], curve[last]), f"{100 * probability:g}%"
                    axes.annotate(text, end, (4, 0), textcoords="offset points", va="center")
        axes.set(xlabel=run.result.axes[line.axis].label, ylabel=plain(quantity_label(run.result, quantity)))
    axes.margins(x=0.08)
    figure.legend(loc="outside upper center", ncols=2)
    if any(f"{quantity}_quantiles_error" not in run.result for run in having):
        footnote(figure, "Quantiles of the chaos expansion.")
    return figure

"""The shock's path during a march to the steady state."""

from matplotlib.figure import Figure

from stochcfd.plots.marks import Runs, draw_statistic, has_spread
from stochcfd.plots.style import panels, plain
from stochcfd.results.result import quantity_label


def draw(runs: Runs) -> Figure | None:
    marched = [run for run in runs if "shock_path" in run.result.quantities]
    if not marched:
        return None
    figure, (axes,) = panels(size=(6.4, 4.4))
    for run in marched:
        label = f"{run.label}: mean" if has_spread(run.result) else run.label
        draw_statistic(axes, run.result, "shock_path_mean", label, run.colour, ls=run.dashes)
    axes.set_ylabel(plain(quantity_label(marched[0].result, "shock_path")))
    figure.legend(loc="outside upper center", ncols=2)
    return figure

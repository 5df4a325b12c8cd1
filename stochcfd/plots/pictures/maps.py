"""The mean and variance of two-dimensional fields, with the shock's band."""

from matplotlib.figure import Figure

from stochcfd.plots.marks import Runs, has_spread
from stochcfd.plots.planes import draw_field, draw_shock, moment_text, planar_fields
from stochcfd.plots.style import panels


def draw(runs: Runs) -> Figure | None:
    """A row for each run and statistic. One run shows every field; several show the first."""
    shown = [run for run in runs if planar_fields(run.result)]
    if not shown:
        return None
    maps = [
        (run, statistic, field)
        for run in shown
        for statistic in ("mean", "variance")[: 1 + has_spread(run.result)]
        for field in planar_fields(run.result)[: None if len(shown) == 1 else 1]
    ]
    columns = 4 if len(maps) > 4 and len(shown) == 1 else min(len(maps), 2)
    figure, grid = panels(-(-len(maps) // columns), columns, size=(4.6, 3.8))
    for axes, (run, statistic, field) in zip(grid, maps, strict=False):
        draw_field(axes, run.result, field, statistic)
        draw_shock(axes, run.result)
        axes.set_title(f"{run.label}, {moment_text(run.result)}", wrap=True)
    for unused in grid[len(maps) :]:
        unused.remove()
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure

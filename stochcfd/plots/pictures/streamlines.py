"""The streamlines of a two-dimensional mean flow, with the shock's band."""

from matplotlib.figure import Figure

from stochcfd.plots.marks import Runs
from stochcfd.plots.planes import draw_streamlines, has_streamlines, moment_text, panel_size
from stochcfd.plots.style import panels


def draw(runs: Runs) -> Figure | None:
    shown = [run for run in runs if has_streamlines(run.result)]
    if not shown:
        return None
    width, height = panel_size(shown[0].result)
    figure, row = panels(1, len(shown), size=(1.2 * width, 1.4 * height))
    figure.set_layout_engine("compressed")
    for axes, run in zip(row, shown, strict=True):
        draw_streamlines(axes, run.result)
        axes.set_title(f"streamlines of the mean velocity\n{run.label}, {moment_text(run.result)}", wrap=True)
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure

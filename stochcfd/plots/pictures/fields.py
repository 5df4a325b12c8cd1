"""The mean and spread of each one-dimensional field, at the last output time."""

import numpy as np
from matplotlib.figure import Figure

from stochcfd.plots.bands import bands_of, has_negative_variance
from stochcfd.plots.marks import Runs, has_spread, line_fields
from stochcfd.plots.style import footnote, plain, wrapped_panels
from stochcfd.results.result import final_line, quantity_label


def draw(runs: Runs) -> Figure | None:
    fields = list(dict.fromkeys(field for run in runs for field in line_fields(run.result)))
    if not fields:
        return None
    figure, row = wrapped_panels(len(fields))
    legend, negative, captions = {}, 0, set()
    for axes, field in zip(row, fields, strict=True):
        for run in (run for run in runs if field in line_fields(run.result)):
            x, mean = run.result["x"], final_line(run.result, f"{field}_mean")
            negative += int(np.count_nonzero(has_negative_variance(run.result, field)))
            (legend[", ".join(filter(None, [run.label, mean.where]))],) = axes.plot(
                x, mean.values, color=run.colour, ls=run.dashes
            )
            bands = bands_of(run.result, field)
            bands.draw(axes, x, run.colour)
            captions.add(bands.caption)
            axes.set(xlabel=run.result.axes["x"].label, ylabel=plain(quantity_label(run.result, field)))
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=2)
    if any(has_spread(run.result) for run in runs):
        gaps = f" The variance is negative at {negative:,} points." if negative else ""
        footnote(figure, " ".join(sorted(captions)) + gaps)
    return figure

"""The probability densities that a chaos result gives at its probes."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from stochcfd.plots.marks import Runs, equally_likely_samples, last_place
from stochcfd.plots.style import DASHES, PALETTE, footnote, plain, wrapped_panels
from stochcfd.results.result import quantity_label


def draw(runs: Runs) -> Figure | None:
    drawn = {
        name: having
        for name in runs[0].result.quantities
        if (having := [run for run in runs if np.any(run.result.get(f"{name}_probe_density", np.nan) > 0)])
    }
    main = runs[0].result.quantities[0]
    has_histogram = any(equally_likely_samples(run.result, main) is not None for run in runs)
    if has_histogram and all(
        run.result[f"{main}_probe"].tolist() == [last_place(run.result, main) or main]
        for run in drawn.get(main, ())
    ):
        drawn.pop(main, None)  # the picture of the distribution has these on one axis with the samples
    if not drawn:
        return None
    figure, all_axes = wrapped_panels(len(drawn))
    for axes, (name, having) in zip(all_axes, drawn.items(), strict=False):
        for run in having:
            rows = zip(*(run.result[f"{name}_probe{end}"] for end in ("", "_value", "_density")), strict=True)
            # One run tells its probes apart by colour and dashes. Several keep their own colours.
            for (where, values, density), colour, dashes in zip(rows, cycle(PALETTE), cycle(DASHES)):
                by_probe = len(having) == 1 and len(run.result[f"{name}_probe"]) > 1
                has_one_probe = len(run.result[f"{name}_probe"]) == 1
                style = {
                    "color": colour if by_probe else run.colour,
                    "ls": run.dashes if has_one_probe else dashes,
                }
                label = ["" if by_probe else run.label, "" if where == name else plain(where)]
                axes.plot(values, density, label=", ".join(filter(None, label)), **style)
        axes.set(xlabel=plain(quantity_label(having[0].result, name)), ylabel="probability density")
        axes.set_ylim(bottom=0)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2 if len(drawn) == 1 else 1)
    footnote(figure, "Densities of the chaos expansion, less 0.05% in each tail.")
    return figure

"""The probability densities that a chaos result gives at its probes."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from stochcfd.plots.marks import Runs
from stochcfd.plots.style import PALETTE, footnote, panels, plain
from stochcfd.results.result import quantity_label

_DASHES = ("-", "--", ":", "-.")


def draw(runs: Runs) -> Figure | None:
    drawn = {
        name: having
        for name in runs[0].result.quantities
        if (having := [run for run in runs if np.any(run.result.get(f"{name}_probe_density", np.nan) > 0)])
    }
    if not drawn:
        return None
    columns = min(len(drawn), 2)
    figure, all_axes = panels(-(-len(drawn) // columns), columns)
    for axes, (name, having) in zip(all_axes, drawn.items(), strict=False):
        for run in having:
            rows = zip(*(run.result[f"{name}_probe{end}"] for end in ("", "_value", "_density")), strict=True)
            # One run tells its probes apart by colour. Several keep their own colours, and use dashes.
            for (where, values, density), colour, dashes in zip(rows, cycle(PALETTE), cycle(_DASHES)):
                by_probe = len(having) == 1 and len(run.result[f"{name}_probe"]) > 1
                style = {"color": colour} if by_probe else {"color": run.colour, "ls": dashes}
                label = [run.label] * (not by_probe) + [plain(where)] * (where != name)
                axes.plot(values, density, label=", ".join(label), **style)
        axes.set(xlabel=plain(quantity_label(having[0].result, name)), ylabel="probability density")
        axes.set_ylim(bottom=0)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    for unused in all_axes[len(drawn) :]:
        unused.remove()
    footnote(figure, "Densities of the chaos expansion, less 0.05% in each tail.")
    return figure

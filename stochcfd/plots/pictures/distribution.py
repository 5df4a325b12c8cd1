"""The histogram of the main quantity at the end of a sampling run."""

import numpy as np
from matplotlib.figure import Figure

from stochcfd.plots.marks import Runs, equally_likely_samples
from stochcfd.plots.style import THEORY, panels, plain
from stochcfd.results.result import quantity_label


def draw(runs: Runs) -> Figure | None:
    quantity = runs[0].result.quantities[0]
    figure, (axes,) = panels(size=(6.4, 4.4))
    for run in runs:
        samples = equally_likely_samples(run.result, quantity)
        if samples is None:
            continue
        last = samples.reshape(len(samples), -1)[:, -1]
        last = last[np.isfinite(last)]
        if len(last) < 2 or np.ptp(last) <= 1e-12 * np.abs(last).max():
            continue
        where = [f"{a} = {run.result[a][-1]:g}" for a in run.result.datasets[f"{quantity}_mean"].axes]
        density, edges = np.histogram(last, bins=int(np.clip(2 * len(last) ** (1 / 3), 5, 120)), density=True)
        axes.stairs(density, edges, fill=True, color=run.colour, alpha=0.2)
        axes.stairs(density, edges, color=run.colour, lw=1.4, label=", ".join([run.label, *where]))
        if len(runs) == 1:
            x = np.linspace(edges[0], edges[-1], 300)
            normal = np.exp(-0.5 * ((x - last.mean()) / last.std()) ** 2) / (last.std() * np.sqrt(2 * np.pi))
            axes.plot(x, normal, color=THEORY, ls="--", lw=1.1, label="normal of the same mean and variance")
    if not axes.has_data():
        return None
    axes.set(xlabel=plain(quantity_label(runs[0].result, quantity)), ylabel="probability density")
    figure.legend(loc="outside upper center", ncols=2)
    return figure

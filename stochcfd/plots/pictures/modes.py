"""The leading modes of a DBFE run at its end, and how the variance is shared among all of them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stochcfd.plots.marks import Runs, Shown
from stochcfd.plots.style import PALETTE, PAPER, curve_style, panels
from stochcfd.results.result import Result

_LEADING = 4


def draw(runs: Runs) -> Figure | None:
    with_modes = [run for run in runs if _has_modes_to_show(run.result)]
    if not with_modes:
        return None
    figure, axes = panels(len(with_modes), 2)
    for run, shapes, variances in zip(with_modes, axes[::2], axes[1::2], strict=True):
        _draw_shapes(figure, shapes, run)
        _draw_variances(variances, run.result)
    return figure


def _has_modes_to_show(result: Result) -> bool:
    """A state of one number has one mode, which is 1."""
    return "modes" in result and result["modes"].shape[-1] > 1 and bool(np.ravel(result["mode_count"])[-1])


def _draw_shapes(figure: Figure, axes: Axes, run: Shown) -> None:
    result, dataset = run.result, run.result.datasets["modes"]
    modes = dataset.values[-1] if "t" in dataset.axes else dataset.values
    space = dataset.axes[dataset.axes.index("component") + 1 :]
    labels = ["cell number" if axis.startswith("cell_") else result.axes[axis].label for axis in space]
    of_component = ", first component" if modes.shape[1] > 1 else ""
    if len(space) == 2:
        reach = np.abs(modes[0, 0]).max()
        # Fields are stored as (y, x) or (x, y); x runs across the picture either way.
        across, up = (0, 1) if space[0] == "x" else (1, 0)
        values = modes[0, 0].transpose(up, across)
        mesh = axes.pcolormesh(
            result[space[across]], result[space[up]], values, cmap="RdBu_r", vmin=-reach, vmax=reach
        )
        figure.colorbar(mesh, ax=axes, label=f"mode 1{of_component}")
        axes.set(xlabel=labels[across], ylabel=labels[up])
    else:
        for index, mode in enumerate(modes[: min(_LEADING, np.ravel(result["mode_count"])[-1])]):
            marker = "o" if mode.shape[-1] <= 12 else ""
            axes.plot(
                result[space[0]], mode[0], marker=marker, label=f"mode {index + 1}", **curve_style(index)
            )
        axes.set(xlabel=labels[0], ylabel=f"mode{of_component}")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=_LEADING)
    axes.set_title(f"{run.label}, t = {np.ravel(result['mode_time'])[-1]:g}")


def _draw_variances(axes: Axes, result: Result) -> None:
    variances = np.atleast_2d(np.where(result["mode_variance"] > 0, result["mode_variance"], np.nan))
    if len(variances) == 1:
        axes.plot(result["mode"], variances[0], "o", color=PALETTE[0])
        axes.set_xlabel("mode")
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    else:
        for index, history in enumerate(variances.T):
            style = curve_style(index) if index < _LEADING else {"color": PAPER, "lw": 0.6}
            axes.plot(result["t"], history, **style)
        axes.set_xlabel(result.axes["t"].label)
        if variances.shape[1] > _LEADING:
            axes.set_title(f"the first {_LEADING} modes in colour, the rest in grey")
    axes.set(yscale="log", ylabel="variance of each mode")

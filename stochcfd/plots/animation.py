"""Animations of fields in time, as GIF files. Pillow writes them, so ffmpeg is not needed."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from stochcfd.errors import InputError
from stochcfd.execution.files import replacing
from stochcfd.plots.bands import bands_of
from stochcfd.plots.gallery import mark_diagnostics
from stochcfd.plots.marks import Shown, has_spread
from stochcfd.plots.planes import (
    draw_map,
    draw_shock,
    maps_of,
    moment_text,
    panel_size,
    planar_fields,
)
from stochcfd.plots.style import footnote, house_style, panels, plain
from stochcfd.results.result import Result, is_front, quantity_label

_MOST_FRAMES = 200
_MILLISECONDS = 4000  # for the whole animation, unless its frames would then be too brief or too long

Frame = Callable[[int], None]  # It draws one output time onto the figure's empty axes.


def animated_fields(result: Result) -> list[str]:
    """The fields that change with time, or an error that says how to get some."""
    axes = {
        name: result.datasets[f"{name}_mean"].axes for name in result.quantities if "sweep" not in result.spec
    }
    planar = planar_fields(result) if axes else []
    fields = [
        name
        for name, own in axes.items()
        if own[:1] == ("t",) and (name in planar or (own == ("t", "x") and not is_front(result, name)))
    ]
    if not fields or len(result["t"]) < 2:
        raise InputError(
            "there is nothing to animate: that needs a field at two or more output.times; "
            "run again with them, or leave out --animate"
        )
    return fields


def write_animation(run: Shown, field: str, path: Path) -> None:
    """The scales are the same in every frame, and a frame lasts in proportion to the time until the next."""
    times = run.result["t"]
    steps = np.unique(np.linspace(0, len(times) - 1, _MOST_FRAMES).round().astype(int))
    frames = []
    with house_style():
        figure, draw = (_maps if field in planar_fields(run.result) else _profile)(run, field)
        mark_diagnostics(figure, [run], "maps")
        canvas = FigureCanvasAgg(figure)
        for step in steps:
            for axes in figure.axes:
                for mark in (*axes.collections, *axes.lines):
                    mark.remove()
            draw(step)
            figure.suptitle(f"{run.label}, {moment_text(run.result, step)}")
            canvas.draw()
            figure.set_layout_engine("none")  # The panels stay where the first frame has put them.
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            frames.append(picture.quantize(method=Image.Quantize.MAXCOVERAGE))  # Rare colours survive this.
    gaps = np.diff(times[steps])
    durations = [*np.clip(_MILLISECONDS * gaps / gaps.sum(), 20, 1000).tolist(), 1000]
    with replacing(path) as file:
        frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)


def _maps(run: Shown, field: str) -> tuple[Figure, Frame]:
    result, maps = run.result, maps_of(run.result, field, slice(None))
    width, height = panel_size(result)
    figure, row = panels(1, len(maps), size=(width, height + 0.3))
    for axes, shown in zip(row, maps, strict=True):
        figure.colorbar(draw_map(axes, result, shown), cax=axes.inset_axes((1.04, 0, 0.05, 1)))
        axes.set_title(shown.label)

    def draw(step: int) -> None:
        for axes, shown in zip(row, maps, strict=True):
            draw_map(axes, result, shown, step)
            draw_shock(axes, result, step, is_one_sample=shown.statistic == "one_sample")

    return figure, draw


def _profile(run: Shown, field: str) -> tuple[Figure, Frame]:
    result = run.result
    x, mean = result["x"], result[f"{field}_mean"]
    bands = bands_of(result, field)
    figure, (axes,) = panels(size=(6.4, 4.4))
    axes.set(xlabel=result.axes["x"].label, ylabel=plain(quantity_label(result, field)))
    axes.plot(x, np.vstack([mean, *bands.edges[0]]).T)  # All times together set the scales.
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    if has_spread(result):
        footnote(figure, bands.caption)

    def draw(step: int) -> None:
        bands.draw(axes, x, run.colour, step)
        axes.plot(x, mean[step], color=run.colour)

    return figure, draw

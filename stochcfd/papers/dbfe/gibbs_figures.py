"""Figures 4.7 to 4.10: what post-processing does, with the paper's settings beside the default ones."""

from matplotlib.figure import Figure

from stochcfd.papers.dbfe import marks, runs
from stochcfd.papers.dbfe.comparison import compared
from stochcfd.papers.item import Item, Results
from stochcfd.plots.style import footnote, panels
from stochcfd.statistics.estimators import weighted_statistics
from stochcfd.statistics.moments import Moments

_SEVEN_MODES = {"DBFE": runs.showing_its_error(runs.dbfe(7))}
_SETTINGS = (
    "The paper's post-processing: λ = 7 and M = 7 on whole sides, the steepest zero crossing, and the chaos "
    "projection."
)


def _finished(figure: Figure) -> Figure:
    marks.shared_legend(figure)
    footnote(figure, _SETTINGS)
    return figure


def _samples(results: Results) -> Figure:
    comparison = compared(results["DBFE"])
    shown = [(comparison.solved, marks.SOLVED | {"lw": 3, "alpha": 0.5}), *marks.treatments(comparison)]
    figure, grid = panels(2, 3, size=(3.5, 2.9), sharex=True, sharey=True)
    for sample, axes in enumerate(grid):
        for profiles, style in shown:
            axes.plot(comparison.x, profiles[sample], **({"lw": 1.2} | style))
        axes.set(xlabel=marks.X_LABEL, ylabel=marks.U_LABEL, xlim=(-0.4, 0.4), title=f"sample {sample + 1}")
        axes.label_outer()
    return _finished(figure)


def _band_and_error(results: Results) -> Figure:
    comparison, adaptive = compared(results["DBFE"]), compared(results["adaptive"])
    shown = marks.treatments(comparison)
    figure, (band, error) = panels(1, 2, size=(4.8, 4.0))
    marks.draw_bands(band, comparison, shown[1:])
    for profiles, style in shown:
        error.plot(comparison.x, comparison.error(profiles), **style)
    error.plot(adaptive.x, adaptive.error(adaptive.plain), **marks.ADAPTIVE_RANK)
    error.plot(0, 1e-3, "*", ms=11, color=marks.AS_PRINTED["color"], label="what the paper claims")
    error.set(xlabel=marks.X_LABEL, ylabel=marks.ERROR_LABEL, yscale="log", ylim=(1e-6, 1))
    error.locator_params(axis="x", nbins=5)
    return _finished(figure)


def _moments(results: Results) -> Figure:
    comparison = compared(results["DBFE"])
    figure, grid = panels(2, 2, size=(4.6, 3.1), sharex=True)
    for profiles, style in [
        (comparison.solved, marks.SOLVED | {"lw": 3, "alpha": 0.5}),
        *marks.treatments(comparison),
    ]:
        for axes, (name, values) in zip(grid, weighted_statistics(Moments.of(profiles)).items(), strict=True):
            axes.plot(comparison.x, values, **({"lw": 1.2} | style))
            axes.set(xlabel=marks.X_LABEL, ylabel=f"{name} of u", xlim=(-0.4, 0.4))
    grid[3].set_yscale("log")
    return _finished(figure)


def _galerkin(results: Results) -> Figure:
    comparison = compared(results["gPC"])
    plain, printed, ours = marks.treatments(comparison, marks.PLAIN_GPC)
    figure, (before, after) = panels(1, 2, size=(4.8, 4.0), sharey=True)
    marks.draw_bands(before, comparison, [plain])
    for profiles, style in ((comparison.solved, marks.SOLVED), plain):
        mean = {"ls": "--", "label": f"mean of {style['label'].partition(',')[0]}"}
        before.plot(comparison.x, profiles.mean(axis=0), **(style | mean))
    marks.draw_bands(after, comparison, [printed, ours])
    before.set_title("as it is")
    after.set_title("post-processed")
    return _finished(figure)


ITEMS = {
    "fig4.7": Item(
        "Six samples of DBFE with seven modes, before and after post-processing",
        "DBFE smears each shock and overshoots beside it. The default post-processing restores a jump near "
        "the right place; the paper's swings widely as it nears the shock.",
        _SEVEN_MODES,
        _samples,
    ),
    "fig4.8": Item(
        "The 90% band and the error after post-processing, with seven modes",
        "The paper's settings raise the error at the shock. The default ones halve it, at some cost on its "
        "shoulders. Neither comes near the claimed 1e-3, which takes sampled coefficients and an adaptive "
        "rank.",
        {**_SEVEN_MODES, "adaptive": runs.ADAPTIVE},
        _band_and_error,
    ),
    "fig4.9": Item(
        "The first four moments, with seven modes",
        "Plain DBFE has the trend of each moment, and too high a variance. The paper's post-processing "
        "makes all of them worse. The default one mends the skewness and the kurtosis where |x| < 0.1, and "
        "is less accurate than plain DBFE just outside.",
        _SEVEN_MODES,
        _moments,
    ),
    "fig4.10": Item(
        "The mean and the 90% band of Galerkin gPC of order 3, in three germs",
        "The mean is close, but the band overshoots as DBFE's does. The default post-processing removes "
        "the overshoot, and the paper's adds to it.",
        {"gPC": runs.showing_its_error(runs.gpc(3))},
        _galerkin,
    ),
}

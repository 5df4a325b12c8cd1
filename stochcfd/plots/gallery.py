"""Picks the pictures that suit some results."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.text import Text

from stochcfd.errors import InputError
from stochcfd.plots import pictures
from stochcfd.plots.marks import Runs, Shown
from stochcfd.plots.style import DASHES, VERMILION, colours_for, footnote, house_style, plain
from stochcfd.results.result import Result, solves_text

# For the pictures that a warning spoils, its code and the words that repeat it under them.
_IMPOSSIBLE_MEAN = ("impossible_mean", "some means lie outside all the solves")
_MISSING_VALUES = ("missing_values", "in places some solves have no value, and are left out")
_SPOILT_BY = {
    "variance": _MISSING_VALUES,
    "quantiles": _MISSING_VALUES,
    "fields": _IMPOSSIBLE_MEAN,
    "maps": _IMPOSSIBLE_MEAN,
    "densities": ("rough_quantiles", "a density across a jump may reach impossible values"),
}


def labelled(results: Sequence[Result], names: Sequence[str] = ()) -> list[Shown]:
    """Label runs by their names if those tell them apart, else by the settings in which they differ."""
    if len(results) == 1 or len(set(names)) < len(results):
        names = _differences(results)
    colours = colours_for([result.spec["method"].get("type", "") for result in results])
    return [
        Shown(result, plain(name) + ("" if result.is_finished else " (unfinished)"), colour, dashes)
        for result, name, colour, dashes in zip(results, names, colours, cycle(DASHES), strict=False)
    ]


def _differences(results: Sequence[Result]) -> list[str]:
    flat = [_settings(result) for result in results]
    differing = [
        key for key in flat[0] if key[0] != "output" and any(f.get(key) != flat[0][key] for f in flat)
    ]
    differing.sort(key=lambda key: key[1] != "type")
    if len({tuple(f.get(key) for key in differing if key[1] == "type") for f in flat}) == len(flat):
        differing = [key for key in differing if key[1] == "type"]  # the types alone tell the runs apart
    return [
        ", ".join(
            str(f[key]) if key[1] == "type" else f"{key[1]} = {f[key]}" for key in differing[:2] if key in f
        )
        or f"{f.get(('method', 'type'), 'sweep')}, {_solves_label(result)}"
        for f, result in zip(flat, results, strict=True)
    ]


def _settings(result: Result) -> dict[tuple[str, str], object]:
    """Each setting of a run, by its section and key."""
    sections = dict(result.spec)
    values = (f"{pair.get('rank', pair.get('linear')):g}" for pair in sections.pop("correlations", ()))
    sections["correlations"] = {"correlation": ", ".join(values) or "0"}
    return {(section, key): value for section, keys in sections.items() for key, value in keys.items()}


def _solves_label(result: Result) -> str:
    """Solves for Sobol' indices add nothing to the moments, so they must not pass for samples."""
    if extra := result.attributes.get("sobol_solves"):
        return f"{result.attributes['solves'] - extra:,} solves (+ {extra:,} for indices)"
    return solves_text(result)


def draw_all(runs: Runs) -> dict[str, Figure]:
    _check_comparable(runs)
    figures, names = {}, [module.name for module in pkgutil.iter_modules(pictures.__path__)]
    with house_style():
        for name in ["sweep"] if "sweep" in runs[0].result.spec else names:
            if figure := import_module(f"{pictures.__name__}.{name}").draw(runs):
                _name_absent_runs(figure, runs)
                mark_diagnostics(figure, runs, name)
                figures[name] = figure
    if not figures:
        raise InputError("there is nothing to draw: this result holds only the numbers that `run` printed")
    return figures


def _name_absent_runs(figure: Figure, runs: Runs) -> None:
    """A picture of an overlay labels each run that it shows, so one with no label there lacks the data."""
    words = "\n".join(text.get_text() for text in figure.findobj(Text))
    if 0 < len(absent := [run.label for run in runs if run.label not in words]) < len(runs):
        footnote(figure, f"Not shown, for lack of these data: {'; '.join(absent)}.")


def _check_comparable(runs: Runs) -> None:
    def subject(result: Result) -> str:
        if "sweep" in result.spec:
            return f"a sweep of {result.spec['problem']['type']} for {result.attributes['compared']}"
        name = "".join(result.quantities[:1])
        axes = result.datasets[f"{name}_mean"].axes if name else ()
        return f"{result.spec['problem']['type']}'s {name}({', '.join(axes)})"

    if len(subjects := {subject(run.result) for run in runs}) > 1:
        raise InputError(f"cannot overlay {' and '.join(sorted(subjects))}; plot them one at a time")


def mark_diagnostics(figure: Figure, runs: Runs, picture: str) -> None:
    if not all(run.result.is_finished for run in runs):
        footnote(figure, "UNFINISHED RUN: these are the results so far.", VERMILION)
    elif failed := sum(run.result.attributes["failed_solves"] for run in runs):
        footnote(figure, f"{failed:,} solves failed and are left out.", VERMILION)
    code, words = _SPOILT_BY.get(picture, ("", ""))
    for run in runs:
        if code in run.result.warning_codes:
            footnote(figure, f"Warning ({run.label}): {words}.", VERMILION)

"""What `run` prints when it is done: the main quantity's statistics, and every reason for doubt."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from stochcfd.cli.printing import for_json, plain_console, print_closing, table_of, with_error
from stochcfd.cli.risk_summary import print_risk, risk_names
from stochcfd.methods.tolerance.budget import ErrorBudget
from stochcfd.model.places import greatest, place_of
from stochcfd.results.result import Result, event_names, is_front, quantity_label

_MOST_ROWS = 5
_UNCOUNTED = " It leaves out the error of any mesh, which method.type=auto counts."
_SEE_BUDGET = "The budget below adds the target's other errors."
_NO_MESH = "It leaves out the mesh's error."
_ACCURACY_KEYS = ("target", "tolerance", "relative_error", "unseen_", "chosen_")
_INDICES = {"first": "first-order", "total": "total"}
_STATISTICS = ("mean", "variance")


def print_summary(result: Result, path: Path) -> None:
    console = plain_console()
    for place, quantity in enumerate(_shown_quantities(result)):
        if place:
            console.print()
        _print_table(console, result, quantity)
        _print_indices(console, result, quantity)
    print_risk(console, result, _shown_quantities(result))
    for name in _other_scalars(result):
        console.print(f"{name} = {float(result[name]):.9g}  ({result.datasets[name].label})", soft_wrap=True)
    if "level_term" in result.datasets:
        _print_levels(console, result)
    if "target" in result.attributes:
        _print_budget(console, result.attributes)
    print_closing(console, result, path)


def _shown_quantities(result: Result) -> list[str]:
    """The first quantity that has a value, and any other outputs of a function that are single numbers."""
    having = [name for name in result.quantities if np.isfinite(result[f"{name}_mean"]).any()]
    is_function = result.spec["problem"]["type"] in ("function", "command")
    return having[:1] + [name for name in having[1:] if is_function and not result[f"{name}_mean"].ndim]


def summary_data(result: Result) -> dict[str, Any]:
    """The same facts for a program."""
    shown = list(dict.fromkeys(result.quantities[:1] + _shown_quantities(result)))
    axes = [axis for name in shown for axis in result.datasets[f"{name}_mean"].axes]
    suffixes = ("", "_error", "_theory")
    statistics = [*_STATISTICS, *(f"sobol_{kind}" for kind in _INDICES)]
    names = [
        "parameter",
        *(f"{name}_{s}{suffix}" for name in shown for s in statistics for suffix in suffixes),
    ]
    names = [
        *axes,
        *(name for name in names if name in result),
        *risk_names(result, shown),
        *_other_scalars(result),
    ]
    return {
        **{key: result.attributes[key] for key in ("solves", "failed_solves", "wall_seconds")},
        "values": {name: for_json(result[name]) for name in names},
        **({"accuracy": _accuracy(result.attributes)} if "target" in result.attributes else {}),
        "notes": result.notes,
        "warnings": result.warnings,
        "warning_codes": result.warning_codes,
    }


def _print_indices(console: Console, result: Result, quantity: str) -> None:
    """One input explains everything, so its table would say nothing."""
    if f"{quantity}_sobol_first" not in result or len(result["parameter"]) < 2:
        return
    point = _telling_point(result, quantity)
    where = place_of(result.axes, result.datasets[f"{quantity}_mean"].axes, point)

    def at_point(name: str) -> np.ndarray:
        return (
            np.moveaxis(result[name], 0, -1)[point] if name in result else np.zeros(len(result["parameter"]))
        )

    if np.isnan(at_point(f"{quantity}_sobol_first")).all():
        console.print(
            f"\n{quantity} has no Sobol' indices{f' at {where}' if where else ''}: it lacks a value, or "
            "varies by no more than rounding.",
            soft_wrap=True,
        )
        return
    columns = {"input": list(result["parameter"])}
    for kind, heading in _INDICES.items():
        values, errors = (at_point(f"{quantity}_sobol_{kind}{ending}") for ending in ("", "_error"))
        columns[heading] = [with_error(value, error, 4) for value, error in zip(values, errors, strict=True)]
    console.print(", ".join(filter(None, ["\nShares of the variance (Sobol' indices)", where])), style="bold")
    console.print(table_of(columns))


def _accuracy(attributes: dict[str, Any]) -> dict[str, Any]:
    return {key: for_json(value) for key, value in attributes.items() if key.startswith(_ACCURACY_KEYS)}


def _print_budget(console: Console, attributes: dict[str, Any]) -> None:
    budget, tolerance = ErrorBudget.recorded(attributes), attributes.get("tolerance")
    rows = {source.replace("_", " "): budget.relative(error) for source, error in budget.errors.items()}
    table = table_of(
        {"source": [*rows, "total"], "relative error": list(map(_share, [*rows.values(), budget.total]))}
    )
    value = with_error(budget.value, sum(budget.errors.values()))
    how_sure = "At 95% confidence" if math.isfinite(budget.absolute) else "With no bound on its error"
    console.print(f"\n{how_sure}, {attributes['target']} is {value}", style="bold", soft_wrap=True)
    console.print(table)
    if tolerance is not None:
        verdict = "met" if attributes["tolerance_met"] else "NOT met"
        scope = "" if "discretisation" in budget.errors or "chosen_method" in attributes else _UNCOUNTED
        console.print(f"The tolerance of {tolerance:g} was {verdict}.{scope}", soft_wrap=True)
    if unseen := attributes.get("unseen_probability"):
        console.print(f"A feature in fewer than 1 of {1 / unseen:,.0f} samples may have been missed.")


def _share(error: float) -> str:
    return f"{error:.2g}" if math.isfinite(error) else "unknown"


def _print_levels(console: Console, result: Result) -> None:
    terms = zip(result["level_term"], result["level_term_error"], strict=True)
    columns = {
        "level": list(result["level_settings"]),
        "samples": [f"{count:,}" for count in result["level_size"]],
        "adds to the target": [with_error(value, error) for value, error in terms],
    }
    console.print()
    console.print(table_of(columns))
    rates = {name: result.attributes.get(f"{name}_rate") for name in ("bias", "variance", "cost")}
    changes = {"bias": "divides the bias", "variance": "divides the variance", "cost": "multiplies the cost"}
    if measured := [f"{changes[name]} by {2**rate:.2g}" for name, rate in rates.items() if rate is not None]:
        console.print(f"Each level {', '.join(measured)}.", soft_wrap=True)


def _other_scalars(result: Result) -> list[str]:
    statistics = tuple(f"{quantity}_" for quantity in result.quantities)
    statistics += tuple(f"{event}_probability" for event in event_names(result))
    return [name for name, d in result.datasets.items() if not d.axes and not name.startswith(statistics)]


def _print_table(console: Console, result: Result, quantity: str) -> None:
    """Some rows along the quantity's last axis, on the line through its most telling point."""
    axes, held = result.datasets[f"{quantity}_mean"].axes, _telling_point(result, quantity)[:-1]
    mean, variance = (np.atleast_1d(result[f"{quantity}_{statistic}"][held]) for statistic in _STATISTICS)
    rows = _rows_by_variance(variance) if _is_varying_field(result, quantity) else _even_rows(mean)

    def column(name: str) -> np.ndarray:
        """A theory may lack the leading axes, as a steady one lacks time."""
        return np.atleast_1d(np.broadcast_to(result.get(name, 0.0), result[f"{quantity}_mean"].shape)[held])[
            rows
        ]

    columns = {axes[-1]: [f"{x:.6g}" for x in result[axes[-1]][rows]]} if axes else {}
    digits = 6 if axes else 9
    for statistic in _STATISTICS:
        name = f"{quantity}_{statistic}"
        pairs = zip(column(name), column(f"{name}_error"), strict=True)
        columns[statistic] = [with_error(value, error, digits) for value, error in pairs]
        if f"{name}_theory" in result:
            heading = f"{result.datasets[f'{name}_theory'].label}\n{statistic}"
            columns[heading] = [f"{value:.{digits}g}" for value in column(f"{name}_theory")]
    if f"{quantity}_count" in result and column(f"{quantity}_count").min() < _most_values(result, quantity):
        columns["solves with\na value"] = [f"{count:,}" for count in column(f"{quantity}_count")]
    title = [quantity_label(result, quantity), place_of(result.axes, axes[:-1], held)]
    if _is_varying_field(result, quantity):
        title.append("where its variance is greatest")
    console.print(", ".join(filter(None, title)), style="bold")
    console.print(table_of(columns))
    if f"{quantity}_mean_error" in result:
        rest = _SEE_BUDGET if "chosen_method" in result.attributes else _NO_MESH
        console.print(f"± is one standard error of the sampling. {rest}", soft_wrap=True)


def _most_values(result: Result, quantity: str) -> int:
    """The number of solves behind a statistic that lacks none."""
    return len(result["sample"]) if "sample" in result else int(result[f"{quantity}_count"].max())


def _is_varying_field(result: Result, quantity: str) -> bool:
    variance = result.datasets[f"{quantity}_variance"]
    is_field = bool({"x", "y"} & set(variance.axes)) and not is_front(result, quantity)
    return is_field and bool(np.any(variance.values > 0))


def _telling_point(result: Result, quantity: str) -> tuple[int, ...]:
    """The index of the last entry that has a value; for a field, of the greatest variance at that time."""
    mean = result.datasets[f"{quantity}_mean"]
    last = greatest(np.cumsum(np.isfinite(mean.values)).reshape(mean.values.shape))
    if not _is_varying_field(result, quantity):
        return last
    time = last[:1] if mean.axes[0] == "t" else ()
    return (*time, *greatest(result[f"{quantity}_variance"][time]))


def _even_rows(values: np.ndarray) -> np.ndarray:
    """Evenly spaced rows among those that have a value, ending with the last of them."""
    having = np.flatnonzero(np.isfinite(values) | ~np.isfinite(values).any())
    return having[np.unique(np.ceil(np.arange(1, _MOST_ROWS + 1) * len(having) / _MOST_ROWS).astype(int)) - 1]


def _rows_by_variance(variance: np.ndarray) -> np.ndarray:
    """The row of the greatest variance, and others that divide the summed variance into equal parts."""
    summed = np.cumsum(np.where(variance > 0, variance, 0.0))
    others = np.searchsorted(summed, summed[-1] * (np.arange(_MOST_ROWS - 1) + 0.5) / (_MOST_ROWS - 1))
    return np.unique([*greatest(variance), *others])

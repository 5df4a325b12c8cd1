"""Tables I, II, IV to VII, AI, AII and BI."""

from collections.abc import Mapping
from functools import partial

from stochcfd.papers.item import Item, Results, Run, Table
from stochcfd.papers.supersensitivity import published, runs
from stochcfd.papers.supersensitivity.comparison import COLUMNS, compared
from stochcfd.papers.supersensitivity.published import DELTAS, Pair
from stochcfd.papers.supersensitivity.runs import LOCATION, PAIR

_PAIR_NAMES = ("z̄: zero of the mean of u", "σ_z: std of u there")
# The solver that stands for each column of Tables I and II.
_SOLVERS: dict[str, int | str] = {"z_as": "asymptotic", "z_GK": 20, "z": 20, "z_ex": "exact"}


def _locations(viscosity: float, results: Results) -> Table:
    rows = [
        [f"{delta:g}", column, *compared(results[f"{column}, δ = {delta:g}"][LOCATION], printed[index])]
        for index, delta in enumerate(DELTAS)
        for column, printed in published.LOCATIONS[viscosity].items()
    ]
    return Table(["δ", "column", *COLUMNS], rows)


def _locations_item(viscosity: float, what_to_see: str) -> Item:
    return Item(
        f"The layer's location at ν = {viscosity}",
        "z is by spectral elements of order 20, z_ex is exact, and z_as is ν asinh(δ exp(1/ν) / 4). "
        f"Garbey and Kaper's z_GK is set beside our z. {what_to_see}",
        {
            f"{c}, δ = {d:g}": runs.steady(viscosity, d, solver)
            for d in DELTAS
            for c, solver in _SOLVERS.items()
        },
        partial(_locations, viscosity),
    )


def _pairs(printed: Mapping[str, Pair], with_location: bool, results: Results) -> Table:
    """The paper's pair for each case, then the location's own moments, which the paper does not give."""
    is_sampled = any(f"{PAIR[0]}_error" in result for result in results.values())
    rows = []
    for case, pair in printed.items():
        result = results[case]
        for name, label, text in zip(PAIR, _PAIR_NAMES, pair, strict=True):
            error = f"{float(result[f'{name}_error']):.1e}" if f"{name}_error" in result else ""
            exact = f"{float(result[f'{name}_theory']):.9f}"
            rows.append([case, label, *compared(result[name], text), *[error] * is_sampled, exact])
        for label, statistic, power in (("mean", "mean", 1), ("std", "variance", 0.5)) * with_location:
            ours, true = (
                float(result[f"shock_location_{statistic}{end}"]) ** power for end in ("", "_theory")
            )
            rows.append([case, f"{label} of the location", f"{ours:.9f}", "", "", f"{true:.9f}"])
    return Table(["case", "quantity", *COLUMNS, *["standard error"] * is_sampled, "exact"], rows)


def _pairs_item(
    title: str, what_to_see: str, cases: Mapping[str, tuple[Run, Pair]], with_location: bool = False
) -> Item:
    printed = {case: pair for case, (_, pair) in cases.items()}
    needed = {case: run for case, (run, _) in cases.items()}
    return Item(title, what_to_see, needed, partial(_pairs, printed, with_location))


def _refinement(viscosity: float, results: Results) -> Table:
    rows = []
    for index, delta in enumerate(DELTAS):
        entries = {f"N = {order}": row[index] for order, row in published.REFINEMENT[viscosity].items()}
        entries["exact"] = published.LOCATIONS[viscosity]["z_ex"][index]
        if marched := results.get(f"T_max, δ = {delta:g}"):
            time = marched["settling_time_mean"]
            rows.append([f"{delta:g}", "T_max", *compared(time, published.MARCHING_TIMES[index])])
        for name, text in entries.items():
            rows.append([f"{delta:g}", name, *compared(results[f"{name}, δ = {delta:g}"][LOCATION], text)])
    return Table(["δ", "row", *COLUMNS], rows)


def _refinement_runs(viscosity: float) -> dict[str, Run]:
    solvers: dict[str, int | str] = {f"N = {order}": order for order in published.REFINEMENT[viscosity]}
    return {
        f"{name}, δ = {delta:g}": runs.steady(viscosity, delta, solver)
        for name, solver in (solvers | {"exact": "exact"}).items()
        for delta in DELTAS
    }


_CHAOS = {"Legendre chaos": (runs.legendre(), published.UNIFORM[0.05, 0.1])}

ITEMS = {
    "table1": _locations_item(
        0.1,
        "Our z equals our z_ex in all digits shown; the last printed digits of z_ex are off for δ ≤ 1e-4.",
    ),
    "table2": _locations_item(0.05, "The printed z_ex at δ = 1e-5 is off by 6e-8."),
    "table4": _pairs_item(
        "Legendre chaos of order 10 for δ ~ U(0, ε)",
        "The paper's z̄ and σ_z reproduce to six digits or more, except at ν = 0.1, ε = 0.1, where order "
        "10 has not converged. They are not the mean and the standard deviation of the location, which "
        "follow them and converge more slowly.",
        {f"ν = {nu}, ε = {e}": (runs.legendre(nu, e), pair) for (nu, e), pair in published.UNIFORM.items()},
        with_location=True,
    ),
    "table5": _pairs_item(
        "Monte Carlo for δ ~ U(0, 0.1) and ν = 0.05",
        "Our samples are not the paper's, so the two differ by sampling error. Both close in on the chaos.",
        {f"n = {n}": (runs.monte_carlo(n), pair) for n, pair in published.MONTE_CARLO.items()} | _CHAOS,
    ),
    "table6": _pairs_item(
        "The perturbation method of order k for δ ~ U(0, 0.1) and ν = 0.05",
        "Only k = 1 reproduces. The correct series improves with its order, against the paper's conclusion.",
        {f"k = {k}": (runs.perturbation(k), pair) for k, pair in published.PERTURBATION.items()} | _CHAOS,
    ),
    "table7": _pairs_item(
        "Jacobi chaos of order 9 for δ ~ G(0, 0.1)",
        "Three of the four numbers reproduce to 2e-8. The printed σ_z at ν = 0.1 is off by 2e-3.",
        {f"ν = {nu}": (runs.jacobi(nu), pair) for nu, pair in published.GAUSSIAN.items()},
        with_location=True,
    ),
    "tableA1": Item(
        "The layer's location against the element order N, at ν = 0.05",
        "Both converge exponentially in N; 0.39970204 is a misprint. T_max is when a march from the "
        "unperturbed layer has |du/dt| < 1e-12. For δ ≤ 1e-4 the paper's marches were shorter.",
        _refinement_runs(0.05) | {f"T_max, δ = {delta:g}": runs.marching(delta) for delta in DELTAS},
        partial(_refinement, 0.05),
    ),
    "tableA2": Item(
        "The layer's location against the element order N, at ν = 0.1",
        "Order 14 gives eight decimals. 0.47992739 is a misprint.",
        _refinement_runs(0.1),
        partial(_refinement, 0.1),
    ),
    "tableB1": _pairs_item(
        "Legendre chaos against its order M and the element order N, for δ ~ U(0, 0.1) and ν = 0.05",
        "The error falls about fifteenfold with each order M, until that of the elements takes over.",
        {
            f"M = {m}, N = {n}": (runs.legendre(order=m, element_order=n), (row[2 * i], row[2 * i + 1]))
            for i, n in enumerate(published.ELEMENT_ORDERS)
            for m, row in published.CHAOS_REFINEMENT.items()
        },
    ),
}

"""Every number of the paper that can be checked. Where it says "agree", five per cent is allowed."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from stochcfd.noise.karhunen_loeve import ExponentialModes
from stochcfd.papers.claim import Claim, Known
from stochcfd.papers.item import Results, Run
from stochcfd.papers.wedge.runs import LARGE, SMALL, TREATMENTS, VARIANCE, galerkin, sampled, steady
from stochcfd.results.result import Result

Measured = tuple[float, float]

# (9b) over x², by an independent quadrature of the exact shock relations.
_EXACT_VARIANCE = {SMALL: 4.10479e-5, LARGE: 1.99902e-2}
_LINEAR_VARIANCE = {SMALL: 4.10105e-5, LARGE: 1.32874e-2}
_AGREES = Known(1.0, 0.05)

_UNPERTURBED = {"run": Run("wedge_sine", {"noise": {"type": "none"}})}


def _at(result: Result, name: str, x: float) -> float:
    """At the last time, if there are several."""
    return float(np.interp(x, result["x"], np.atleast_2d(result[name])[-1]))


def _behind(formula: Callable[[float, float, float], float], results: Results) -> Measured:
    """A function of the density, speed and pressure between the wall and the shock."""
    result = results["run"]
    box = np.ix_((result["y"] > 0.3) & (result["y"] < 1), result["x"] > 3)
    return formula(
        *(result[f"{name}_mean"][box].mean() for name in ("density", "velocity_x", "pressure"))
    ), 0.0


def _state_claim(
    what: str, formula: Callable[..., float], printed: float, exact: float, fix: str = ""
) -> Claim:
    measure, within = partial(_behind, formula), 5e-4 * exact
    statement = f"Section 4: {what} behind the unperturbed shock"
    return Claim(statement, _UNPERTURBED, measure, Known(printed, within), Known(exact, within), fix)


def _exact(amplitude: float, method: dict[str, object] | None = None, solver: str = "exact") -> Run:
    changes = {"noise.amplitude": amplitude, "solver.type": solver, "output.fields": False}
    return Run("wedge_exact", changes | ({"method": method} if method else {}))


def _over_exact(amplitude: float, results: Results) -> Measured:
    return _at(results["run"], VARIANCE, 4) / (16 * _EXACT_VARIANCE[amplitude]), 0.0


def _agreement(place: str, amplitude: float, run: Run) -> Claim:
    statement = f"{place} gives (9b) at ε = {amplitude}: the ratio at x = 4"
    return Claim(statement, {"run": run}, partial(_over_exact, amplitude), _AGREES, _AGREES)


def _rate(statistic: str, results: Results) -> Measured:
    name = f"shock_displacement_{statistic}"
    coarse, fine = (abs(result[name][-1] - result[f"{name}_theory"][-1]) for result in results.values())
    return math.log2(coarse / fine), 0.0


def _rate_claim(statistic: str, order: int) -> Claim:
    method = {"type": "gpc", "order": order, "quadrature_points": order + 1}
    runs = {f"N = {count}": _exact(LARGE, method | {"elements": count}) for count in (64, 128)}
    statement = f"Section 4.1: the {statistic} by ME-gPC of order {order} converges at the rate 2(p + 1)"
    rate = Known(2 * (order + 1), 0.25)
    return Claim(statement, runs, partial(_rate, statistic), rate, rate)


def _over_sampled(results: Results) -> Measured:
    variance, error = (_at(results["sampled"], name, 4) for name in (VARIANCE, f"{VARIANCE}_error"))
    return _at(results["chaos"], VARIANCE, 4) / variance, error / variance


def _exponent(results: Results) -> Measured:
    """The limit at the apex, where the variance is a x² (1 + b x + …) and so its exponent 2 + b x + …."""
    near, far = np.diff(np.log2([_at(results["run"], VARIANCE, x) for x in (0.05, 0.1, 0.2)]))
    return float(2 * near - far), 0.0


def _slope_ratio(results: Results) -> Measured:
    first, second, third = (_at(results["run"], VARIANCE, x) for x in (3, 4, 5))
    return (third - second) / (second - first), 0.0


def _process_claims(forcing: str, figure: str) -> list[Claim]:
    rule = {"type": "collocation", "order": 1}
    apex = {"problem.length": 0.25, "solver.height": 0.25, "solver.dx": 0.0125, "output.fields": False}
    return [
        Claim(
            f"{figure}: 64 elements give the sampled variance: the ratio at x = 4, t = 10",
            {"chaos": galerkin(forcing, 1, 64), "sampled": sampled(forcing)},
            _over_sampled,
            _AGREES,
            _AGREES,
        ),
        Claim(
            f"{figure}: the variance grows as x² in the limit x → 0: its exponents from x = 0.05 to 0.1 "
            "and from 0.1 to 0.2, which are above 2, extrapolated linearly to the apex",
            {"run": Run("wedge_process", {"problem.forcing": forcing, "method": rule, **apex})},
            _exponent,
            Known(2, 0.1),
        ),
        Claim(
            f"{figure}: it grows linearly further on: its rise from x = 4 to 5 over that from 3 to 4, "
            "for which x² would give 1.29",
            {"run": galerkin(forcing, 1, 64)},
            _slope_ratio,
            Known(1, 0.1),
        ),
    ]


def _fifth_eigenvalue(results: Results) -> Measured:
    eigenvalues = ExponentialModes(0, 10, 1, 5).eigenvalues
    return float(eigenvalues[4] / eigenvalues[0]), 0.0


CLAIMS = [
    Claim(
        "Section 4: the unperturbed shock's angle in degrees, as captured at x = 3",
        _UNPERTURBED,
        lambda results: (_at(results["run"], "shock_angle_mean", 3), 0.0),
        Known(45, 0.05),
        Known(45, 0.05),
    ),
    _state_claim("the density", lambda density, u, p: density, 2.4, 2.4),
    _state_claim("the pressure", lambda density, u, p: p, 2.1667, 13 / 6),
    _state_claim("the speed", lambda density, u, p: u, 1.6372, math.sqrt(193 / 72)),
    _state_claim(
        "the Mach number", lambda density, u, p: u * math.sqrt(density / (1.4 * p)), 1.4563, 1.456324
    ),
    _state_claim(
        "the sound speed",
        lambda density, u, p: math.sqrt(1.4 * p / density),
        1.2423,
        math.sqrt(91 / 72),
        "a digit is missing: C₂ is 1.12423",
    ),
    Claim(
        f"Figure 5a: (12) matches (9b) at ε = {SMALL}: their ratio",
        {"run": _exact(SMALL, solver="linear_theory")},
        partial(_over_exact, SMALL),
        Known(1, 0.002),
        Known(_LINEAR_VARIANCE[SMALL] / _EXACT_VARIANCE[SMALL], 1e-5),
    ),
    *(
        _agreement(f"Figure 3: ME-gPC with {label}", LARGE, steady(LARGE, 2, 4, key))
        for key, label in TREATMENTS.items()
    ),
    *(_agreement("Figure 5: gPC of order 4", size, steady(size, 4)) for size in (SMALL, LARGE)),
    *(
        _agreement("Figure 5: ME-gPC on 4 first-order elements", size, steady(size, 1, 4))
        for size in (SMALL, LARGE)
    ),
    *(_rate_claim(statistic, order) for order in (1, 2) for statistic in ("mean", "variance")),
    Claim(
        "Section 4.1: the fifth eigenvalue over the first, at A = 1",
        {},
        _fifth_eigenvalue,
        Known(0.36, 0.01),
        Known(0.6874 / 1.8708, 1e-4),
    ),
    *_process_claims("inflow", "Figure 7"),
    *_process_claims("motion", "Figure 9"),
]

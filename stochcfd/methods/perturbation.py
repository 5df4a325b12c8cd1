"""The perturbation method: the statistics of the solution's Taylor polynomial about the mean input."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.chaos.basis import Basis, highest_sound_order, total_degree_basis, total_degree_size
from stochcfd.chaos.differences import stencil_size, taylor_stencil
from stochcfd.chaos.discrete import OnSupport
from stochcfd.chaos.distributions import germs_from_unit_cube
from stochcfd.chaos.elements import Element
from stochcfd.chaos.expansion import Piece
from stochcfd.chaos.quadrature import Rule, check_entries, count_text, tensor_rule, tensor_rule_size
from stochcfd.chaos.sequences import low_discrepancy_points
from stochcfd.errors import RunError, refusal
from stochcfd.execution.runner import Runner
from stochcfd.methods.accumulator import add_statistics, plan_solves
from stochcfd.methods.base import Plan, Study
from stochcfd.methods.polynomial.checking import DOUBTFUL_MISS
from stochcfd.methods.polynomial.expansion import ChaosMethod, stored_quantities
from stochcfd.methods.polynomial.quadrature import solve_at_nodes
from stochcfd.model.batch import Model, Solutions
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.model.events import EventCounts
from stochcfd.model.places import where_greatest
from stochcfd.model.taylor import HasTaylorSeries
from stochcfd.statistics.estimators import weighted_statistics
from stochcfd.statistics.moments import Moments

_MOST_SOLVES = 10**6
_MOST_VALUES = 2e7  # at the nodes of the rule that gives the skewness and the kurtosis
_DOUBTFUL_SHARE = 0.1  # of the variance
_DOUBTFUL_KURTOSIS = 50
# A model's own series is in its physical input, which need not be linear in the germ.
_SERIES_DEGREE, _SERIES_POINTS = 40, 64


@dataclass(frozen=True)
class Polynomial:
    """The Taylor polynomial of every quantity, in the chaos basis, and the solves that it took."""

    basis: Basis
    coefficients: dict[str, Array]
    solves: Estimate


class Perturbation(ChaosMethod):
    """A Taylor expansion about the mean input. Cheap for small noise and a smooth response."""

    type: Literal["perturbation"] = "perturbation"
    order: int = Field(2, ge=1, le=8)
    """The degree of the Taylor polynomial."""
    reach: float = Field(1.0, ge=1e-4, le=4)
    """How far from the mean, in standard deviations, finite differences reach, where the solver has no
    perturbation equations. If left out, 1; or 2 for a shock-capturing solver, whose response ripples."""
    check_solves: int = Field(8, ge=0, le=64)
    """Deterministic solves, spread like the input, that test the polynomial."""

    def choices(self, study: Study) -> Mapping[str, object]:
        """A captured shock wobbles as it crosses cells, which second differences magnify by 1 / reach²."""
        return {"method.reach": 2.0} if study.model.ripples and "method.reach" not in study.given else {}

    def plan(self, study: Study) -> Plan:
        model = study.model
        if any(isinstance(distribution, OnSupport) for distribution in model.germs):
            raise refusal(
                "method.type",
                "perturbation needs derivatives, and your code has none in a count, which takes whole "
                "numbers only; use collocation or auto",
            )
        if isinstance(model, HasTaylorSeries):
            solves, terms, held = self.order + 1, _SERIES_DEGREE + 1, _SERIES_POINTS
        else:
            solves = held = stencil_size(len(model.germs), self.order, study.model.ripples)
            terms = total_degree_size(model.germs, self.order)
            if solves > _MOST_SOLVES:
                raise refusal(
                    "method.order",
                    f"the derivatives in {len(model.germs):,} germs need {count_text(solves)} solves, above "
                    f"the limit of {_MOST_SOLVES:,}; lower it, give the noise fewer modes, or use qmc",
                )
            check_entries(
                "method.order", f"{solves:,} nodes of finite differences", solves * len(model.germs)
            )
        plan = plan_solves(model, solves + self.check_solves, "method.order")
        values = (3 * held + terms + 3 * self.check_solves) * model.output_bytes + 32 * _MOST_VALUES
        plan = replace(plan, shared_bytes=plan.shared_bytes + values + solves * (8 * len(model.germs) + 1000))
        return self.with_expansion(plan, model, terms)

    def run(self, study: Study, runner: Runner) -> Estimate:
        model = study.model
        has_series = isinstance(model, HasTaylorSeries)
        polynomial = self._from_series(model, runner) if has_series else self._from_differences(study, runner)
        solves = polynomial.solves
        estimate = Estimate(
            dict(model.axes), solves.solves, warnings=solves.warnings, failures=solves.failures
        )
        estimate.datasets = {name: d for name, d in solves.datasets.items() if name.endswith("_count")}
        estimate.notes += [f"These are the statistics of the Taylor polynomial of degree {self.order}."]
        _add_moments(estimate, model, polynomial)
        stored = {
            name: polynomial.coefficients[name] for name in stored_quantities(model, len(polynomial.basis))
        }
        self.describe(estimate, model, [Piece(Element.whole(len(model.germs)), polynomial.basis, stored)])
        estimate.warnings += self._tail_warnings(estimate, model.main_quantity, polynomial)
        if self.check_solves and not estimate.failures:
            self._check(estimate, model, polynomial, runner)
        return estimate

    def _from_series(self, model: Model, runner: Runner) -> Polynomial:
        rule = tensor_rule(model.germs, _SERIES_POINTS)
        (series,) = runner.map("Taylor series", partial(_series_at, model, rule.nodes), [self.order])
        if series.failures:
            raise RunError(f"the solve at the mean input failed: {next(iter(series.failures.values()))}")
        (distribution,) = model.germs
        basis = total_degree_basis(
            [distribution], highest_sound_order(distribution, _SERIES_DEGREE, _SERIES_POINTS)
        )
        projector = basis(rule.nodes).T * rule.weights
        coefficients = {name: np.tensordot(projector, values, 1) for name, values in series.values.items()}
        sizes = np.array([np.abs(c).reshape(len(c), -1).max(axis=1) for c in coefficients.values()])
        above_rounding = (sizes > 1e-12 * sizes.max(axis=1, keepdims=True)).any(axis=0)
        terms = 1 + np.flatnonzero(above_rounding).max(initial=1)
        solves = Estimate({}, self.order + 1)
        events = series.log.counted()  # All the nodes come from one solve of the series.
        solves.warnings = EventCounts(dict.fromkeys(events.counts, 1), events.earliest).warnings(1)
        kept = {name: c[:terms] for name, c in coefficients.items()}
        return Polynomial(Basis(basis.distributions, basis.degrees[:terms]), kept, solves)

    def _from_differences(self, study: Study, runner: Runner) -> Polynomial:
        model = study.model
        stencil = taylor_stencil(model.germs, self.order, self.reach, study.model.ripples)
        solves, values = _solve_all("Finite differences", model, stencil.nodes, runner)
        return Polynomial(
            stencil.basis, {name: stencil.coefficients(v) for name, v in values.items()}, solves
        )

    def _check(self, estimate: Estimate, model: Model, polynomial: Polynomial, runner: Runner) -> None:
        """Compare with true solves. A series shows no sign by itself of a shock that sweeps past a point."""
        rule = _check_rule(model, self.check_solves)
        solves, truth = _solve_all("Check", model, rule.nodes, runner)
        estimate.solves += solves.solves
        if solves.failures:
            estimate.warnings.append(
                Diagnostic(
                    "failed_checks",
                    f"{len(solves.failures)} of the {solves.solves} solves that check the polynomial failed: "
                    f"{solves.failures[0].reason}.",
                )
            )
        at_nodes = polynomial.basis(rule.nodes)
        errors = {
            name: _relative_error(truth[name], at_nodes, coefficients, rule.weights)
            for name, coefficients in polynomial.coefficients.items()
        }
        estimate.attributes["check_error"] = errors[model.main_quantity]
        if not (doubtful := [name for name, error in errors.items() if not error < DOUBTFUL_MISS]):
            return
        first = doubtful[0]
        gaps = np.abs(truth[first] - np.tensordot(at_nodes, polynomial.coefficients[first], 1))
        where = where_greatest(model.axes, model.quantities[first].axes, np.nansum(gaps, axis=0))
        misses = [f"{name} by {errors[name]:.2g}" for name in doubtful]
        message = (
            f"At {solves.solves} true solves the polynomial misses {misses[0]} standard deviations{where}"
            f"{''.join(f'; {miss}' for miss in misses[1:])}. For these the noise is too large for this "
            "order, or the response is not smooth: use collocation or qmc."
        )
        if not isinstance(model, HasTaylorSeries):
            message += " If a mesh makes it ripple, raise method.reach."
        estimate.warnings.append(Diagnostic("expansion_misses", message))

    def _tail_warnings(self, estimate: Estimate, main: str, polynomial: Polynomial) -> list[Diagnostic]:
        """A series that diverges in a tail of the input shows it by itself, if not at a few solves."""
        squares = np.nansum(polynomial.coefficients[main].reshape(len(polynomial.basis), -1) ** 2, axis=1)
        last, variance = squares[polynomial.basis.degrees.sum(axis=1) >= self.order].sum(), squares[1:].sum()
        kurtosis = estimate.datasets.get(f"{main}_kurtosis")
        if self.order == 1 or not variance > 1e-18 * squares[0]:
            return []
        if last > _DOUBTFUL_SHARE * variance:
            sign = f"The terms of degree {self.order} hold {last / variance:.0%} of"
        elif kurtosis and np.any(kurtosis.values > _DOUBTFUL_KURTOSIS):
            sign = "Rare, extreme inputs dominate"
        else:
            return []
        return [
            Diagnostic(
                "unconverged_expansion",
                f"{sign} the variance of {main}, so its series may not have converged: "
                "compare another method.order, or use collocation or qmc.",
            )
        ]


def _check_rule(model: Model, count: int) -> Rule:
    """Gauss points, which reach into the tails, for one germ; Sobol's for more."""
    if len(model.germs) == 1:
        return tensor_rule(model.germs, count)
    points = low_discrepancy_points("sobol", (0,), len(model.germs), range(count))
    return Rule(germs_from_unit_cube(model.germs, points), np.full(count, 1 / count))


def _series_at(model: Model, germs: Array, order: int) -> Solutions:
    assert isinstance(model, HasTaylorSeries)
    return model.taylor_polynomial(order)(germs)


def _solve_all(label: str, model: Model, germs: Array, runner: Runner) -> tuple[Estimate, dict[str, Array]]:
    return solve_at_nodes(label, model, Rule(germs, np.ones(len(germs))), runner, list(model.quantities))


def _add_moments(estimate: Estimate, model: Model, polynomial: Polynomial) -> None:
    """The polynomial's own moments, untruncated. The higher two need a rule, so only few germs get them."""
    points = min(2 * int(polynomial.basis.degrees.max()) + 1, _SERIES_POINTS)
    nodes = tensor_rule_size(model.germs, points)
    is_affordable = nodes < _MOST_VALUES / (model.output_bytes / 8 + len(polynomial.basis))
    rule = tensor_rule(model.germs, points) if is_affordable else None
    for name, coefficients in polynomial.coefficients.items():
        statistics = {"mean": coefficients[0], "variance": (coefficients[1:] ** 2).sum(axis=0)}
        if rule:
            likeliest_first = np.argsort(-rule.weights, kind="stable")
            values = np.tensordot(polynomial.basis(rule.nodes[likeliest_first]), coefficients, 1)
            statistics = weighted_statistics(Moments.of(values, rule.weights[likeliest_first])) | statistics
        add_statistics(estimate, model, name, statistics)
    if not rule:
        estimate.notes.append("With this many germs and outputs, skewness and kurtosis are left out.")


def _relative_error(truth: Array, at_nodes: Array, coefficients: Array, weights: Array) -> float:
    """The root-mean-square miss in standard deviations, over the entries that have values.

    The polynomial's variance is exact where a few solves' is rough, but is believed only near theirs.
    """
    solved = ~np.isnan(truth.reshape(len(truth), -1)).all(axis=1)
    truth, weights = truth[solved], weights[solved] / (weights[solved].sum() or 1)
    squares = np.tensordot(weights, (truth - np.tensordot(at_nodes[solved], coefficients, 1)) ** 2, 1)
    known = np.isfinite(squares)
    if not (solved.any() and known.any()):
        return np.nan
    seen = np.tensordot(weights, (truth - np.tensordot(weights, truth, 1)) ** 2, 1)[known].mean()
    variance = np.clip((coefficients[1:] ** 2).sum(axis=0)[known].mean(), seen, 4 * seen)
    rounding = (1e-9 * np.abs(coefficients[0][known]).max()) ** 2 + 1e-300
    return float(np.sqrt(squares[known].mean() / (variance + rounding)))

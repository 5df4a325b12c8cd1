"""Stochastic collocation on a Smolyak sparse grid."""

from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.chaos.expansion import Piece, mean_and_variance
from stochcfd.chaos.quadrature import Rule, count_text, sparse_grid, sparse_grid_size
from stochcfd.chaos.sparse_expansion import sparse_expansion
from stochcfd.errors import refusal
from stochcfd.execution.runner import Runner
from stochcfd.methods.accumulator import plan_solves
from stochcfd.methods.align.estimating import ElementSolves, add_aligned_fields, fields_of, with_alignment
from stochcfd.methods.base import Method, Plan, Study
from stochcfd.methods.polynomial.checking import check_between_nodes, solve_between_nodes
from stochcfd.methods.polynomial.expansion import (
    add_coefficients,
    add_expansion_risk,
    check_expansion_risk,
    stored_quantities,
)
from stochcfd.methods.polynomial.quadrature import MOST_NODES, solve_at_nodes
from stochcfd.methods.sobol.expansion import add_expansion_indices
from stochcfd.model.batch import Model
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Axis, Estimate
from stochcfd.model.places import where_greatest

_DOUBTFUL_GAP = 0.05  # of the variance
_REMEDY = "Raise method.level and compare, or use adaptive_sparse_grid or qmc."


class SparseGrid(Method):
    """Smolyak's grid of Gauss rules. Very cheap for small, smooth noise; it has no error bar."""

    gives_indices: ClassVar[bool] = True

    type: Literal["sparse_grid"] = "sparse_grid"
    level: int = Field(2, ge=1, le=64)
    """Exact for polynomials of total degree 2·level − 1. Level 2 has 2d + 1 points for d germs."""
    check_solves: int = Field(4, ge=0, le=1000)
    """Further deterministic solves that test the grid's expansion. They are not counted in `solves`."""
    align: bool = False
    """Move the solves' fronts to common places before interpolating, as `collocation` can."""

    def plan(self, study: Study) -> Plan:
        dimension = len(study.model.germs)
        nodes = sparse_grid_size(study.model.germs, self.level)
        if nodes > MOST_NODES:
            raise refusal(
                "method.level",
                f"gives {count_text(nodes)} nodes in {dimension:,} germs, above the limit of "
                f"{MOST_NODES:,}; lower it, give the noise fewer modes, or use qmc",
            )
        if nodes * dimension < 10**5:  # small enough to count exactly
            nodes = len(sparse_grid(study.model.germs, self.level).weights)
        check_expansion_risk(study.model, stored_quantities(study.model, nodes))
        plan = plan_solves(study.model, nodes + self.check_solves, "method.level")
        expansion = 3 * min(nodes * study.model.output_bytes, 3e8) + nodes * (16 * dimension + 800)
        plan = replace(plan, solves=nodes, shared_bytes=plan.shared_bytes + expansion)
        return with_alignment(plan, study.model) if self.align else plan

    def run(self, study: Study, runner: Runner) -> Estimate:
        model, rule = study.model, sparse_grid(study.model.germs, self.level)
        main = model.main_quantity
        # With parameters the expansion is stored, for a surrogate. That of a process alone is seldom wanted.
        is_stored, aligned = bool(model.inputs.names) or self.align, fields_of(model) if self.align else []
        needs_expansion = is_stored or model.risk
        wanted = stored_quantities(model, len(rule.weights)) if needs_expansion else [main]
        estimate, values = solve_at_nodes("Sparse grid", model, rule, runner, wanted, aligned)
        estimate.axes["germ"] = Axis(np.arange(len(model.germs)), "germ")  # as every expansion has
        if model.risk.quantiles:
            estimate.axes["probability"] = Axis(np.array(model.risk.quantiles), "probability")
        if needs_expansion or self.check_solves:
            whole = sparse_expansion(model.germs, self.level, rule.nodes, values)
            if is_stored:
                add_coefficients(estimate, model, [whole])
            can_check = self.check_solves and (model.risk or aligned) and not estimate.failures
            check = solve_between_nodes(model, [whole], self.check_solves, runner) if can_check else None
            if aligned:
                solves = ElementSolves(whole, rule, values, partial(self._coefficients, model, rule))
                add_aligned_fields(estimate, model, [solves], check)
            pieces = [whole.without(aligned)]
            add_expansion_indices(estimate, model, pieces)
            if model.risk:
                add_expansion_risk(estimate, model, pieces, check)
            if main not in aligned:
                estimate.warnings += _variance_gap_warnings(estimate, main, pieces)
            if self.level > 1:
                check_between_nodes(estimate, model, pieces, self.check_solves, runner, _REMEDY)
        if self.level == 1:
            estimate.warnings.append(
                Diagnostic("unconverged_expansion", f"Level 1 is one solve, so it sees no spread. {_REMEDY}")
            )
        return estimate

    def _coefficients(self, model: Model, rule: Rule, values: Array) -> Array:
        return sparse_expansion(model.germs, self.level, rule.nodes, {"": values}).coefficients[""]


def _variance_gap_warnings(estimate: Estimate, name: str, pieces: list[Piece]) -> list[Diagnostic]:
    """The square of the response has mixed terms that the rule lacks, even where the response has none."""
    mean, expanded = mean_and_variance(pieces, name)
    variance = estimate.datasets[f"{name}_variance"]
    gaps = np.abs(variance.values - expanded)
    gap, whole = np.nansum(gaps), np.nansum(expanded + (1e-9 * mean) ** 2) + 1e-300
    if gap <= _DOUBTFUL_GAP * whole:
        return []
    return [
        Diagnostic(
            "unconverged_expansion",
            f"The grid's variance of {name} is {100 * gap / whole:.3g}% away from that of its own expansion"
            f"{where_greatest(estimate.axes, variance.axes, gaps)}, so this level does not resolve it. "
            f"{_REMEDY}",
        )
    ]

"""Stochastic collocation on a Smolyak sparse grid."""

from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field

from stochcfd.chaos.quadrature import count_text, sparse_grid, sparse_grid_size
from stochcfd.errors import refusal
from stochcfd.execution.runner import Runner
from stochcfd.methods.base import Method, Plan, Study
from stochcfd.methods.expansion import stored_quantities
from stochcfd.methods.quadrature import MOST_NODES, solve_at_nodes
from stochcfd.methods.sobol.sparse import add_sparse_grid_indices
from stochcfd.methods.tally import plan_solves
from stochcfd.model.estimate import Estimate


class SparseGrid(Method):
    """Smolyak's grid of Gauss rules. Very cheap for small, smooth noise; it has no error bar."""

    gives_indices: ClassVar[bool] = True

    type: Literal["sparse_grid"] = "sparse_grid"
    level: int = Field(2, ge=1, le=64)
    """Exact for polynomials of total degree 2·level − 1. Level 2 has 2d + 1 points for d germs."""

    def plan(self, study: Study) -> Plan:
        dimension = len(study.model.germs)
        nodes = sparse_grid_size(dimension, self.level)
        if nodes > MOST_NODES:
            raise refusal(
                "method.level",
                f"gives {count_text(nodes)} nodes in {dimension:,} germs, above the limit of "
                f"{MOST_NODES:,}; lower it, give the noise fewer modes, or use qmc",
            )
        if nodes * dimension < 10**5:  # small enough to count exactly
            nodes = len(sparse_grid(study.model.germs, self.level).weights)
        plan = plan_solves(study.model, nodes, "method.level")
        expansion = study.model.wants_indices * 3 * min(nodes * study.model.output_bytes, 3e8)
        return replace(plan, shared_bytes=plan.shared_bytes + expansion + nodes * (8 * dimension + 400))

    def run(self, study: Study, runner: Runner) -> Estimate:
        model, rule = study.model, sparse_grid(study.model.germs, self.level)
        wanted = stored_quantities(model, len(rule.weights)) if model.wants_indices else []
        estimate, values = solve_at_nodes("Sparse grid", model, rule, runner, wanted)
        add_sparse_grid_indices(estimate, model, self.level, rule.nodes, values)
        return estimate

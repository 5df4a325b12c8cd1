"""Adaptive multi-element collocation."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from pydantic import Field

from stochcfd.chaos.adaptive_elements import AdaptiveElements
from stochcfd.chaos.expansion import Piece
from stochcfd.chaos.quadrature import check_entries, tensor_rule_size
from stochcfd.chaos.refinement import Refinement
from stochcfd.methods.accumulator import SampleAccumulator
from stochcfd.methods.base import Plan, Study
from stochcfd.methods.polynomial.quadrature import rule_estimate
from stochcfd.methods.tolerance.adaptive import Adaptive
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Estimate


class AdaptiveChaos(Adaptive):
    """Collocation on elements that are cut where the local spectrum decays slowly. For a few germs."""

    when_stuck: ClassVar[str] = "The worst elements cannot be cut further: loosen method.tolerance."

    type: Literal["adaptive_chaos"] = "adaptive_chaos"
    order: int | None = Field(None, ge=2, le=16)
    """The degree on each element. If left out: 6 for up to two germs, 4 for up to four, else 2."""

    def plan(self, study: Study) -> Plan:
        plan = super().plan(study)
        nodes = tensor_rule_size(study.model.germs, self._order(study.model) + 1)
        check_entries("method.order", f"checking an element of {nodes:,} nodes", 4 * nodes**2)
        return plan

    def refinement(self, model: Model) -> Refinement:
        return AdaptiveElements(model.germs, self.moment, self._order(model))

    def fewest_solves(self, model: Model) -> int:
        """The whole space, its faces, and the two parts of the first cut."""
        points = self._order(model) + 1
        nodes = tensor_rule_size(model.germs, points)
        return 3 * nodes + 2 * len(model.germs) * nodes // points

    def statistics(self, model: Model, accumulator: SampleAccumulator, pieces: Sequence[Piece]) -> Estimate:
        estimate = rule_estimate(model, accumulator)
        estimate.notes.append(
            f"Random space was cut into {len(pieces):,} element{'s' if len(pieces) > 1 else ''} of order "
            f"{self._order(model)}, with {accumulator.solves:,} nodes. The other solves check them."
        )
        return estimate

    def _order(self, model: Model) -> int:
        """An element has (order + 1)ᵈ nodes in d germs, so the default order falls as d grows."""
        return self.order or {1: 6, 2: 6, 3: 4, 4: 4}.get(len(model.germs), 2)

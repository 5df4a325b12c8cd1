"""What collocation and Galerkin chaos share: one order on equally likely elements."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array, BoolArray, IntArray
from stochcfd.chaos.basis import Basis, highest_sound_order
from stochcfd.chaos.elements import Element, even_elements, pieces_per_germ
from stochcfd.chaos.expansion import Piece, mean_and_variance
from stochcfd.chaos.quadrature import check_entries
from stochcfd.errors import refusal
from stochcfd.execution.runner import Runner
from stochcfd.methods.polynomial.checking import solve_between_nodes
from stochcfd.methods.polynomial.expansion import ChaosMethod
from stochcfd.methods.polynomial.jumps import is_complete, rough_quantile_warnings, watched_quantities
from stochcfd.model.batch import Model
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.model.places import where_true

_UNRESOLVED_SHARE = 0.05
_FAR_TAIL = 1e-20  # the weight of a node that no honest moment rests on


class FixedOrderChaos(ChaosMethod):
    remedy: ClassVar[str] = "Raise method.order or method.elements, or use adaptive_chaos or qmc."

    order: int = Field(3, ge=1, le=100)
    """The degree of the polynomials on each element."""
    elements: int = Field(1, ge=1, le=4096)
    """The total number of equally likely elements that random space is cut into."""
    check_solves: int = Field(4, ge=0, le=1000)
    """Further deterministic solves that test the expansion. They are not counted in `solves`."""

    def partition(self, model: Model) -> list[Element]:
        return even_elements(len(model.germs), self.elements)

    def check_polynomials(self, model: Model, points: int) -> None:
        """Refuse an order whose polynomials double precision cannot keep orthonormal."""
        check_entries("method.elements", f"{self.elements:,} elements", 16 * self.elements * len(model.germs))
        cuts = set(zip(model.germs, pieces_per_germ(len(model.germs), self.elements), strict=True))
        distributions = {
            element.distributions([distribution])[0]
            for distribution, count in cuts
            for element in even_elements(1, count)
        }
        sound = min(highest_sound_order(distribution, self.order, points) for distribution in distributions)
        if sound < self.order:
            remedy = f"use order {sound} or less" if sound > 0 else "use fewer elements"
            raise refusal(
                "method.order",
                f"the polynomials of this noise lose their digits above degree {max(sound, 0)}; {remedy}",
            )

    @abstractmethod
    def degree_of_terms(self, basis: Basis) -> IntArray:
        """Each term's degree, in the sense in which `order` bounds it."""

    def judge_order(self, estimate: Estimate, model: Model, pieces: Sequence[Piece], points: int) -> None:
        """Warn where the last terms hold much of the variance of the main quantity."""
        if self.elements > 1:
            cuts = [count for count in pieces_per_germ(len(model.germs), self.elements) if count > 1]
            estimate.notes += [f"The elements cut {_leading(len(cuts))} into {' × '.join(map(str, cuts))}."]
        elif points < 3 and not is_complete(pieces[0]):
            estimate.notes.append("Two points for each germ are too few for the skewness and the kurtosis.")
        main = model.main_quantity
        if main not in pieces[0].coefficients:  # It is an aligned field, which has a check of its own.
            return
        estimate.warnings += _far_tail_warnings(estimate, main)
        share = estimate.attributes["highest_degree_share"] = self._last_share(pieces, main)
        if share > _UNRESOLVED_SHARE and self.order > 1:  # at order 1 the last terms are the only ones
            where = where_true(model.axes, model.quantities[main].axes, self._is_rough(pieces, main))
            estimate.warnings.append(
                Diagnostic(
                    "unconverged_expansion",
                    f"The terms of degree {self.order} hold {share:.0%} of the variance of {main}{where}. "
                    "The expansion may not have converged: raise method.order or method.elements, and "
                    "compare.",
                )
            )
        others = [name for name in pieces[0].coefficients if not model.quantities[name].keep_samples]
        rough = [name for name in others if name != main and self._is_rough(pieces, name).any()]
        if rough and self.order > 1:
            estimate.notes.append(
                f"The statistics of {', '.join(rough)} are rough where they change steeply with the germs, "
                "as where a shock sweeps past: more elements, or qmc, would smooth them."
            )

    def judge_quantiles(
        self, estimate: Estimate, model: Model, pieces: Sequence[Piece], runner: Runner
    ) -> None:
        """Warn where a jump spoils the stored quantiles. A doubted main quantity is named only if probed."""
        watched = watched_quantities(model, self.probes)
        codes = {warning.code for warning in estimate.warnings}
        if codes & {"expansion_misses", "unconverged_expansion"} and not self.probes:
            watched.pop(model.main_quantity, None)
        can_check = watched and self.check_solves and not estimate.failures
        check = solve_between_nodes(model, pieces, self.check_solves, runner) if can_check else None
        # This judgement has true solves to go on, so it replaces any from the terms alone.
        estimate.warnings[:] = [w for w in estimate.warnings if w.code != "rough_quantiles"]
        estimate.warnings += rough_quantile_warnings(model, pieces, watched, check)

    def _last_share(self, pieces: Sequence[Piece], name: str) -> float:
        last, whole = self._variances(pieces, name)
        return float(last.sum() / whole.sum()) if whole.any() else 0.0

    def _is_rough(self, pieces: Sequence[Piece], name: str) -> BoolArray:
        """Point by point, since a shock sweeps little of a field; but only where the variance matters."""
        last, whole = self._variances(pieces, name)
        return (last > _UNRESOLVED_SHARE * whole) & (whole > 0.1 * whole.max())

    def _variances(self, pieces: Sequence[Piece], name: str) -> tuple[Array, Array]:
        """The variance in the last terms, and in all. Both are zero where the variance is only rounding."""
        mean, variance = mean_and_variance(pieces, name)
        varies = variance > (1e-12 * mean) ** 2
        last = np.zeros(np.shape(variance))
        for piece in pieces:
            if not is_complete(piece):
                terms = piece.coefficients[name][self.degree_of_terms(piece.basis) == self.order]
                last += piece.element.probability * (terms**2).sum(axis=0)
        return np.where(varies, last, 0.0), np.where(varies, variance, 0.0)


def _far_tail_warnings(estimate: Estimate, name: str) -> list[Diagnostic]:
    """Far out, a polynomial of high degree magnifies rounding; or the moment may not exist."""
    if f"{name}_samples" not in estimate.datasets:
        return []
    samples, weights, mean = (
        estimate.datasets[key].values for key in (f"{name}_samples", "sample_weight", f"{name}_mean")
    )
    is_far = np.abs(weights) < _FAR_TAIL
    if not is_far.any():
        return []
    with np.errstate(over="ignore", invalid="ignore"):
        far, whole = np.tensordot(np.abs([is_far * weights, weights]), (samples - mean) ** 4, 1)
    if not np.any(is_doubtful := far > 0.01 * whole + (1e-12 * mean) ** 4):
        return []
    where = where_true(estimate.axes, estimate.datasets[f"{name}_mean"].axes, is_doubtful)
    return [
        Diagnostic(
            "heavy_tail",
            f"The kurtosis of {name}{where} rests on nodes rarer than {_FAR_TAIL:.0e}, so trust neither it "
            "nor the skewness. Lower method.order; if they keep changing, they may be infinite.",
        )
    ]


def _leading(count: int) -> str:
    return "the first germ" if count == 1 else f"the first {count} germs"

"""What collocation and Galerkin chaos share: one order on equally likely elements."""

from collections.abc import Sequence
from math import prod

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.chaos.basis import highest_sound_order
from stochcfd.chaos.distributions import Distribution
from stochcfd.chaos.elements import Element, even_elements, pieces_per_germ
from stochcfd.chaos.expansion import Piece, mean_and_variance
from stochcfd.chaos.quadrature import check_entries
from stochcfd.errors import refusal
from stochcfd.methods.expansion import ChaosMethod
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Estimate

_UNRESOLVED_SHARE = 0.05


class FixedOrderChaos(ChaosMethod):
    order: int = Field(3, ge=1, le=100)
    """The degree of the polynomials on each element."""
    elements: int = Field(1, ge=1, le=4096)
    """The total number of equally likely elements that random space is cut into."""

    def partition(self, model: Model) -> list[Element]:
        return even_elements(len(model.germs), self.elements)

    def check_polynomials(self, model: Model, points: int) -> None:
        """Refuse an order whose polynomials double precision cannot keep orthonormal."""
        check_entries("method.elements", f"{self.elements:,} elements", 16 * self.elements * len(model.germs))
        cuts = set(zip(model.germs, pieces_per_germ(len(model.germs), self.elements), strict=True))
        laws = {element.laws([law])[0] for law, count in cuts for element in even_elements(1, count)}
        sound = min(highest_sound_order(law, self.order, points) for law in laws)
        if sound < self.order:
            remedy = f"use order {sound} or less" if sound > 0 else "use fewer elements"
            raise refusal(
                "method.order",
                f"the polynomials of this noise lose their digits above degree {max(sound, 0)}; {remedy}",
            )

    def judge_order(
        self, estimate: Estimate, model: Model, pieces: Sequence[Piece], degrees: Sequence[Array], points: int
    ) -> None:
        """Tell how much of the variance the last terms hold. `degrees` has each term's, piece by piece."""
        name = next(iter(model.quantities))
        if self.elements > 1:
            cuts = [count for count in pieces_per_germ(len(model.germs), self.elements) if count > 1]
            estimate.notes += [f"The elements cut {_leading(len(cuts))} into {' × '.join(map(str, cuts))}."]
        elif points < 3 and not _is_complete(model.germs, len(pieces[0].basis)):
            estimate.notes.append("Two points for each germ are too few for the skewness and the kurtosis.")
        mean, variance = mean_and_variance(pieces, name)
        varies = variance > (1e-12 * mean) ** 2
        if not varies.any():
            return
        last = sum(
            piece.element.probability * (piece.coefficients[name][degree == self.order] ** 2)[:, varies].sum()
            for piece, degree in zip(pieces, degrees, strict=True)
            if not _is_complete(piece.basis.laws, len(piece.basis))
        )
        estimate.attributes["highest_degree_share"] = share = float(last / np.sum(variance[varies]))
        if self.order > 1 and share > _UNRESOLVED_SHARE:
            estimate.warnings.append(
                f"The terms of degree {self.order} hold {share:.0%} of the variance of {name}, so its "
                "expansion may not have converged: raise method.order or method.elements, and compare."
            )


def _leading(count: int) -> str:
    return "the first germ" if count == 1 else f"the first {count} germs"


def _is_complete(laws: Sequence[Distribution], terms: int) -> bool:
    """Whether there is a term for every value of the germs, so that any function is fitted exactly."""
    return all(law.is_discrete for law in laws) and terms == prod(int(law.size) for law in laws)

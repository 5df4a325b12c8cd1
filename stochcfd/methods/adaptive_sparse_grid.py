"""Collocation on a dimension-adaptive sparse grid."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.adaptive_grid import AdaptiveGrid
from stochcfd.chaos.expansion import Piece, mean_and_variance
from stochcfd.chaos.refinement import Refinement
from stochcfd.methods.accumulator import SampleAccumulator
from stochcfd.methods.polynomial.expansion import affordable_draws
from stochcfd.methods.tolerance.adaptive import Adaptive
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.estimators import weighted_statistics
from stochcfd.statistics.moments import Moments


class AdaptiveSparseGrid(Adaptive):
    """A sparse grid that is refined in the germs that matter. For a smooth response to many germs."""

    when_stuck: ClassVar[str] = (
        "The grid cannot be refined further, so the response may not be smooth: use adaptive_chaos or qmc."
    )

    type: Literal["adaptive_sparse_grid"] = "adaptive_sparse_grid"

    def refinement(self, model: Model) -> Refinement:
        return AdaptiveGrid(model.germs, self.moment)

    def fewest_solves(self, model: Model) -> int:
        """The centre, and three points for each germ, of which the centre may be one."""
        symmetric = sum(
            np.ptp(distribution.recurrence(3)[0]) == 0 and distribution.size > 3
            for distribution in model.germs
        )
        return int(1 + 3 * len(model.germs) - symmetric)

    def statistics(self, model: Model, accumulator: SampleAccumulator, pieces: Sequence[Piece]) -> Estimate:
        """From the expansion. The rule itself lacks the mixed points that powers of the response need."""
        (piece,) = pieces

        def from_expansion(name: str) -> dict[str, Array]:
            mean, variance = mean_and_variance(pieces, name)
            shape: dict[str, Array] = {}
            if model.quantities[name].keep_samples:
                draws = affordable_draws(
                    model, pieces, [piece.coefficients[name].reshape(len(piece.basis), -1)]
                )
                shape = weighted_statistics(Moments.of(draws.reshape(-1, *model.shape(name))))
            return shape | {"mean": mean, "variance": variance}

        estimate = accumulator.estimate(model, from_expansion)
        highest = piece.basis.degrees.max(axis=0).tolist()
        listed = ", ".join(map(str, highest[:12])) + (", …" if len(highest) > 12 else "")
        estimate.notes.append(
            f"The expansion has {len(piece.basis):,} terms. Its degree in each germ: {listed}."
        )
        return estimate

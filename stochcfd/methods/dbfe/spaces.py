"""The two ways to carry the coefficients Yᵢ: as polynomial chaos, or as samples."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.galerkin import GalerkinSpace
from stochcfd.chaos.quadrature import Rule


@dataclass(frozen=True, eq=False)
class SampleSpace:
    """Equally likely samples, with the maps that a `GalerkinSpace` has. The terms are samples over √count."""

    germs: Array

    @property
    def rule(self) -> Rule:
        return Rule(self.germs, np.full(len(self.germs), 1 / len(self.germs)))

    def evaluate(self, terms: Array) -> Array:
        return terms * sqrt(len(self.germs))

    def project(self, values: Array) -> Array:
        return values / sqrt(len(self.germs))


Space = GalerkinSpace | SampleSpace


def weighted_at_nodes(space: Space, variables: Array) -> Array:
    """The matrix that takes a function's values at the nodes to its products E[variable · function]."""
    return variables.T @ space.projector if isinstance(space, GalerkinSpace) else space.project(variables.T)

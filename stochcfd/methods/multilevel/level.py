"""One term of the multilevel sum."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import pairwise
from typing import Literal, Self

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.sequences import Stream, low_discrepancy_points, random_points
from stochcfd.methods.regridding import regrid
from stochcfd.methods.sampling.stages import Draws, Sampler
from stochcfd.methods.tolerance.bias import Change
from stochcfd.methods.tolerance.hierarchy import MESH, NOISE, ModelHierarchy, Resolution
from stochcfd.methods.tolerance.limits import Effort
from stochcfd.methods.tolerance.neighbourhood import largest_change, neighbourhood
from stochcfd.methods.tolerance.target import Target
from stochcfd.model.batch import Model
from stochcfd.statistics.estimators import (
    Replicated,
    allowing_for_tails,
    replicated_moments,
)
from stochcfd.statistics.moments import Moments, is_rounding

PointSet = Literal["sobol", "random"]

REPLICATES = 16
_USUAL_BAND = 0.15  # The share of the domain over which a random front is taken to range.
_STREAM_SHIFT = 64  # streams are named by numbers that are not negative


def chain(fine: Resolution, coarse: Resolution | None) -> tuple[Resolution, ...]:
    """What a level solves. A cheap resolution in between tells the mesh's effect from the noise's."""
    return (
        (fine,)
        if coarse is None
        else tuple(dict.fromkeys([fine, Resolution(coarse.mesh, fine.noise), coarse]))
    )


def _points(sequence: PointSet, stream: Stream, replicate: int, dimension: int, indices: range) -> Array:
    if sequence == "random":
        return random_points((*stream, replicate), dimension, indices)
    return low_discrepancy_points(sequence, (*stream, replicate), dimension, indices)


@dataclass(frozen=True)
class Level:
    """The statistics of its first resolution, less those of its last if it has more than one."""

    hierarchy: ModelHierarchy
    target: Target
    resolutions: tuple[Resolution, ...]
    draws: Draws
    least_error: float = 0.0

    @classmethod
    def empty(
        cls,
        hierarchy: ModelHierarchy,
        target: Target,
        sequence: PointSet,
        seed: int,
        fine: Resolution,
        coarse: Resolution | None,
    ) -> Self:
        resolutions = chain(fine, coarse)
        stream = (seed, *(_STREAM_SHIFT + number for resolution in resolutions for number in resolution))
        label = " − ".join(
            hierarchy.describe(resolution) for resolution in (fine, coarse) if resolution is not None
        )
        models = tuple(hierarchy[resolution] for resolution in resolutions)
        points = partial(_points, sequence, stream)
        sampler = Sampler(label, models, points, REPLICATES, sequence != "random", hierarchy.coarsen)
        return cls(hierarchy, target, resolutions, Draws.none(sampler))

    def holding(self, draws: Draws) -> Self:
        least_error = self.draws.least_error(self.term.error, draws.count) if self.draws.count else 0.0
        return replace(self, draws=draws, least_error=least_error)

    def effort(self, count: int) -> Effort:
        """Of this many samples in each replicate."""
        return Effort(len(self.resolutions), self.draws.sampler.seconds_per_sample).times(count * REPLICATES)

    @property
    def model(self) -> Model:
        """The spec's own model, on whose axes all levels report."""
        return self.hierarchy[Resolution()]

    def regridded(self, values: Array, quantity: str, place: int) -> Array:
        return regrid(values, quantity, self.hierarchy[self.resolutions[place]], self.model)

    def statistics(self, quantity: str, place: int) -> dict[str, Replicated]:
        """The mean and the variance on one of the resolutions, at the points of the spec's mesh."""
        own, move = (
            self._on_own_mesh(quantity, place),
            partial(self.regridded, quantity=quantity, place=place),
        )
        return {name: Replicated(move(s.value), move(s.deviations)) for name, s in own.items()}

    def _on_own_mesh(self, quantity: str, place: int) -> dict[str, Replicated]:
        own = replicated_moments(
            [accumulator.moments[quantity] for accumulator in self.draws.accumulators[place]]
        )
        if len(self.resolutions) == 1 and self.draws.sampler.is_quasi_random:
            own = allowing_for_tails(own, self._pooled(quantity).standardised(4))
        return own

    def _pooled(self, quantity: str) -> Moments:
        return reduce(
            Moments.merged, (accumulator.moments[quantity] for accumulator in self.draws.accumulators[0])
        )

    def _at_point(self, values: Array, place: int = 0) -> Array:
        return self.target.read(values, self.draws.sampler.models[place])

    @cached_property
    def _moments(self) -> Moments:
        """Those of the target's quantity on the first resolution."""
        return self._pooled(self.target.quantity)

    @cached_property
    def kurtosis(self) -> float:
        """That of the target's quantity on the first resolution."""
        return float(self._at_point(self._moments.standardised(4)))

    @cached_property
    def all_agree(self) -> bool:
        moments = self._moments
        return bool(is_rounding(self._at_point(moments.central(2)), self._at_point(moments.mean)))

    @cached_property
    def is_trusted(self) -> bool:
        """Whether it has enough samples for an error bar on the target itself."""
        skewness = float(self._at_point(self._moments.standardised(3)))
        return self.draws.samples >= self.target.statistic.samples_to_trust(skewness, self.kurtosis)

    @cached_property
    def _whole(self) -> list[dict[str, Replicated]]:
        """The statistics of the target's quantity on each resolution, at that resolution's own points."""
        return [self._on_own_mesh(self.target.quantity, place) for place in range(len(self.resolutions))]

    @cached_property
    def targets(self) -> list[Replicated]:
        """The target on each resolution."""
        found = enumerate(statistics[self.target.statistic.name] for statistics in self._whole)
        return [Replicated(self._at_point(s.value, n), self._at_point(s.deviations, n)) for n, s in found]

    @cached_property
    def mean_error(self) -> float:
        """The standard error of the first resolution's mean at the target's point."""
        return float(self._at_point(self._whole[0]["mean"].error))

    def _mesh_change_around(self, share: float = 0.0) -> Replicated | None:
        """What the finer mesh changes in the target's neighbourhood, if the level refines a field's mesh."""
        if len(self.resolutions) == 1 or self.resolutions[0].mesh == self.resolutions[1].mesh:
            return None
        fine, coarse = self.draws.sampler.models[:2]
        if not (around := neighbourhood(self.target, fine, coarse, share)):
            return None
        after, before = (statistics[self.target.statistic.name] for statistics in self._whole[:2])
        move = partial(regrid, quantity=self.target.quantity, source=coarse, destination=fine)
        change = after - Replicated(move(before.value), move(before.deviations))
        return Replicated(change.value[around], change.deviations[..., *around])

    @cached_property
    def nearby_change(self) -> Change | None:
        around = self._mesh_change_around()
        return largest_change(around.value, around.error) if around else None

    @cached_property
    def _nearby_error(self) -> float:
        """The typical standard error around the target.

        Two meshes differ only in the samples whose front is within a few cells of the point. A few samples
        may hold none, and then show no error there. Their fronts lie about band/samples apart, so the
        points within that distance show what the target's own error bar misses.
        """
        around = self._mesh_change_around(share=_USUAL_BAND / self.draws.samples)
        return math.sqrt(np.nan_to_num(around.error**2).mean()) if around else 0.0

    @cached_property
    def term(self) -> Change:
        """What the level adds to the target."""
        term = self.targets[0] - self.targets[-1] if len(self.resolutions) > 1 else self.targets[0]
        return Change(float(term.value), max(float(term.error), self.least_error, self._nearby_error))

    @cached_property
    def changes(self) -> dict[str, Change]:
        """The term, split by what was refined."""
        steps = zip(pairwise(self.resolutions), pairwise(self.targets), strict=True)
        parts = {MESH if fine.mesh != coarse.mesh else NOISE: a - b for (fine, coarse), (a, b) in steps}
        floors = {MESH: self._nearby_error, NOISE: 0.0}
        return {s: Change(float(p.value), max(float(p.error), floors[s])) for s, p in parts.items()}

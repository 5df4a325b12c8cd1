"""Multi-element collocation that splits where the local spectrum decays slowly.

After Wan and Karniadakis (J. Comput. Phys., 2005). A spectrum cannot show a jump that lies between an
element's outermost node and its edge. So an element is cut through a plane of its nodes, and its
solves live on as witnesses: known values that the parts' interpolants must reproduce.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.chaos.basis import tensor_basis, tensor_coefficients
from stochcfd.chaos.distributions import Distribution, germs_from_unit_cube
from stochcfd.chaos.elements import Element
from stochcfd.chaos.expansion import Piece, rows_inside
from stochcfd.chaos.quadrature import gauss_rule, tensor_rule
from stochcfd.chaos.refinement import HOPELESS_SHARE, Misfit, Refinement
from stochcfd.statistics.statistic import Moment

_EDGE = 1e-6  # the first witnesses stand this far, in probability, from each end of each germ
_SAFETY = 2.0
_THINNEST = 1e-13  # in probability; rounding blurs the nodes of a thinner element


@dataclass(frozen=True)
class Witnesses:
    germs: Array
    values: Array

    def where(self, keep: np.ndarray) -> Witnesses:
        return Witnesses(self.germs[keep], self.values[keep])


@dataclass(frozen=True)
class Leaf:
    """An element that has been solved."""

    element: Element
    rows: IntArray  # the numbers of its solves
    weights: Array  # these sum to the element's probability
    values: Array
    misfits: Array  # how far the interpolant may be from the truth, around each node
    known: Witnesses  # its own solves too
    axis: int | None  # the germ to cut; None if there is no way to refine it


class AdaptiveElements(Refinement):
    def __init__(self, distributions: Sequence[Distribution], statistic: Moment, order: int) -> None:
        super().__init__(distributions, statistic)
        self.order = order
        self.leaves: list[Leaf] = []
        self._has_tried_a_cut = False
        self._cuts: dict[int, list[tuple[Element, Witnesses]]] = {}  # the proposed parts, by leaf

    def propose(self) -> Array:
        if not self.leaves:
            return np.concatenate([self._nodes(Element.whole(len(self.distributions))), self._edge_points()])
        errors = self._leaf_errors()
        cuttable = np.flatnonzero([leaf.axis is not None for leaf in self.leaves])
        ranked = cuttable[np.argsort(-errors[cuttable], kind="stable")]
        self._cuts, nodes = {}, [np.empty((0, len(self.distributions)))]
        for index in ranked if errors[ranked].sum() >= HOPELESS_SHARE * errors.sum() else ():
            if errors[index] < 0.5 * errors[ranked[0]] or sum(map(len, nodes)) >= self.round_size:
                break
            self._cuts[index] = self._parts(self.leaves[index])
            nodes += [self._nodes(element) for element, _ in self._cuts[index]]
        return np.concatenate(nodes)

    def accept(self, values: Array) -> None:
        rows = self.solves + np.arange(len(values))
        self.solves += len(values)
        if not self.leaves:
            edges = self._edge_points()
            count = len(values) - len(edges)
            witnesses = Witnesses(edges, values[count:]).where(np.isfinite(values[count:]))
            self.leaves = [
                self._leaf(Element.whole(len(self.distributions)), rows[:count], values[:count], witnesses)
            ]
            return
        start, self._has_tried_a_cut = 0, True
        for index, parts in self._cuts.items():
            leaves = []
            for element, witnesses in parts:
                own = slice(start, start := start + len(self._nodes(element)))
                leaves.append(self._leaf(element, rows[own], values[own], witnesses))
            if all(np.isfinite(leaf.values).all() for leaf in leaves):
                self.leaves[index] = leaves[0]
                self.leaves.append(leaves[1])
            else:
                self.leaves[index] = replace(self.leaves[index], axis=None)

    def notice(self, misfit: Misfit) -> None:
        """The solves become witnesses in the elements that hold them."""
        germs, values = germs_from_unit_cube(self.distributions, misfit.points), misfit.values
        for index, leaf in enumerate(self.leaves):
            if len(inside := rows_inside(leaf.element, misfit.points)):
                earlier = leaf.known.where(np.arange(len(leaf.known.values)) >= len(leaf.rows))
                witnesses = Witnesses(
                    np.vstack([earlier.germs, germs[inside]]), np.append(earlier.values, values[inside])
                )
                renewed = self._leaf(leaf.element, leaf.rows, leaf.values, witnesses)
                self.leaves[index] = renewed if leaf.axis is not None else replace(renewed, axis=None)

    def value(self) -> float:
        return self.statistic.estimate(self._joined("values"), self._joined("weights"))

    def error(self) -> float:
        if not self._has_tried_a_cut and self.leaves[0].axis is not None:
            return math.inf
        return float(self._leaf_errors().sum())

    @property
    def is_complete(self) -> bool:
        is_discrete = all(distribution.is_discrete for distribution in self.distributions)
        return (
            is_discrete
            and bool(self.leaves)
            and all(
                distribution.size <= self.order + 1
                for leaf in self.leaves
                for distribution in leaf.element.distributions(self.distributions)
            )
        )

    def rule(self) -> tuple[IntArray, Array]:
        return self._joined("rows"), self._joined("weights")

    def expansion(self, values: Mapping[str, Array]) -> list[Piece]:
        pieces = []
        for leaf in sorted(self.leaves, key=lambda leaf: leaf.element.bounds):
            distributions = leaf.element.distributions(self.distributions)
            coefficients = {
                q: tensor_coefficients(distributions, self.order, v[leaf.rows]) for q, v in values.items()
            }
            pieces.append(Piece(leaf.element, tensor_basis(distributions, self.order), coefficients))
        return pieces

    def _joined(self, field: str) -> np.ndarray:
        return np.concatenate([getattr(leaf, field) for leaf in self.leaves])

    def _leaf_errors(self) -> Array:
        """A misfit e moves the mean by at most E e, and the variance by at most E[e (2|f − mean| + e)]."""
        weights, values, misfits = map(self._joined, ("weights", "values", "misfits"))
        misfits = self.statistic.misfit_bound(values, float(weights @ values), misfits)
        starts = np.cumsum([0, *(len(leaf.rows) for leaf in self.leaves[:-1])])
        return np.add.reduceat(weights * misfits, starts)

    def _nodes(self, element: Element) -> Array:
        return tensor_rule(element.distributions(self.distributions), self.order + 1).nodes

    def _edge_points(self) -> Array:
        """The whole space's grid, pushed out to each of its faces."""
        nodes = self._nodes(Element.whole(len(self.distributions)))
        faces = [nodes[:0]]
        for axis, distribution in enumerate(self.distributions):
            for end in (
                distribution.quantile(np.array([_EDGE, 1 - _EDGE]))
                if distribution.size > self.order + 1
                else ()
            ):
                faces.append(nodes[nodes[:, axis] == nodes[0, axis]])
                faces[-1][:, axis] = end
        return np.concatenate(faces)

    def _cut(self, element: Element, axis: int) -> tuple[float, float]:
        """The middle node along a germ, and the probability below it."""
        nodes, _ = gauss_rule(self.distributions[axis].between(*element.bounds[axis]), self.order + 1)
        middle = nodes[min(len(nodes) // 2, len(nodes) - 2)]  # A cut at a count's last value parts nothing.
        return middle, float(self.distributions[axis].cdf(middle))

    def _parts(self, leaf: Leaf) -> list[tuple[Element, Witnesses]]:
        axis, bounds = leaf.axis, leaf.element.bounds
        assert axis is not None
        (lower, upper), (middle, cut) = bounds[axis], self._cut(leaf.element, axis)
        along = leaf.known.germs[:, axis]
        # Nodes between a discrete germ's values say nothing about its parts.
        is_valid = (along == np.round(along)) | (not self.distributions[axis].is_discrete)
        above = along > middle if self.distributions[axis].is_discrete else along >= middle
        return [
            (Element((*bounds[:axis], side, *bounds[axis + 1 :])), leaf.known.where(inside & is_valid))
            for side, inside in (((lower, cut), along <= middle), ((cut, upper), above))
        ]

    def _leaf(self, element: Element, rows: IntArray, values: Array, witnesses: Witnesses) -> Leaf:
        """A solved element, with the misfit of its polynomial at each node and the axis to cut next.

        The misfit is the size of the highest terms, or the miss at a nearby witness if that is larger. The
        cut is along the axis whose terms decay least, unless the witnesses show a feature that those terms do
        not. It is then along the axis on which they lie outside the nodes.
        """
        distributions = element.distributions(self.distributions)
        rule, lines = (
            tensor_rule(distributions, self.order + 1),
            [gauss_rule(distribution, self.order + 1)[0] for distribution in distributions],
        )
        weights = element.probability * rule.weights
        known = Witnesses(np.vstack([rule.nodes, witnesses.germs]), np.append(values, witnesses.values))
        if not np.isfinite(values).all():
            return Leaf(element, rows, weights, values, np.full(len(rows), np.nan), known, None)

        shape = [len(line) for line in lines]
        coefficients = tensor_coefficients(distributions, self.order, values - values[0])
        is_exact = np.array([distribution.size <= self.order + 1 for distribution in distributions])
        spectrum = coefficients.reshape([min(len(line), self.order + 1) for line in lines])
        tails = np.where(is_exact, 0.0, [_tail(spectrum, axis) for axis in range(len(distributions))])

        residuals = np.abs(
            tensor_basis(distributions, self.order)(witnesses.germs) @ coefficients
            + (values[0] - witnesses.values)
        )
        nearest = [
            np.abs(x[:, None] - line).argmin(axis=1) for x, line in zip(witnesses.germs.T, lines, strict=True)
        ]
        nodes = np.ravel_multi_index(nearest, shape)
        misfits = np.full(len(rows), tails.sum())
        np.maximum.at(misfits, nodes, residuals)

        blame = tails
        if rule.weights @ misfits > 3 * tails.sum():  # the witnesses saw what the spectrum did not
            strays = [
                (x < line[0]) | (x > line[-1]) for x, line in zip(witnesses.germs.T, lines, strict=True)
            ]
            off_grid = (witnesses.germs != rule.nodes[nodes]).T
            blame = (
                (strays + 1e-3 * off_grid)
                @ (rule.weights[nodes] * residuals)
                * np.ptp(element.bounds, axis=1)
            )
        axis = int(np.argmax(np.where(is_exact, -1.0, blame)))
        (lower, upper), (_, cut) = element.bounds[axis], self._cut(element, axis)
        can_cut = not is_exact[axis] and min(cut - lower, upper - cut) > _THINNEST
        return Leaf(element, rows, weights, values, _SAFETY * misfits, known, axis if can_cut else None)


def _tail(coefficients: Array, axis: int) -> float:
    """The size of the next degrees along a germ, if the spectrum goes on decaying as it ends.

    Degrees go in pairs where there are enough, since every other one vanishes for a symmetric function.
    """
    energies = (np.moveaxis(coefficients, axis, 0) ** 2).reshape(coefficients.shape[axis], -1).sum(axis=1)
    group = 2 if len(energies) > 4 else 1
    last, before = np.sqrt([energies[-group:].sum(), energies[-2 * group : -group].sum()])
    return float(last * last / before if last < before else last)

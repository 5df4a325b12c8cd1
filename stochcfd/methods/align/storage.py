"""An aligned result stores its solves, from which the interpolant is built again when it is asked for."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.elements import Element
from stochcfd.chaos.expansion import Piece, in_common_terms
from stochcfd.chaos.stored_expansion import StoredExpansion
from stochcfd.methods.align.fields import AlignedFields, Grid, SolvedFields
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Axis, Dataset, Estimate

_ENDING = "_at_nodes"


def store_solves(estimate: Estimate, model: Model, flow: AlignedFields, pieces: Sequence[Piece]) -> None:
    """Store every node's fields and the projection, from which a flow at any input can be rebuilt."""
    solved, (degrees, places) = flow.solved, in_common_terms(pieces)
    elements = np.repeat(np.arange(len(pieces)), [len(grid.nodes) for grid in solved.grids])
    projector = np.zeros((len(degrees), len(elements)))
    for number, (grid, place) in enumerate(zip(solved.grids, places, strict=True)):
        projector[np.ix_(place, elements == number)] = grid.projector
    estimate.axes["node"] = Axis(np.arange(len(elements)), "node")
    estimate.datasets |= {
        "node_element": Dataset(elements, ("node",), "element of each node"),
        "node_germs": Dataset(np.concatenate([g.nodes for g in solved.grids]), ("node", "germ"), "germs"),
        "node_projector": Dataset(projector, ("term", "node"), "weight of each node in each coefficient"),
        "alignment": Dataset(
            np.where(flow.is_unaligned, 2.0, flow.is_warped),
            solved.axes,
            "0: no front moves; 1: aligned; 2: fell back, as the pattern of waves differs",
        ),
    }
    for number, name in enumerate(solved.names):
        values, label = (
            np.concatenate([g.fields[:, number] for g in solved.grids]),
            model.quantities[name].label,
        )
        estimate.datasets[name + _ENDING] = Dataset(values, ("node", *solved.axes), f"{label} at each node")


class StoredAlignment:
    """The aligned fields of a result, as a function of rows of germs."""

    def __init__(self, datasets: Mapping[str, Dataset], expansion: StoredExpansion) -> None:
        self._expansion, alignment = expansion, datasets["alignment"]
        names = tuple(name for name in expansion.coefficients if name + _ENDING in datasets)
        fields = np.stack([datasets[name + _ENDING].values for name in names], axis=1)
        grids = []
        for number, bounds in enumerate(expansion.bounds):
            own = datasets["node_element"].values == number
            nodes, projector = datasets["node_germs"].values[own], datasets["node_projector"].values[:, own]
            element = Element(tuple(map(tuple, bounds)))
            grids.append(Grid(element, partial(expansion.terms, number), nodes, projector, fields[own]))
        solved = SolvedFields(names, alignment.axes, grids)
        strips = [s if (alignment.values[s.where] == 1).any() else solved.plain(s) for s in solved.strips()]
        self._flow = AlignedFields(solved, strips)

    def __call__(self, germs: Array) -> dict[str, Array]:
        elements, grids = self._expansion.elements(germs), self._flow.solved.grids
        inside = [np.flatnonzero(elements == number) for number in range(len(grids))]
        return self._flow([(rows, grid.basis(germs[rows])) for rows, grid in zip(inside, grids, strict=True)])

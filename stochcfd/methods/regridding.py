"""Moves values from one model's axes to another's, when the two differ in their mesh."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from stochcfd.arrays import Array
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Axis, Estimate


def regrid(values: Array, quantity: str, source: Model, destination: Model) -> Array:
    """Interpolate an array whose last axes are the quantity's."""
    return onto_axes(values, destination.quantities[quantity].axes, source.axes, destination.axes)


def regrid_estimate(estimate: Estimate, source: Model, destination: Model) -> Estimate:
    datasets = {
        name: replace(dataset, values=onto_axes(dataset.values, dataset.axes, source.axes, destination.axes))
        for name, dataset in estimate.datasets.items()
    }
    return replace(estimate, axes=estimate.axes | destination.axes, datasets=datasets)


def onto_axes(
    values: Array, names: tuple[str, ...], source: Mapping[str, Axis], destination: Mapping[str, Axis]
) -> Array:
    """Linear interpolation along each axis in turn. The ends extrapolate."""
    for axis, name in enumerate(names, start=-len(names)):
        if name not in source:
            continue
        old, new = source[name].values, destination[name].values
        if np.array_equal(old, new):
            continue
        if len(old) == 1:
            values = np.repeat(values, len(new), axis)
            continue
        piece = np.searchsorted(old[1:-1], new)
        share = ((new - old[piece]) / np.diff(old)[piece]).reshape(-1, *[1] * (-1 - axis))
        with np.errstate(invalid="ignore"):
            values = (1 - share) * np.take(values, piece, axis) + share * np.take(values, piece + 1, axis)
    return values

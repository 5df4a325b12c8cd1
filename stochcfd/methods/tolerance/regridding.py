"""Moves values from one model's axes to another's, when the two differ in their mesh."""

from dataclasses import replace

import numpy as np

from stochcfd.arrays import Array
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Estimate


def regrid(values: Array, quantity: str, source: Model, destination: Model) -> Array:
    """Interpolate an array whose last axes are the quantity's."""
    return _along(values, destination.quantities[quantity].axes, source, destination)


def regrid_estimate(estimate: Estimate, source: Model, destination: Model) -> Estimate:
    datasets = {
        name: replace(dataset, values=_along(dataset.values, dataset.axes, source, destination))
        for name, dataset in estimate.datasets.items()
    }
    return replace(estimate, axes=estimate.axes | destination.axes, datasets=datasets)


def _along(values: Array, names: tuple[str, ...], source: Model, destination: Model) -> Array:
    """Linear interpolation along each axis in turn. The ends extrapolate."""
    for axis, name in enumerate(names, start=-len(names)):
        if name not in source.axes:
            continue
        old, new = source.axes[name].values, destination.axes[name].values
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

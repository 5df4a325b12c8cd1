"""How Sobol' indices are stored."""

from collections.abc import Mapping

import numpy as np

from stochcfd.arrays import Array
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Axis, Dataset, Estimate

_ROUNDING = 1e-12  # a standard deviation below this share of the mean is none

_LABELS = {
    "first": "first-order Sobol' index",
    "total": "total Sobol' index",
    "first_error": "standard error of the first-order Sobol' index",
    "total_error": "standard error of the total Sobol' index",
}


def store_indices(
    estimate: Estimate, model: Model, name: str, variance: Array, parts: Mapping[str, Array]
) -> None:
    """Store parts of a quantity's variance, each with the inputs along its first axis, as shares of it."""
    quantity, mean = model.quantities[name], estimate.datasets[f"{name}_mean"].values
    estimate.axes["parameter"] = Axis(np.array(list(model.germ_groups)), "uncertain input")
    whole = np.where(variance > (_ROUNDING * mean) ** 2, variance, np.nan)
    for kind, part in parts.items():
        estimate.datasets[f"{name}_sobol_{kind}"] = Dataset(
            part / whole, ("parameter", *quantity.axes), f"{_LABELS[kind]} of {quantity.label}"
        )


def has_indices(estimate: Estimate) -> bool:
    return "parameter" in estimate.axes

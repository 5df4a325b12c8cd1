"""Storing exact or approximate statistics beside a method's own."""

from collections.abc import Mapping

from stochcfd.model.batch import Model
from stochcfd.model.estimate import Dataset, Estimate


def add_theory(estimate: Estimate, model: Model, theory: Mapping[str, Dataset]) -> None:
    """Theory describes the whole ensemble, so it is left out beside one sample of a random input."""
    samples = estimate.axes.get("sample")
    if not (model.germs and samples is not None and len(samples.values) == 1):
        estimate.datasets.update(theory)

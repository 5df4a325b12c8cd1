"""A control variate: the part of the response that is linear in the germs.

    g(ξ) = Σ aᵢ (ξᵢ − E ξᵢ),    E g = 0,    Var g = Σ aᵢ² Var ξᵢ.

These moments are exact whatever the slopes aᵢ, so poor slopes waste the effort but bias nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.distributions import germs_from_unit_cube
from stochcfd.errors import SpecError
from stochcfd.execution.runner import Runner
from stochcfd.methods.accumulator import SampleAccumulator, batch_size, batches, solve_cautiously
from stochcfd.methods.base import Study
from stochcfd.methods.regridding import regrid
from stochcfd.model.batch import Model, Quantity, Solutions
from stochcfd.statistics.estimators import Replicated, replicated_moments

_PROBABILITIES = (0.16, 0.5, 0.84)  # slopes span a standard deviation on either side of the median


def slope_source(study: Study) -> Model:
    """The problem's linear theory; failing that, the model itself."""
    try:
        theory = study.variant({"solver": {"type": "linear_theory"}})
    except SpecError:
        return study.model
    return theory if theory.germs == study.model.germs and _controlled(study.model, theory) else study.model


def _controlled(model: Model, source: Model) -> list[str]:
    """The main quantity and the other small ones, as far as the source computes them."""
    small = [name for place, (name, q) in enumerate(model.quantities.items()) if q.keep_samples or not place]
    shared = [name for name in small if name in source.quantities]
    return [name for name in shared if source.quantities[name].axes == model.quantities[name].axes]


def _control_of(name: str) -> str:
    return f"control of {name}"


class ControlledModel(Model):
    """A model that also returns the control of some of its quantities."""

    def __init__(self, model: Model, slopes: Mapping[str, Array]) -> None:
        self.model, self.slopes = model, slopes  # (germs, *shape)
        self.process, self.germs, self.axes = model.process, model.germs, model.axes
        self.risk = model.risk
        self.inputs = model.inputs
        self.seconds_per_solve, self.working_bytes = model.seconds_per_solve, model.working_bytes
        controls = {_control_of(name): Quantity(model.quantities[name].axes, "control") for name in slopes}
        self.quantities = model.quantities | controls
        self._means = np.array([distribution.mean for distribution in model.germs])
        variances = np.array([distribution.variance for distribution in model.germs])
        self._variances = {name: np.tensordot(variances, slope**2, 1) for name, slope in slopes.items()}

    @classmethod
    def measuring(cls, model: Model, source: Model, runner: Runner) -> "ControlledModel":
        """Find the slopes by central differences: two solves of the source for each germ."""
        names = _controlled(model, source)
        work = batches(len(model.germs), max(batch_size(source) // 2, 1))
        pieces = runner.map("Slopes for the control variate", partial(_slopes, source, names), work)
        slopes = {name: np.concatenate([piece[name] for piece in pieces]) for name in names}
        return cls(model, {name: np.nan_to_num(regrid(slopes[name], name, source, model)) for name in names})

    def solve(self, germs: Array, retry_level: int = 0) -> Solutions:
        solutions, offsets = self.model.solve(germs, retry_level), germs - self._means
        controls = {_control_of(name): np.tensordot(offsets, slope, 1) for name, slope in self.slopes.items()}
        return replace(solutions, values=solutions.values | controls)

    def corrected(
        self, name: str, statistics: dict[str, Replicated], replicates: Sequence[SampleAccumulator]
    ) -> dict[str, Replicated]:
        """A quantity's statistics, less the error that the same samples make in the control's."""
        if name not in self.slopes:
            return statistics
        control = replicated_moments([accumulator.moments[_control_of(name)] for accumulator in replicates])
        return {
            "mean": statistics["mean"].controlled(control["mean"], 0.0),
            "variance": statistics["variance"].controlled(control["variance"], self._variances[name]),
        }


def _slopes(source: Model, names: list[str], axes: range) -> dict[str, Array]:
    cube = np.tile(np.array(_PROBABILITIES)[:, None], len(source.germs))
    low, median, high = germs_from_unit_cube(source.germs, cube)
    rows, columns = np.arange(len(axes)), np.array(axes)
    germs = np.tile(median, (2 * len(axes), 1))
    germs[rows, columns], germs[len(axes) + rows, columns] = low[columns], high[columns]
    # A failure here only wastes a slope. It is never retried, because the saved samples rest on these slopes.
    values = solve_cautiously(source, germs).values
    spans = np.where(high > low, high - low, np.inf)[columns]  # a discrete germ may not move at all
    return {name: ((values[name][len(axes) :] - values[name][: len(axes)]).T / spans).T for name in names}

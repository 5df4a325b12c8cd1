"""Any model with uncertain parameters. Each batch is handed to a model that has its rows' parameters."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.errors import SpecError
from stochcfd.model.batch import Model, Solutions, gather
from stochcfd.model.dynamics import Dynamics
from stochcfd.model.estimate import Estimate
from stochcfd.model.intrusive import Intrusive, SolvesGalerkin
from stochcfd.model.stacked_dynamics import StackedDynamics
from stochcfd.noise.input_map import InputMap, Point, values_text

AtParameters = Callable[[Mapping[str, float]], Model]  # parameters by dotted name -> their model

_SECONDS_PER_VARIANT = 1e-4


@runtime_checkable
class TakesParameterRows(Protocol):
    """A model that can give each row of a batch its own parameters, which is faster than variants."""

    def with_parameters(self, values: Mapping[str, Array]) -> Model:
        """The model whose row n has values["problem.gamma"][n], for the problem's uncertain keys."""


class UncertainModel(Model):
    """A model with uncertain parameters. Its germs are those of the parameters, followed by the noise's."""

    def __init__(self, nominal: Model, inputs: InputMap, at_parameters: AtParameters) -> None:
        self._nominal, self.inputs, self.at_parameters = nominal, inputs, at_parameters
        self.germs = (*inputs.germs, *nominal.germs)
        noise = {"noise": range(len(inputs.germs), len(self.germs))} if nominal.germs else {}
        self.germ_groups = inputs.groups | noise
        self.axes, self.quantities = nominal.axes, nominal.quantities
        self.process, self.ripples = nominal.process, nominal.ripples
        self.is_analytic = nominal.is_analytic and all(block.is_smooth for block in inputs.blocks)
        self.working_bytes = nominal.working_bytes + nominal.output_bytes
        setup_seconds = 0 if _takes_rows(nominal, inputs.names) else _SECONDS_PER_VARIANT
        self.seconds_per_solve = nominal.seconds_per_solve + setup_seconds

    @property
    def nominal(self) -> Model:
        return self._nominal

    def for_batch(self, germs: Array) -> tuple[Model, Array]:
        model = at_rows(self.nominal, self.inputs.values(germs), self.at_parameters)
        return model, np.ascontiguousarray(germs[:, len(self.inputs.germs) :])

    def solve(self, germs: Array, retry_level: int = 0) -> Solutions:
        model, noise_germs = self.for_batch(germs)
        return model.solve(noise_germs, retry_level)

    @property
    def own_step(self) -> float | None:
        return self.nominal.own_step

    def check_separable(self) -> None:
        self.nominal.check_separable()

    def finish(self, estimate: Estimate) -> None:
        self.nominal.finish(estimate)
        estimate.drop_theory()  # it holds for fixed parameters
        for name, parameter in self.inputs.parameters.items():
            estimate.notes += parameter.variable.notes
            if parameter.is_truncated:
                estimate.notes.append(parameter.truncation_note(name))
        for label, block in zip(self.inputs.groups, self.inputs.blocks, strict=True):
            if len(block.parameters) > 1 and "parameter" in estimate.axes:
                estimate.notes.append(f"The Sobol' indices count the dependent {label} as one input.")
        if self.main_quantity == "shock_displacement":
            estimate.notes.append("The displacement is from the unperturbed shock at the parameters' means.")


def at_rows(nominal: Any, values: Mapping[str, Array], at_parameters: AtParameters) -> Model:
    """The model whose row n has the parameters values[name][n]. It takes the noise's germs alone."""
    if not values:
        return nominal
    if _takes_rows(nominal, values):
        return nominal.with_parameters(values)
    return _StackedVariants(nominal, values, at_parameters)


def _takes_rows(nominal: Model, names: Iterable[str]) -> bool:
    return isinstance(nominal, TakesParameterRows) and all(name.startswith("problem.") for name in names)


class _StackedVariants(Model):
    """Gives each row its own parameters, for any model, by setting up a variant for each set of values."""

    def __init__(self, nominal: Model, values: Mapping[str, Array], at_parameters: AtParameters) -> None:
        self._nominal, self._at_parameters = nominal, at_parameters
        self.axes, self.quantities = nominal.axes, nominal.quantities
        # Rows that differ in the noise alone, as many of a tensor grid's do, share a variant.
        rows: dict[tuple[float, ...], list[int]] = {}
        for row, point in enumerate(zip(*(column.tolist() for column in values.values()), strict=True)):
            rows.setdefault(point, []).append(row)
        self._parts: list[tuple[IntArray, Point]] = [
            (np.array(shared), dict(zip(values, point, strict=True))) for point, shared in rows.items()
        ]

    def solve(self, germs: Array, retry_level: int = 0) -> Solutions:
        return gather([(rows, self._solve(point, germs[rows], retry_level)) for rows, point in self._parts])

    def _solve(self, point: Point, germs: Array, retry_level: int) -> Solutions:
        try:
            return self._at_parameters(point).solve(germs, retry_level)
        except SpecError as error:  # The corners of the support were sound, but this point between is not.
            return self.without_values(len(germs), f"at {values_text(point)}, {error.faults[0]}")

    def dynamics(self, germs: Array, weights: Array) -> Dynamics:
        parts = []
        for rows, point in self._parts:
            shares = np.abs(weights[rows]) + np.finfo(float).tiny  # A sparse grid's weights may cancel.
            variant = Intrusive(self._at_parameters(point))
            parts.append((rows, variant.dynamics(germs[rows], shares / shares.sum())))
        return StackedDynamics(parts)

    def solve_galerkin(
        self, germs: Array, weights: Array, basis: Array, variants: Sequence[Any] = ()
    ) -> Solutions:
        assert isinstance(self._nominal, SolvesGalerkin)
        by_row: dict[int, Model] = {}
        for rows, point in self._parts:
            by_row |= dict.fromkeys(rows.tolist(), self._at_parameters(point))
        return self._nominal.solve_galerkin(germs, weights, basis, [by_row[row] for row in range(len(germs))])

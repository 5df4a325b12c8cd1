"""A spec's solver as a function of its parameters, for an optimiser or another library."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from stochcfd.arrays import Array
from stochcfd.errors import InputError, RunError, SpecError
from stochcfd.execution.programs.store import SolveStore
from stochcfd.execution.workers import Threads
from stochcfd.experiment.parameter_function import NoiseInput, ParameterFunction
from stochcfd.experiment.setup import build_model
from stochcfd.experiment.support import check_support, shared_change
from stochcfd.methods.accumulator import batch_size, batches, solve_cautiously
from stochcfd.model.batch import Model, Solutions, concatenated
from stochcfd.model.program import Outputs, OutputsFound, ProgramModel, Site
from stochcfd.model.uncertain import UncertainModel, at_rows
from stochcfd.noise.input_map import values_text
from stochcfd.problems.variants import Variants
from stochcfd.spec.document import Document
from stochcfd.spec.sections import validate


class Simulator(ParameterFunction):
    """Any real number of the problem may be given, whether or not the spec makes it uncertain."""

    def __init__(self, document: Document) -> None:
        self._document, self._spec = document, validate(document)
        spec = self._spec
        with document.locating_faults():
            model = build_model(spec)
            if isinstance(model, UncertainModel):
                check_support(spec, model, document)
        self._variants = self._variants_of(model)
        self._program_outputs: Outputs | None = None
        self._batch_size = batch_size(model)
        noise = NoiseInput.of(spec.noise, len(model.nominal.germs), spec.inputs)
        super().__init__(spec.inputs, noise, _axes_of(model), model.quantities)
        settings = spec.problem.model_dump(exclude=set(spec.problem.certain))
        self._known_names = tuple(dict.fromkeys((*self.parameters, *_real_keys("problem", settings))))
        # `check_support` has tried the corners of this box, so points within it need no check of their own.
        self._sound_box = {
            name: parameter.reach()
            for block in spec.inputs.blocks
            if all(germ.is_ordered for germ in block.germs)
            for name, parameter in block.parameters.items()
        }

    def _evaluate(self, values: dict[str, Array], noise_germs: Array) -> dict[str, Array]:
        self._check_physical(values, len(noise_germs))
        if not isinstance(self._variants.nominal, ProgramModel):
            return self._solve(self._variants, values, noise_germs)
        with closing(Threads(1)) as workers, closing(SolveStore(None, workers)) as store:
            try:
                return self._solve_program(store, values, noise_germs)
            except OutputsFound as found:  # The store has kept that solve, so it is not run again.
                self._program_outputs = found.outputs
                return self._solve_program(store, values, noise_germs)

    def _solve_program(self, store: SolveStore, values: dict[str, Array], germs: Array) -> dict[str, Array]:
        """Another program's quantities and axes are known only once it has run."""
        model = build_model(self._spec, Site(store, self._program_outputs))
        self.axes, self.quantities = _axes_of(model), tuple(model.quantities)
        return self._solve(self._variants_of(model), values, germs)

    def _variants_of(self, model: Model) -> Variants:
        spec = self._spec
        return Variants(model.nominal, spec.problem, spec.solver, spec.noise, spec.output)

    def _solve(self, variants: Variants, values: dict[str, Array], noise_germs: Array) -> dict[str, Array]:
        model, rows = _GivenRows(variants, values, noise_germs), np.arange(float(len(noise_germs)))
        parts = [solve_cautiously(model, rows[batch, None]) for batch in batches(len(rows), self._batch_size)]
        solutions = parts[0] if len(parts) == 1 else concatenated(parts)
        if solutions.failures:
            row, reason = min(solutions.failures.items())
            where = f" at {values_text(_point(values, row))}" if values else ""
            raise RunError(
                f"{len(solutions.failures):,} of {len(rows):,} solves failed. The first{where}: {reason}"
            )
        for diagnostic in solutions.log.counted().warnings(len(rows)):
            warnings.warn(diagnostic.message, stacklevel=4)
        return {name: solutions.values[name] for name in self.quantities}

    def _check_physical(self, values: dict[str, Array], count: int) -> None:
        is_sound = np.ones(count, bool)
        for name, column in values.items():
            low, high = self._sound_box.get(name, (np.inf, -np.inf))
            is_sound &= (low <= column) & (column <= high)
        for row in np.flatnonzero(~is_sound).tolist():
            point = _point(values, row)
            try:
                change = shared_change(self._spec, self._variants, point, self._document)
            except SpecError as error:
                raise InputError(f"at {values_text(point)}, {error.faults[0]}") from None
            if change:
                raise InputError(f"{values_text(point)} changes {change}; set it in the spec instead")


class _GivenRows(Model):
    """A model whose one germ numbers the caller's rows, so that a retried row keeps its parameters."""

    def __init__(self, variants: Variants, values: dict[str, Array], noise_germs: Array) -> None:
        self._variants, self._values, self._noise_germs = variants, values, noise_germs
        self.axes, self.quantities = variants.nominal.axes, variants.nominal.quantities

    def solve(self, germs: Array, retry_level: int = 0) -> Solutions:
        rows = germs[:, 0].astype(int)
        values = {name: column[rows] for name, column in self._values.items()}
        return at_rows(self._variants.nominal, values, self._variants).solve(
            self._noise_germs[rows], retry_level
        )


def _axes_of(model: Model) -> dict[str, np.ndarray]:
    return {name: axis.values.copy() for name, axis in model.axes.items()}


def _point(values: Mapping[str, Array], row: int) -> dict[str, float]:
    return {name: column[row].item() for name, column in values.items()}


def _real_keys(prefix: str, settings: Mapping[str, Any]) -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _real_keys(f"{prefix}.{key}", value)
        elif isinstance(value, float):
            yield f"{prefix}.{key}"

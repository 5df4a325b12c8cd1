"""A finished expansion: what a result stores of it, and any realisation rebuilt from that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from stochcfd.arrays import Array
from stochcfd.chaos.basis import Basis
from stochcfd.errors import InputError
from stochcfd.methods.dbfe.evolution import EvolutionState
from stochcfd.methods.dbfe.spaces import SampleSpace, Space
from stochcfd.model.batch import Model, Solutions
from stochcfd.model.estimate import Axis, Dataset, Estimate
from stochcfd.model.events import in_sequence
from stochcfd.model.intrusive import Intrusive


@dataclass(frozen=True, eq=False)
class Expansion:
    """state = mean + Σᵢ Yᵢ modeᵢ at each time. Beyond a time's rank, the modes and the Yᵢ are zero."""

    times: Array
    means: Array  # (times, components, *cells)
    modes: Array  # (times, rank, components, *cells)
    coefficients: Array  # (times, rank, terms or samples)
    carrier: Basis | Array  # the chaos basis of the Yᵢ, or the germs of their samples

    @classmethod
    def of(cls, march: EvolutionState, space: Space) -> Expansion:
        count, rank = len(march.snapshots), max(1, *(s.factors.rank for s in march.snapshots))
        terms, size = len(march.snapshots[0].factors.variables), len(march.snapshots[0].factors.mean)
        modes, coefficients = np.zeros((count, rank, size)), np.zeros((count, rank, terms))
        for index, snapshot in enumerate(march.snapshots):
            factors = snapshot.factors.without_idle_modes()
            # A mode's sign is free: keep that of the time before.
            agreement = np.einsum("ij,ij->i", factors.modes, modes[index - 1, : factors.rank])
            signs = np.where(agreement < 0, -1.0, 1.0)[:, None]
            modes[index, : factors.rank] = signs * factors.modes
            coefficients[index, : factors.rank] = signs * (factors.variables[:, 1:] * factors.spreads).T
        scales, norm = march.scales.reshape(-1, *[1] * len(march.shape[1:])), np.sqrt(march.cell_volume)
        return cls(
            np.array([snapshot.time for snapshot in march.snapshots]),
            np.reshape([snapshot.factors.mean for snapshot in march.snapshots], (-1, *march.shape)) * scales,
            modes.reshape(count, rank, *march.shape) * scales / norm,
            norm * (space.evaluate(coefficients) if isinstance(space, SampleSpace) else coefficients),
            space.germs if isinstance(space, SampleSpace) else space.basis,
        )

    @classmethod
    def stored_in(cls, arrays: Mapping[str, np.ndarray], model: Model) -> Expansion:
        is_chaos = "chaos_degrees" in arrays
        carrier = Basis(model.germs, arrays["chaos_degrees"]) if is_chaos else arrays["sample_germs"]
        parts = [arrays[name] for name in ("mode_time", "mean_state", "modes", "mode_coefficients")]
        times, means, modes, coefficients = parts if "t" in model.axes else [part[None] for part in parts]
        return cls(times, means, modes, coefficients, carrier)

    @property
    def variances(self) -> Array:
        squares = np.square(self.coefficients)
        return np.asarray(squares.sum(axis=2) if isinstance(self.carrier, Basis) else squares.mean(axis=2))

    @property
    def ranks(self) -> Array:
        return np.count_nonzero(self.variances, axis=1)

    def states(self, index: int, germs: Array) -> Array:
        if isinstance(self.carrier, Basis):
            amounts = self.carrier(germs) @ self.coefficients[index].T
        else:
            amounts = self.coefficients[index][:, self._sample_numbers(germs)].T
        return self.means[index] + np.tensordot(amounts, self.modes[index], 1)

    @cached_property
    def _samples(self) -> KDTree:
        return KDTree(self.carrier)

    def _sample_numbers(self, germs: Array) -> Array:
        distances, numbers = self._samples.query(germs, distance_upper_bound=1e-9)
        if np.isinf(distances).any():
            raise InputError(
                "this run carried its coefficients as samples, so it can rebuild only the rows of "
                "sample_germs; for any germs, run it with method.coefficients set to chaos"
            )
        return numbers

    def store(self, estimate: Estimate, model: Model) -> None:
        """The cells take the axes of a field of their shape, if there is one."""
        components, *cells = self.means.shape[1:]
        spatial = ([axis for axis in quantity.axes if axis != "t"] for quantity in model.quantities.values())
        fitting = (axes for axes in spatial if [len(model.axes[axis].values) for axis in axes] == cells)
        space = next(fitting, [f"cell_{number}" for number in range(len(cells))])
        sizes = {"mode": self.modes.shape[1], "component": components} | dict(zip(space, cells, strict=True))
        along = "sample"
        if isinstance(self.carrier, Basis):
            along, sizes["term"] = "term", len(self.carrier)
            estimate.datasets["chaos_degrees"] = Dataset(
                self.carrier.degrees, ("term", "germ"), "degree of each term in each germ"
            )
        for name, size in sizes.items():
            estimate.axes.setdefault(name, Axis(np.arange(size) + (name == "mode"), name))
        for name, values, axes, label in (
            ("mean_state", self.means, ("component", *space), "mean of the solver's state"),
            ("modes", self.modes, ("mode", "component", *space), "orthonormal modes of the solver's state"),
            ("mode_coefficients", self.coefficients, ("mode", along), "coefficient Y of each mode"),
            ("mode_variance", self.variances, ("mode",), "variance of each mode"),
            ("mode_count", self.ranks, (), "modes with any variance"),
            ("mode_time", self.times, (), "time of the modes"),
        ):
            is_steady = "t" not in model.axes
            estimate.datasets[name] = (
                Dataset(np.asarray(values[0]), axes, label)
                if is_steady
                else Dataset(values, ("t", *axes), label)
            )


class Realisations(Model):
    """A model that rebuilds another's samples from their expansion, and solves nothing."""

    def __init__(self, model: Model, expansion: Expansion) -> None:
        self._dynamics, self.expansion = Intrusive(model).dynamics, expansion
        self.process, self.germs, self.inputs = model.process, model.germs, model.inputs
        self.axes, self.quantities, self.risk = model.axes, model.quantities, model.risk
        self.working_bytes = model.output_bytes + 4 * expansion.means[0].nbytes
        self.seconds_per_solve = 1e-6 + 2e-8 * expansion.means.size

    def solve(self, germs: Array, retry_level: int = 0) -> Solutions:
        by_time = self._observed(germs, range(len(self.expansion.times)))
        values = {
            name: self.along_time(name, [at.values[name] for at in by_time], 1) for name in self.quantities
        }
        failures = {row: why for at in by_time for row, why in at.failures.items()}
        logs = [at.log for at in by_time]
        if "t" in self.axes:
            logs = [log.seen_at(time) for log, time in zip(logs, self.expansion.times, strict=True)]
        log = in_sequence(logs)
        return Solutions(values, log.flags, failures, log.onsets)

    def profiles(self, germs: Array, quantity: str, index: int) -> Array:
        """One quantity at one time."""
        return self._observed(germs, range(index, index + 1))[0].values[quantity]

    def _observed(self, germs: Array, indices: range) -> list[Solutions]:
        dynamics = self._dynamics(germs, np.full(len(germs), 1 / len(germs)))
        with np.errstate(all="ignore"):  # a state that cannot exist gives NaN, which is counted
            return [
                dynamics.observe(self.expansion.states(index, germs), float(self.expansion.times[index]))
                for index in indices
            ]

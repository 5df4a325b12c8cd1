"""The interface between a problem and a method: a batch of germs goes in, and observables come out.

A germ is one of the independent random variables ξ from which every random input is built. Methods that only
sample the solver, and never change its equations, need nothing but this module.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import prod

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.chaos.distributions import Distribution
from stochcfd.model.diagnostic import Events
from stochcfd.model.estimate import Axis, Estimate
from stochcfd.model.events import EventLog, Onsets, in_sequence, onset_rows
from stochcfd.model.risk import RiskRequest
from stochcfd.noise.input_map import InputMap
from stochcfd.noise.process import Process

# The name of a quantity that is 1 in a cell inside a body and 0 elsewhere. Other fields are NaN inside.
SOLID = "solid"


@dataclass(frozen=True)
class Quantity:
    """One output of a model, such as the shock's location, with the names of its axes."""

    axes: tuple[str, ...]
    label: str
    keep_samples: bool = False  # store every sample's value too; for small quantities only
    is_front: bool = False  # it tells where a shock is, and is not a field of the flow
    has_exact_theory: bool = False  # its `_theory` datasets are exact, so a sweep may measure errors by them


@dataclass(frozen=True)
class Solutions:
    """The observables of a batch, with the samples along the first axis.

    NaN marks a value that does not exist, such as the location of a shock that never formed. `events` maps
    each diagnostic to a mask of the samples that raised it, and every floor or limiter is reported this way.
    A diagnostic's message must complete the sentence "In 3 of 100 solves ...". `failures` maps the row of a
    failed sample to the reason. `onsets` tells when and where the events were first seen.
    """

    values: dict[str, Array]
    events: Events = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    onsets: Onsets = field(default_factory=dict)

    @property
    def log(self) -> EventLog:
        return EventLog(self.events, self.onsets)

    def rows(self, chosen: Sequence[int] | IntArray) -> "Solutions":
        """Select the chosen samples, and renumber their failures from zero to match."""
        places = np.asarray(chosen)
        kept = enumerate(places.tolist()) if self.failures else ()
        return Solutions(
            {name: values[places] for name, values in self.values.items()},
            {event: flags[places] for event, flags in self.events.items()},
            {new: self.failures[old] for new, old in kept if old in self.failures},
            {event: rows[places] for event, rows in self.onsets.items()},
        )


def gather(parts: Sequence[tuple[IntArray, Solutions]]) -> Solutions:
    """Reassemble a batch that was solved in parts. Each part comes with the rows that it holds."""
    order = np.argsort(np.concatenate([rows for rows, _ in parts]))
    values = {
        name: np.concatenate([part.values[name] for _, part in parts])[order] for name in parts[0][1].values
    }
    whole = Solutions(values)
    for rows, part in parts:
        for event, flags in part.events.items():
            whole.events.setdefault(event, np.zeros(len(order), bool))[rows] = flags
        for event, onsets in part.onsets.items():
            whole.onsets.setdefault(event, onset_rows(len(order)))[rows] = onsets
        whole.failures.update({int(rows[row]): reason for row, reason in part.failures.items()})
    return whole


def with_failures_solved_again(
    solutions: Solutions, germs: Array, solve: Callable[[Array], Solutions]
) -> Solutions:
    """The batch in which each failed sample is replaced by what `solve` gives for its germs."""
    if not solutions.failures:
        return solutions
    failed = np.array(sorted(solutions.failures))
    solved = np.setdiff1d(np.arange(len(germs)), failed)
    return gather([(solved, solutions.rows(solved)), (failed, solve(germs[failed]))])


def concatenated(parts: Sequence[Solutions]) -> Solutions:
    """The solutions of some batches, one after another."""
    ends = np.cumsum([0, *(len(next(iter(part.values.values()))) for part in parts)])
    return gather([(np.arange(*ends[n : n + 2]), part) for n, part in enumerate(parts)])


def over_time(times: Iterable[float], series: Sequence[Solutions]) -> Solutions:
    """Join the solutions at each output time. A failed sample keeps its first reason, and has no events."""
    failures = {row: why for snapshot in reversed(series) for row, why in snapshot.failures.items()}
    values = {name: np.stack([s.values[name] for s in series], axis=1) for name in series[0].values}
    log = in_sequence(snapshot.log.seen_at(time) for time, snapshot in zip(times, series, strict=True))
    events = {event: flags.copy() for event, flags in log.flags.items()}
    for flags in events.values():
        flags[list(failures)] = False
    return Solutions(values, events, failures, log.onsets)


class Model(ABC):
    """A problem, a solver and a noise, ready to be solved for any germs.

    A model is shared between threads and pickled for clusters, so solving does not change it.
    """

    process: Process  # the noise; with uncertain parameters, that at their means
    germs: tuple[Distribution, ...]
    axes: dict[str, Axis]
    quantities: dict[str, Quantity]  # The first is the main quantity, which the summary reports.
    # This must come from a formula and never from a clock. It sets the batch sizes, and so the order of the
    # sums, and a result must be the same to the last bit on every run.
    seconds_per_solve: float
    working_bytes: float = 0.0  # scratch memory for each sample of a batch
    ripples: bool = False  # its response wobbles as a captured shock crosses cells
    is_analytic: bool = False  # Its response is known to be so smooth that nothing hides between solves.
    inputs: InputMap = InputMap()  # from germs to the uncertain parameters
    # With uncertain parameters: the germs of each named input, such as problem.gamma or noise.
    germ_groups: Mapping[str, range] = {}
    wants_indices: bool = False  # a method with a chaos expansion should give Sobol' indices from it
    risk: RiskRequest = RiskRequest()  # the probabilities and quantiles that the spec asks for

    @abstractmethod
    def solve(self, germs: Array, retry_level: int = 0) -> Solutions:
        """Solve the problem once for each row of `germs`.

        A sample that fails is tried again with `retry_level` 1 and then 2, at which the solver should use
        safer settings, such as a smaller time step.
        """

    @property
    def nominal(self) -> "Model":
        """The model with each uncertain parameter at its mean."""
        return self

    @property
    def input_axis(self) -> Axis:
        """The axis `input`, which names the columns of `inputs.matrix`."""
        return Axis(np.array(self.inputs.names), "uncertain parameter")

    def for_batch(self, germs: Array) -> tuple["Model", Array]:
        """Split a batch's germs into those of the uncertain parameters and those of the noise.

        This returns a model in which each row has its own parameter values, and the noise's germs for it.
        """
        return self, germs

    def check_separable(self) -> None:  # noqa: B027
        """Refuse if the scheme couples the samples, so that none can be solved alone."""

    def finish(self, estimate: Estimate) -> None:  # noqa: B027
        """Add what the problem knows to a method's estimate: theory, derived values, warnings."""

    @property
    def main_quantity(self) -> str:
        return next(iter(self.quantities))

    @property
    def kept_quantities(self) -> list[str]:
        """The names of the quantities whose value is stored for every sample."""
        return [name for name, quantity in self.quantities.items() if quantity.keep_samples]

    @property
    def times(self) -> Array:
        return self.axes["t"].values

    @property
    def own_step(self) -> float | None:
        """The model's own choice of time step, or None if it has none or a CFL number sets the step."""
        return None

    def without_values(self, samples: int, failure: str = "") -> Solutions:
        """A batch that is all NaN. With a reason, every sample of it has failed."""
        values = {name: np.full((samples, *self.shape(name)), np.nan) for name in self.quantities}
        return Solutions(values, failures=dict.fromkeys(range(samples), failure) if failure else {})

    def along_time(self, quantity: str, by_time: Sequence[np.ndarray], leading_axes: int) -> np.ndarray:
        """Join a quantity's arrays at the observed times. One without a `t` axis takes the last."""
        axes = self.quantities[quantity].axes
        if "t" not in axes or by_time[0].ndim == leading_axes + len(axes):  # It may have its times already.
            return by_time[-1]
        return np.stack(by_time, axis=leading_axes + axes.index("t"))

    def axes_of(self, quantity: str) -> dict[str, Axis]:
        return {name: self.axes[name] for name in self.quantities[quantity].axes}

    def shape(self, quantity: str) -> tuple[int, ...]:
        return tuple(len(self.axes[axis].values) for axis in self.quantities[quantity].axes)

    @property
    def output_bytes(self) -> int:
        """The size of one sample's observables."""
        return 8 * sum(prod(self.shape(quantity)) for quantity in self.quantities)

    @property
    def kept_bytes(self) -> int:
        """What a result stores for each sample: its kept quantities and parameters, its number and weight."""
        values = sum(prod(self.shape(quantity)) for quantity in self.kept_quantities)
        return 8 * (values + len(self.inputs.names) + len(self.risk.events) + 2)

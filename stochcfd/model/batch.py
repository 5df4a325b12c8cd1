"""The first protocol: germs in, observables out. Non-intrusive methods need nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import prod

import numpy as np

from stochcfd.arrays import Array, BoolArray, IntArray
from stochcfd.chaos.distributions import Distribution
from stochcfd.model.estimate import Axis, Estimate


@dataclass(frozen=True)
class Quantity:
    axes: tuple[str, ...]
    label: str
    keep_samples: bool = False  # store every sample's value too; for small quantities only


@dataclass(frozen=True)
class Solutions:
    """The observables of a batch, with the samples along the first axis.

    NaN marks a value that does not exist, such as the location of a shock that never formed.
    `events` maps a clause that follows "In 3 of 100 solves" to the samples that it is true of:
    every floor, limiter and doubt is reported this way. `failures` maps a row to what went wrong.
    """

    values: dict[str, Array]
    events: dict[str, BoolArray] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)


def gather(parts: Sequence[tuple[IntArray, Solutions]]) -> Solutions:
    """The solutions of a batch, from those of its parts and the rows that each part holds."""
    order = np.argsort(np.concatenate([rows for rows, _ in parts]))
    values = {
        name: np.concatenate([part.values[name] for _, part in parts])[order] for name in parts[0][1].values
    }
    whole = Solutions(values)
    for rows, part in parts:
        for event, flags in part.events.items():
            whole.events.setdefault(event, np.zeros(len(order), bool))[rows] = flags
        whole.failures.update({int(rows[row]): reason for row, reason in part.failures.items()})
    return whole


class Model(ABC):
    """A problem, a solver and a noise, ready to be solved for any germs.

    A model is shared between threads and pickled for clusters, so solving does not change it.
    """

    germs: tuple[Distribution, ...]
    axes: dict[str, Axis]
    quantities: dict[str, Quantity]  # the one that the user came for stands first
    # From a formula, never a clock: batch sizes follow from it, and a result's last bits from them.
    seconds_per_solve: float
    working_bytes: float = 0.0  # scratch memory for each sample of a batch
    # With uncertain parameters: the germs of each named input, such as problem.gamma or noise.
    germ_groups: Mapping[str, range] = {}
    wants_indices: bool = False  # a method with a chaos expansion should give Sobol' indices from it

    @abstractmethod
    def solve(self, germs: Array, caution: int = 0) -> Solutions:
        """Solve for each row of germs. A failed sample comes back with `caution` 1, then 2."""

    def check_separable(self) -> None:  # noqa: B027
        """Refuse if the scheme couples the samples, so that none can be solved alone."""

    def finish(self, estimate: Estimate) -> None:  # noqa: B027
        """Add what the problem knows to a method's estimate: theory, derived values, warnings."""

    def shape(self, quantity: str) -> tuple[int, ...]:
        return tuple(len(self.axes[axis].values) for axis in self.quantities[quantity].axes)

    @property
    def output_bytes(self) -> int:
        """The size of one sample's observables."""
        return 8 * sum(prod(self.shape(quantity)) for quantity in self.quantities)

"""When a run that aims at a tolerance must stop short of it, and what it then tells the user."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from stochcfd.methods.tolerance.budget import Deadline, ErrorBudget
from stochcfd.model.batch import Model
from stochcfd.statistics.statistic import FEWEST_SAMPLES

MOST_SAMPLES = 10**9
_PATIENCE = 7200.0  # CPU seconds, by the solver's own formula, when the user sets no limit
_KEPT_BYTES = 3e8
_SEARCH_SOLVES, _SEARCH_SECONDS = 2**18, 30.0  # How long to look for a sample that differs from the rest.
_UNRESOLVED_SECONDS = 60.0  # The most to spend on one more mesh, when the earlier ones did not converge.


@dataclass(frozen=True)
class Effort:
    solves: float
    cpu_seconds: float

    def __add__(self, other: Self) -> "Effort":
        return Effort(self.solves + other.solves, self.cpu_seconds + other.cpu_seconds)

    def times(self, factor: float) -> "Effort":
        return Effort(factor * self.solves, factor * self.cpu_seconds)


_NOTHING = Effort(0, 0)


@dataclass(frozen=True)
class Limits:
    deadline: Deadline
    samples: int | None  # the user's limit on solves
    storable: int  # the solves whose kept values fit in memory
    is_users: bool  # the user said how far to go, so the run goes that far
    elsewhere: Effort = _NOTHING  # What other parts of the run have spent.
    veto: Callable[[float], str] | None = None  # Gives any further reason against a number of solves.

    @classmethod
    def starting_now(cls, model: Model, samples: int | None, time_budget: float | None) -> Self:
        storable = min(int(_KEPT_BYTES / model.kept_bytes), MOST_SAMPLES)
        return cls(Deadline(time_budget), samples, storable, bool(samples or time_budget))

    def after(self, spent: Effort) -> Self:
        """The limits for one part of a run, whose other parts have spent this much."""
        return replace(self, elsewhere=self.elsewhere + spent)

    @property
    def most_solves(self) -> int:
        return (self.samples or self.storable) - round(self.elsewhere.solves)

    def objection(self, total: Effort) -> str:
        """Why the run may not grow to this total; empty if it may."""
        if total.solves > self.most_solves:
            if self.samples:
                return f"Going on would pass method.samples ({self.samples:,}): raise it."
            return (
                f"It would take over {self.storable:,} solves, whose stored values would fill "
                f"{_KEPT_BYTES / 1e6:.0f} MB: record fewer output.times, or allow more with method.samples."
            )
        if self.veto and (why := self.veto(total.solves + self.elsewhere.solves)):
            return why
        if total.cpu_seconds + self.elsewhere.cpu_seconds > _PATIENCE and not self.is_users:
            return f"It would take over {_PATIENCE / 3600:g} CPU hours: allow them with method.time_budget."
        return ""

    def unpromising(self, next_mesh: Effort, budget: ErrorBudget) -> str:
        """Why a target that the meshes do not resolve is not worth one more of them; empty if it is."""
        is_dear = next_mesh.cpu_seconds > _UNRESOLVED_SECONDS and math.isinf(self.deadline.seconds_left)
        if budget.is_unresolved and is_dear:
            return "Finer meshes may not help: to try them, give a method.time_budget."
        return ""

    def hopeless(
        self, spent: Effort, budget: ErrorBudget, tolerance: float | None, is_quasi_random: bool
    ) -> str:
        """The reason to give up now, or an empty string if the tolerance may still be reached.

        The effort still needed is extrapolated at the best rate: the error falls as 1/samples for QMC, and as
        1/√samples for Monte Carlo. The run gives up if even that effort would pass a limit.
        """
        if math.isnan(budget.value) and spent.solves >= FEWEST_SAMPLES:
            return "The samples gave no value there: choose another point with method.at."
        has_searched = spent.solves >= _SEARCH_SOLVES or spent.cpu_seconds >= _SEARCH_SECONDS
        if budget.all_agree and has_searched and spent.solves >= FEWEST_SAMPLES and not self.is_users:
            return "To search further for a rare event, allow more with method.samples."
        if self.is_users or tolerance is None or (spent.solves < 2**16 and spent.cpu_seconds < 10):
            return ""
        error = sum(budget.errors.values())
        excess = error / (tolerance * (abs(budget.value) + error)) if 0 < error < math.inf else 0.0
        # The wide error bar of a few samples shows neither a value near zero nor that a veto is certain.
        is_steady = spent.solves >= FEWEST_SAMPLES
        limits = self if is_steady else replace(self, veto=None)
        objection = limits.objection(spent.times(excess if is_quasi_random else excess**2))
        if objection and is_steady and math.inf > error > abs(budget.value):
            return "The value cannot be told from zero, which has no relative error: choose another target."
        return objection

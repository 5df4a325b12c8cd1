"""The two budgets of a run that stops by itself: its errors, and its time."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate

_PREFIX = "relative_error_"


@dataclass(frozen=True)
class ErrorBudget:
    """The target's value, and an absolute bound on each source of its error, at 95% confidence.

    The sources are `sampling` or `quadrature`, `discretisation` and `noise_truncation`. One that is
    left out was not counted. They add up, since the last two are biases that may share a sign.
    """

    value: float
    errors: Mapping[str, float]
    unseen_probability: float = 1.0  # A feature of the response that is rarer may have been missed.
    all_agree: bool = False  # Every solve gave the same value, which bounds nothing.
    is_unresolved: bool = False  # Finer meshes keep changing the target, with no order of convergence.

    def relative(self, error: float) -> float:
        if self.all_agree or math.isnan(error) or not math.isfinite(self.value):
            return math.inf
        if self.value:
            return error / abs(self.value)
        return math.inf if error else 0.0

    @property
    def absolute(self) -> float:
        return math.inf if self.all_agree else sum(self.errors.values())

    @property
    def total(self) -> float:
        """The relative error."""
        return self.relative(self.absolute)

    def meets(self, tolerance: float | None) -> bool:
        return tolerance is not None and self.total <= tolerance

    def doubted(self, tolerance: float | None, source: str = "sampling") -> "ErrorBudget":
        """Make one source's error infinite if the budget would otherwise meet the tolerance.

        This is for an error that rests on too little evidence, which may guide a run but must not end it.
        """
        return replace(self, errors={**self.errors, source: math.inf}) if self.meets(tolerance) else self

    def report(self, estimate: Estimate, target: object, tolerance: float | None, why_short: str) -> None:
        """Record the budget. `why_short` gives the cause and the remedy, should the tolerance be missed.

        The target is only printed.
        """
        estimate.attributes |= {
            "target": str(target),
            "target_value": self.value,
            "relative_error": self.total,
        }
        estimate.attributes |= {_PREFIX + source: self.relative(e) for source, e in self.errors.items()}
        if self.unseen_probability < 1:
            estimate.attributes["unseen_probability"] = self.unseen_probability
        estimate.warnings[:0] = self._diagnostics(target)
        reached = f"{self.total:.3g}" if math.isfinite(self.total) else "unknown"
        if tolerance is not None:
            is_met = self.meets(tolerance) and not estimate.failures
            estimate.attributes |= {"tolerance": tolerance, "tolerance_met": int(is_met)}
            if self.meets(tolerance):
                why_short = "But that leaves out the solves that failed, whose effect has no bound."
            if not is_met:
                missed = f"The tolerance of {tolerance:g} was NOT met: the relative error of {target}"
                estimate.warnings.insert(
                    0, Diagnostic("tolerance_not_met", f"{missed} is {reached}. {why_short}")
                )
        elif reached == "unknown":
            estimate.warnings.insert(
                0, Diagnostic("unknown_error", f"The relative error of {target} is unknown. {why_short}")
            )

    def _diagnostics(self, target: object) -> list[Diagnostic]:
        found = []
        if self.all_agree:
            message = f"Every solve gave the same value for {target}."
            if self.unseen_probability:
                message += (
                    " That is exact if the inputs cannot affect it, but an event of probability below "
                    f"{self.unseen_probability:.1g} may have been missed."
                )
            found.append(Diagnostic("identical_samples", message))
        if self.is_unresolved:
            message = (
                f"The meshes do not resolve {target}: the last refinement changed it, or the points around "
                "it, about as much as the one before. This happens on a wall, where streams collide or part, "
                "and at a front that hardly moves. Its mesh error is only a guess: choose a point a few "
                "cells further away, or a finer mesh."
            )
            found.append(Diagnostic("unresolved_target", message))
        return found

    @classmethod
    def recorded(cls, attributes: Mapping[str, float]) -> Self:
        """The budget that `report` wrote into these attributes."""
        value = attributes["target_value"]
        shares = {k.removeprefix(_PREFIX): v for k, v in attributes.items() if k.startswith(_PREFIX)}
        return cls(value, {source: v if math.isinf(v) else v * abs(value) for source, v in shares.items()})


class Deadline:
    """A user's time budget: the only clock that may decide a number."""

    WHY_SHORT = "The time ran out: raise method.time_budget, and the run continues from its saved work."

    def __init__(self, seconds: float | None) -> None:
        self._end = time.monotonic() + (seconds or math.inf)

    @property
    def seconds_left(self) -> float:
        return self._end - time.monotonic()

    @property
    def has_passed(self) -> bool:
        return self.seconds_left <= 0

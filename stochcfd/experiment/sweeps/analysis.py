"""The errors of a sweep's runs, and the rate at which they fall."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stochcfd.arrays import Array
from stochcfd.experiment.sweeps.setup import Member, SweepExperiment
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.results.result import Result, error_multiple, quantity_label
from stochcfd.statistics import convergence


@dataclass(frozen=True)
class Point:
    """All that is kept of one run."""

    member: Member
    value: float
    standard_error: float
    margin: float  # half of the 95% interval
    theory: float
    theory_label: str
    quantity_label: str
    is_theory_exact: bool
    attributes: dict[str, Any]

    @classmethod
    def of(cls, study: SweepExperiment, member: Member, result: Result) -> Point:
        compared = study.compared
        theory = result.datasets.get(f"{compared.quantity}_{compared.statistic}_theory")
        value, error, theory_value = (compared.read(result, ending) for ending in ("", "_error", "_theory"))
        labels = theory.label if theory else "", quantity_label(result, compared.quantity)
        is_exact = compared.quantity in result.attributes["exact_theories"].split()
        margin = error * error_multiple(result)
        return cls(member, value, error, margin, theory_value, *labels, is_exact, result.attributes)

    @property
    def effort(self) -> tuple[float, int]:
        """From the plan and not the clock, so that it ranks the runs the same way every time."""
        return self.member.experiment.plan.cpu_seconds, self.attributes["solves"]


def column(points: Sequence[Point], field: str) -> Array:
    return np.array([getattr(point, field) for point in points], dtype=float)


class Analysis:
    """The errors and orders of runs that go from coarse to fine. What cannot be known is NaN."""

    def __init__(self, study: SweepExperiment, points: Sequence[Point]) -> None:
        self.sweep, self.points, self.values = study.sweep, points, column(points, "value")
        self.notes: list[str] = []
        self.warnings: list[Diagnostic] = []
        self._order_diagnostics: list[Diagnostic] = []
        self.order, self.orders = math.nan, np.full(len(points), np.nan)
        self.order_of = "error"  # or "margin": the dataset whose order this is
        self.widths = self._widths()
        truth = self._truth()
        if truth:
            self.reference, self.reference_label = truth
            self.errors = self.values - self.reference
            self._judge_by_the_truth()
        elif self.sweep.changes_the_answer and self.sweep.reference != "runs":
            self.reference = self.errors = np.full(len(points), np.nan)
            self.reference_label = "no reference"
        else:
            self._judge_by_the_runs()
        if self.widths is not None:
            self._describe_the_rate(self.widths)
        self.warnings += self._order_diagnostics

    def _widths(self) -> Array | None:
        """The swept numbers or their inverses, whichever falls. None if no power of them has a meaning."""
        sweep = self.sweep
        is_a_scale = sweep.is_numeric and min(sweep.values) > 0 and not sweep.key.endswith("seed")
        if not is_a_scale or (sweep.changes_the_answer and sweep.reference is None):
            return None
        swept = np.array([point.member.value for point in self.points], dtype=float)
        return swept if swept[0] > swept[-1] else 1 / swept

    def _truth(self) -> tuple[Array, str] | None:
        wanted, theory = self.sweep.reference, column(self.points, "theory")
        if isinstance(wanted, float):
            return np.full(len(theory), wanted), f"{wanted:.9g}, as given"
        label = self.points[0].theory_label
        has_theory = np.isfinite(theory).all()
        if wanted == "theory" and not has_theory:
            self.warnings.append(
                Diagnostic(
                    "no_reference",
                    "This problem has no theory for that number: give sweep.reference a value.",
                )
            )
        if has_theory and (wanted == "theory" or (wanted is None and self.points[0].is_theory_exact)):
            return theory, label
        return None

    def _judge_by_the_truth(self) -> None:
        self.notes.append(f"Errors are measured from the reference: {self.reference_label}.")
        if self.widths is None:
            return
        errors = convergence.above_rounding(self.errors, self.values)
        self.orders = convergence.orders_from_errors(self.widths, errors)
        self.order, _ = convergence.log_fit(np.log(self.widths), errors)
        if hidden := np.count_nonzero(errors < column(self.points, "margin")):
            self._order_diagnostics.append(
                Diagnostic(
                    "rough_order",
                    f"{hidden} of these errors lie within the sampling's 95% interval, so their orders are "
                    "largely chance.",
                )
            )

    def _judge_by_the_runs(self) -> None:
        """With no theory, measure errors from the extrapolated limit, or failing that from the finest run."""
        count, limit = len(self.points), None
        if self.widths is not None:
            self.orders = convergence.orders_from_values(self.widths, self.values)
            known = self.orders[np.isfinite(self.orders)]
            self.order = float(np.median(known)) if known.size else math.nan
            limit = convergence.extrapolated(self.widths, self.values, self.orders)
            if count < 3:
                self.notes.append("An order needs three runs, or a value for sweep.reference.")
            elif not convergence.is_monotone(self.values):
                self._order_diagnostics.append(
                    Diagnostic(
                        "rough_order",
                        "The values do not approach a limit from one side, so the order is rough.",
                    )
                )
        finest = (
            count - 1
            if self.sweep.is_numeric
            else max(range(count), key=lambda n: (self.points[n].effort, n))
        )
        self.reference = np.full(count, self.values[finest] if limit is None else limit)
        self.errors = self.values - self.reference
        if limit is None:
            self.errors[finest] = np.nan
            self.reference_label = f"run with {self.sweep.key} = {self.points[finest].member.label}"
            self.notes.append(f"Errors are measured from the {self.reference_label}, whose own is unknown.")
        else:
            self.reference_label = "extrapolated limit"
            self.notes.append(f"Errors are measured from the extrapolated limit, {limit:.9g}.")

    def _describe_the_rate(self, widths: Array) -> None:
        key, margins = self.sweep.key, column(self.points, "margin")
        sign = 1 if self.points[0].member.value > self.points[-1].member.value else -1
        errors, what = convergence.above_rounding(self.errors, self.values), "the error"
        if margins[0] > 1.5 * margins[-1] > 0 and not np.any(errors > 2 * margins):
            # Sampling rules the errors. One draw of each says little, but their expected size is known.
            errors, what, self.order_of = margins, "the sampling error", "margin"
            self._order_diagnostics = []
            self.orders = convergence.orders_from_errors(widths, margins)
            self.order, _ = convergence.log_fit(np.log(widths), margins)
        rate, scatter = convergence.log_fit(1 / widths, errors)
        is_straighter = rate < 0 and scatter < 0.3 * convergence.log_fit(np.log(widths), errors)[1]
        if sign < 0 and np.isfinite(errors).sum() > 3 and is_straighter and self.order > 2:
            self.order = math.nan
            self.notes.append(
                f"The convergence is exponential: {what} falls tenfold for every "
                f"{-math.log(10) / rate:.3g} added to {key}."
            )
        elif math.isfinite(self.order):
            self.notes.append(
                f"Observed order {self.order:.2f}: {what} goes as {key}^{sign * self.order:.2f}."
            )

"""Sobol' indices by picking and freezing, with Jansen's estimators (Comput. Phys. Commun., 1999).

Take two independent samples a and b, and for each input the mixture m: a, with that input from b.

    Var f = ½ E (a − b)²,    total · Var f = ½ E (a − m)²,    first · Var f = Var f − ½ E (b − m)².

Only differences enter, so a large mean costs no digits, and an input without effect gets exactly zero.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial, reduce

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.distributions import germs_from_unit_cube
from stochcfd.chaos.sequences import low_discrepancy_points, random_points
from stochcfd.errors import refusal
from stochcfd.execution.runner import Runner
from stochcfd.methods.accumulator import batch_size, batches, has_body, solve_with_retries
from stochcfd.methods.base import Plan
from stochcfd.methods.sobol.datasets import store_indices
from stochcfd.model.batch import SOLID, Model
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate, Failure
from stochcfd.model.events import EventCounts
from stochcfd.model.places import where_true

_REPLICATES = 16
_FEWEST_PAIRS = 8
_STEADY_PAIRS = 64  # with fewer, the error bars are themselves unsure
_QUASI_RANDOM_GERMS = 64  # later germs gain nothing from Sobol' points, and are slow to scramble
_STREAM = 2**31  # apart from every stream of the method's own samples
# With two inputs a pair's four solves are the corners of a rectangle, and each corner may serve as a.
_CORNER_ROLES = [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]


@dataclass(frozen=True)
class PickFreeze:
    """A design of at most `budget` solves, in independently scrambled replicates."""

    model: Model
    budget: int
    seed: int

    @property
    def _width(self) -> int:
        """The solves for one pair: a, b, and a mixture for each input."""
        return len(self.model.germ_groups) + 2

    @property
    def _replicates(self) -> int:
        return _REPLICATES if self.budget >= _REPLICATES * self._width else _FEWEST_PAIRS

    @property
    def solves(self) -> int:
        if len(self.model.germ_groups) == 1:  # the one input explains everything
            return 0
        return self.budget - self.budget % (self._replicates * self._width)

    @property
    def shortfall(self) -> str:
        """Why the budget is too small, if it is."""
        if self.solves or len(self.model.germ_groups) == 1:
            return ""
        inputs, fewest = len(self.model.germ_groups), _FEWEST_PAIRS * self._width
        return f"Sobol' indices of {inputs} inputs need output.sobol_samples of at least {fewest}"

    def check(self) -> None:
        if self.shortfall:
            raise refusal("output.sobol_samples", f"{self.shortfall}; raise it, or set 0 for no indices")

    def added_to(self, plan: Plan) -> Plan:
        if not self.solves:
            return plan
        sample_bytes = self.model.output_bytes + self.model.working_bytes + 8 * len(self.model.germs)
        return replace(
            plan,
            solves=plan.solves + self.solves,
            cpu_seconds=plan.cpu_seconds + self.solves * self.model.seconds_per_solve,
            shared_bytes=plan.shared_bytes + 2 * (_REPLICATES + 8) * self._width * self.model.output_bytes,
            bytes_per_worker=max(plan.bytes_per_worker, 6 * self._width * sample_bytes),
        )

    def add_indices(self, estimate: Estimate, runner: Runner) -> None:
        if self.shortfall:
            estimate.notes.append(f"{self.shortfall}, so there are none.")
        elif not self.solves:
            for name in self._names(estimate):
                variance = estimate.datasets[f"{name}_variance"].values
                store_indices(
                    estimate, self.model, name, variance, dict.fromkeys(("first", "total"), variance[None])
                )
        else:
            self._report(estimate, self._sample(runner))

    def _names(self, estimate: Estimate) -> list[str]:
        """The quantities whose statistics the method gave, on this model's mesh."""
        means = {name: estimate.datasets.get(f"{name}_mean") for name in self.model.quantities}
        return [name for name, mean in means.items() if mean and mean.values.shape == self.model.shape(name)]

    def _sample(self, runner: Runner) -> list[_Sums]:
        pairs = self.solves // (self._replicates * self._width)
        size = max(1, batch_size(self.model) // self._width)
        work = [(r, indices) for indices in batches(pairs, size) for r in range(self._replicates)]
        label = f"Sobol' indices in {self._replicates} replicates"
        return runner.fold(label, partial(_solve, self), work, _merge, [_Sums()] * self._replicates)

    def germs(self, replicate: int, indices: range) -> Array:
        """As (pairs, width, germs): a, b, and then the mixtures."""
        distributions, stream = self.model.germs, (self.seed, _STREAM + replicate)
        leading = 2 * min(len(distributions), _QUASI_RANDOM_GERMS)
        points = random_points(stream, 2 * len(distributions), indices)
        points[:, :leading] = low_discrepancy_points("sobol", stream, leading, indices)
        a, b = (germs_from_unit_cube(distributions, points[:, start::2]) for start in (0, 1))
        germs = np.repeat(a[:, None], self._width, axis=1)
        germs[:, 1] = b
        for mixture, group in enumerate(self.model.germ_groups.values(), start=2):
            germs[:, mixture, group] = b[:, group]
        return germs

    def _report(self, estimate: Estimate, replicates: list[_Sums]) -> None:
        """Store the indices and their standard errors, and add these solves to the run's count."""
        pooled, count = reduce(_Sums.merged, replicates), len(replicates)
        pairs = self.solves // self._width
        for name in self._names(estimate):
            squares = pooled.squares[name]
            with np.errstate(all="ignore"):
                # An index is a ratio of two sums. Its error is that of the residuals about the ratio.
                shares = squares / squares[0]
                scatter = sum((r.squares[name] - shares * r.squares[name][0]) ** 2 for r in replicates)
                errors = np.sqrt(scatter * count / (count - 1))
            first, total = np.split(squares[1:] / pairs, 2)
            first_error, total_error = np.split(errors[1:] / pairs, 2)
            parts = {"first": first, "total": total, "first_error": first_error, "total_error": total_error}
            store_indices(estimate, self.model, name, squares[0] / pairs, parts)
            is_missing = np.isnan(squares).any(axis=0)
            if has_body(self.model, name):
                # A cell may be solid in the run's own solves, or only in some of these.
                is_missing &= (estimate.datasets[f"{SOLID}_mean"].values == 0) & ~pooled.squares[SOLID].any(0)
            if is_missing.any():
                where = where_true(self.model.axes, self.model.quantities[name].axes, is_missing)
                estimate.warnings.append(
                    Diagnostic(
                        "missing_values",
                        f"Some solves have no {name}{where}, so its Sobol' indices are NaN there.",
                    )
                )
        if pairs < _STEADY_PAIRS:
            estimate.warnings.append(
                Diagnostic(
                    "few_samples",
                    f"The Sobol' indices rest on only {pairs} pairs of samples, so they and their error bars "
                    f"are rough: set output.sobol_samples to {4 * _STEADY_PAIRS * self._width} or more.",
                )
            )
        estimate.warnings += [
            w.prefixed("For the Sobol' indices") for w in pooled.events.warnings(self.solves)
        ]
        estimate.notes.append(f"The Sobol' indices took {self.solves:,} more solves (output.sobol_samples).")
        estimate.failures += [
            replace(failure, sample=estimate.solves + n) for n, failure in enumerate(pooled.failures)
        ]
        estimate.attributes.setdefault("degrees_of_freedom", estimate.solves - 1)
        estimate.attributes |= {"sobol_solves": self.solves, "sobol_degrees_of_freedom": count - 1}
        estimate.solves += self.solves


@dataclass(frozen=True)
class _Sums:
    """For each quantity, sums over pairs for the variance, each first-order part, and each total part."""

    squares: dict[str, Array] = field(default_factory=dict)
    events: EventCounts = field(default_factory=EventCounts)
    failures: tuple[Failure, ...] = ()

    def merged(self, other: _Sums) -> _Sums:
        return _Sums(
            {name: self.squares.get(name, 0) + squares for name, squares in other.squares.items()},
            self.events.merged(other.events),
            self.failures + other.failures,
        )


def _solve(design: PickFreeze, batch: tuple[int, range]) -> tuple[int, _Sums]:
    germs = design.germs(*batch)
    pairs, width, dimension = germs.shape
    rows = germs.reshape(-1, dimension)
    solutions = solve_with_retries(design.model, rows)
    solved = ~np.isin(np.arange(pairs), [row // width for row in solutions.failures])
    readings = _CORNER_ROLES if width == 4 else [list(range(width))]
    squares = {}
    for name in design.model.quantities:
        values = solutions.values[name].reshape(pairs, width, *design.model.shape(name))[solved]
        with np.errstate(over="ignore", invalid="ignore"):
            squares[name] = np.mean([_jansen_sums(values[:, roles]) for roles in readings], axis=0)
    failures = tuple(Failure(0, reason, rows[row].copy()) for row, reason in solutions.failures.items())
    return batch[0], _Sums(squares, solutions.log.counted(), failures)


def _jansen_sums(values: Array) -> Array:
    a, b, mixtures = values[:, :1], values[:, 1:2], values[:, 2:]
    terms = [(a - b) ** 2, (a - b) ** 2 - (b - mixtures) ** 2, (a - mixtures) ** 2]
    return 0.5 * np.concatenate([term.sum(axis=0) for term in terms])


def _merge(replicates: list[_Sums], piece: tuple[int, _Sums]) -> list[_Sums]:
    return [sums.merged(piece[1]) if r == piece[0] else sums for r, sums in enumerate(replicates)]

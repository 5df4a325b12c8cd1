"""An adaptive quadrature on ever finer meshes, until they are seen to converge too."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from stochcfd.methods.regridding import regrid
from stochcfd.methods.tolerance.attempt import Attempt
from stochcfd.methods.tolerance.bias import Change, judged, mesh_bias
from stochcfd.methods.tolerance.budget import ErrorBudget
from stochcfd.methods.tolerance.checks import Checks
from stochcfd.methods.tolerance.confirmation import solves_to_confirm
from stochcfd.methods.tolerance.hierarchy import FEWEST_LEVELS, MESH, ModelHierarchy, Resolution
from stochcfd.methods.tolerance.integration import Integration, Quadrature
from stochcfd.methods.tolerance.limits import Effort, Limits
from stochcfd.methods.tolerance.neighbourhood import largest_change, neighbourhood
from stochcfd.model.estimate import Estimate

_QUADRATURE_SHARE = 0.15  # Of the tolerance. The difference of two meshes inherits it twice.
_MOST_EXCESS = 32.0  # A forecast looks no more than five meshes ahead.
WHEN_FULL = "loosen the tolerance, or choose a method by name, since auto gives a quadrature no more."


class IntegrationOverMeshes(Attempt):
    def __init__(
        self,
        method: Quadrature,
        hierarchy: ModelHierarchy,
        checks_on: Callable[[int], Checks],
        tolerance: float,
    ) -> None:
        self._method, self._hierarchy, self._checks_on = method, hierarchy, checks_on
        self._share = _QUADRATURE_SHARE * tolerance
        self._first_mesh = hierarchy.lowest_mesh(hierarchy.coarse_starts()[0], FEWEST_LEVELS) or 0
        self._converged: list[Integration] = []  # One for each mesh, from the coarsest up.
        self._changes: list[Change] = []
        self._nearby_changes: list[Change] = []
        self._current = self._integration()
        super().__init__(method.type, tolerance, self._current.opening, 0.0)

    @property
    def _mesh(self) -> int:
        """The level of the first mesh on which the quadrature has not converged yet."""
        return self._first_mesh + len(self._converged)

    def _integration(self) -> Integration:
        return Integration(self._method, self._checks_on(self._mesh), self._share, WHEN_FULL)

    @property
    def spent(self) -> Effort:
        return reduce(add, (part.spent for part in dict.fromkeys([*self._converged, self._current])))

    @property
    def is_confirmed(self) -> bool:
        return True  # A mesh counts only once its own quadrature is confirmed.

    @property
    def _finest(self) -> Integration:
        return self._converged[-1] if self._converged else self._current

    def budget(self) -> ErrorBudget:
        own = self._finest.budget()
        bias = max(mesh_bias(changes) for changes in (self._changes, self._nearby_changes or self._changes))
        budget = replace(own, errors={**own.errors, MESH: bias.bound})
        return judged(budget, bias, range(self._first_mesh, self._mesh), self.tolerance)

    def forecast(self, goal: float) -> float:
        """The latest quadrature's solves on each mesh that is left, if each halves the bias."""
        latest = self._current if self._current.has_begun else self._finest
        solves = latest.forecast(self._share) / latest.job.model.seconds_per_solve
        last = max(self._mesh, 0, self._first_mesh + FEWEST_LEVELS - 1)
        if self._changes:
            excess = self._finest.budget().relative(abs(self._changes[-1].value)) / goal
            last = max(last, self._mesh - 1 + math.ceil(math.log2(min(max(excess, 1.0), _MOST_EXCESS))))
        models = filter(
            None, (self._hierarchy.find(Resolution(mesh)) for mesh in range(self._mesh, last + 1))
        )
        to_come = (
            max(solves, solves_to_confirm(model, self.tolerance)) * model.seconds_per_solve
            for model in models
        )
        return sum(part.spent.cpu_seconds for part in self._converged) + sum(to_come)

    def estimate(self) -> Estimate:
        estimate, meshes = self._finest.estimate(), max(len(self._converged), 1)
        estimate.solves = round(self.spent.solves)
        finest = self._hierarchy.describe(Resolution(self._first_mesh + meshes - 1))
        estimate.notes.append(f"The result is that for {finest}, the finest of {meshes} meshes.")
        return estimate

    def _advance(self, limits: Limits) -> str:
        if self._converged and self._current is self._converged[-1]:
            if why := self._why_no_finer_mesh(limits):
                return why
            self._current = self._integration()
        current = self._current
        current.step(limits.after(reduce(add, (part.spent for part in self._converged), Effort(0, 0))))
        if not current.has_succeeded:
            return current.why_stopped
        if self._converged:
            self._compare(current, self._converged[-1])
        self._converged.append(current)
        return ""

    def _why_no_finer_mesh(self, limits: Limits) -> str:
        model = self._hierarchy.find(Resolution(self._mesh))
        if model is None:
            return self._hierarchy.why_no_finer(MESH, Resolution(self._mesh - 1))
        effort = Effort(1, model.seconds_per_solve).times(self._current.spent.solves)
        return limits.objection(self.spent + effort) or limits.unpromising(effort, self.budget())

    def _compare(self, fine: Integration, coarse: Integration) -> None:
        """Record what the finer mesh changed, at the target and around it."""
        error = math.hypot(fine.budget().absolute, coarse.budget().absolute) / 2
        self._changes.append(Change(fine.budget().value - coarse.budget().value, error))
        target, models = fine.job.target, (fine.job.model, coarse.job.model)
        if around := neighbourhood(target, *models):
            before = regrid(coarse.statistic_on_own_mesh(), target.quantity, models[1], models[0])
            changes = (fine.statistic_on_own_mesh() - before)[around]
            self._nearby_changes.append(largest_change(changes, np.full(changes.shape, error)))

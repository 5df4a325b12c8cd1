"""Chooses the solver, races the methods that could meet a tolerance, and says why the winner won."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, Literal

from stochcfd.errors import SpecError, refusal
from stochcfd.execution.runner import Runner
from stochcfd.methods.adaptive_chaos import AdaptiveChaos
from stochcfd.methods.adaptive_sparse_grid import AdaptiveSparseGrid
from stochcfd.methods.auto.quadrature import WHEN_FULL, IntegrationOverMeshes
from stochcfd.methods.auto.thrift import MOST_PROGRAM_SOLVES, thrift
from stochcfd.methods.base import Plan, Study
from stochcfd.methods.multilevel.method import Multilevel
from stochcfd.methods.qmc import QuasiMonteCarlo
from stochcfd.methods.tolerance.adaptive import Adaptive, solves_that_fit
from stochcfd.methods.tolerance.attempt import Attempt, Outcome, pursue
from stochcfd.methods.tolerance.checks import Checks, Job
from stochcfd.methods.tolerance.confirmation import FEWEST_CHECKS, solves_to_confirm
from stochcfd.methods.tolerance.hierarchy import Resolution
from stochcfd.methods.tolerance.integration import Integration
from stochcfd.methods.tolerance.limits import Limits
from stochcfd.methods.tolerance.refining import Refining
from stochcfd.methods.tolerance.target import TARGET_KEYS
from stochcfd.model.estimate import Estimate
from stochcfd.model.program import ProgramModel
from stochcfd.statistics.statistic import MOMENTS

# In order of preference, where a problem has them.
_SOLVERS = {
    "exact": "it has no discretisation error",
    "shock_fitted": "it places the shock to second order, far more cheaply than a capturing scheme",
    "tvd": "it is the cheaper of the schemes, and at a shock no less accurate",
}
# The numbers of germs at which each quadrature enters the race.
_QUADRATURES: dict[type[Adaptive], range] = {AdaptiveSparseGrid: range(2, 65), AdaptiveChaos: range(1, 4)}
_MOST_NODES = 16_000
_TIGHT = 1e-3  # A tolerance that sampling seldom reaches.


class Auto(Refining):
    """Meets a tolerance, counting sampling, discretisation and noise-truncation error together."""

    type: Literal["auto"] = "auto"

    def choices(self, study: Study) -> Mapping[str, object]:
        if not any(key.startswith("solver.") for key in study.given):
            for name in _SOLVERS:
                with suppress(SpecError):  # the problem has no such solver, or it cannot do this job
                    model = study.variant({"solver.type": name})
                    (self._rare or self).point(model)
                    if not model.ripples or model.seconds_per_solve <= study.model.seconds_per_solve:
                        return {"solver.type": name}
        return self._rare.choices(study) if self._rare else super().choices(study)

    def plan(self, study: Study) -> Plan:
        """The size of the sampling method, or of a quadrature if the limits leave room for nothing else."""
        if self._rare:
            plan = self._rare.plan(study)
            if self._is_thrifty(study):
                raise refusal(
                    "method.samples",
                    f"a {self.statistic} to this tolerance may run the program {plan.solves:,} times; give "
                    "the most solves that you allow, or use collocation or qmc with output.probabilities "
                    "and output.quantiles",
                )
            return plan
        if self._is_thrifty(study):
            return self.model_copy(update={"samples": MOST_PROGRAM_SOLVES}).plan(study)
        quadratures = self._quadratures(study)
        try:
            return self._sampling(study).plan(study)
        except SpecError:
            if not quadratures:
                raise
            plan = quadratures[0].plan(study)
            share = min((self.samples or plan.solves) / plan.solves, 1.0)
            solves, seconds = round(share * plan.solves), share * plan.cpu_seconds
            return replace(plan, solves=solves, cpu_seconds=seconds, size_key="method.samples")

    def run(self, study: Study, runner: Runner) -> Estimate:
        estimate = self._rare.run(study, runner) if self._rare else self._race(study, runner)
        solver = str(study.settings["solver"]["type"])
        why_solver = _SOLVERS.get(solver, "the spec names it, or the problem has no cheaper one for this job")
        estimate.attributes["chosen_solver"] = solver
        notes = [estimate.notes[0], f"Solver: {solver}, because {why_solver}."]
        if not self.hierarchy(study).mesh_key and solver != "exact":
            notes.append(f"The {solver} solver has no mesh to refine, so its own error is not counted.")
        estimate.notes = list(dict.fromkeys([*notes, *estimate.notes, *self.scope_notes(study)]))
        return estimate

    @property
    def _rare(self) -> Refining | None:
        """The method for a probability or a quantile, with the same keys."""
        if self.statistic in MOMENTS:
            return None
        from stochcfd.methods.rare.method import RareEvent  # Other runs need not load it.

        return RareEvent.model_validate(self.model_dump())

    def _is_thrifty(self, study: Study) -> bool:
        return isinstance(study.model.nominal, ProgramModel) and not (self.samples or self.time_budget)

    def _race(self, study: Study, runner: Runner) -> Estimate:
        """The best method's estimate, whose first note says why it was chosen."""
        limits = Limits.starting_now(study.model, self.samples, self.time_budget)
        if self._is_thrifty(study):
            limits = replace(limits, veto=partial(thrift, runner.failures))
        outcome = pursue(self._attempts(study, runner), limits)
        estimate = outcome.reported(self.target(study.model))
        estimate.attributes["chosen_method"] = outcome.best.name
        estimate.notes.insert(0, f"Method: {outcome.best.name}, because {self._reason(study, outcome)}.")
        return estimate

    def _attempts(self, study: Study, runner: Runner) -> list[Attempt]:
        """The methods that enter the race: each quadrature that applies, and one sampler."""
        hierarchy, target = self.hierarchy(study), self.target(study.model)

        @cache  # The quadratures share their checks.
        def checks_on(mesh: int) -> Checks:
            label = f"{hierarchy.describe(Resolution(mesh))}: " if hierarchy.mesh_key else ""
            return Checks(
                Job(
                    hierarchy[Resolution(mesh)], target, self.tolerance, runner, study.model, self.seed, label
                )
            )

        attempts: list[Attempt] = []
        for method in self._quadratures(study):
            if not hierarchy.mesh_key:
                attempts.append(Integration(method, checks_on(0), self.tolerance, WHEN_FULL))
            elif self.tolerance:
                attempts.append(IntegrationOverMeshes(method, hierarchy, checks_on, self.tolerance))
        with suppress(SpecError):  # The limit on solves may be too low for sampling to begin.
            sampling = self._sampling(study)
            sampling.plan(study)
            attempts.append(sampling.attempt(study, runner))
        return attempts

    def _keys(self, **changes: object) -> dict[str, Any]:
        return {key: getattr(self, key) for key in TARGET_KEYS} | changes

    def _quadratures(self, study: Study) -> list[Adaptive]:
        """The adaptive quadratures that can start within the limits. None can refine the noise."""
        model, hierarchy, found = study.model, self.hierarchy(study), []
        if hierarchy.noise_key or (hierarchy.mesh_key and not self.tolerance):
            return []
        # Only samples give error bars for probabilities, and a table's rows have no smooth response.
        wants_samples = (model.risk.events or model.risk.quantiles) and (self.tolerance or 1) > _TIGHT
        if wants_samples or not all(germ.is_ordered for germ in model.germs):
            return []
        for kind in (kind for kind, counts in _QUADRATURES.items() if len(model.germs) in counts):
            fewest = kind(**self._keys()).fewest_solves(model)
            most = solves_that_fit(model, _MOST_NODES + 2 * solves_to_confirm(model, self.tolerance), fewest)
            method = kind(**self._keys(max_solves=most))
            with suppress(SpecError):
                method.plan(study)
                if fewest + FEWEST_CHECKS <= (self.samples or most):
                    found.append(method)
        return found

    def _sampling(self, study: Study) -> Multilevel | QuasiMonteCarlo:
        hierarchy, keys = self.hierarchy(study), self._keys(samples=self.samples, seed=self.seed)
        if hierarchy.mesh_key or hierarchy.noise_key:
            return Multilevel(refine_noise=self.refine_noise, **keys)
        return QuasiMonteCarlo(**keys)

    def _reason(self, study: Study, outcome: Outcome) -> str:
        if rivals := [rival for rival in outcome.tried if rival is not outcome.best]:
            return f"it did best when tried against {' and '.join(map(_score, rivals))}"
        if self.hierarchy(study).noise_key:
            return "the noise has infinitely many modes, and its levels cheaply measure the ones left out"
        if outcome.best.why_stopped:
            return "no other method could start within the run's limits"
        return "it converged before any other method was worth starting"


def _score(attempt: Attempt) -> str:
    error = attempt.budget().total
    reached = f"an error of {error:.2g}" if math.isfinite(error) else "no error bound"
    return f"{attempt.name} ({reached} after {attempt.spent.solves:,.0f} solves)"

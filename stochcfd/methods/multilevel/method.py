"""Multilevel Monte Carlo and multilevel QMC (Giles, Acta Numerica, 2015).

    S(finest) = S(coarsest) + Σ [S(level) − S(level below)],

for a mean or a variance S. Each difference solves both of its levels for the same samples, so it
scatters little, and the costly levels need few.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Literal

from pydantic import Field

from stochcfd.errors import refusal
from stochcfd.execution.runner import Runner
from stochcfd.methods.accumulator import plan_solves
from stochcfd.methods.base import Plan, Study
from stochcfd.methods.multilevel.allocation import Allocation, Start
from stochcfd.methods.multilevel.level import REPLICATES, Level, PointSet, chain
from stochcfd.methods.sampling.stopping import likely_solves
from stochcfd.methods.tolerance.attempt import pursue
from stochcfd.methods.tolerance.hierarchy import FEWEST_LEVELS, ModelHierarchy, Resolution
from stochcfd.methods.tolerance.limits import Effort, Limits
from stochcfd.methods.tolerance.refining import Refining
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.statistic import FEWEST_SAMPLES


class Multilevel(Refining):
    """Many samples on coarse meshes, corrected by few on fine ones, until the tolerance is met."""

    type: Literal["multilevel"] = "multilevel"
    sequence: PointSet = "sobol"
    """`sobol` gives multilevel QMC, and `random` multilevel Monte Carlo."""
    levels: int | None = Field(None, ge=2, le=12)
    """A fixed number of levels, the last on the spec's mesh. If left out, as many as the bias needs."""

    def plan(self, study: Study) -> Plan:
        self.target(study.model)
        hierarchy = self.hierarchy(study)
        resolutions = self._first_resolutions(hierarchy)
        opening = _opening(hierarchy, resolutions)
        fewest = round(opening.solves)
        if self.samples and self.samples < fewest:
            raise refusal(
                "method.samples", f"the first levels alone take {fewest} solves; raise it or remove it"
            )
        limits = Limits.starting_now(study.model, self.samples, self.time_budget)
        coarsest = hierarchy[resolutions[0]].seconds_per_solve
        solves = max(likely_solves(self, coarsest, self.sequence != "random", limits), fewest)
        # The corrections cost about as much again, and at least their first samples.
        seconds = solves * coarsest + max(solves * coarsest, opening.cpu_seconds)
        plan = plan_solves(study.model, solves, "method.tolerance", 4 * REPLICATES)
        return replace(plan, cpu_seconds=min(seconds, self.time_budget or seconds))

    def attempt(self, study: Study, runner: Runner) -> Allocation:
        hierarchy = self.hierarchy(study)
        resolutions = self._first_resolutions(hierarchy)
        opening = _opening(hierarchy, resolutions)
        # However dear the whole run looks, its first levels are worth their price in a race.
        likely = min(self.plan(study).cpu_seconds, 8 * opening.cpu_seconds)
        new_level = partial(Level.empty, hierarchy, self.target(study.model), self.sequence, self.seed)
        start = Start(resolutions, can_grow=self.levels is None, effort=opening, likely_seconds=likely)
        return Allocation(hierarchy, new_level, start, runner, self.tolerance)

    def run(self, study: Study, runner: Runner) -> Estimate:
        limits = Limits.starting_now(study.model, self.samples, self.time_budget)
        estimate = pursue([self.attempt(study, runner)], limits).reported(self.target(study.model))
        estimate.notes += self.scope_notes(study)
        return estimate

    def _first_resolutions(self, hierarchy: ModelHierarchy) -> list[Resolution]:
        """The first levels, coarsest first. Each refines both the mesh and the noise, where it can."""
        if not (hierarchy.mesh_key or hierarchy.noise_key):
            raise refusal(
                "method.type",
                "this solver has no mesh and this noise is not refined, so there is only one level; use qmc",
            )
        count = self.levels or FEWEST_LEVELS
        meshes, noises = ([1 - count], range(1 - count, 1)) if self.levels else hierarchy.coarse_starts()
        mesh = hierarchy.lowest_mesh(meshes, count) if hierarchy.mesh_key else 0
        noise = hierarchy.lowest_noise(noises, count) if hierarchy.noise_key else 0
        if mesh is None:
            raise refusal(
                "method.levels" if self.levels else f"solver.{hierarchy.mesh_key}",
                f"the solver refuses some of the {count} meshes about solver.{hierarchy.mesh_key}; "
                "use fewer method.levels, or a finer mesh",
            )
        if noise is None:
            raise refusal(
                "method.refine_noise",
                f"the noise refuses {count} doublings about noise.{hierarchy.noise_key}, so its truncation "
                f"cannot be measured; set noise.{hierarchy.noise_key}, to take the truncated noise as input",
            )
        return [
            Resolution(mesh + i * bool(hierarchy.mesh_key), noise + i * bool(hierarchy.noise_key))
            for i in range(count)
        ]


def _opening(hierarchy: ModelHierarchy, resolutions: list[Resolution]) -> Effort:
    """The work of the first levels, up to an error bar that can be trusted."""
    effort = Effort(1, hierarchy[resolutions[0]].seconds_per_solve).times(FEWEST_SAMPLES)
    for coarse, fine in pairwise(resolutions):
        for resolution in chain(fine, coarse):
            effort += Effort(1, hierarchy[resolution].seconds_per_solve).times(REPLICATES)
    return effort

"""Multilevel Monte Carlo and multilevel QMC (Giles, Acta Numerica, 2015).

    S(finest) = S(coarsest) + Σ [S(level) − S(level below)],

for a mean or a variance S. Each difference solves both of its levels for the same samples, so it
scatters little, and the costly levels need few.
"""

from dataclasses import replace
from functools import partial
from typing import Literal

from pydantic import Field

from stochcfd.errors import refusal
from stochcfd.execution.runner import Runner
from stochcfd.methods.base import Plan, Study
from stochcfd.methods.multilevel.allocation import Hierarchy
from stochcfd.methods.multilevel.assembly import assemble
from stochcfd.methods.multilevel.level import REPLICATES, Level, PointSet, chain
from stochcfd.methods.sampling.method import likely_solves
from stochcfd.methods.tally import plan_solves
from stochcfd.methods.tolerance.ladder import FEWEST_RUNGS, LEAST_KEPT, Ladder, Rung
from stochcfd.methods.tolerance.limits import Limits
from stochcfd.methods.tolerance.refining import Refining
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.estimators import FEWEST_SAMPLES


class Multilevel(Refining):
    """Many samples on coarse meshes, corrected by few on fine ones, until the tolerance is met."""

    type: Literal["multilevel"] = "multilevel"
    sequence: PointSet = "sobol"
    """`sobol` gives multilevel QMC, and `random` multilevel Monte Carlo."""
    levels: int | None = Field(None, ge=2, le=12)
    """A fixed number of levels, the last on the spec's mesh. If left out, as many as the bias needs."""

    def plan(self, study: Study) -> Plan:
        self.target(study.model)
        ladder = self.ladder(study)
        rungs = self._first_rungs(ladder)
        corrections = [ladder[rung] for pair in zip(rungs[1:], rungs, strict=False) for rung in chain(*pair)]
        fewest = FEWEST_SAMPLES + REPLICATES * len(corrections)
        if self.samples and self.samples < fewest:
            raise refusal(
                "method.samples", f"the first levels alone take {fewest} solves; raise it or remove it"
            )
        limits = Limits.starting_now(study.model, self.samples, self.time_budget)
        coarsest = ladder[rungs[0]].seconds_per_solve
        solves = max(likely_solves(self, coarsest, self.sequence != "random", limits), fewest)
        # The corrections cost about as much again, and at least their first samples.
        seconds = solves * coarsest + max(
            solves * coarsest, REPLICATES * sum(m.seconds_per_solve for m in corrections)
        )
        plan = plan_solves(study.model, solves, "method.tolerance", 4 * REPLICATES)
        return replace(plan, cpu_seconds=min(seconds, self.time_budget or seconds))

    def run(self, study: Study, runner: Runner) -> Estimate:
        ladder, target = self.ladder(study), self.target(study.model)
        hierarchy = Hierarchy(
            ladder,
            partial(Level.empty, ladder, target, self.sequence, self.seed),
            Limits.starting_now(study.model, self.samples, self.time_budget),
            runner,
            self.tolerance,
            can_grow=self.levels is None,
        )
        why_short = hierarchy.refine(self._first_rungs(ladder))
        estimate = assemble(hierarchy.levels)
        estimate.solves += hierarchy.discarded
        hierarchy.budget().report(estimate, target, self.tolerance, why_short)
        kept = ladder.kept_variance(hierarchy.levels[-1].rungs[0])
        if ladder.noise_key:
            estimate.attributes["kept_variance"] = kept
        if ladder.noise_key and kept < LEAST_KEPT:
            estimate.warnings.append(
                f"The finest noise keeps only {kept:.1%} of the variance, so the truncation's error is far "
                "above its estimate unless the target averages fast noise away. Lengthen the correlation, "
                "or set noise.modes to take a truncated noise as the input."
            )
        estimate.notes += self.scope_notes(study)
        return estimate

    def _first_rungs(self, ladder: Ladder) -> list[Rung]:
        if not (ladder.mesh_key or ladder.noise_key):
            raise refusal(
                "method.type",
                "this solver has no mesh and this noise is not refined, so there is only one level; use qmc",
            )
        count = self.levels or FEWEST_RUNGS
        meshes, noises = ([1 - count], range(1 - count, 1)) if self.levels else ladder.coarse_starts()
        mesh = ladder.lowest_mesh(meshes, count) if ladder.mesh_key else 0
        noise = ladder.lowest_noise(noises, count) if ladder.noise_key else 0
        if mesh is None:
            raise refusal(
                "method.levels" if self.levels else f"solver.{ladder.mesh_key}",
                f"the solver refuses some of the {count} meshes about solver.{ladder.mesh_key}; "
                "use fewer method.levels, or a finer mesh",
            )
        if noise is None:
            raise refusal(
                "method.refine_noise",
                f"the noise refuses {count} doublings about noise.{ladder.noise_key}, so its truncation "
                f"cannot be measured; set noise.{ladder.noise_key}, to take the truncated noise as the input",
            )
        return [
            Rung(mesh + i * bool(ladder.mesh_key), noise + i * bool(ladder.noise_key)) for i in range(count)
        ]

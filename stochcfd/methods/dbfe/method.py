"""The `dbfe` method: its keys, its expected cost, and the run that turns a march into statistics."""

from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from stochcfd.arrays import Array
from stochcfd.chaos.basis import (
    dealiased_points,
    highest_sound_order,
    tensor_basis,
    tensor_coefficients,
    total_degree_basis,
    total_degree_size,
)
from stochcfd.chaos.distributions import germs_from_unit_cube
from stochcfd.chaos.elements import Element
from stochcfd.chaos.expansion import Piece
from stochcfd.chaos.galerkin import chosen_grid, galerkin_space
from stochcfd.chaos.quadrature import Rule, count_text, tensor_rule_size
from stochcfd.chaos.scattered import scattered_size
from stochcfd.errors import refusal
from stochcfd.execution.runner import Runner
from stochcfd.methods.accumulator import plan_solves
from stochcfd.methods.base import Method, Plan, Study
from stochcfd.methods.dbfe.checking import report_check
from stochcfd.methods.dbfe.evolution import Evolution, EvolutionState
from stochcfd.methods.dbfe.realisations import Expansion, Realisations
from stochcfd.methods.dbfe.spaces import SampleSpace
from stochcfd.methods.gibbs import Ensemble, GibbsKey, remove_gibbs, with_gibbs_removal
from stochcfd.methods.polynomial.checking import true_solves
from stochcfd.methods.polynomial.expansion import stored_quantities
from stochcfd.methods.polynomial.quadrature import solve_at_nodes
from stochcfd.methods.qmc import QuasiMonteCarlo
from stochcfd.methods.risk import Sampled, add_sampled_risk
from stochcfd.methods.sampling.drawing import accumulate_samples
from stochcfd.methods.sobol.expansion import add_expansion_indices
from stochcfd.model.batch import Model
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Axis, Dataset, Estimate
from stochcfd.model.intrusive import Intrusive

_DEFAULT_MODES = (3, 32)  # one for each germ, within these
_DEFAULT_MOST_MODES = 256
_MOST_BASIS_VALUES = 10**8
_SAMPLING_ONLY = "The error bars are those of sampling alone, without the expansion's error."


class Dbfe(Method):
    """A mean and a few modes that turn to follow the solution, with random coefficients."""

    effort_keys: ClassVar[tuple[str, ...]] = ("gibbs_removal", "check_solves")  # these need no new march

    type: Literal["dbfe"] = "dbfe"
    modes: int | None = Field(None, ge=1, le=2048)
    """N, the number of modes. If left out: one for each germ, but from 3 to 32. With `tolerance` it is the
    most that may be used, and 256 if left out."""
    tolerance: float | None = Field(None, ge=1e-12, lt=1)
    """Add modes as the run goes, so that the part of the solution that they miss is below this share of its
    size. It does not bound the error of the chaos order or of the mesh."""
    coefficients: Literal["chaos", "samples"] = "chaos"
    """Carry each mode's coefficient as a polynomial of the germs, as the paper does, or as samples, which
    follow a moving shock and any number of germs."""
    order: int = Field(3, ge=1, le=40)
    """The total degree of the chaos."""
    samples: int = Field(1024, ge=4, le=2**20)
    """The samples that are carried, or that are drawn from the chaos where sampling is needed. They are those
    of `qmc` with the same `samples` and `seed`."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The same seed gives the same samples."""
    gibbs_removal: GibbsKey = None
    """Remove the oscillations about the shock from each sample: true, or its settings."""
    check_solves: int = Field(8, ge=0, le=1000)
    """Deterministic solves that test the expansion, at the first of the samples."""

    @property
    def solves_samples_alone(self) -> bool:
        return self.check_solves > 0

    def plan(self, study: Study) -> Plan:
        model = study.model
        if not Intrusive(model).has_dynamics:
            raise refusal(
                "method.type",
                f"dbfe marches a solver's equations, and the solver {study.settings['solver']['type']} "
                "offers none; use a solver that does, or collocation or qmc",
            )
        nodes, terms = self._sizes(model)
        # One sample at the germs' medians tells the size of a state and of a step.
        middle = germs_from_unit_cube(model.germs, np.full((1, len(model.germs)), 0.5))
        dynamics = Intrusive(model).dynamics(middle, np.ones(1))
        state = dynamics.initial()
        steps = dynamics.stop_times[-1] / dynamics.stable_step(state, 0.0) + len(dynamics.kinks)
        rank = min(self._most_modes(model), terms - 1, state.size)
        usual_rank = min(rank, 40) if self.tolerance else rank
        algebra = 1e-9 * state.size * (nodes * (30 + usual_rank) + terms * (20 + usual_rank)) + 1e-3
        stored = 8 * len(dynamics.stop_times) * (rank + 1) * (state.size + terms)
        reporting = plan_solves(model, max(nodes, self.samples), "method.samples", 16)
        plan = Plan(
            nodes,
            (nodes + self.check_solves) * model.seconds_per_solve + float(steps * algebra),
            reporting.shared_bytes + 5 * stored + 3 * self.check_solves * model.output_bytes,
            reporting.bytes_per_worker
            + nodes * model.working_bytes
            + 8 * state.size * (3 * nodes + 10 * terms),
            "method.order" if self.coefficients == "chaos" else "method.samples",
            marches=1,
        )
        if self.coefficients == "chaos":
            plan = replace(plan, shared_bytes=plan.shared_bytes + 32 * nodes * terms)
        if self.gibbs_removal:
            chaos_terms = total_degree_size(model.germs, self.order)
            return with_gibbs_removal(plan, self.gibbs_removal, model, self.samples, chaos_terms)
        return plan

    def run(self, study: Study, runner: Runner) -> Estimate:
        model = study.model
        germs = self._sampler.sample_germs(model)
        checked = germs[: self.check_solves]
        truth = true_solves(model, checked, runner, list(model.quantities)) if len(checked) else None

        space = (
            galerkin_space(model.germs, self.order) if self.coefficients == "chaos" else SampleSpace(germs)
        )
        evolution = Evolution(
            Intrusive(model), space, self._most_modes(model), self.tolerance, "t" not in model.axes
        )
        (march,) = runner.march("DBFE", evolution.advance, [EvolutionState()])
        expansion = Expansion.of(march, space)
        rebuilt = Realisations(model, expansion)

        if self._is_on_gauss_grid(model):
            estimate, observed = self._on_gauss_grid(model, rebuilt, space.rule, runner), space.rule.nodes
            if model.risk:
                self._add_risk(estimate, rebuilt, runner)
        else:
            estimate, observed = self._sampler.run(replace(study, model=rebuilt), runner), germs
            estimate.notes.append(_SAMPLING_ONLY)
        estimate.solves = len(space.rule.weights)
        estimate.axes["germ"] = Axis(np.arange(len(model.germs)), "germ")
        estimate.datasets["sample_germs"] = Dataset(observed, ("sample", "germ"), "germs of each sample")
        expansion.store(estimate, model)
        self._tell(estimate, evolution, march, expansion)
        if scheme_note := Intrusive(model).central_dynamics().scheme_note:
            estimate.notes.append(scheme_note)
        if truth:
            report_check(estimate, model, truth, rebuilt.solve(checked).values, self._remedy)
        if self.gibbs_removal:
            ensemble = Ensemble(partial(rebuilt.profiles, germs), partial(self._chaos_at, model, germs))
            remove_gibbs(self.gibbs_removal, ensemble, estimate, model, runner)
        return estimate

    def _on_gauss_grid(self, model: Model, rebuilt: Model, rule: Rule, runner: Runner) -> Estimate:
        """The statistics, and the Sobol' indices of the interpolant through the nodes."""
        wanted = stored_quantities(model, len(rule.weights)) if model.wants_indices else []
        estimate, values = solve_at_nodes("Statistics", rebuilt, rule, runner, wanted)
        if wanted:
            distributions, degree = model.germs, dealiased_points(self.order) - 1
            coefficients = {name: tensor_coefficients(distributions, degree, v) for name, v in values.items()}
            piece = Piece(
                Element.whole(len(distributions)), tensor_basis(distributions, degree), coefficients
            )
            add_expansion_indices(estimate, model, [piece])
        return estimate

    def _add_risk(self, estimate: Estimate, rebuilt: Model, runner: Runner) -> None:
        """A Gauss grid cannot integrate a step, so probabilities and quantiles come from samples."""
        sampler = self._sampler
        accumulators = accumulate_samples(
            "Samples of the expansion", rebuilt, sampler.points, self.samples, sampler.replicate_count, runner
        )
        add_sampled_risk(estimate, rebuilt, Sampled(rebuilt, accumulators))
        estimate.notes.append(_SAMPLING_ONLY)

    @property
    def _sampler(self) -> QuasiMonteCarlo:
        return QuasiMonteCarlo.model_validate({"samples": self.samples, "seed": self.seed})

    def _chaos_at(self, model: Model, germs: Array) -> Array:
        return total_degree_basis(model.germs, self.order)(germs)

    def _most_modes(self, model: Model) -> int:
        if self.tolerance:
            return self.modes or _DEFAULT_MOST_MODES
        return self.modes or int(np.clip(len(model.germs), *_DEFAULT_MODES))

    def _is_on_gauss_grid(self, model: Model) -> bool:
        points = dealiased_points(self.order)
        return self.coefficients == "chaos" and chosen_grid(model.germs, self.order, points) == "tensor"

    def _sizes(self, model: Model) -> tuple[int, int]:
        """The nodes where the rate is evaluated, and the numbers that describe one coefficient."""
        if self.coefficients == "samples":
            return self.samples, self.samples
        points, terms = dealiased_points(self.order), total_degree_size(model.germs, self.order)
        nodes = min(tensor_rule_size(model.germs, points), scattered_size(terms))
        if nodes * (terms + len(model.germs)) > _MOST_BASIS_VALUES:
            raise refusal(
                "method.order",
                f"gives {count_text(terms)} chaos terms in {len(model.germs):,} germs, too many to project "
                "on; lower it or noise.modes, or set method.coefficients to samples",
            )
        if (
            sound := min(
                highest_sound_order(distribution, self.order, points) for distribution in set(model.germs)
            )
        ) < self.order:
            raise refusal(
                "method.order",
                f"the polynomials of this noise lose their digits above degree {sound}; use that or less",
            )
        return nodes, terms

    @property
    def _remedy(self) -> str:
        more_modes = "lower method.tolerance" if self.tolerance else "raise method.modes"
        if self.coefficients == "samples":
            return more_modes
        return f"{more_modes}, raise method.order, or set method.coefficients to samples"

    def _tell(
        self, estimate: Estimate, evolution: Evolution, march: EvolutionState, expansion: Expansion
    ) -> None:
        """Add a note on the expansion's size, and the warnings that the march raised."""
        unit = "chaos terms" if self.coefficients == "chaos" else "samples"
        carried = f"{expansion.coefficients.shape[2]:,} {unit}"
        estimate.notes.append(
            f"The expansion has up to {expansion.ranks.max()} modes with any variance, carried by {carried}. "
            "Each solve is one point where the equations are evaluated."
        )
        estimate.warnings += march.diagnostics.counted().warnings(estimate.solves)
        if march.lacked_modes:
            estimate.warnings.append(
                Diagnostic(
                    "rank_limit",
                    f"The rank reached its limit of {evolution.most_modes}, so method.tolerance may not be "
                    "met: raise method.modes.",
                )
            )

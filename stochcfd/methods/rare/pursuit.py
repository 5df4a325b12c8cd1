"""The course of a run: search on a coarse model, sample, refine, and search again if the event has moved."""

import math
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
from scipy.special import ndtri

from stochcfd.arrays import Array
from stochcfd.methods.rare.convergence import NO_VALUE, Convergence
from stochcfd.methods.rare.exploring import RAREST, Design, Explorer
from stochcfd.methods.rare.goal import Goal
from stochcfd.methods.rare.importance import ImportanceSample
from stochcfd.methods.rare.likeliest import most_likely_input
from stochcfd.methods.rare.repeating import repeated_searches
from stochcfd.methods.rare.response import Ledger, OutOfEffort, Response
from stochcfd.methods.rare.weighted import MISSING, SAMPLING, WeightedScores
from stochcfd.methods.tolerance.budget import ErrorBudget
from stochcfd.methods.tolerance.hierarchy import FEWEST_LEVELS, ModelHierarchy, Resolution
from stochcfd.statistics.statistic import Probability

_SEARCH_TOLERANCE = 0.05  # Sets how rare a region is worth finding, when only the time is limited.
_COARSEST_MESH = 1 - FEWEST_LEVELS  # From here, the meshes that measure an order end at the spec's own.
_MOST_SEARCHES = 3
_GUESSES = 4
_NOT_FOUND = (
    f"The search did not reach the event, which may be impossible or rarer than {RAREST:g}. "
    "Check its threshold and its point."
)
_NOT_REFINED = (
    "No proposal covers this event, and subset simulation cannot measure the error of a mesh or of a "
    "truncated noise: compare runs on two meshes, and set the noise's modes or steps."
)


@dataclass
class Pursuit:
    """Its fields always hold the best answer so far."""

    goal: Goal
    hierarchy: ModelHierarchy
    ledger: Ledger
    tolerance: float | None
    seed: int

    method: str = "subset simulation"
    budget: ErrorBudget | None = None  # None until the event has been found.
    scores: WeightedScores | None = None  # None until there is more than a search's rough value.
    sample: ImportanceSample | None = None
    resolution: Resolution = field(default_factory=Resolution)
    likeliest: Array | None = None
    why_short: str = ""
    _guesses: list[Array] = field(default_factory=list)

    def run(self) -> None:
        try:
            self._pursue()
        except OutOfEffort as objection:
            self.why_short = str(objection)
        if self.scores is not None:
            self._find_likeliest(self.scores)

    def response(self, resolution: Resolution) -> Response:
        return Response(
            self.hierarchy[resolution], self.goal, self.ledger, self.hierarchy.describe(resolution)
        )

    def _pursue(self) -> None:
        start = first_resolution(self.hierarchy)
        for attempt in count(1):
            random = np.random.default_rng([self.seed, attempt])
            explorer = Explorer(self.response(start), random, self.tolerance or _SEARCH_TOLERANCE)
            try:
                design = explorer.design()
            finally:
                self._keep_rough_value(explorer)
            own = Resolution(max(start.mesh, 0), max(start.noise, 0))
            if design:
                if not (better := self._sample(design, start, attempt)):
                    return
                start = better
            elif explorer.regions:
                self._repeat_searches(explorer, own)
                return
            elif start != own and self.hierarchy.find(own):
                start = own  # A coarse mesh may smear the event away.
            else:
                self.budget = self.scores = self.sample = None  # Any hits were those of a coarser model.
                raise OutOfEffort(_NOT_FOUND)

    def _keep_rough_value(self, explorer: Explorer) -> None:
        if explorer.regions and self.budget is None:
            statistic = self.goal.statistic
            is_probability = isinstance(statistic, Probability)
            value = explorer.probability if is_probability else statistic.sign * explorer.regions[0].level
            self.budget = ErrorBudget(value, {SAMPLING: math.inf})

    def _sample(self, design: Design, start: Resolution, attempt: int) -> Resolution | None:
        """Sample until the tolerance is met, unless the search should be repeated on a finer resolution."""
        stream = (self.seed, attempt, 1)
        empty = ImportanceSample(self.goal, design, self.hierarchy, self.ledger, stream, (start,))
        convergence = Convergence(empty.with_more_samples(), self.tolerance)
        self.method = "importance sampling" if design.proposal.focused else "qmc"
        while True:
            sample, budget = convergence.sample, convergence.budget()
            self.sample, self.scores, self.resolution = sample, sample.finest, sample.resolutions[-1]
            better = convergence.better_start()
            # A proposal for another event may miss much of this one, which no error bar would show.
            self.budget = replace(budget, errors={**budget.errors, SAMPLING: math.inf}) if better else budget
            if better and attempt < _MOST_SEARCHES:
                return better
            if better:
                raise OutOfEffort("The event changes too much with each refinement: start from a finer mesh.")
            if budget.meets(self.tolerance):
                return None
            convergence.advance(budget)

    def _repeat_searches(self, explorer: Explorer, resolution: Resolution) -> None:
        """Average independent subset simulations until they meet the tolerance, or raise OutOfEffort."""
        hierarchy, ledger = self.hierarchy, self.ledger
        resolution = resolution if hierarchy.find(resolution) else Resolution()
        response, without_value = self.response(resolution), ledger.without_value
        if explorer.response.dimension == response.dimension:
            self._guesses = [region.normals for region in explorer.regions]
        for scores in repeated_searches(response, self.seed, explorer.regions[0].level):
            finding = scores.finding(self.goal)
            sampled = ErrorBudget(finding.value, finding.bounds)
            # The chains never enter a region without values, so its probability is not known.
            has_gaps = ledger.without_value > without_value
            unknown = [*hierarchy.sources, MISSING] if has_gaps else hierarchy.sources
            self.budget = ErrorBudget(finding.value, finding.bounds | dict.fromkeys(unknown, math.inf))
            self.method, self.sample = "subset simulation", None
            self.scores, self.resolution = scores, resolution
            if has_gaps:
                raise OutOfEffort(NO_VALUE)
            if self.budget.meets(self.tolerance):
                return
            if sampled.meets(self.tolerance):
                raise OutOfEffort(_NOT_REFINED)
            if math.isinf(sampled.total):
                raise OutOfEffort("The searches cannot bound it: choose a target that is less rare.")
            if hopeless := ledger.limits.hopeless(ledger.spent, sampled, self.tolerance, False):
                raise OutOfEffort(hopeless)

    def _find_likeliest(self, scores: WeightedScores) -> None:
        """This takes a few hundred solves, so it is done even if the time is up."""
        if self.sample:
            guesses = self.sample.likely_hits(_GUESSES)
        elif self._guesses:
            normals = np.concatenate(self._guesses)
            nearest = np.argsort(np.linalg.norm(normals, axis=1))[:_GUESSES]
            guesses = np.vstack([normals[nearest], normals.mean(axis=0)])
        else:
            return
        self.ledger.allow_closing_work()
        threshold = self.goal.threshold(scores.scores, scores.weights)
        distance = -float(ndtri(np.clip(scores.probability_above(threshold)[0], 1e-300, 0.5)))
        self.likeliest = most_likely_input(self.response(self.resolution), threshold, guesses, distance)


def first_resolution(hierarchy: ModelHierarchy) -> Resolution:
    """Where the search starts."""
    meshes, noises = hierarchy.coarse_starts()
    meshes = [mesh for mesh in meshes if mesh >= _COARSEST_MESH]
    mesh = hierarchy.lowest_mesh(meshes, FEWEST_LEVELS) if hierarchy.mesh_key else 0
    noise = hierarchy.lowest_noise(noises, FEWEST_LEVELS) if hierarchy.noise_key else 0
    resolution = Resolution(mesh or 0, noise or 0)
    return resolution if hierarchy.find(resolution) else Resolution()

"""Each combination is refused with a reason, or runs and agrees with sampling on the same model.

`make test` runs the methods on every solver under one noise; `make verify` runs them under all.
"""

from functools import cache

import numpy as np
import pytest
from scipy.stats import qmc

from stochcfd.chaos.distributions import germs_from_unit_cube
from stochcfd.errors import Fault
from stochcfd.experiment.running import Venue, run_experiment
from stochcfd.experiment.setup import prepare
from stochcfd.methods import METHODS
from stochcfd.methods.stepping import step, step_end
from stochcfd.model.intrusive import Intrusive
from stochcfd.problems import PROBLEMS
from tests.combinations.toys import INPUTS, SOLVERS, TOYS, Combination, combinations

# A refusal that names any other key is about a size or a value, and so has no mathematical reason.
CHOICES = {"solver.type", "noise.type", "method.type"}
# Finer meshes in two dimensions take too long for `make test`, which refines them under tvd alone.
LEFT_TO_VERIFY = {("wedge", "weno5", "multilevel"), ("wedge", "weno5", "auto")}
TRUNCATION = 0.05  # what a low order may cost, as a share of the spread


def final(result):
    """The main quantity's mean and standard deviation at the end of its axes, and their errors."""

    def last(statistic):
        name = f"{result.quantities[0]}_{statistic}"
        return result[name].flat[-1] if name in result else 0.0

    std = np.sqrt(last("variance"))
    return np.array([last("mean"), std]), np.array(
        [last("mean_error"), last("variance_error") / (2 * std or 1)]
    )


def sampled_semi_discrete(model):
    """Intrusive methods march tvd's semi-discrete form, as their runs say, so their reference must too."""
    points = [qmc.Sobol(len(model.germs), rng=seed).random(32) for seed in range(8)]
    germs = germs_from_unit_cube(model.germs, np.concatenate(points))
    dynamics = Intrusive(model).dynamics(germs, np.full(len(germs), 1 / len(germs)))
    dynamics.trust_states()
    states, time = dynamics.initial(), 0.0
    for stop in dynamics.stop_times:
        before, is_first = states, time == 0
        while time < stop:
            end = step_end(time, dynamics.stable_step(states, time), stop, dynamics.kinks)
            states, time = step(dynamics.rate, states, time, end, dynamics.integrator), end
        if "t" not in model.axes and not is_first and dynamics.has_settled(before, states):
            break
    values = dynamics.observe(states, time).values[model.main_quantity].reshape(8, 32, -1)[..., -1]
    by_replicate = np.array([values.mean(axis=1), np.sqrt(((values - values.mean()) ** 2).mean(axis=1))])
    return np.array([values.mean(), values.std()]), by_replicate.std(axis=1, ddof=1) / np.sqrt(8)


@cache
def sampled(combination, is_random, is_semi_discrete):
    document = combination.document()
    if not is_random:  # a sliver of randomness gives sampling something to do
        document = combination.made_uncertain(document, 1e-7)
    if is_semi_discrete:
        return sampled_semi_discrete(prepare(document).study.model)
    method = {"type": "qmc", "samples": 256 if is_random else 4, "replicates": 8, "seed": 99}
    return final(run_experiment(prepare(document.with_overrides({"method": method})), Venue(workers=1)))


def check(combination, experiment):
    result = run_experiment(experiment, Venue(workers=1))
    assert result.attributes["failed_solves"] == 0, combination
    is_random = combination.method != "deterministic"
    same_model = combination._replace(method="qmc") if combination.scale == 1 else combination
    if same_model[::2] == ("linear_ode", "none"):  # it has no parameter to make uncertain
        assert np.all(result["y_mean"] == 1)
        return
    is_semi_discrete = combination.solver == "tvd" and combination.method in ("gpc", "dbfe")
    assert ("semi-discrete" in result.attributes["notes"]) == is_semi_discrete, combination
    (ours, our_error), (theirs, their_error) = final(result), sampled(same_model, is_random, is_semi_discrete)
    allowed = 4 * np.hypot(our_error, their_error) + TRUNCATION * theirs[1] + 1e-5 * (not is_random)
    if "relative_error" in result.attributes:  # the method's own bound, on the variance
        allowed += min(result.attributes["relative_error"], 0.3) / 2 * theirs[1]
    if combination.method == "auto":  # it refines the mesh and the noise, so it solves a nearby model
        ours, theirs, allowed = ours[1], theirs[1], allowed[1] + 0.1 * theirs[1]
    assert np.all(np.abs(ours - theirs) <= allowed), f"{combination}: {ours} against {theirs} ± {allowed}"


def test_every_problem_has_a_toy():
    assert list(TOYS) == list(PROBLEMS)


@pytest.mark.parametrize(("problem", "solver"), SOLVERS)
def test_each_method_under_one_noise(problem, solver):
    noise = INPUTS[5 + SOLVERS.index((problem, solver)) % (len(INPUTS) - 5)]
    if not TOYS[problem].takes_noise:
        pytest.skip("tests/command runs its methods")
    ran = 0
    for method in METHODS:
        if (problem, solver, method) in LEFT_TO_VERIFY:
            continue
        combination = Combination(problem, solver, "constant" if method == "deterministic" else noise, method)
        if isinstance(combination.outcome(), Fault):
            combination = combination._replace(noise="uniform")
        if not isinstance(outcome := combination.outcome(), Fault):
            check(combination, outcome)
            ran += 1
    assert ran >= len(METHODS) - 3


@pytest.mark.verify
@pytest.mark.parametrize("noise", INPUTS)
@pytest.mark.parametrize(("problem", "solver"), SOLVERS)
def test_each_method_under_every_noise(problem, solver, noise):
    for combination in combinations(problem, solver):
        if combination.noise == noise:
            if isinstance(outcome := combination.outcome(), Fault):
                assert outcome.key in CHOICES and ";" in outcome.message, f"{combination}: {outcome}"
            else:
                check(combination, outcome)

"""A Gaussian process is linear in its germs, so unit germs give its covariance exactly."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from stochcfd.noise.brownian import Brownian, White
from stochcfd.noise.correlated import Correlated
from stochcfd.noise.forcing import Constant, Sine


def covariance(process, points):
    paths = process.values(np.eye(len(process.germs)), points)
    return paths.T @ paths


@pytest.mark.parametrize("ordering", ["increments", "bridge", "karhunen_loeve"])
@pytest.mark.parametrize("steps", [1, 7, 32])
def test_every_ordering_is_brownian_motion_at_the_knots(ordering, steps):
    process = Brownian(steps=steps, ordering=ordering, amplitude=0.5).process(0, 3)
    t = process.knots
    np.testing.assert_allclose(covariance(process, t), 0.25 * np.minimum.outer(t, t), atol=1e-13)


def test_the_cosine_expansion_tends_to_brownian_motion_and_knows_what_it_keeps():
    t, errors = np.linspace(0, 2, 801), []
    for modes in (4, 16):
        process = Brownian(elements=3, modes=modes).process(0, 2)
        kept = covariance(process, t)
        errors.append(np.abs(kept - np.minimum.outer(t, t)).max())
        assert process.kept_variance == pytest.approx(np.trapezoid(np.diag(kept), t) / 2, rel=1e-4)
    assert errors[1] < errors[0] / 3


@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [({"modes": 400}, 0.01), ({"construction": "markov_chain", "steps": 20}, 1e-12)],
)
def test_the_correlated_process_has_exponential_covariance(settings, tolerance):
    t = np.linspace(0, 2, 21)
    process = Correlated(correlation_length=0.7, **settings).process(0, 2)
    np.testing.assert_allclose(covariance(process, t), np.exp(-np.abs(t[:, None] - t) / 0.7), atol=tolerance)


@pytest.mark.parametrize(
    "noise",
    [
        Brownian(steps=9),
        Brownian(elements=3, modes=3),
        White(elements=1, modes=4),
        Correlated(modes=5),
        Sine(),
        Constant(),
    ],
    ids=repr,
)
def test_integrals_are_the_integrals_of_values(noise):
    process, t = noise.process(0, 2), np.linspace(0, 2, 4001)
    germs = np.random.default_rng(0).normal(size=(3, len(process.germs)))
    summed = cumulative_trapezoid(process.values(germs, t), t, initial=0)
    np.testing.assert_allclose(process.integrals(germs, t), summed, atol=1e-5)

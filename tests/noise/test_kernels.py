import numpy as np
import pytest
from scipy.integrate import quad

from stochcfd.errors import SpecError
from stochcfd.noise.correlated import Correlated
from stochcfd.noise.fredholm import FredholmModes
from stochcfd.noise.karhunen_loeve import ExponentialModes
from stochcfd.noise.kernels import Exponential

FORMULAS = {  # at a correlation length of 1/2
    "exponential": lambda s, t: np.exp(-2 * abs(s - t)),
    "squared_exponential": lambda s, t: np.exp(-4 * (s - t) ** 2),
    "triangular": lambda s, t: (1 - abs(s - t)) * np.exp(-2 * abs(s - t)),
    "uniformly_modulated": lambda s, t: np.exp(-(s + t)) * np.exp(-2 * abs(s - t)),
}


def test_eigenvalues_of_the_papers_kernel():
    known = [1.1493104, 0.3909412, 0.1570492, 0.0795566, 0.0471267, 0.0309315, 0.0217845]
    assert FredholmModes(Exponential(1.0), -1, 1, 7).eigenvalues == pytest.approx(known, abs=6e-8)


@pytest.mark.parametrize(
    ("start", "end", "length", "count"), [(-1, 1, 1, 3), (0, 10, 0.1, 8), (2, 3, 50, 64)]
)
def test_fredholm_solve_matches_the_analytic_modes(start, end, length, count):
    numerical = FredholmModes(Exponential(length), start, end, count)
    exact = ExponentialModes(start, end, length, count)
    points = np.linspace(start, end, 301)
    assert numerical.eigenvalues == pytest.approx(exact.eigenvalues, rel=1e-8)
    assert numerical.values(points) == pytest.approx(exact.values(points), abs=1e-6)
    assert numerical.integrals(points) == pytest.approx(exact.integrals(points), abs=1e-8)


@pytest.mark.parametrize("kernel", FORMULAS)
@pytest.mark.parametrize("interval", [(-1, 1), (0, 10)])
def test_last_mode_solves_the_integral_equation(kernel, interval):
    modes = Correlated(kernel=kernel, correlation_length=0.5, modes=8).process(*interval).modes
    s = interval[0] + 0.37

    def integrand(t):
        return FORMULAS[kernel](s, t) * modes.values(np.array([t]))[-1, 0]

    integral = quad(integrand, *interval, points=[s], epsabs=1e-9)[0]
    assert integral == pytest.approx(modes.eigenvalues[-1] * modes.values(np.array([s]))[-1, 0], abs=1e-8)


@pytest.mark.parametrize("kernel", FORMULAS)
def test_many_modes_give_the_covariance(kernel):
    noise = Correlated(kernel=kernel, correlation_length=0.5, modes=96, amplitude=2)
    process, points = noise.process(0, 1), np.array([0.2, 0.5, 0.9])
    paths, integrals = process.values(np.eye(96), points), process.integrals(np.eye(96), points)
    assert paths.T @ paths == pytest.approx(4 * FORMULAS[kernel](points[:, None], points), abs=0.03)
    assert 0.99 < process.kept_variance < 1 + 1e-12
    if kernel != "uniformly_modulated":
        assert integrals.T @ integrals == pytest.approx(
            noise.integral_covariance(points[:, None], points), abs=1e-6
        )


def test_modulated_chain_has_the_covariance_at_its_knots():
    noise = Correlated(
        kernel="uniformly_modulated", correlation_length=0.5, construction="markov_chain", steps=4
    )
    process = noise.process(-1, 1)
    paths = process.at_knots(np.eye(5))
    assert paths.T @ paths == pytest.approx(FORMULAS[noise.kernel](process.knots[:, None], process.knots))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"taper": 2}, "noise.taper"),
        ({"construction": "markov_chain"}, "no Markov chain"),
        ({"correlation_length": 1e-4}, "use the exponential kernel"),
    ],
)
def test_refusals(prepared, keys, words):
    with pytest.raises(SpecError, match=words):
        prepared(problem="inviscid_burgers", noise={"type": "correlated", "kernel": "triangular", **keys})

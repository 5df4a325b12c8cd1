"""The paper's case, by its error (4.7) against direct solves of the same germs."""

import pytest

from stochcfd.papers.dbfe.comparison import OUR_REMOVAL, PAPER_REMOVAL, compared

PAPER = {"problem": "inviscid_burgers", "output": {"times": [1.1]}}


@pytest.fixture(scope="module", params=[3, 5, 7])
def case(request, run):
    noise = {"type": "correlated", "modes": request.param}
    return request.param, compared(run(**PAPER, noise=noise, method={"type": "dbfe", "samples": 2048}))


def test_plain_dbfe(case):
    rank, comparison = case
    assert 0.25 < comparison.error_at_shock(comparison.plain) <= 0.42
    assert comparison.error_away(comparison.plain) <= {3: 0.04, 5: 0.025, 7: 0.02}[rank]
    assert comparison.overshoot(comparison.plain) > 0.1


def test_default_gibbs_removal(case):
    _, comparison = case
    treated = comparison.treated(OUR_REMOVAL)
    assert comparison.error_at_shock(treated) <= min(0.23, 0.7 * comparison.error_at_shock(comparison.plain))
    assert comparison.overshoot(treated) <= 0.03
    assert comparison.error_away(treated) <= 1.02 * comparison.error_away(comparison.plain)


def test_the_papers_gibbs_removal_does_harm(case):
    _, comparison = case
    assert comparison.error_at_shock(comparison.treated(PAPER_REMOVAL)) > comparison.error_at_shock(
        comparison.plain
    )


def test_adaptive_rank_reaches_the_papers_claim(run):
    method = {"type": "dbfe", "coefficients": "samples", "samples": 512, "tolerance": 1e-3}
    result = run(**PAPER, noise="correlated", method=method)
    comparison = compared(result)
    assert comparison.error(comparison.plain).max() <= 1e-3
    assert result["mode_count"].max() < 50
    assert comparison.treated(OUR_REMOVAL) is comparison.plain  # nothing oscillates, so nothing is touched

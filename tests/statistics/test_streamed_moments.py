from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stochcfd.statistics.estimators import independent_statistics
from stochcfd.statistics.moments import Moments


@given(cuts=st.sets(st.integers(1, 59), max_size=8), offset=st.sampled_from([0, 1e8]))
def test_merged_batches_give_the_moments_of_the_whole(cuts, offset):
    samples = offset + np.random.default_rng(0).gamma(2, size=(60, 2))
    found = independent_statistics(reduce(Moments.merged, map(Moments.of, np.split(samples, sorted(cuts)))))
    centred = samples - offset
    np.testing.assert_allclose(found["mean"], samples.mean(axis=0))
    np.testing.assert_allclose(found["variance"], centred.var(axis=0, ddof=1))
    np.testing.assert_allclose(found["skewness"], stats.skew(centred), rtol=1e-6)
    np.testing.assert_allclose(found["kurtosis"], stats.kurtosis(centred, fisher=False), rtol=1e-6)


def test_missing_values_are_left_out_and_counted():
    moments = Moments.of(np.array([[np.nan, 1]])).merged(Moments.of(np.array([[2.0, 2], [4, 6]])))
    assert moments.count.tolist() == [2, 3] and moments.mean.tolist() == [3, 3]


def test_error_bars_match_the_scatter_of_repeats():
    found = independent_statistics(Moments.of(np.random.default_rng(0).exponential(size=(2000, 600))))
    for name in ("mean", "variance"):
        assert found[f"{name}_error"].mean() == pytest.approx(found[name].std(), rel=0.1)

from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcfd.chaos.sequences import _fresh_engine, halton_rr2, low_discrepancy_points, random_points

NAMES = ["sobol", "halton", "halton_rr2"]


def draw(name, stream, dimension, indices):
    if name == "random":
        return random_points(stream, dimension, indices)
    return low_discrepancy_points(name, stream, dimension, indices)


def test_rr2_matches_the_point_in_mathworks_documentation():
    np.testing.assert_allclose(halton_rr2(3, np.array([1000]))[0], [0.0928, 0.6950, 0.0029], atol=5e-5)


@pytest.mark.parametrize("name", [*NAMES, "random"])
@given(start=st.integers(0, 199), count=st.integers(1, 56))
def test_any_stretch_is_rebuilt_from_integers(name, start, count):
    whole = draw(name, (5, 2), 4, range(256))
    np.testing.assert_array_equal(
        draw(name, (5, 2), 4, range(start, start + count)), whole[start : start + count]
    )


@pytest.mark.parametrize("name", NAMES)
def test_replicates_differ_and_beat_random_points(name):
    means = np.array([draw(name, (0, r), 3, range(4096)).prod(axis=1).mean() for r in range(12)])
    random_error = np.sqrt((1 / 27 - 1 / 64) / 4096)
    assert len(set(means)) == 12
    assert np.sqrt(np.mean((means - 1 / 8) ** 2)) < random_error / 4


def test_sobol_points_are_scipys_own():
    theirs = deepcopy(_fresh_engine("sobol", (3, 1), 7)).random_base2(11)
    np.testing.assert_array_equal(draw("sobol", (3, 1), 7, range(1000, 2048)), theirs[1000:] + 2.0**-33)


def test_sobol_goes_on_past_its_last_dimension_inside_the_open_cube():
    points = draw("sobol", (0, 0), 21_210, range(2))
    assert points.shape == (2, 21_210) and points.min() > 0 and points.max() < 1

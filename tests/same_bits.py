"""What "the same bits" means for two results."""

import numpy as np


def _is_repeatable(name):
    return "seconds" not in name


def assert_same_bits(first, second):
    """Every array and attribute is equal, warnings and notes included, but for readings of the clock."""
    assert list(first) == list(second) and first.attributes.keys() == second.attributes.keys()
    for name in filter(_is_repeatable, first):
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)
    for name in filter(_is_repeatable, first.attributes):
        np.testing.assert_array_equal(first.attributes[name], second.attributes[name], err_msg=name)

"""How many random solves must look for a rare feature before an error bar is believed.

An error bar describes what the solves have seen. A jump that one sample in a hundred meets can double
a variance, and leave no trace in the first hundred solves, or at any node of a quadrature.
"""

import math

from stochcfd.model.batch import Model

FEWEST_CHECKS = 32
_MOST_CHECKS = 2**14
_SECONDS = 4.1  # What the search may cost, by the solver's own formula.
_SECONDS_ON_A_MESH = 1.0  # A captured flow is searched again on each mesh of a hierarchy.
_PER_TOLERANCE = 100  # A feature a hundred times rarer than the tolerance matters only if it is extreme.


def solves_to_confirm(model: Model, tolerance: float | None) -> int:
    """The number of random solves that must look for rare features, which is a power of two.

    It grows as solves get cheaper and as the tolerance gets tighter.
    """
    if model.is_analytic:
        return FEWEST_CHECKS
    useful = _PER_TOLERANCE / tolerance if tolerance else math.inf
    seconds = _SECONDS_ON_A_MESH if model.ripples else _SECONDS
    return power_of_two_below(min(seconds / model.seconds_per_solve, useful, _MOST_CHECKS))


def power_of_two_below(count: float) -> int:
    return 2 ** int(math.log2(max(count, FEWEST_CHECKS)))


def unseen_probability(samples: float) -> float:
    """The rule of three: n samples all miss an event of probability 3/n only one time in twenty."""
    return min(3 / samples, 1.0) if samples else 1.0

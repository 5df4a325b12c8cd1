"""A problem's states and rates at the nodes of a random space, seen as random fields."""

from math import prod

import numpy as np

from stochcfd.arrays import Array
from stochcfd.errors import RunError
from stochcfd.methods.dbfe.factors import Factors
from stochcfd.methods.dbfe.spaces import Space, weighted_at_nodes
from stochcfd.model.dynamics import Dynamics

_HALVINGS = 12


class System:
    """Converts between factors and states at the nodes. Factors describe each component over its scale."""

    def __init__(self, dynamics: Dynamics, space: Space, shape: tuple[int, ...], scales: Array) -> None:
        self.dynamics, self.space, self.shape = dynamics, space, shape
        self.scales = np.repeat(scales, prod(shape[1:]))
        self.limited = np.zeros(len(space.rule.weights), bool)  # the nodes whose states had to be mended
        # Mapping this much fresh memory for each stage would cost more than filling it.
        self._states = np.empty((len(space.rule.weights), prod(shape)))

    def states(self, factors: Factors) -> Array:
        """The state at each node. The next call overwrites it."""
        np.matmul(self.space.evaluate(factors.variables), factors.shapes * self.scales, out=self._states)
        return self._states.reshape(-1, *self.shape)

    def projected(self, at_nodes: Array) -> Array:
        return self.space.project(at_nodes.reshape(len(at_nodes), -1)) / self.scales

    def stable_step(self, factors: Factors, states: Array, time: float, shortest: float) -> float:
        """The longest stable time step for these states.

        An unphysical state has no stable step. The states are then moved halfway to the mean until they have
        one, and half of that step is returned.
        """
        for halvings in range(_HALVINGS):
            longest = float(self.dynamics.stable_step(states, time))
            if longest > shortest:
                return longest / 2 if halvings else longest
            states = (states + self._mean(factors)) / 2
        raise _breakdown(time)

    def _mean(self, factors: Factors) -> Array:
        return (factors.mean * self.scales).reshape(self.shape)

    def rates(self, factors: Factors, states: Array, time: float) -> Array:
        """The rates at the nodes. Where a state has none, it is moved towards the mean, in place.

        An overshoot at a shock may leave the states that can exist. These form a convex set that holds the
        mean, so a state that is moved far enough towards the mean can exist.
        """
        for _ in range(_HALVINGS):
            rates = self.dynamics.rate(states, time)
            lacking = ~np.isfinite(rates).all(axis=1, keepdims=True)
            if not lacking.any():
                return rates
            self.limited |= lacking.reshape(len(states), -1).any(axis=1)
            np.copyto(states, (states + self._mean(factors)) / 2, where=lacking)
        raise _breakdown(time)

    def tangent_rate(self, factors: Factors, states: Array, time: float) -> Array:
        """The part of the rate that the factors can follow.

        The rates are multiplied only by thin matrices, so the cost grows with the rank and not with the
        terms.
        """
        weighted = weighted_at_nodes(self.space, factors.variables)
        rates = self.dynamics.rate(states, time).reshape(len(states), -1)
        against_variables = weighted @ rates
        if not np.isfinite(against_variables).all():  # far cheaper to test than the rates themselves
            rates = self.rates(factors, states, time).reshape(len(states), -1)
            against_variables = weighted @ rates
        against_modes = self.space.project(rates @ np.ascontiguousarray((factors.modes / self.scales).T))
        tangent = factors.tangent(against_variables / self.scales, against_modes)
        if not np.abs(tangent).max() < 1e150:  # its squares would overflow
            raise _breakdown(time)
        return tangent


def component_scales(*batches: Array) -> Array:
    """Each component's largest size over the first's, so that the modes do not depend on the units."""
    sizes = np.max([np.abs(b).reshape(*b.shape[:2], -1).max(axis=(0, 2)) for b in batches], axis=0)
    known = np.isfinite(sizes) & (sizes > 1e-12 * np.nan_to_num(sizes, posinf=0).max())
    typical = np.exp(np.log(sizes[known]).mean()) if known.any() else 1.0
    sizes = np.where(known, sizes, typical)
    return sizes / sizes[0]


def _breakdown(time: float) -> RunError:
    return RunError(
        f"the expansion broke down near t = {time:.4g}: its oscillations at a shock grew without bound, or "
        "gave states that cannot exist. Raise method.modes, set method.coefficients to samples or lower the "
        "noise; or use qmc, which has no such limit"
    )

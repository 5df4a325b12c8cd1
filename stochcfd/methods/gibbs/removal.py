"""Gibbs removal for an ensemble of profiles: reproject each on either side of its own shock."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from stochcfd.arrays import Array
from stochcfd.methods.gibbs.gegenbauer import Gegenbauer
from stochcfd.methods.gibbs.locating import LOCATORS, Locator, Zone, interpolated
from stochcfd.settings import Settings


@dataclass(frozen=True)
class Reprojected:
    profiles: Array
    shocks: Array  # in nodes; NaN where a profile was left as it is


class GibbsRemoval(Settings):
    """Replaces each sample's oscillating front by a jump between two Gegenbauer series."""

    locator: Locator = "conservation"
    """How to find each sample's shock. The paper's is `zero_crossing`."""
    weight_exponent: float = Field(0.5, gt=0, le=50)
    """λ, in the polynomials' weight (1 − ζ²)^(λ − ½). The paper's is 7."""
    terms: int = Field(2, ge=1, le=50)
    """M, the number of polynomials on each side, of degree 0 to M − 1. The paper's is 7."""
    whole_sides: bool = False
    """Reproject from the shock to each end of the domain, as the paper does, and not only near the shock."""
    chaos_projection: bool = False
    """Project the Gegenbauer coefficients on the chaos basis, as the paper does."""

    def applied(self, profiles: Array, chaos: Array | None = None) -> Reprojected:
        """Treat equally likely profiles, if they oscillate about a shock.

        `chaos` is the chaos basis at each profile's germs, which `chaos_projection` needs.
        """
        zone, last = Zone.of(profiles), profiles.shape[1] - 1
        if not zone.oscillates(profiles):
            return Reprojected(profiles, np.full(len(profiles), np.nan))
        shocks = LOCATORS[self.locator](profiles, zone)
        found = (shocks >= 1) & (shocks <= last - 1)
        treated = profiles.copy()
        if found.any():
            at_germs = chaos[found] if chaos is not None and self.chaos_projection else None
            reach = np.inf if self.whole_sides else zone.reach
            treated[found] = self._reprojected(profiles[found], shocks[found, None], reach, at_germs)
        return Reprojected(treated, np.where(found, shocks, np.nan))

    def _reprojected(self, profiles: Array, shocks: Array, reach: float, chaos: Array | None) -> Array:
        polynomials = Gegenbauer(self.weight_exponent, self.terms)
        nodes = np.arange(profiles.shape[1])
        near = slice(*np.searchsorted(nodes, [shocks.min() - reach, shocks.max() + reach]))
        treated = profiles.copy()
        for side in (-1, 1):
            widths = np.clip(shocks + side * reach, 0, nodes[-1]) - shocks
            at_nodes = interpolated(profiles, shocks + widths * (polynomials.nodes + 1) / 2)
            coefficients = polynomials.coefficients(at_nodes)
            if chaos is not None:
                coefficients = chaos @ np.linalg.lstsq(chaos, coefficients)[0]
            offsets = nodes[near] - shocks
            series = polynomials.evaluate(coefficients, np.clip(2 * offsets / widths - 1, -1, 1))
            # The node at the shock is shared by both sides. The outer half of the reach fades back.
            shares = np.clip(0.5 + side * offsets, 0, 1) * np.clip(2 - 2 * np.abs(offsets) / reach, 0, 1)
            treated[:, near] += shares * (series - profiles[:, near])
        return treated


def _switch(value: object) -> object:
    if isinstance(value, bool):
        return {} if value else None
    if not isinstance(value, dict | GibbsRemoval | None):
        raise ValueError("must be true, false, or keys such as {weight_exponent: 1, terms: 5}")
    return value


def _allow_switch(schema: dict[str, Any]) -> None:
    """Pydantic's own way, `json_schema_input_type`, fails on nested settings in 2.9 and 2.11."""
    schema["anyOf"].insert(-1, {"type": "boolean"})


# The type of a method's `gibbs_removal` key: `true` stands for the default settings.
GibbsKey = Annotated[GibbsRemoval | None, BeforeValidator(_switch), Field(json_schema_extra=_allow_switch)]

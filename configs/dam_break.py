"""A dam breaks in a flat channel: the shallow-water equations, in metres and seconds.

    ∂h/∂t + ∂q/∂x = 0,    ∂q/∂t + ∂(q²/h + g h²/2)/∂x = 0,

for the depth h and the discharge q = hu. A bore runs downstream, and a rarefaction upstream.
Each function works at one point, and asks by name for what it needs.
"""

from math import exp, sqrt

VARIABLES = ["depth", "discharge"]
DOMAIN = (-5.0, 5.0)
PARAMETERS = {"gravity": 9.81, "upstream_depth": 2.0, "downstream_depth": 0.5, "dam_position": 0.0}
OUTPUTS = ["velocity"]  # functions below whose statistics are stored too
TRACK_SHOCK = True  # store the bore's position, as shock_location


def velocity(depth, discharge):
    return discharge / depth


def flux(depth, discharge, gravity):
    return discharge, discharge * velocity(depth, discharge) + 0.5 * gravity * depth**2


def wave_speed(depth, discharge, gravity):
    """The greater of |u − c| and |u + c|."""
    return abs(velocity(depth, discharge)) + sqrt(gravity * depth)


def initial(x, noise, upstream_depth, downstream_depth, dam_position):
    """Still water. The spec's noise, zero if it has none, ruffles the reservoir."""
    if x < dam_position:
        return upstream_depth * exp(noise), 0.0
    return downstream_depth, 0.0


def left_boundary(depth, discharge):
    """A wall: beyond it lies the mirror image of the water. The right end is left open."""
    return depth, -discharge

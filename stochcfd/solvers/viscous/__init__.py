"""Spectral/hp elements for the viscous Burgers equation, uₜ + (u²/2)ₓ = ν uₓₓ on [−1, 1].

A profile is an array of `modes`, (elements, order + 1), on a mesh of `edges`. A transition layer between
the states ±A is −A tanh((x − z) / 2w), and its `width` is w = ν/A.
"""

"""Distributions, orthonormal bases, quadrature and low-discrepancy points."""

"""Numba kernels and time integrators, on plain arrays."""

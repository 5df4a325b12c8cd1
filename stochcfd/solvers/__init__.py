"""Numba kernels on plain arrays: a package for each problem, and beside them what several share."""

"""Noise read from a CSV file: one recorded history, or the covariance of many."""

from stochcfd.noise.measured.covariance import MeasuredCovariance
from stochcfd.noise.measured.history import Measured

__all__ = ["Measured", "MeasuredCovariance"]

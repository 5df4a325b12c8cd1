"""The Galerkin system of any model: dĉₖ/dt = E[Φₖ rate(Σ ĉⱼΦⱼ)], on each element by quadrature."""

from stochcfd.methods.galerkin.lanes import gathered, lane_bytes, lane_count
from stochcfd.methods.galerkin.system import GalerkinSystem

__all__ = ["GalerkinSystem", "gathered", "lane_bytes", "lane_count"]

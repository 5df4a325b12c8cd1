"""Lin, Su and Karniadakis, J. Comput. Phys., 2006: supersonic flow past a random wedge."""

from stochcfd.papers.wedge import process_figures, steady_figures
from stochcfd.papers.wedge.claims import CLAIMS

ITEMS = dict(sorted((steady_figures.ITEMS | process_figures.ITEMS).items()))

__all__ = ["CLAIMS", "ITEMS"]

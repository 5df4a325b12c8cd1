"""Zhang, Yang, Lin and Karniadakis, J. Comput. Phys., 2013: the stochastic piston."""

from stochcfd.papers.piston import claims, euler_figures, theory_figures

ITEMS = dict(sorted((euler_figures.ITEMS | theory_figures.ITEMS).items()))
CLAIMS = claims.CLAIMS

"""The runs that the figures and the claims share."""

from stochcfd.papers.item import Run

VARIANCE = "shock_displacement_variance"
SMALL, LARGE = 0.01, 0.18
TREATMENTS = {
    "full_projection": "full projection",
    "mean": "mean eigenvectors",
    "random_point": "eigenvectors at a random point",
}

_PAPER_MESH: dict[str, object] = {"solver.dx": 1 / 30, "solver.cfl": 0.8}
_PAPER_SAMPLES = {"inflow": 4000, "motion": 8000}
# Figures 6 to 9 take 4,300 solves, so this is about the finest mesh that `make figures` can afford. The tvd
# scheme does not help: it is no faster under Galerkin's method, and it errs more far from the apex.
_PROCESS = {
    "solver.dx": 1 / 6,
    "solver.cfl": 1.0,  # This is stable, since it counts the speeds along both axes together.
    "output.times": [step / 2 for step in range(21)],
    "output.fields": False,
}


def steady(amplitude: float, order: int, elements: int = 1, eigenvectors: str = "full_projection") -> Run:
    method = {"type": "gpc", "order": order, "elements": elements, "check_solves": 0}  # theory is the check
    changes = {"noise.amplitude": amplitude, "solver.eigenvectors": eigenvectors, "method": method}
    return Run("wedge_steady_gpc", changes, _PAPER_MESH)


def sampled(forcing: str) -> Run:
    """QMC has the error of the paper's thousands of Monte Carlo samples at a small part of the cost."""
    monte_carlo = {"method": {"type": "monte_carlo", "samples": _PAPER_SAMPLES[forcing], "seed": 1}}
    changes = {"problem.forcing": forcing, "method.samples": 512, **_PROCESS}
    return Run("wedge_process", changes, {**_PAPER_MESH, **monte_carlo})


def galerkin(forcing: str, order: int, elements: int = 1) -> Run:
    method = {"type": "gpc", "order": order, "elements": elements, "quadrature_points": order + 1}
    return Run("wedge_process", {"problem.forcing": forcing, "method": method, **_PROCESS}, _PAPER_MESH)

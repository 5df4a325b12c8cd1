import pytest


@pytest.fixture(scope="session")
def burgers(run):
    """burgers(viscosity, noise, ...) is the result. A number for the noise is a constant δ."""

    def run_burgers(viscosity=0.05, noise=0.0, t_end=None, stations=None, **sections):
        problem = {"type": "viscous_burgers", "viscosity": viscosity, "t_end": t_end, "stations": stations}
        if isinstance(noise, int | float):
            noise = {"type": "constant", "amplitude": noise}
        return run(problem=problem, noise=noise, **sections)

    return run_burgers

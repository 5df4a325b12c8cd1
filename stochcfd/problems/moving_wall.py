"""What problems share whose wall moves at a noisy speed, in gas with pressure 1 and sound speed 1."""

from stochcfd.errors import refusal
from stochcfd.noise.brownian import Brownian
from stochcfd.noise.process import Noise


def check_ito_sink(noise: Noise, speed: float, gamma: float, t_end: float) -> None:
    """In the wall's frame, Itô's calculus drains ½(ε·speed)² of specific internal energy in unit time."""
    if isinstance(noise, Brownian) and noise.is_ito:
        internal_energy, sink = 1 / (gamma * (gamma - 1)), 0.5 * (noise.amplitude * speed) ** 2
        if sink * t_end >= internal_energy:
            raise refusal(
                "noise.calculus",
                f"under Itô's calculus the gas ahead of the shock runs out of internal energy at t = "
                f"{internal_energy / sink:.3g}; lower problem.t_end or noise.amplitude, or use stratonovich",
            )

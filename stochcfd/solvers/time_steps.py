"""Choosing the time steps of a march on a fixed line of cells, and how such a march can end."""

from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array
from stochcfd.solvers.compilation import kernel

FINISHED, INADMISSIBLE, STEP_TOO_LONG, STALLED, RAISED = range(5)


class Stepping(NamedTuple):
    dx: float
    keep: Array  # the Runge–Kutta stages
    stage_times: Array
    cfl: float
    dt: float  # zero for a step set by `cfl`
    longest: float  # bounds the step where nothing moves yet
    shortest: float  # a march that needs shorter steps has stalled


@kernel
def stable_step(stepping: Stepping, fastest: float, time: float) -> float:
    """The step for this wave speed. The first two are short, as a jump makes waves faster than its sides'."""
    if stepping.dt:
        return stepping.dt
    step = min(stepping.cfl * stepping.dx / fastest, stepping.longest)
    return min(step, 0.25 * step + time)


@kernel
def next_step(stepping: Stepping, fastest: float, time: float, stop: float) -> tuple[float, int]:
    """The step, shortened so that equal steps would end on `stop`; and FINISHED, or why there is none."""
    step = stable_step(stepping, fastest, time)
    if not step > stepping.shortest:
        return 0.0, STALLED
    if stepping.dt * fastest > stepping.dx:
        return 0.0, STEP_TOO_LONG
    return (stop - time) / max(np.ceil((stop - time) / step - 1e-6), 1.0), FINISHED

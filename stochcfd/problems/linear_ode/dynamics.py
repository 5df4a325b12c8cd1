"""The ODE's right-hand side, for intrusive methods."""

import numpy as np

from stochcfd.arrays import Array
from stochcfd.model.batch import Solutions
from stochcfd.model.dynamics import Dynamics
from stochcfd.noise.process import Process

_GROWTH_PER_STEP = 0.02  # the error of RK4 is then 1e-9 for each e-fold
_KNOTS_PER_STEP = 16


class GrowthDynamics(Dynamics):
    """dy/dt = (εV − drift) y, with one component and one cell."""

    integrator = "rk4"

    def __init__(self, process: Process, ito_drift: float, times: Array, germs: Array) -> None:
        self.process, self.ito_drift, self.germs = process, ito_drift, germs
        self.stop_times, self.kinks = times, process.kinks
        # Accuracy sets the step, not stability: it follows both the growth and the noise's own changes.
        fastest = np.abs(process.values(germs, process.knots) - ito_drift).max()
        smooth = _KNOTS_PER_STEP * np.diff(process.knots).min()
        self._step = float(smooth / max(1, smooth * fastest / _GROWTH_PER_STEP))

    def initial(self) -> Array:
        return np.ones((len(self.germs), 1, 1))

    def rate(self, states: Array, time: float) -> Array:
        return (self.process.values(self.germs, np.array([time]))[:, :, None] - self.ito_drift) * states

    def stable_step(self, states: Array, time: float) -> float:
        return self._step

    def observe(self, states: Array, time: float) -> Solutions:
        return Solutions({"y": states[:, 0, 0]})

"""The paper's marching, from the unperturbed layer: up to a time, or until nothing moves."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stochcfd.arrays import Array
from stochcfd.errors import refusal
from stochcfd.model.batch import Quantity, Solutions
from stochcfd.model.dynamics import Dynamics
from stochcfd.model.estimate import Axis
from stochcfd.noise.process import Noise
from stochcfd.problems.base import MOST_STEPS, Output
from stochcfd.problems.viscous_burgers import ViscousBurgers, theory
from stochcfd.problems.viscous_burgers.element_model import SHOWN, ElementModel
from stochcfd.problems.viscous_burgers.model import no_layer_failures
from stochcfd.solvers.viscous.marching import INDEPENDENT, Chaos, Course, Stepper, build_stepper, march

if TYPE_CHECKING:
    from stochcfd.problems.viscous_burgers.spectral_element import SpectralElement

_BLEW_UP = "the march blew up: lower solver.dt, raise solver.order, or refine solver.mesh"
_MOST_ELEMENTS = 20_000
_PATH_POINTS = 60


class Marched(NamedTuple):
    """The outcome of marches, with one row for each sample or node."""

    snapshots: Array  # (rows, times, elements, modes)
    last: Array  # (rows, elements, modes)
    time: Array
    rate: Array  # the last |du/dt|


class MarchingModel(ElementModel):
    tolerance = 0.0

    @abstractmethod
    def _longest_time(self, deltas: Array, viscosities: Array) -> float:
        """When to end a march at the latest."""

    @abstractmethod
    def _observe(self, marched: Marched, deltas: Array, viscosities: Array, is_coupled: bool) -> Solutions:
        """The quantities, given δ at the process's knots."""

    def _size_march(self, duration: float, remedy: str) -> None:
        limit = 2 * self.viscosity / self.top_speed**2
        if self.dt > limit:
            raise refusal(
                "solver.dt", f"is above the stability limit 2ν/u² = {limit:.3g}; lower or remove it"
            )
        steps, elements, order = duration / self.dt, self.marching_elements, self.solver.order
        if steps > MOST_STEPS or elements > _MOST_ELEMENTS:
            raise refusal(
                "solver.dt" if self.solver.dt else "problem.viscosity",
                f"a march to t = {duration:.2g} needs {steps:.2g} steps on {elements:,} elements, above the "
                f"limit of {MOST_STEPS:.0e} on {_MOST_ELEMENTS:,}; {remedy}",
            )
        self.seconds_per_solve = 1e-4 + steps * elements * (1.5e-7 + 8e-10 * order**2)
        self.working_bytes = 32 * (len(self.axes["t"].values) + order) * elements * (order + 1)
        self.working_bytes += 32 * len(self.process.knots)

    def solve(self, germs: Array, caution: int = 0) -> Solutions:
        deltas, viscosities = self.at_nodes(germs, (), self.process.knots)
        edges = self.marching_edges
        stepper = build_stepper(self.element, edges, viscosities[:1], self.dt / 4**caution)
        start = self.unperturbed(edges)[None]
        each = [
            self._march(
                stepper, INDEPENDENT, start, 1 + row[:, None], self._longest_time(row, viscosities[:1])
            )
            for row in deltas
        ]
        return self._observe(
            Marched(*map(np.concatenate, zip(*each, strict=True))), deltas, viscosities, False
        )

    def solve_galerkin(
        self, germs: Array, weights: Array, basis: Array, siblings: Sequence[ElementModel] = ()
    ) -> Solutions:
        deltas, viscosities = self.at_nodes(germs, siblings, self.process.knots)
        term_viscosities = np.full(basis.shape[1], self.viscosity)
        if siblings:  # in the eigenvectors of ⟨ν Φ Φ⟩ each term diffuses by itself
            term_viscosities, rotation = np.linalg.eigh(basis.T * (weights * viscosities) @ basis)
            basis = basis @ rotation
        chaos = Chaos(np.ascontiguousarray(basis), np.ascontiguousarray(weights[:, None] * basis))
        edges, models = self.marching_edges, siblings or [self]
        stepper = build_stepper(self.element, edges, term_viscosities, min(model.dt for model in models))
        starts = np.array([model.unperturbed(edges) for model in models])
        start = np.tensordot(chaos.projector.T, np.broadcast_to(starts, (len(germs), *starts.shape[1:])), 1)
        longest = self._longest_time(deltas[:, 0], viscosities)
        terms = self._march(stepper, chaos, start, (1 + deltas.T) @ chaos.projector, longest)
        profiles = (np.tensordot(basis, part, 1) for part in (terms.snapshots, terms.last))
        ends = (np.full(len(germs), part[0]) for part in (terms.time, terms.rate))
        return self._observe(Marched(*profiles, *ends), deltas, viscosities, True)

    def _march(self, stepper: Stepper, chaos: Chaos, start: Array, left: Array, longest: float) -> Marched:
        times, state = self.axes["t"].values, start.copy()
        most_steps = int(min(longest / stepper.dt + 2, MOST_STEPS))
        course = Course(self.process.knots, np.ascontiguousarray(left), times, self.tolerance, most_steps)
        snapshots = np.zeros((len(times), *state.shape))
        steps, rate = march(stepper, chaos, course, state, snapshots)
        if math.isnan(rate):
            state[:] = snapshots[:] = np.nan
        snapshots[times > steps * stepper.dt] = state
        ends = (np.full(len(state), value) for value in (steps * stepper.dt, rate))
        return Marched(snapshots.swapaxes(0, 1), state, *ends)


def _blow_ups(marched: Marched) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(np.isnan(marched.rate)).tolist(), _BLEW_UP)


class MarchInTime(MarchingModel):
    def __init__(
        self, problem: ViscousBurgers, solver: SpectralElement, noise: Noise, output: Output
    ) -> None:
        super().__init__(problem, solver, noise, output)
        self._size_march(self.axes["t"].values[-1], "lower problem.t_end, or remove it for the steady state")

    def _longest_time(self, deltas: Array, viscosities: Array) -> float:
        return float(self.axes["t"].values[-1])

    def _observe(self, marched: Marched, deltas: Array, viscosities: Array, is_coupled: bool) -> Solutions:
        return self.solutions(*self.read(self.marching_edges, marched.snapshots), _blow_ups(marched))


class MarchToSteadyState(MarchingModel):
    def __init__(
        self, problem: ViscousBurgers, solver: SpectralElement, noise: Noise, output: Output
    ) -> None:
        super().__init__(problem, solver, noise, output)
        self.tolerance = solver.tolerance
        deltas = self.delta_quantile((np.arange(64) + 0.5) / 64)
        durations = theory.settling_time(self.viscosity, deltas, self.tolerance)
        times = output.times or [float(f"{t:.3g}") for t in np.geomspace(1, durations.max(), _PATH_POINTS)]
        self.axes["t"] = Axis(np.unique(times), "time t")
        self.quantities |= {
            "shock_path": Quantity(("t",), "the layer's location during the march", keep_samples=True),
            "settling_time": Quantity((), "the time when the march stopped", keep_samples=True),
        }
        self._size_march(durations.mean(), "set solver.scheme to direct")

    def dynamics(self, germs: Array, weights: Array) -> Dynamics:
        raise refusal(
            "solver.scheme",
            "this method does its own marching; remove the scheme for the steady state, "
            "or set problem.t_end for the layer's path",
        )

    def _longest_time(self, deltas: Array, viscosities: Array) -> float:
        return 4 * float(theory.settling_time(viscosities, deltas, self.tolerance).max())

    def _observe(self, marched: Marched, deltas: Array, viscosities: Array, is_coupled: bool) -> Solutions:
        location, u, events = self.read(self.marching_edges, marched.last)
        # The layer is 2ν|du/dt| / (rate of relaxation) short of its place. Rounding acts as a δ of 1e-16.
        relaxation = theory.relaxation_rate(viscosities, deltas[:, 0])
        width = np.minimum(2 * viscosities, 1)
        short, rounding = (
            np.where(deltas[:, 0], drift / relaxation, 0) for drift in (width * marched.rate, 2e-16)
        )
        events |= {
            "the march was cut off before |du/dt| fell below solver.tolerance": marched.rate
            >= self.tolerance,
            "the march stopped while the layer was still creeping, so not all nine digits shown are right: "
            "lower solver.tolerance, or set solver.scheme to direct": (short > SHOWN) & (rounding <= SHOWN),
            "double precision cannot fix a marched layer to the nine digits shown: "
            "set solver.scheme to direct": rounding > SHOWN,
        }
        failures = _blow_ups(marched)
        if not is_coupled:
            events |= self.mesh_doubts(deltas[:, 0], location, short + rounding)
            failures |= no_layer_failures(deltas[:, 0])
        solutions = self.solutions(location, u, events, failures)
        path = self.read(self.marching_edges, marched.snapshots)[0]
        solutions.values.update(shock_path=path, settling_time=marched.time)
        return solutions

"""The one right-hand side that intrusive methods see of a captured flow."""

from copy import copy
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.model.batch import Solutions
from stochcfd.model.diagnostic import Diagnostic, Events
from stochcfd.model.dynamics import Dynamics, Window
from stochcfd.model.events import onset_rows
from stochcfd.problems.captured.batch import FlowBatch
from stochcfd.problems.scaling_limiter import ScalingLimiter
from stochcfd.problems.status import SHORTENED_STEP
from stochcfd.solvers.core.far_field import SPAN_UNIT

_LIMITED_OUTPUT = Diagnostic(
    "limited_state",
    "a state that cannot exist, or is near one, was shrunk toward the mean before it was recorded",
)

_NO_CELLS = np.empty(0, np.int64)
_SEMI_DISCRETE = (
    "This march uses the solver's semi-discrete form, which smears waves more than its own solves do. No "
    "order removes that difference: lower solver.dx, or use the solver weno5, which has one form."
)

_WINDOW_STEPS, _WINDOW_ROWS = 12, 4  # a shock rises by under a third of a row in a step
_SMALLEST_WINDOWED = 1000  # cells; on a coarser mesh a window would hold most of them


class FlowDynamics(Dynamics):
    """The scheme's semi-discrete form, with the scaling limiter in place of the fallback flux."""

    def __init__(self, batch: FlowBatch, weights: Array) -> None:
        self.batch, schedule, settings = batch, batch.schedule, batch.schedule.settings
        self.stop_times, self.kinks = schedule.stop_times, batch.kinks
        self.cell_volume = prod(mesh.dx for mesh in schedule.meshes)
        self.settling_advice = f"{batch.settling_advice}, or compare with collocation: an expansion may ring"
        # A one-step scheme's semi-discrete form is stable for half its step, and takes all axes at once.
        self.integrator = settings.time_scheme or "ssp_rk2"
        self.scheme_note = "" if settings.time_scheme else _SEMI_DISCRETE
        share = 1.0 if settings.time_scheme else 0.5 / len(schedule.meshes)
        self._cfl, self._usual_step = share * settings.cfl_number, share * schedule.duration / schedule.steps
        self._limiter = ScalingLimiter(weights, self._usual_step)
        self.euler_gamma = None if batch.gammas is None else float(np.mean(batch.gammas))
        self._shortened = np.zeros(len(weights), bool)

    def initial(self) -> Array:
        return self.batch.initial()

    def rate(self, states: Array, time: float) -> Array:
        limited, cells = self._limited(states, time)
        rates = self.batch.rate(limited, time)
        self._limiter.add_relaxation(rates, _by_cell(states), limited, cells)
        return rates.reshape(states.shape)

    def stable_step(self, states: Array, time: float) -> float:
        speeds, limits = self.batch.paces(self._limited(states, time)[0], time)
        if np.isnan(fastest := speeds.max()):
            return np.nan
        schedule, stepping = self.batch.schedule, self.batch.solver.stepping
        crossing = schedule.dx / max(fastest, 1e-300)
        if fixed := schedule.settings.fixed_step:
            self._shortened |= fixed > crossing
            return float(min(fixed, crossing, limits.min()))
        step = min(self._cfl * crossing, stepping.longest)
        return float(min(step, stepping.first_share * step + time, limits.min(), 1.5 * self._usual_step))

    def diagnostics(self, states: Array, time: float) -> Events:
        own = self._limiter.events | {SHORTENED_STEP: self._shortened.copy()}
        return own | self.batch.diagnostics(states, time)

    def observe(self, states: Array, time: float) -> Solutions:
        limited, cells = self._limited(states, time)
        seen = self.batch.observe(limited.reshape(states.shape), time)
        if not len(cells):
            return seen
        meshes = self.batch.schedule.meshes
        row_and_column = np.unravel_index(cells[0], [mesh.cells for mesh in reversed(meshes)])
        place = (mesh.centres[n] for mesh, n in zip(meshes, reversed(row_and_column), strict=True))
        return replace(
            seen,
            events=seen.events | {_LIMITED_OUTPUT: np.ones(len(states), bool)},
            onsets=seen.onsets | {_LIMITED_OUTPUT: onset_rows(len(states), np.nan, *place)},
        )

    def has_settled(self, before: Array, after: Array) -> bool:
        return self.batch.has_settled(before, after)

    def trust_states(self) -> None:
        self._limiter.trusts_states = True

    def window(self, states: Array) -> Window | None:
        """A two-dimensional flow's disturbed cells and far field, so that the method too skips the rest."""
        solver = self.batch.solver
        if states.ndim < 4 or not solver.case.far_field_tolerance or states[0, 0].size < _SMALLEST_WINDOWED:
            return None
        disturbed = solver.first_columns(states)
        lower = np.append(disturbed[np.maximum(np.arange(len(disturbed) - 1) - _WINDOW_ROWS, 0)], 0)
        inner = copy(self)
        inner.batch = copy(self.batch)
        # This leaves the disturbance room to rise, and to run upstream.
        inner.batch.solver = solver.from_columns(np.minimum(lower, np.maximum(disturbed - SPAN_UNIT, 0)))
        return Window(inner, *inner.batch.solver.packing, _WINDOW_STEPS)

    def _limited(self, states: Array, time: float) -> tuple[Array, IntArray]:
        """States by cell that are admissible if their mean is, and the cells that were changed for that."""
        if not self.batch.needs_limiter:
            return _by_cell(states), _NO_CELLS
        return self._limiter.limited(_by_cell(states), partial(self.batch.are_admissible, time=time))


def _by_cell(states: Array) -> Array:
    return np.ascontiguousarray(states).reshape(*states.shape[:2], -1)

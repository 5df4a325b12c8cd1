"""Some samples of a file's flow, apart from their march: their cells, and what is read off their states."""

from functools import cached_property, partial

import numpy as np

from stochcfd.arrays import Array, BoolArray
from stochcfd.model.batch import SOLID, Solutions
from stochcfd.model.diagnostic import Diagnostic, Events
from stochcfd.model.events import Onsets, onset_rows
from stochcfd.problems.conservation_law.compressions import compression_fronts
from stochcfd.problems.conservation_law.definition import OUTPUTS, Definition
from stochcfd.problems.conservation_law.functions import Functions, as_lines
from stochcfd.problems.conservation_law.grid import Grid
from stochcfd.problems.conservation_law.initial_cells import initial_states
from stochcfd.problems.conservation_law.measures import measured
from stochcfd.problems.conservation_law.noise import FlowNoise
from stochcfd.problems.conservation_law.open_sides import subsonic_open_sides
from stochcfd.problems.conservation_law.shocks import flux_fronts, outermost_shocks, speed_excesses
from stochcfd.problems.conservation_law.terrain import lay_terrain
from stochcfd.solvers.equations.base import Fluid

MOST_EXCESS = 1.1  # by which a wave may outrun the file's wave_speed
_MOST_DOUBTFUL_ROWS = 0.25  # as a share of those that have a shock
_OUTRUN = Diagnostic(
    "low_wave_speed",
    "wave_speed was below the speed of a wave of the flux, which makes the scheme oscillate: correct it",
)
_NO_SHOCK = Diagnostic(
    "no_shock",
    "no shock was found at an output time: it had not formed, had left the domain, or was "
    "within a few cells of another wave",
)
_RIVAL_SHOCK = Diagnostic(
    "ambiguous_shock",
    "a front was barely strong or sharp enough to count as a shock, and another lay elsewhere, so samples "
    "may have followed different fronts: compare the fields, and lower solver.dx",
)
FLUX_JUMP = Diagnostic(
    "flux_jump",
    "the flux jumps along x. The scheme lets too much or too little through such a jump for a while, which "
    "can move a shock by many cells, so shock_location and its variance are UNRELIABLE: halve solver.dx "
    "until they stop changing",
)
_NO_BODY = Diagnostic(
    "unresolved_body", "solid held no cell's centre, so the flow met no body: lower solver.dx"
)


class Samples:
    """States have the shape (samples, variables, rows, columns)."""

    def __init__(
        self, definition: Definition, grid: Grid, noise: FlowNoise, parameters: Array, germs: Array
    ) -> None:
        self.definition, self.grid, self.noise, self.germs = definition, grid, noise, germs
        self.functions = Functions(definition, grid, parameters, *noise.table(germs))
        noise.fill(self.functions, germs, 0.0)
        self.terrain = lay_terrain(self.functions)

    @cached_property
    def initial(self) -> Array:
        self.move_noise_to(0.0)
        return initial_states(self.functions)

    @property
    def fluid(self) -> Fluid:
        """The ready equations, with parameters that fit arrays of the shape (samples, rows, columns)."""
        fluid = self.definition.fluid
        assert fluid
        columns = self.functions.parameters.T[..., np.newaxis, np.newaxis]
        return fluid.bound(**dict(zip(fluid.parameters, columns, strict=False)))

    def move_noise_to(self, time: float) -> None:
        if self.noise.is_drawn_each_step:
            self.noise.fill(self.functions, self.germs, time)

    def variables(self, states: Array) -> dict[str, Array]:
        """The variables that the file's functions know."""
        values = tuple(states.swapaxes(0, 1))
        with np.errstate(all="ignore"):
            values = self.fluid.primitive(values) if self.definition.fluid else values
        return dict(zip(self.definition.variables, values, strict=True))

    def fields(self, states: Array, time: float) -> dict[str, Array]:
        """The variables and the outputs, which are NaN inside bodies."""
        fields, is_solid = self.variables(states), self.terrain.get("solid", 0.0) > 0.5
        if self.definition.outputs:
            outputs = self.functions.on_region(OUTPUTS, states, self.grid.whole, time)
            outputs[np.isinf(outputs)] = np.nan
            fields |= dict(zip(self.definition.outputs, outputs.swapaxes(0, 1), strict=True))
        return {name: np.where(is_solid, np.nan, values) for name, values in fields.items()}

    def observe(self, states: Array, time: float, has_fields: bool) -> Solutions:
        """The measures, the tracked shock and any fields at one time, with the events that they show."""
        definition, events, onsets = self.definition, Events(), Onsets()
        if definition.users_of("noise") != ["source"]:
            self.move_noise_to(time)
        fields = self.fields(states, time) if has_fields or definition.measures else {}
        measures = measured(self.functions, fields, self.terrain, time)
        values, finite = measures.values, np.where(np.isfinite(states), states, 0.0)
        if not definition.fluid:
            events[_OUTRUN] = self._is_outrun(finite, time)
        if definition.tracked_shock:
            values["shock_location"], shock_events = self._shocks(finite, time)
            events |= shock_events
            if not definition.fluid and "flux" in definition.users_of("x"):
                jumps = np.fmin.reduce(
                    self._flux_jumps(as_lines(finite), time).reshape(len(states), -1), axis=1
                )
                events[FLUX_JUMP], onsets[FLUX_JUMP] = (
                    np.isfinite(jumps),
                    onset_rows(len(states), np.nan, jumps),
                )
        if "solid" in self.terrain:
            fields[SOLID] = self.terrain["solid"].copy()
            events[_NO_BODY] = fields[SOLID].sum(axis=(1, 2)) == 0
        if definition.fluid and definition.is_steady:
            is_solid = np.greater(self.terrain.get("solid", 0.0), 0.5)
            sides = subsonic_open_sides(self.fluid, states, is_solid, definition.boundaries, self.grid.meshes)
            events, onsets = events | sides.flags, onsets | sides.onsets
        if has_fields:
            values |= {name: self.grid.as_stored(field) for name, field in fields.items()}
        return Solutions(values, events, measures.failures, onsets)

    def _is_outrun(self, states: Array, time: float) -> BoolArray:
        waves = [partial(self.functions.waves, time, axis) for axis in range(self.definition.dimensions)]
        excesses = [speed_excesses(along, as_lines(states), self.grid.meshes[0]) for along in waves]
        return np.any(np.max(excesses, axis=0).reshape(len(states), -1) > MOST_EXCESS, axis=1)

    def _shocks(self, states: Array, time: float) -> tuple[Array, Events]:
        definition, functions, mesh = self.definition, self.functions, self.grid.meshes[0]
        if definition.fluid:
            with np.errstate(all="ignore"):
                fronts = compression_fronts(functions, self.fluid, states)
        else:
            waves, on_lines = partial(functions.waves, time, 0), partial(functions.waves_on_lines, time)
            fronts = flux_fronts(
                waves, on_lines, as_lines(self._without_bodies(states)), mesh, definition.is_periodic(0)
            )
        shocks = outermost_shocks(
            fronts, len(states) * self.grid.shape[0], mesh, definition.tracked_shock == "leftmost"
        )
        locations = shocks.locations.reshape(len(states), -1)
        is_doubtful = shocks.is_doubtful.reshape(len(states), -1)
        found = np.isfinite(locations).sum(axis=1)
        events = {_NO_SHOCK: found == 0, _RIVAL_SHOCK: is_doubtful.sum(axis=1) > _MOST_DOUBTFUL_ROWS * found}
        return locations if definition.dimensions == 2 else locations[:, 0], events

    def _without_bodies(self, states: Array) -> Array:
        """Each row passes evenly through its bodies, so that no wall is taken for a front."""
        if "solid" not in self.terrain:
            return states
        states, columns, is_solid = states.copy(), self.grid.whole.columns, self.terrain["solid"] > 0.5
        for sample, row in np.argwhere(is_solid.any(axis=2) & ~is_solid.all(axis=2)):
            is_fluid = ~is_solid[sample, row]
            for line in states[sample, :, row]:
                line[:] = np.interp(columns, columns[is_fluid], line[is_fluid])
        return states

    def _flux_jumps(self, lines: Array, time: float) -> Array:
        """For each line, the x of the first face at which the flux jumps, or NaN if there is none.

        At such a face the flux of a fixed state changes far more than it does two faces away.
        """
        x, inner = self.grid.meshes[0].centres, lines[..., 2:-3]
        if not inner.size:
            return np.full(len(lines), np.nan)
        shifted = [x[k : k + len(x) - 5] for k in range(6)]
        fluxes = np.array([self.functions.waves_on_lines(time, inner, points)[:, :-1] for points in shifted])
        changes = np.abs(np.diff(fluxes, axis=0))
        least = 5 * np.maximum(changes[0], changes[4]) + 1e-3 * np.abs(fluxes[2]).max(axis=2, keepdims=True)
        is_jump = (changes[2] > least).any(axis=1)
        return np.where(is_jump.any(axis=1), (shifted[2] + shifted[3])[is_jump.argmax(axis=1)] / 2, np.nan)

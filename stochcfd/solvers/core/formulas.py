"""Composes equations and a scheme into the loops that a sweep runs along each row.

The comment on each formula lists its sources, in the order in which the sweep passes their offsets.
The first is the one that it writes.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from stochcfd.solvers.core.layout import (
    ALONG_X,
    ALONG_Y,
    ASPECT,
    BOUNDARY,
    COURANT_X,
    FALLBACK,
    FIRST_PARAMETER,
    FLUX,
    FORCING,
    FORCING_SLOPE,
    INFLOW_FLUX,
    KEEP,
    LOAD,
    MARK,
    MOST_FORCINGS,
    OWN,
    PREPARE,
    RATIO_X,
    SIGNAL,
    SOURCES,
    STEP,
    SUBSONIC,
    SUPERSONIC_FLUX,
    UPDATE,
    WHOLE_STAGE,
    Y,
)
from stochcfd.solvers.core.scheme import Face, Scheme
from stochcfd.solvers.equations.base import Cell, Equations, Forcing
from stochcfd.solvers.jit.loops import compile_loops
from stochcfd.solvers.jit.tracing import Loop, Number, Trace, Vector, differences, maximum, where

# The sources of every formula at a face: what it writes; six rows of the ring, of which the third is to the
# face's left; three rows of prepared values; the marks on both sides; and x. Along x, the third of the six
# rows is the face's own, and the second of the three.
_CELLS, _PREPARED, _MARKS, _X = 3, 8, 10, 12


class Kernels(NamedTuple):
    """The compiled loops, and how many lines they write. The address is good only in this process."""

    address: int
    equations: Equations
    scheme: Scheme
    cell_lines: int
    prepared_lines: int
    face_lines: int
    has_source: bool
    has_given_source: bool
    has_supersonic_flux: bool
    has_whole_stage: bool


@cache
def build(equations: Equations, scheme: Scheme, has_given_source: bool = False) -> Kernels:
    """Trace the loops, and compile them or load them from the disk."""
    formulas = _Formulas(equations, scheme, has_given_source)
    return Kernels(
        address=compile_loops(formulas.by_task()),
        equations=equations,
        scheme=scheme,
        cell_lines=formulas.cell_lines,
        prepared_lines=formulas.prepared_lines,
        face_lines=formulas.face_lines,
        has_source=formulas.has_source,
        has_given_source=has_given_source,
        has_supersonic_flux=formulas.has_supersonic_flux,
        has_whole_stage=formulas.has_whole_stage,
    )


class _Formulas:
    def __init__(self, equations: Equations, scheme: Scheme, has_given_source: bool) -> None:
        self._unbound, self._scheme, self._has_given_source = equations, scheme, has_given_source
        self._count = len(equations.variables)
        self._lines = self._count + len(equations.coefficients)
        # Each formula is tried once, to count what it writes.
        self.cell_lines = self._lines + (equations.given_values or len(self._read_cell(Trace()).derived))
        self.prepared_lines = 0
        prepared = len(self._prepare(0, Trace()).written)
        self.prepared_lines = self.cell_lines if scheme.prepares_a_cell else prepared
        self.face_lines = len(scheme.fallback_flux(self._face(0, Trace())))
        face = self._face(0, Trace())
        self.has_source = has_given_source or face.equations.source(face.cell(0)) is not None
        self.has_supersonic_flux = scheme.supersonic_flux(face) is not None
        # If a scalar's flux needs nothing but its values, one pass over the register can do a whole stage.
        self.has_whole_stage = self.cell_lines == self.face_lines == equations.dimensions == 1 and not (
            self.prepared_lines or self.has_source or scheme.reads_reference
        )

    def by_task(self) -> dict[int, Callable[[Trace], Loop]]:
        """The formula of each loop that the driver may call, under its task's number from `layout`."""
        tasks: dict[int, Callable[[Trace], Loop]] = {
            LOAD: self._load,
            SIGNAL: lambda trace: Loop(greatest=self._load(trace).greatest),
            MARK: self._mark,
            SUBSONIC: self._subsonic,
            INFLOW_FLUX: self._inflow_flux,
        }
        dimensions = self._unbound.dimensions
        for axis in range(dimensions):
            tasks[PREPARE + axis] = partial(self._prepare, axis)
            tasks[FLUX + axis] = partial(self._flux, axis)
            tasks[FALLBACK + axis] = partial(self._fallback, axis)
        if self.has_supersonic_flux:
            tasks[SUPERSONIC_FLUX] = lambda trace: Loop(
                self._scheme.supersonic_flux(self._face(0, trace)) or ()
            )
        if self.has_whole_stage:
            tasks[WHOLE_STAGE] = self._whole_stage
        for side in range(2 * dimensions):
            tasks[BOUNDARY + side] = partial(self._boundary, side)
        absent = (0 if dimensions == 2 else ALONG_Y) | (0 if self.has_source else SOURCES)
        return tasks | {
            UPDATE + terms: partial(self._update, terms) for terms in range(8) if not terms & absent
        }

    def _equations(self, trace: Trace) -> Equations:
        values = {name: trace.scalar(FIRST_PARAMETER + k) for k, name in enumerate(self._unbound.parameters)}
        forcings = [
            Forcing(trace.scalar(FORCING + k), trace.scalar(FORCING_SLOPE + k)) for k in range(MOST_FORCINGS)
        ]
        return self._unbound.bound(forcings=tuple(forcings), **values)

    def _ring_cell(self, trace: Trace, source: int, shift: int = 0, first_line: int = 0) -> Cell:
        return self._unbound.unpacked(
            trace.read(source, range(first_line, first_line + self.cell_lines), shift)
        )

    def _read_cell(self, trace: Trace) -> Cell:
        """Sources: any; a register's row; x; the ring's row, if a user's function has filled it."""
        equations, (x,) = self._equations(trace), trace.read(2, range(1))
        cell = equations.unpacked(trace.read(1, range(self._lines)))
        if equations.given_values:
            return cell._replace(
                derived=trace.read(3, range(self._lines, self._lines + equations.given_values))
            )
        return equations.cell(cell.state, cell.coefficients, (x, trace.scalar(Y)))

    def _load(self, trace: Trace) -> Loop:
        """Fill a row of the ring, and find the speed that sets the step: infinite if a cell cannot exist."""
        equations, cell = self._equations(trace), self._read_cell(trace)
        speed = self._scheme.step_speed(equations, cell, 0)
        if equations.dimensions == 2:
            across = trace.scalar(ASPECT) * self._scheme.step_speed(equations, cell, 1)
            speed = maximum(speed, across) if self._scheme.is_one_step else speed + across
        derived = () if equations.given_values else cell.derived
        return Loop(
            (*cell.state, *cell.coefficients, *derived), where(equations.is_admissible(cell), speed, math.inf)
        )

    def _mark(self, trace: Trace) -> Loop:
        """Write 1 for a cell that is not admissible, and 0 for one that is."""
        mark = where(self._equations(trace).is_admissible(self._read_cell(trace)), 0.0, 1.0)
        return Loop((mark,), mark)

    def _subsonic(self, trace: Trace) -> Loop:
        """Sources: any; the ring's row. It returns 1 unless every wave runs toward larger x."""
        slowest = self._equations(trace).wave_speeds(self._ring_cell(trace, 1), 0)[0]
        return Loop(greatest=where(slowest > 0.0, 0.0, 1.0))

    def _face(self, axis: int, trace: Trace) -> Face:
        def cell(k: int, across: int = 0, first_line: int = 0) -> Cell:
            row, shift = (across, k - 1) if axis == 0 else (k, across)
            return self._ring_cell(trace, _CELLS + row, shift, first_line)

        def prepared(k: int) -> Vector:
            row, shift = (0, k) if axis == 0 else (k, 0)
            return trace.read(_PREPARED + row, range(self.prepared_lines), shift)

        reference = partial(cell, first_line=self.cell_lines)
        return Face(
            self._equations(trace), axis, trace.scalar(COURANT_X + axis), cell, cell, reference, prepared
        )

    def _prepare(self, axis: int, trace: Trace) -> Loop:
        face = self._face(axis, trace)
        values = self._scheme.prepare(face)
        if self._scheme.prepares_a_cell and not face.equations.given_values:
            cell, (x,) = face.equations.unpacked(values), trace.read(_X, range(1))
            values += face.equations.derive(cell.state, cell.coefficients, (x, trace.scalar(Y)))
        return Loop(values)

    def _flux(self, axis: int, trace: Trace) -> Loop:
        return Loop(self._scheme.flux(self._face(axis, trace)))

    def _fallback(self, axis: int, trace: Trace) -> Loop:
        """A cell that is marked once gives its faces the fallback flux. A second mark closes them."""
        mark = maximum(*trace.read(_MARKS, range(1)), *trace.read(_MARKS + 1, range(1)))
        pairs = zip(
            trace.read(0, range(self.face_lines)),
            self._scheme.fallback_flux(self._face(axis, trace)),
            strict=True,
        )
        return Loop(
            tuple(where(mark > 1.5, 0.0, where(mark > 0.5, fallback, flux)) for flux, fallback in pairs)
        )

    def _inflow_flux(self, trace: Trace) -> Loop:
        """Sources: a scratch row; the ring's row. Nothing travels upstream, so a ghost's own flux enters."""
        flux = self._equations(trace).flux(self._ring_cell(trace, 1), 0)
        return Loop(flux * (self.face_lines // self._count))

    def _boundary(self, side: int, trace: Trace) -> Loop:
        return Loop(self._equations(trace).boundary(side) or ())

    def _update(self, terms: int, trace: Trace) -> Loop:
        """new = own·q + keep·(base − q) + Δt L(q), where L holds the given terms.

        Sources: the new row; the ring's row; the base's row; the faces along x; those below and above;
        and the source that a user's function wrote.
        """
        cell, variables = self._ring_cell(trace, 1), range(self._count)
        entering = range(self.face_lines - self._count, self.face_lines)
        new = _blended(trace, cell.state)

        def add(factor: Number, rates: Vector) -> None:
            new[:] = [value + factor * rate for value, rate in zip(new, rates, strict=True)]

        if terms & ALONG_X:
            add(trace.scalar(RATIO_X), differences(trace.read(3, variables, 1), trace.read(3, entering)))
        if terms & ALONG_Y:
            add(trace.scalar(RATIO_X + 1), differences(trace.read(5, variables), trace.read(4, entering)))
        if terms & SOURCES and (source := self._equations(trace).source(cell)) is not None:
            add(trace.scalar(STEP), source)
        if terms & SOURCES and self._has_given_source:
            add(trace.scalar(STEP), trace.read(6, variables))
        return Loop(tuple(new))

    def _whole_stage(self, trace: Trace) -> Loop:
        """LOAD, FLUX and UPDATE at once. Sources: the new row; the row that is read; the base's row.

        Each point finds the flux through its right face, and takes the other from the point before. So the
        loop must start at the last ghost, whose new value means nothing.
        """
        face = self._face(0, trace)._replace(cell=lambda k: self._ring_cell(trace, 1, k))
        equations, cell, (flux,) = face.equations, face.cell(0), self._scheme.flux(face)
        (new,), speed = _blended(trace, cell.state), self._scheme.step_speed(equations, cell, 0)
        return Loop(
            (new + trace.scalar(RATIO_X) * (trace.previous(flux) - flux),),
            where(equations.is_admissible(cell), speed, math.inf),
        )


def _blended(trace: Trace, state: Vector) -> list[Number]:
    """own·q + keep·(base − q), where the base's row is source 2."""
    own, keep, bases = trace.scalar(OWN), trace.scalar(KEEP), trace.read(2, range(len(state)))
    return [own * q + keep * (base - q) for q, base in zip(state, bases, strict=True)]

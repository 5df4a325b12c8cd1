"""The core as Python sees it: a case, and a solver that marches batches of it or gives their rates."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.solvers.core.batches import FAILED_CELL, Inputs, advance_batch, batch_paces, batch_rates
from stochcfd.solvers.core.formulas import Kernels
from stochcfd.solvers.core.layout import (
    ASPECT,
    FIRST_PARAMETER,
    GHOST_CELLS,
    OUTFLOW,
    PERIODIC,
    PREPARED_ROWS,
    RING_ROWS,
    WORK,
)
from stochcfd.solvers.core.mesh import Mesh
from stochcfd.solvers.core.noise_drawing import NoiseDrawing
from stochcfd.solvers.core.stages import all_terms, stage_table
from stochcfd.solvers.core.stiffness import scratch_lines
from stochcfd.solvers.jit.loops import WIDEST_SIMD
from stochcfd.solvers.runge_kutta import TimeScheme


class Case(NamedTuple):
    """A flow, but for its initial state. It holds addresses, so it must not be stored or sent anywhere."""

    kernels: Kernels
    meshes: tuple[Mesh, ...]  # along x, and along y
    boundaries: tuple[int, ...] = (OUTFLOW, OUTFLOW)  # left, right, bottom, top
    functions: int = 0  # the address of a user's compiled functions
    mesh_motion: int = 0  # the address of a function that accelerates the frame before each step
    # If not zero, cells of a gas that are within this relative distance of the far field are skipped.
    far_field_tolerance: float = 0.0
    is_unsteady: bool = False  # the flux or a boundary depends on the time
    noise: NoiseDrawing | None = None  # for a last coefficient that changes with every step


class Stepping(NamedTuple):
    integrator: TimeScheme | None  # a one-step scheme needs none
    cfl: float
    longest: float = math.inf  # bounds the step where nothing moves yet
    shortest: float = 0.0  # a march that needs shorter steps has stalled
    first_share: float = 1.0  # of a whole step, for the first one
    highest_cfl: float = 1.2  # a step is taken again if waves that arise within it pass this


def plain_inputs(parameters: Array, dt: float | Array = 0.0) -> Inputs:
    """The inputs of samples that differ only in their parameters. `_replace` adds the rest."""
    samples = len(parameters)
    return Inputs(
        parameters=np.array(parameters, float, order="C"),
        knots=np.zeros(0),
        forcings=np.zeros((samples, 0, 0)),
        coefficients=np.zeros((samples, 0, 0)),
        time_marks=np.zeros((samples, 0)),
        fixed_steps=np.full(samples, dt, float),
    )


class FlowSolver:
    """Solves one batch on one thread. States have the shape (samples, variables, *cells), with y before x."""

    def __init__(self, case: Case, stepping: Stepping, inputs: Inputs, edge: IntArray | None = None) -> None:
        self.case, self.stepping, self.inputs = case, stepping, inputs
        # Each has a row for each sample, with the columns that `batches` names. With the states and the
        # parameters, they are all that a march needs to go on from where it stopped.
        self.progress = np.zeros((len(inputs.parameters), FAILED_CELL + 1), np.int64)
        self.first_fallbacks = np.full((len(inputs.parameters), 3), np.nan)
        self._terms = all_terms(len(case.meshes), case.kernels.has_source)
        self._stages = stage_table(stepping.integrator, self._terms)
        self._works = np.zeros(1, WORK)
        self._describe()
        self._memory = self._allocate()
        self._fill_coordinates(edge)

    def advance(self, states: Array, start: float, stop: float) -> None:
        """Advance contiguous states in place. One that fails stays at its last admissible step."""
        assert states.flags.c_contiguous
        advance_batch(
            self._works,
            self._stages,
            self.inputs,
            _by_cell(states),
            (float(start), float(stop)),
            self.progress,
            self.first_fallbacks,
        )

    def rates(self, states: Array, time: float, reference: Array | None = None) -> Array:
        """dq/dt of the semi-discrete scheme. A scheme that reads a reference state needs that too."""
        cells = _by_cell(states)
        rates, reference = (
            np.empty_like(cells),
            cells[0] if reference is None else reference.take(self.packing[1], axis=1),
        )
        batch_rates(self._works, self.inputs, cells, reference, float(time), self._terms, rates)
        return rates.reshape(states.shape)

    def paces(self, states: Array, time: float) -> tuple[Array, Array]:
        """For each sample, the speed that sets its step, NaN if it is inadmissible, and its longest step."""
        paces = np.empty((len(states), 2))
        batch_paces(self._works, self.inputs, _by_cell(states), float(time), paces, np.empty(0, np.int64))
        return paces[:, 0], paces[:, 1]

    def first_columns(self, states: Array) -> IntArray:
        """For each row of a two-dimensional mesh, the first column that any of the states disturbs."""
        firsts = np.full(self._get("rows"), self._get("columns"))
        batch_paces(self._works, self.inputs, _by_cell(states), 0.0, np.empty((len(states), 2)), firsts)
        return firsts

    def from_columns(self, edge: IntArray) -> "FlowSolver":
        """The solver for states that hold each row only from the given column on. The rest is far field."""
        return FlowSolver(self.case, self.stepping, self.inputs, edge)

    @cached_property
    def packing(self) -> tuple[IntArray, IntArray]:
        """The flat indices of the cells that states hold, and for every cell the held one with its value."""
        is_held = (
            np.arange(self._get("columns")) >= self._memory[self._get("edge") :][: self._get("rows"), None]
        )
        places = np.cumsum(is_held).reshape(is_held.shape) - 1
        return np.flatnonzero(is_held), np.where(is_held, places, places[-1]).ravel()

    def _get(self, name: str) -> int:
        return int(self._works[name][0])

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            self._works[name] = value

    def _describe(self) -> None:
        """Copy the sizes, addresses and settings of the case into the record that the kernels read."""
        case, kernels, equations = self.case, self.case.kernels, self.case.kernels.equations
        along, across, is_plane = case.meshes[0], case.meshes[-1], len(case.meshes) == 2
        # The pitch is an odd number of cache lines, so that successive lines fall into different sets.
        vectors = -(-(along.cells + 3 * WIDEST_SIMD) // WIDEST_SIMD)
        self._set(
            loops=kernels.address,
            functions=case.functions,
            mesh_motion=case.mesh_motion,
            draw_noise=case.noise.function if case.noise else 0,
            noise_tables=case.noise.tables if case.noise else 0,
            dimensions=len(case.meshes),
            variables=len(equations.variables),
            lines=len(equations.variables) + len(equations.coefficients),
            cell_lines=kernels.cell_lines,
            prepared_lines=kernels.prepared_lines,
            face_lines=kernels.face_lines,
            reach=kernels.scheme.reach,
            rows=across.cells if is_plane else 1,
            columns=along.cells,
            ghost_rows=GHOST_CELLS if is_plane else 0,
            pitch=WIDEST_SIMD * (vectors | 1),
            stage_count=self._stages.shape[1],
            forcing_count=equations.forcing_count,
            is_unsteady=case.is_unsteady,
            is_given=equations.given_values > 0,
            has_given_source=kernels.has_given_source,
            prepares_a_cell=kernels.scheme.prepares_a_cell,
            has_whole_stage=kernels.has_whole_stage,
            has_supersonic_flux=kernels.has_supersonic_flux,
            dx=along.dx,
            dy=across.dx,
            y_start=across.start,
            far_field_tolerance=case.far_field_tolerance,
            boundaries=(*case.boundaries, OUTFLOW, OUTFLOW)[:4],
            reflected=[equations.reflected(axis) for axis in range(2)],
        )
        self._set(**{name: value for name, value in self.stepping._asdict().items() if name != "integrator"})

    def _allocate(self) -> Array:
        """Lay the block of memory out. It starts as ones, which are harmless beyond a line's end."""
        kernels, is_plane = self.case.kernels, len(self.case.meshes) == 2
        rows, pitch, lines, count = map(self._get, ("rows", "pitch", "lines", "variables"))
        register, copies = (rows + 2 * self._get("ghost_rows")) * lines, 1 + kernels.scheme.reads_reference
        sizes = {
            "x": 2,
            "ring": (RING_ROWS if is_plane else 1) * copies * kernels.cell_lines,
            "prepared": (1 + PREPARED_ROWS * is_plane) * kernels.prepared_lines,
            "faces": (3 if is_plane else 1) * kernels.face_lines,
            "sources": count * kernels.has_given_source,
            "scratch": scratch_lines(count, lines) if kernels.has_given_source else 2 * count,
            "troubled": rows + 2,
        } | ({"reference": register} if kernels.scheme.reads_reference else {})
        offset = FIRST_PARAMETER + self.inputs.parameters.shape[1]
        self._set(first=offset, end=offset + rows, edge=offset + 2 * rows)
        offset = WIDEST_SIMD * ((offset + 3 * rows) // WIDEST_SIMD + 2)
        for name, size in sizes.items():
            self._set(**{name: offset})
            offset += size * pitch
        # These are written from the first ghost on, and from the face before the first, in whole cache lines.
        self._set(ring=self._get("ring") + GHOST_CELLS, prepared=self._get("prepared") + 1)
        registers = self._stages.shape[1] + 1
        self._works["registers"][0, :registers] = offset + register * pitch * np.arange(registers)
        block = np.ones(offset + (register * registers + 1) * pitch)
        memory = block[-block.ctypes.data // 8 % WIDEST_SIMD :]  # so that column 0 starts a cache line
        memory[self._get("troubled") - WIDEST_SIMD :][: (rows + 2) * pitch] = 0.0
        self._set(memory=memory.ctypes.data)
        return memory

    def _fill_coordinates(self, edge: IntArray | None) -> None:
        mesh, memory, pitch = self.case.meshes[0], self._memory, self._get("pitch")
        columns = np.arange(pitch) - WIDEST_SIMD
        if self.case.boundaries[0] == PERIODIC:
            columns %= mesh.cells
        x = mesh.start + mesh.dx * (columns + np.array([[0.5], [0.0]]))
        memory[self._get("x") - WIDEST_SIMD :][: 2 * pitch] = x.ravel()
        memory[self._get("edge") :][: self._get("rows")] = 0 if edge is None else edge
        memory[ASPECT] = mesh.dx / self.case.meshes[-1].dx


def _by_cell(states: Array) -> Array:
    return np.ascontiguousarray(states).reshape(*states.shape[:2], -1)

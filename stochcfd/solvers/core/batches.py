"""The kernels that Python calls. Each takes a batch of samples through the core, one sample at a time.

A sample's state has the shape (variables, cells). The cells are packed row after row, each row from its
column edge[row] on. An edge of zeros gives the whole mesh; any other leaves out cells of the far field.
"""

import math
from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array, IntArray
from stochcfd.solvers.core.boundaries import fill_ghosts, span_of
from stochcfd.solvers.core.far_field import fill_far_field, follow_disturbance, narrow_span
from stochcfd.solvers.core.layout import FIRST_PARAMETER, Work, row_at
from stochcfd.solvers.core.march import march, pace, set_step, set_time, step_limit
from stochcfd.solvers.core.sweep import survey, sweep
from stochcfd.solvers.jit.compilation import inner_kernel, lean_kernel
from stochcfd.solvers.jit.loops import copy_floats, floats_at, keep_small
from stochcfd.solvers.time_steps import FINISHED

# The columns of a batch's progress. FAILED_CELL is the last cell that was found inadmissible.
STATUS, STEPS, CELL_STAGES, FALLBACKS, FAILED_CELL = range(5)


class Inputs(NamedTuple):
    """What distinguishes the samples. The arrays are contiguous, and all but knots have a row for each."""

    parameters: Array  # the mesh's motion may keep its own state in further columns
    knots: Array
    forcings: Array  # (samples, forcings, knots): functions of time, which are linear between the knots
    coefficients: Array  # (samples, coefficients, cells)
    time_marks: Array  # rising times from zero, ending in three infinities; or no columns
    fixed_steps: Array  # zero for steps that the CFL number sets


@lean_kernel
def advance_batch(
    works: np.ndarray,
    stages: np.ndarray,
    inputs: Inputs,
    states: Array,
    span: tuple[float, float],
    progress: IntArray,
    first_fallbacks: Array,
) -> None:
    """Advance the states in place. A sample whose status is not FINISHED is left as it is.

    A sample's row of `first_fallbacks` gets the time, the column and the row of its first troubled cell.
    """
    work, memory = works[0], floats_at(works[0].memory)
    for sample in range(len(states)):
        if progress[sample, STATUS] != FINISHED:
            continue
        _take_up(work, inputs, sample, states[sample])
        work.steps, work.cell_stages, work.fallbacks = progress[sample, STEPS], 0, 0
        work.failed_row, work.failed_column = 0, -1
        progress[sample, STATUS] = march(work, stages, span[0], span[1])
        progress[sample, STEPS], progress[sample, FAILED_CELL] = (
            work.steps,
            work.failed_row * work.columns + work.failed_column,
        )
        progress[sample, CELL_STAGES] += work.cell_stages
        if work.fallbacks and not progress[sample, FALLBACKS]:
            first = first_fallbacks[sample]
            first[0], first[1], first[2] = work.fallback_time, work.fallback_column, work.fallback_row
        progress[sample, FALLBACKS] += work.fallbacks
        _put_down(work, work.registers[0], states[sample])
        for k in range(inputs.parameters.shape[1]):
            inputs.parameters[sample, k] = memory[FIRST_PARAMETER + k]


@lean_kernel
def batch_rates(
    works: np.ndarray, inputs: Inputs, states: Array, reference: Array, time: float, terms: int, rates: Array
) -> None:
    """Write dq/dt of the semi-discrete scheme, with no fallback. It is NaN if a state is not admissible."""
    work = works[0]
    for sample in range(len(states)):
        _take_up(work, inputs, sample, states[sample])
        set_time(work, time, time, time)
        if work.reference:
            _unpack_reference(work, reference)
        set_step(work, 0.0, 0.0, 1.0)
        fastest = sweep(work, work.registers[0], work.registers[0], work.registers[1], terms)
        _put_down(work, work.registers[1], rates[sample])
        if not fastest < math.inf:
            for variable in range(rates.shape[1]):
                for i in range(rates.shape[2]):
                    rates[sample, variable, i] = math.nan


@lean_kernel
def batch_paces(
    works: np.ndarray, inputs: Inputs, states: Array, time: float, paces: Array, firsts: IntArray
) -> None:
    """Write for each sample the speed that sets its step, NaN if it is not admissible, and its longest step.

    `firsts` is lowered to the first column of each row that any sample disturbs.
    """
    work = works[0]
    for sample in range(len(states)):
        _take_up(work, inputs, sample, states[sample])
        set_time(work, time, time, time)
        fastest = survey(work, work.registers[0])
        paces[sample, 0] = pace(work, fastest) if fastest < math.inf else math.nan
        paces[sample, 1] = step_limit(work, time)
        for row in range(len(firsts)):
            firsts[row] = min(firsts[row], span_of(work, row)[0])


@inner_kernel
def _take_up(work: Work, inputs: Inputs, sample: int, state: Array) -> None:
    """Put one sample into register 0, and find its spans."""
    keep_small()
    memory = floats_at(work.memory)
    for k in range(inputs.parameters.shape[1]):
        memory[FIRST_PARAMETER + k] = inputs.parameters[sample, k]
    work.knots, work.knot_count = inputs.knots.ctypes.data, len(inputs.knots)
    work.forcings = inputs.forcings[sample].ctypes.data
    work.time_marks, work.time_mark_count = (
        inputs.time_marks[sample].ctypes.data,
        inputs.time_marks.shape[1],
    )
    work.dt, work.loaded, work.sample = inputs.fixed_steps[sample], -1, sample
    _unpack(work, state, work.registers[0])
    for register in range(work.stage_count + 1 if work.lines > work.variables else 0):
        _unpack(work, inputs.coefficients[sample], work.registers[register] + work.variables * work.pitch)
    if work.far_field_tolerance and work.dimensions == 1:
        narrow_span(work, work.registers[0])
    elif work.far_field_tolerance:
        follow_disturbance(work, work.registers[0])


@inner_kernel
def _unpack(work: Work, values: Array, register: int) -> None:
    """Copy packed cells into a register, and make the spans those of the cells that were held."""
    keep_small()
    memory, place = floats_at(work.memory), 0
    for row in range(work.rows):
        edge = int(memory[work.edge + row])
        memory[work.first + row], memory[work.end + row] = edge, work.columns
        for line in range(len(values)):
            target = row_at(work, register, row) + line * work.pitch + edge
            copy_floats(values[line].ctypes.data + 8 * place, work.memory + 8 * target, work.columns - edge)
        place += work.columns - edge


@inner_kernel
def _unpack_reference(work: Work, reference: Array) -> None:
    """The reference state is whole, and has the ghosts of the sample at hand."""
    keep_small()
    for row in range(work.rows):
        for line in range(len(reference)):
            target = row_at(work, work.reference, row) + line * work.pitch
            copy_floats(
                reference[line].ctypes.data + 8 * row * work.columns, work.memory + 8 * target, work.columns
            )
    fill_ghosts(work, work.reference)


@inner_kernel
def _put_down(work: Work, register: int, values: Array) -> None:
    keep_small()
    memory, place = floats_at(work.memory), 0
    if work.far_field_tolerance:
        fill_far_field(work, register)
    for row in range(work.rows):
        edge = int(memory[work.edge + row])
        for line in range(len(values)):
            source = row_at(work, register, row) + line * work.pitch + edge
            copy_floats(work.memory + 8 * source, values[line].ctypes.data + 8 * place, work.columns - edge)
        place += work.columns - edge

"""Compiles traced formulas into SIMD loops, and calls such loops from kernels.

A loop runs along lines of floats that lie `pitch` apart in one block of memory, which starts with the
scalars. It is written in vector instructions from the start, so nothing can stop it from vectorising.
It always does whole vectors: a line needs room for WIDEST_SIMD more points than it holds.
"""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import ir  # type: ignore[import-untyped]
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from stochcfd.solvers.jit.compilation import callback_address
from stochcfd.solvers.jit.tracing import Loop, Operation, Trace

WIDEST_SIMD = 8

# (task, memory, sources, pitch, points) -> the greatest value. `sources` holds offsets into the memory.
SIGNATURE = types.float64(
    types.int64, types.CPointer(types.float64), types.CPointer(types.int64), types.int64, types.int64
)

_INTEGER, _FLOAT = ir.IntType(64), ir.DoubleType()
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}


class _Program(NamedTuple):
    operations: tuple[Operation, ...]
    written: tuple[int, ...]
    greatest: int


def compile_loops(formulas: Mapping[int, Callable[[Trace], Loop]]) -> int:
    """The address of a function with SIGNATURE, which runs the formula that is numbered `task`.

    It is cached under a digest of the traces themselves, so no edit to a formula can leave it stale.
    """
    programs = {task: _traced(formula) for task, formula in formulas.items()}
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    simd_width = WIDEST_SIMD if "+avx512f" in features else 4
    key = hashlib.sha256(repr((programs, simd_width)).encode() + Path(__file__).read_bytes()).hexdigest()[:32]
    return callback_address(lambda: _function(programs, simd_width), SIGNATURE, key)


@intrinsic
def run_loop(
    typing_context: Any, address: Any, task: Any, memory: Any, sources: Any, pitch: Any, points: Any
) -> Any:
    """Call a function with SIGNATURE. `memory` is an address, and `sources` a tuple of offsets."""

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, task, memory, offsets, pitch, points = arguments
        table = builder.bitcast(cgutils.alloca_once_value(builder, offsets), _INTEGER.as_pointer())
        values = [task, builder.inttoptr(memory, _FLOAT.as_pointer()), table, pitch, points]
        kind = ir.FunctionType(_FLOAT, [value.type for value in values])
        return builder.call(builder.inttoptr(address, kind.as_pointer()), values)

    integer = types.int64
    return types.float64(
        integer, integer, integer, types.UniTuple(integer, len(sources)), integer, integer
    ), call


@intrinsic
def floats_at(typing_context: Any, address: Any) -> Any:
    """A pointer to floats that the caller keeps alive. Its indices are never checked or wrapped."""

    def convert(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], _FLOAT.as_pointer())

    return types.CPointer(types.float64)(types.int64), convert


@intrinsic
def array_at(typing_context: Any, address: Any, count: Any) -> Any:
    """The same as an array. Unlike `numba.carray`, a lean kernel may call it."""

    def convert(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, data = (
            context.make_array(kind)(context, builder),
            builder.inttoptr(arguments[0], _FLOAT.as_pointer()),
        )
        size = _INTEGER(8)
        context.populate_array(
            array, data=data, shape=[arguments[1]], strides=[size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    kind = types.float64[::1]
    return kind(types.int64, types.int64), convert


@intrinsic
def copy_floats(typing_context: Any, source: Any, target: Any, count: Any) -> Any:
    """Copy between two addresses, by the C library's memmove."""

    def copy(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, target = (builder.inttoptr(address, cgutils.voidptr_t) for address in arguments[:2])
        cgutils.raw_memmove(builder, target, source, arguments[2], 8)

    return types.void(types.int64, types.int64, types.int64), copy


@intrinsic
def keep_small(typing_context: Any) -> Any:
    """Tell LLVM not to unroll, vectorise or inline the calling kernel.

    That gains nothing on short or rare loops, and would double the time that the core takes to compile.
    """

    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")

    return types.void(), mark


def _traced(formula: Callable[[Trace], Loop]) -> _Program:
    trace = Trace()
    loop = formula(trace)
    written, greatest = tuple(map(trace.place_of, loop.written)), trace.place_of(loop.greatest)
    return _Program(tuple(trace.operations), written, greatest)


def _function(programs: Mapping[int, _Program], simd_width: int) -> Callable[..., Any]:
    @intrinsic
    def body(typing_context: Any, task: Any, memory: Any, sources: Any, pitch: Any, points: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            result, end = cgutils.alloca_once(builder, _FLOAT, zfill=True), builder.append_basic_block()
            switch = builder.switch(arguments[0], end)
            for number, program in programs.items():
                switch.add_case(_INTEGER(number), start := builder.append_basic_block())
                builder.position_at_end(start)
                builder.store(
                    _Emitter(builder, simd_width, *arguments[1:4]).loop(program, arguments[4]), result
                )
                builder.branch(end)
            builder.position_at_end(end)
            return builder.load(result)

        return SIGNATURE, generate

    def loops(task: int, memory: Any, sources: Any, pitch: int, points: int) -> float:
        return body(task, memory, sources, pitch, points)

    return loops


class _Emitter:
    """Writes one program as a loop in LLVM's language. LLVM then drops what nothing uses."""

    def __init__(self, builder: Any, simd_width: int, memory: Any, sources: Any, pitch: Any) -> None:
        self._builder, self._simd_width, self._vector = builder, simd_width, ir.VectorType(_FLOAT, simd_width)
        self._memory, self._sources, self._pitch = memory, sources, pitch

    def loop(self, program: _Program, points: Any) -> Any:
        """Emit the loop over `points`, and return the maximum of the program's `greatest` operation."""
        builder = self._builder
        # These are read before the loop, since LLVM cannot know that the loop does not overwrite them.
        fixed = {operation: self._before_loop(*operation) for operation in program.operations}
        targets = [self._start(0, line, 0) for line in range(len(program.written))]
        greatest = cgutils.alloca_once_value(builder, self._vector([0.0] * self._simd_width))
        with cgutils.for_range_slice(builder, _INTEGER(0), points, _INTEGER(self._simd_width)) as (point, _):
            values: list[Any] = []
            for operation in program.operations:
                if operation[0] == "read":
                    values.append(builder.load(self._vector_at(fixed[operation], point), align=8))
                else:
                    values.append(
                        fixed[operation] or self._apply(operation[0], [values[i] for i in operation[1:]])
                    )
            for target, place in zip(targets, program.written, strict=True):
                builder.store(values[place], self._vector_at(target, point), align=8)
            if program.operations[program.greatest] != ("constant", 0.0):
                lane_numbers = ir.VectorType(_INTEGER, self._simd_width)(list(range(self._simd_width)))
                is_inside = builder.icmp_signed("<", lane_numbers, self._spread(builder.sub(points, point)))
                candidate = builder.select(is_inside, values[program.greatest], self._spread(_FLOAT(0.0)))
                builder.store(self._greater(candidate, builder.load(greatest)), greatest)
        return self._greatest_lane(builder.load(greatest))

    def _before_loop(self, name: str, *operands: Any) -> Any:
        if name == "constant":
            return self._vector([operands[0]] * self._simd_width)
        if name == "scalar":
            return self._spread(self._builder.load(self._builder.gep(self._memory, [_INTEGER(operands[0])])))
        return self._start(*operands) if name == "read" else None

    def _apply(self, name: str, operands: list[Any]) -> Any:
        builder = self._builder
        if name in _ARITHMETIC:
            return getattr(builder, _ARITHMETIC[name])(*operands, flags=["contract"])
        if name in ("sqrt", "fabs"):
            kind = ir.FunctionType(self._vector, [self._vector])
            function = cgutils.get_or_insert_function(
                builder.module, kind, f"llvm.{name}.v{self._simd_width}f64"
            )
            return builder.call(function, operands)
        if name == "previous":
            return self._previous(*operands)
        if name == "less":
            return builder.fcmp_ordered("<", *operands)
        others = {"and": builder.and_, "or": builder.or_, "negate": builder.fneg, "select": builder.select}
        return others[name](*operands)

    def _previous(self, vector: Any) -> Any:
        """The last lane of the turn before, and then all but the last lane of this one."""
        builder, simd_width = self._builder, self._simd_width
        with builder.goto_entry_block():
            kept = cgutils.alloca_once_value(builder, self._vector([0.0] * simd_width))
        order = ir.VectorType(ir.IntType(32), simd_width)(list(range(simd_width - 1, 2 * simd_width - 1)))
        shifted = builder.shuffle_vector(builder.load(kept), vector, order)
        builder.store(vector, kept)
        return shifted

    def _start(self, source: int, line: int, shift: int) -> Any:
        builder = self._builder
        offset = builder.load(builder.gep(self._sources, [_INTEGER(source)]))
        first = builder.gep(self._memory, [builder.add(offset, builder.mul(self._pitch, _INTEGER(line)))])
        return builder.gep(first, [_INTEGER(shift)])

    def _vector_at(self, start: Any, point: Any) -> Any:
        return self._builder.bitcast(self._builder.gep(start, [point]), self._vector.as_pointer())

    def _spread(self, value: Any) -> Any:
        empty = ir.VectorType(value.type, self._simd_width)(ir.Undefined)
        return self._shuffled(
            self._builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * self._simd_width
        )

    def _shuffled(self, vector: Any, order: list[int]) -> Any:
        return self._builder.shuffle_vector(
            vector, vector, ir.VectorType(ir.IntType(32), self._simd_width)(order)
        )

    def _greater(self, first: Any, second: Any) -> Any:
        return self._builder.select(self._builder.fcmp_ordered(">", first, second), first, second)

    def _greatest_lane(self, vector: Any) -> Any:
        distance = self._simd_width
        while distance := distance // 2:
            vector = self._greater(
                vector, self._shuffled(vector, [lane ^ distance for lane in range(self._simd_width)])
            )
        return self._builder.extract_element(vector, ir.IntType(32)(0))

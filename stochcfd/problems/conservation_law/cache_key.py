"""Names a compiled law by everything that goes into it.

Numba freezes the global values that a function reads, so the file's text alone is not enough: a
constant may come from a data file or from another module. A law that reads anything which cannot be
fingerprinted has no key, and is compiled anew for each run.
"""

import dis
import hashlib
import marshal
from collections.abc import Iterator
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType

import numpy as np

from stochcfd.problems.conservation_law.definition import Definition
from stochcfd.solvers.law import calling

_FIXED_LIBRARIES = ("math", "numpy")


class _Opaque(Exception):
    pass


def cache_key(definition: Definition, functions: dict[str, FunctionType]) -> str | None:
    names = definition.file.names()
    layout = definition.variables, definition.outputs, tuple(definition.parameters), definition.arguments
    digest = hashlib.sha256(repr((definition.file, layout, np.__version__)).encode())
    for source in (*sorted(Path(__file__).parent.glob("*.py")), Path(calling.__file__)):
        digest.update(source.read_bytes())
    try:
        for name, function in functions.items():
            digest.update(name.encode() + marshal.dumps(function.__code__, 2))
            digest.update(_describe((function.__defaults__, function.__closure__)))
            for read, _ in globals_read(function.__code__):
                if read in names and read not in functions:
                    digest.update(_describe((read, names[read])))
    except _Opaque:
        return None
    return digest.hexdigest()[:32]


def globals_read(code: CodeType) -> Iterator[tuple[str, int | None]]:
    """Each global name that the code reads, with its line."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield instruction.argval, instruction.positions and instruction.positions.lineno
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from globals_read(constant)


def _describe(value: object) -> bytes:
    if type(value) is tuple:
        return b"(" + b",".join(map(_describe, value)) + b")"
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        return repr((type(value), value.dtype, value.shape)).encode() + value.tobytes()
    if value is None or type(value) in (bool, int, float, str):
        return repr(value).encode()
    if isinstance(value, ModuleType) and value.__name__ in _FIXED_LIBRARIES:
        return value.__name__.encode()
    if (
        isinstance(value, BuiltinFunctionType | np.ufunc)
        and getattr(value, "__module__", "") in _FIXED_LIBRARIES
    ):
        return repr(value).encode()
    raise _Opaque

"""Scratch space on the stack, for loops that are too wide to vectorise otherwise.

Before LLVM vectorises a loop it checks at run time that what is written overlaps nothing that is
read, and it gives up when a wide stencil needs too many checks. Stack memory can overlap no array,
so a loop that writes only to a tile needs none.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

TILE = 256  # values to a row
_ROWS = 8


@intrinsic
def stack_tile(typing_context: Any) -> Any:
    """A pointer to 8·TILE floats, valid until the calling kernel returns. Index it as row·TILE + i."""

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(types.float64), size=_ROWS * TILE)

    return types.CPointer(types.float64)(), allocate


@intrinsic
def pointer_to(typing_context: Any, array: Any) -> Any:
    """The first element of a contiguous array that the caller keeps alive.

    Indexing a pointer skips the test for negative indices, which stops a loop with run-time offsets
    from vectorising.
    """

    def first_element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return (types.CPointer(array.dtype)(array), first_element) if array.layout == "C" else None

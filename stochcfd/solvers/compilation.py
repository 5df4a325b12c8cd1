"""How kernels are compiled and cached. Every numba function here is made by one of two decorators."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-adds only. Full fastmath would make NaN tests false and may drop guards from
# denominators. The numpy error model leaves out the division checks that stop vectorisation.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: F) -> F:
    """Compile a loop that releases the GIL, and cache it on disk where a folder is writable."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        with suppress(RuntimeError, OSError):  # nowhere to write: compile in each process
            dispatcher._cache = _CalleeAwareCache(function)
    return cast(F, dispatcher)


def pointwise(function: F) -> F:
    """Compile a function of scalars that is always inlined, so that its caller's loop can vectorise."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


class _CalleeAwareCache(FunctionCache):
    """Numba stamps a cache with the kernel's own file. This stamp covers its callees' files too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        digest = hashlib.sha256()
        for name in sorted(_modules_behind(function.__module__, {__name__})):
            digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
        self._cache_file = IndexDataCacheFile(self._cache_path, self._impl.filename_base, digest.hexdigest())

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # a full disk costs a later compilation, not this run
            super().save_overload(signature, compiled)


def _modules_behind(name: str, found: set[str]) -> set[str]:
    """The module, and all those that it imports compiled functions from, at any depth."""
    if name not in found:
        found.add(name)
        for value in list(vars(sys.modules[name]).values()):
            if isinstance(value, numba.core.dispatcher.Dispatcher):
                _modules_behind(value.py_func.__module__, found)
            elif isinstance(value, numba.core.extending._Intrinsic):
                _modules_behind(value.__module__, found)
    return found

"""What a user's function returns, as named arrays on labelled axes."""

import reprlib
from collections.abc import Mapping

import numpy as np

from stochcfd.arrays import Array
from stochcfd.model.batch import Quantity
from stochcfd.model.estimate import Axis

_UNNAMED = "y"
_MOST_KEPT = 100  # values to a sample; of a larger output, only the statistics are stored


class BadOutput(Exception):
    """Its message completes "the function ..."."""


def as_arrays(returned: object) -> dict[str, Array]:
    named = returned if isinstance(returned, Mapping) else {_UNNAMED: returned}
    arrays = {}
    for name, value in named.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise BadOutput(f"names an output {name!r}; use letters, digits and underscores")
        try:
            array = np.asarray(value)
        except ValueError:  # ragged
            array = np.asarray(None)
        if array.dtype.kind not in "biuf" or not array.size:
            raise BadOutput(
                f"returned {reprlib.repr(value)}; return a real number, an array of them, or a dict of those"
            )
        arrays[name] = array.astype(float)  # a copy: the function may reuse its array
    return arrays


def lay_out(arrays: dict[str, Array], times: Axis | None) -> tuple[dict[str, Axis], dict[str, Quantity]]:
    """The axes and quantities of these outputs. Beside other outputs, `x` is a mesh and not an output."""
    axes = {"t": times} if times else {}
    if len(arrays) > 1 and "x" in arrays and arrays["x"].ndim == 1:
        if not (np.isfinite(arrays["x"]).all() and (np.diff(arrays["x"]) > 0).all()):
            raise BadOutput("returned an x that does not rise; x names the mesh of the other outputs")
        axes["x"] = Axis(arrays["x"], "x")
    known = [names for names in (("x",), ("t",), ("t", "x")) if set(names) <= set(axes)]
    quantities = {}
    for name, array in arrays.items():
        if name == "x" and "x" in axes:
            continue
        fitting = [names for names in known if array.shape == tuple(len(axes[n].values) for n in names)]
        if len(fitting) > 1:
            raise BadOutput(f"returned {name} along t or x, which are equally long; change output.times")
        own = tuple(f"{name}_index{dimension or ''}" for dimension in range(array.ndim))
        if not fitting:
            axes |= {axis: Axis(np.arange(n), "index") for axis, n in zip(own, array.shape, strict=True)}
        quantities[name] = Quantity(fitting[0] if fitting else own, name, array.size <= _MOST_KEPT)
    if not quantities:
        raise BadOutput("returned no outputs")
    return axes, quantities

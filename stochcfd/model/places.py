"""Words for the time and the place that a message concerns."""

from collections.abc import Mapping, Sequence

import numpy as np

from stochcfd.model.estimate import Axis


def place_of(axes: Mapping[str, Axis], names: Sequence[str], index: Sequence[int]) -> str:
    """One entry of an array that lies along the named axes, as in "t = 0.2, x = 0.65"."""
    return ", ".join(f"{name} = {_text(axes[name].values[n])}" for name, n in zip(names, index, strict=True))


def where_greatest(axes: Mapping[str, Axis], names: Sequence[str], values: np.ndarray) -> str:
    """A clause such as ", most of all at t = 0.2, x = 0.65". It is empty for a single number."""
    return f", most of all at {place_of(axes, names, greatest(values))}" if names else ""


def where_true(axes: Mapping[str, Axis], names: Sequence[str], is_affected: np.ndarray | np.bool_) -> str:
    """The box around the affected entries, as in " at t = 0.2, x = 0.6 to 0.7", to follow a quantity's name.

    The text is empty for a single number, and if no entry is affected.
    """
    if not names or not np.any(is_affected):
        return ""
    spans = []
    for name, indices in zip(names, np.nonzero(is_affected), strict=True):
        first, last = (_text(axes[name].values[n]) for n in (indices.min(), indices.max()))
        spans.append(f"{name} = {first}" if first == last else f"{name} = {first} to {last}")
    return f" at {', '.join(spans)}"


def greatest(values: np.ndarray) -> tuple[int, ...]:
    """The index of the greatest value that is not NaN."""
    index = np.unravel_index(np.argmax(np.nan_to_num(values, nan=-np.inf)), np.shape(values))
    return tuple(map(int, index))


def _text(value: object) -> str:
    return value if isinstance(value, str) else f"{value:g}"

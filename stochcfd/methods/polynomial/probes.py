"""The points at which a chaos result gives a quantity's whole distribution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stochcfd.arrays import Array
from stochcfd.errors import refusal
from stochcfd.model.batch import Model

_KEY = "method.probes"


@dataclass(frozen=True)
class Probe:
    label: str  # such as "t = 5, x = 0.6"
    positions: tuple[float, ...]  # along each of the quantity's axes, as an index with a fraction

    def pick(self, values: Array) -> Array:
        """Interpolate linearly in an array of the shape (rows, *the quantity's shape)."""
        for position in self.positions:
            index, share = int(position), position % 1
            left = values[:, index]
            values = left + share * (values[:, index + 1] - left) if share else left
        return values


def find_probes(model: Model, wanted: Sequence[Mapping[str, float]]) -> dict[str, list[Probe]]:
    """The probes of each quantity. A point serves those whose axes it names; `t` may be left out.

    The main quantity always has one: if no point serves it, the last entry of each of its axes.
    """
    probes: dict[str, list[Probe]] = {}
    for point in wanted:
        served = [
            name for name, q in model.quantities.items() if set(q.axes) - {"t"} <= set(point) <= set(q.axes)
        ]
        if not served:
            offered = "; ".join(f"{name}({', '.join(q.axes)})" for name, q in model.quantities.items())
            raise refusal(
                _KEY,
                f"no quantity has just the axes {', '.join(point) or 'of an empty point'}; "
                f"give a value for each axis of one of {offered}",
            )
        for name in served:
            if (probe := _probe(model, name, point)) not in probes.setdefault(name, []):
                probes[name].append(probe)
    main = model.main_quantity
    return {main: [_probe(model, main, {})]} | probes


def _probe(model: Model, quantity: str, point: Mapping[str, float]) -> Probe:
    labels, positions = [], []
    for name in model.quantities[quantity].axes:
        values = model.axes[name].values
        positions.append(_position(name, values, point[name]) if name in point else len(values) - 1.0)
        where = point.get(name, values[-1])
        labels.append(f"{name} = {where}" if isinstance(where, str) else f"{name} = {where:.10g}")
    return Probe(", ".join(labels) or quantity, tuple(positions))


def _position(name: str, values: np.ndarray, wanted: float) -> float:
    if values.dtype.kind not in "fiu":
        raise refusal(_KEY, f"the axis {name} holds names, not numbers; probe another quantity")
    nearest = int(np.argmin(np.abs(values - wanted)))
    if abs(values[nearest] - wanted) <= 1e-9 * np.abs(values).max():
        return float(nearest)
    if name == "t":
        raise refusal(_KEY, f"nothing is stored at t = {wanted:g}; add it to output.times")
    if not values[0] < wanted < values[-1]:
        raise refusal(_KEY, f"{name} = {wanted:g} is off the mesh; stay in [{values[0]:g}, {values[-1]:g}]")
    return float(np.interp(wanted, values, np.arange(len(values))))

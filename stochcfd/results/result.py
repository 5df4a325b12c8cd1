"""A result in memory."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from stochcfd.errors import InputError, suggestion
from stochcfd.model.diagnostic import from_attributes
from stochcfd.model.estimate import Axis, Dataset

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Result(Mapping[str, np.ndarray]):
    """The arrays of a run, by name: `result["shock_location_mean"]`, `result["t"]`."""

    axes: dict[str, Axis]
    datasets: dict[str, Dataset]
    attributes: dict[str, Any]

    __eq__, __hash__ = object.__eq__, object.__hash__  # Mapping's would compare arrays

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self:
            raise KeyError(f"{name} is not in this result; {suggestion(name, self)}")
        return (self.datasets.get(name) or self.axes[name]).values

    def __contains__(self, name: object) -> bool:
        return name in self.datasets or name in self.axes

    def __iter__(self) -> Iterator[str]:
        return iter([*self.axes, *self.datasets])

    def __len__(self) -> int:
        return len(self.axes) + len(self.datasets)

    def __repr__(self) -> str:
        parts = (
            self.spec[section].get("type", "varied") for section in ("problem", "solver", "noise", "method")
        )
        return f"<Result of {', '.join(parts)}: {', '.join(self.quantities)}>"

    @cached_property
    def spec(self) -> dict[str, Any]:
        """The resolved spec, as plain values. `stochcfd.run` takes it as it is."""
        return yaml.safe_load(self.attributes["spec"])

    @property
    def quantities(self) -> list[str]:
        """The names of the quantities, the main one first."""
        return self.attributes["quantities"].split()

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt a number in this result."""
        return self.attributes["warnings"].splitlines()

    @property
    def warning_codes(self) -> list[str]:
        """The stable code of each warning, in the same order."""
        return [warning.code for warning in from_attributes(self.attributes)]

    @property
    def notes(self) -> list[str]:
        return self.attributes["notes"].splitlines()

    @property
    def is_finished(self) -> bool:
        return bool(self.attributes["finished"])

    def to_xarray(self) -> "xarray.Dataset":
        try:
            import xarray
        except ImportError:
            raise InputError("xarray is not installed; run `pip install xarray`") from None
        variables = {name: (d.axes, d.values, {"long_name": d.label}) for name, d in self.datasets.items()}
        coordinates = {name: (name, a.values, {"long_name": a.label}) for name, a in self.axes.items()}
        return xarray.Dataset(variables, coordinates, self.attributes)


def as_yaml(spec: dict[str, Any]) -> str:
    return yaml.safe_dump(spec, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100)


def quantity_label(result: Result, quantity: str) -> str:
    return result.datasets[f"{quantity}_mean"].label.removeprefix("mean of ")


def is_front(result: Result, quantity: str) -> bool:
    """Whether a quantity tells where a shock is. The first release recorded that only in the name."""
    if "front_quantities" not in result.attributes:
        return quantity.startswith("shock_")
    return quantity in result.attributes["front_quantities"].split()


def event_names(result: Result) -> list[str]:
    """The events of the spec whose probabilities the result holds."""
    events = result.spec.get("output", {}).get("probabilities", {})
    return [name for name in events if f"{name}_probability" in result]


def solves_text(result: Result) -> str:
    solves = result.attributes["solves"]
    return f"{solves:,} solve{'' if solves == 1 else 's'}"


def error_multiple(result: Result) -> float:
    """How many standard errors span a 95% interval: Student's t for few replicates or samples."""
    from scipy.special import stdtrit

    freedom = result.attributes.get("degrees_of_freedom", result.attributes["solves"] - 1)
    return float(stdtrit(max(freedom, 1), 0.975))


@dataclass(frozen=True)
class Line:
    values: np.ndarray
    axis: str  # empty for a scalar
    where: str  # such as "t = 5"; empty if nothing was held fixed


def final_line(result: Result, name: str) -> Line:
    """A dataset along its last axis, at the end of any others: a history, or a last profile."""
    dataset = result.datasets[name]
    values = np.atleast_1d(dataset.values[(-1,) * (len(dataset.axes) - 1)])
    where = ", ".join(f"{axis} = {result[axis][-1]:g}" for axis in dataset.axes[:-1])
    return Line(values, "".join(dataset.axes[-1:]), where)

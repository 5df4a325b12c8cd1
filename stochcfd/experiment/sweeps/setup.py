"""From a document with a sweep to runs that are all known to be runnable. Nothing is solved here."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from stochcfd.errors import SpecError, refusal, suggestion
from stochcfd.experiment.inputs import input_digests
from stochcfd.experiment.setup import Experiment, prepare
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Axis
from stochcfd.results.result import Result
from stochcfd.spec.document import Document
from stochcfd.spec.sections import SECTIONS, validate
from stochcfd.spec.sweep import Sweep


@dataclass(frozen=True)
class Member:
    value: Any
    label: str  # the value as text
    name: str  # of its folder
    experiment: Experiment


@dataclass(frozen=True)
class Compared:
    """The one number that is read from each run."""

    quantity: str
    statistic: str
    at: dict[str, float]  # an axis that is left out is read at its last point

    def __str__(self) -> str:
        where = ", ".join(f"{axis} = {coordinate:g}" for axis, coordinate in self.at.items())
        return f"the {self.statistic} of {self.quantity}" + (f" at {where}" if where else "")

    def read(self, result: Result, ending: str = "") -> float:
        """The number, or NaN if it is not stored. Meshes differ, so it is interpolated between cells."""
        dataset = result.datasets.get(f"{self.quantity}_{self.statistic}{ending}")
        if dataset is None:
            return np.nan
        values = dataset.values
        for axis in dataset.axes:
            place = np.interp(self.at[axis], result[axis], range(len(values))) if axis in self.at else -1
            if abs(place - round(place)) < 1e-6:
                values = values[round(place)]
            else:
                values = (1 - place % 1) * values[int(place)] + place % 1 * values[int(place) + 1]
        return float(values)


class Layout(NamedTuple):
    """What one run stores: its axes, and the axes of each quantity, the main one first."""

    axes: dict[str, Axis]
    quantities: dict[str, tuple[str, ...]]

    @classmethod
    def of_model(cls, model: Model) -> "Layout":
        return cls(model.axes, {name: quantity.axes for name, quantity in model.quantities.items()})

    @classmethod
    def of_result(cls, result: Result) -> "Layout":
        return cls(result.axes, {name: result.datasets[f"{name}_mean"].axes for name in result.quantities})


@dataclass(frozen=True)
class SweepExperiment:
    sweep: Sweep
    members: list[Member]
    compared: Compared
    spec: dict[str, Any]  # resolved as far as the runs agree, with the sweep
    input_files: dict[str, str]  # of all the runs

    def comparing(self, layouts: Sequence[Layout]) -> "SweepExperiment":
        """The same sweep, with its compared number found in what its first runs have stored."""
        return replace(self, compared=_compared(self.sweep, self.members, layouts))

    def setting(self, member: Member) -> str:
        return f"{self.sweep.key} = {member.label}"


def prepare_sweep(base: Document, sweep: Sweep) -> SweepExperiment:
    base_spec = validate(base)
    resolved = base_spec.as_dict()
    members = []
    for value in sweep.values:
        label = _label(value)
        with naming_the_run(f"{sweep.key} = {label}"):
            experiment = prepare(sweep.member(base, value))
        members.append(Member(value, label, _folder_name(sweep.key, label), experiment))
    with base.locating_faults():
        input_files = input_digests(base_spec)
        layouts = [Layout.of_model(member.experiment.study.model) for member in members]
        if members[0].experiment.program:  # Its outputs are not known yet, so the sweep's keys are believed.
            axes = {axis: Axis(np.array([point]), axis) for axis, point in (sweep.at or {}).items()}
            layouts = [Layout(axes, {sweep.quantity or "the main output": tuple(axes)})]
        compared = _compared(sweep, members, layouts)
    for member in members:
        input_files |= member.experiment.input_files
    specs = [member.experiment.spec.as_dict() for member in members]
    for section in SECTIONS:
        keys = resolved[section]
        # A default that follows the swept key must stay a default.
        is_same_part = all(spec[section].get("type") == keys.get("type") for spec in specs)
        resolved[section] = {
            key: value
            for key, value in keys.items()
            if f"{section}.{key}" in base.given_keys
            or (is_same_part and all(spec[section].get(key) == value for spec in specs))
        }
    resolved["sweep"] = sweep.model_dump(mode="json", exclude_none=True)
    return SweepExperiment(sweep, members, compared, resolved, input_files)


@contextmanager
def naming_the_run(setting: str) -> Iterator[None]:
    try:
        yield
    except SpecError as error:
        raise SpecError(
            *(replace(f, message=f"{f.message} (in the run with {setting})") for f in error.faults)
        ) from None


def _label(value: object) -> str:
    """The value as a spec would spell it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_label(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_label, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value)


def _folder_name(key: str, label: str) -> str:
    """The setting itself where any file system can hold it. Else a digest tells the names apart."""
    name = f"{key}={label}"
    safe = re.sub(r"[^a-z0-9_.=+-]+", "-", name.lower()).strip("-.")[:80]
    return name if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _compared(sweep: Sweep, members: Sequence[Member], layouts: Sequence[Layout]) -> Compared:
    quantity = sweep.quantity or next(iter(layouts[0].quantities))
    for member, layout in zip(members, layouts, strict=False):
        if quantity not in layout.quantities:
            choices = suggestion(quantity, layout.quantities)
            raise refusal(
                "sweep.quantity", f"the run for {member.label} does not compute {quantity}; {choices}"
            )
    is_random = all(member.experiment.spec.method.needs_germs for member in members)
    if sweep.statistic == "variance" and not any(m.experiment.spec.method.needs_germs for m in members):
        raise refusal("sweep.statistic", "a deterministic run has no variance; use mean")
    axes = [
        axis for axis in layouts[0].quantities[quantity] if all(axis in layout.axes for layout in layouts)
    ]
    if unknown := sorted((sweep.at or {}).keys() - set(axes)):
        remedy = suggestion(unknown[0], axes) if axes else "it is one number, so remove this key"
        raise refusal("sweep.at", f"{quantity} has no axis {unknown[0]}; {remedy}")
    at = {axis: _coordinate(axis, (sweep.at or {}).get(axis), layouts) for axis in axes}
    statistic = sweep.statistic or ("variance" if is_random else "mean")
    return Compared(quantity, statistic, {axis: point for axis, point in at.items() if point is not None})


def _coordinate(axis: str, wanted: float | None, layouts: Sequence[Layout]) -> float | None:
    """A point that all the runs have. None stands for each run's own last."""
    lines = [layout.axes[axis].values for layout in layouts]
    if any(line.dtype.kind not in "fiu" for line in lines):
        if wanted is not None:
            raise refusal("sweep.at", f"the axis {axis} holds names, not numbers; leave it out")
        return None
    first, last = max(line[0] for line in lines), min(line[-1] for line in lines)
    if wanted is None:
        return None if axis == "t" and any(line[-1] != last for line in lines) else float(last)
    if axis == "t" and not all(np.isclose(line, wanted, rtol=1e-9, atol=0).any() for line in lines):
        raise refusal("sweep.at", f"nothing is stored at t = {wanted:g}; add it to output.times")
    if axis != "t" and not first <= wanted <= last:
        raise refusal(
            "sweep.at", f"not every run stores {axis} = {wanted:g}; stay within [{first:g}, {last:g}]"
        )
    return wanted

"""One recorded history of a piston's velocity, an inflow, or any other input."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, StrictInt, model_validator

from stochcfd.arrays import Array
from stochcfd.errors import refusal
from stochcfd.noise.measured.base import FromFile, Tabulated
from stochcfd.noise.measured.numbers import is_number
from stochcfd.noise.measured.sheet import Row, Sheet, read_sheet
from stochcfd.noise.process import Process

_HEADING_ROWS = 3  # names, units and a rule
_STARTS_AS_NUMBER = re.compile(r"\W{0,3}[0-9]")
_TIME_HEADING = re.compile(r"(?:t|(?i:time))(?![^\W_])|T\s*(?:$|[(\[/])")  # as in `t/s` or `Time_s`
_COMMA_HINT = " If its commas are decimal marks, save it with semicolons between the cells."

Column = Annotated[StrictInt, Field(ge=1)] | str


@dataclass(frozen=True)
class _Record:
    numbers: bytes  # the times, then the values; unlike an array, bytes compare as a whole
    origin: str


class Measured(FromFile):
    """V as recorded in two columns of a CSV file, time and value, with straight lines between the rows."""

    is_random: ClassVar[bool] = False

    type: Literal["measured"] = "measured"
    columns: tuple[Column, Column] | None = None
    """The columns of the time and the value, by heading or by number from 1. Needed if there are more."""
    relative_to: float | None = None
    """If the file holds the velocity itself, its unperturbed value: then V = value / relative_to − 1."""

    _record: _Record = PrivateAttr()

    @model_validator(mode="after")
    def _read(self) -> Self:
        if self.relative_to == 0:
            raise refusal("noise.relative_to", "divides the values, so it cannot be zero; remove it")
        sheet = read_sheet(self.file)
        table = _Table(sheet)
        pair = table.chosen_columns(self.columns)
        rows = table.rows_of(pair)
        points, values = self.numbers(sheet, [(row, row[c]) for row in rows for c in pair]).reshape(-1, 2).T
        order = _rising_order(sheet, rows, points, values)
        origin = (
            f"{table.name(pair[1])} against {table.name(pair[0])}, lines {rows[0].line} to {rows[-1].line}"
        )
        self._record = _Record(np.array([points[order], values[order]]).tobytes(), origin)
        return self

    def process(self, start: float, end: float) -> Process:
        points, perturbation = self._history()
        knots = self.knots_within(points, start, end)
        return Tabulated(knots, np.interp(knots, points, perturbation))

    def integral_mean(self, times: Array) -> Array:
        points, perturbation = self._history()
        areas = Tabulated(points, perturbation).integrals(np.empty((1, 0)), np.append(0.0, times))[0]
        return (areas[1:] - areas[0]).reshape(np.shape(times))

    def integral_covariance(self, first: Array, second: Array) -> Array:
        return np.zeros(np.broadcast(first, second).shape)

    @property
    def notes(self) -> list[str]:
        _, perturbation = self._history()
        hint = "" if self.relative_to else " If the file holds the velocity itself, set noise.relative_to."
        return [
            f"From {self.file.name}: {self._record.origin}. The perturbation εV runs from "
            f"{perturbation.min():.4g} to {perturbation.max():.4g}.{hint * bool(perturbation.min() > 0)}"
        ]

    def _history(self) -> tuple[Array, Array]:
        points, values = np.frombuffer(self._record.numbers).reshape(2, -1)
        perturbation = values / self.relative_to - 1 if self.relative_to else values
        return points / self.coordinate_unit, self.amplitude * perturbation


class _Table:
    """The columns of data in a sheet, between any titles and headings above and any totals below."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.comma_hint = _COMMA_HINT if sheet.separator == "," else ""
        self.rows = [row for row in sheet.rows if not row.is_comment]
        # A column of clock times or of "1.2 m/s" counts too: else its neighbours would be read in its place.
        filled = [
            [c for c, cell in enumerate(row.cells) if _STARTS_AS_NUMBER.match(cell)] for row in self.rows
        ]
        data = [(row, columns) for row, columns in zip(self.rows, filled, strict=True) if len(columns) > 1]
        if len(data) < 2:
            raise sheet.mistake("needs two columns of numbers, time and value, with two rows or more")
        counts = Counter(column for _, columns in data for column in columns)
        self.columns = sorted(column for column, count in counts.items() if count > max(1, len(data) // 20))
        first = next((row for row, columns in data if set(self.columns) <= set(columns)), data[0][0])
        above = [row for row in sheet.rows if row.line < first.line and not any(map(is_number, row.cells))]
        self.headings = [_without_comment_mark(row) for row in above[-_HEADING_ROWS:]]

    def name(self, column: int) -> str:
        complete = (row for row in self.headings if all(row[c] for c in self.columns[1:]))
        heading = next(complete, Row(0, []))[column]
        return f"column {column + 1}" + (f" ({heading[:40]})" if heading else "")

    def chosen_columns(self, wanted: tuple[Column, Column] | None) -> tuple[int, int]:
        listing = ", ".join(map(self.name, self.columns[:12]))
        if wanted is None:
            if len(self.columns) != 2:
                raise refusal(
                    "noise.columns",
                    f"{self.sheet.name} has numbers in {listing or 'no column'}; say which are the time and "
                    f"the value, as in [1, 2].{self.comma_hint}",
                )
            first, second = self.columns
            timed = [c for c in self.columns if any(_TIME_HEADING.match(row[c]) for row in self.headings)]
            return (second, first) if timed == [second] else (first, second)
        found = [[key - 1] if isinstance(key, int) else self._headed(key) for key in wanted]
        for key, matches in zip(wanted, found, strict=True):
            if len(matches) != 1:
                count = "several columns" if matches else "no column"
                raise refusal("noise.columns", f"{self.sheet.name} has {count} {key!r}; it has {listing}")
        if found[0] == found[1]:
            raise refusal("noise.columns", "names one column twice; give the time's, then the value's")
        return found[0][0], found[1][0]

    def rows_of(self, pair: tuple[int, int]) -> list[Row]:
        """From the first row with both numbers to the last. What is amiss between them is an error."""
        complete = [n for n, row in enumerate(self.rows) if all(is_number(row[column]) for column in pair)]
        if len(complete) < 2:
            names = " and ".join(map(self.name, pair))
            row = self.rows[len(self.rows) // 2]
            cells = " and ".join(repr(row[column][:40]) for column in pair)
            raise self.sheet.mistake(f"holds {cells}, but {names} must hold plain numbers", row)
        start, stop = complete[0], complete[-1] + 1
        # A time with a broken value is no title or total. With none, it may be past this column's end.
        start -= start > 0 and is_number(self.rows[start - 1][pair[0]])
        stop += (
            stop < len(self.rows) and is_number(self.rows[stop][pair[0]]) and bool(self.rows[stop][pair[1]])
        )
        rows = self.rows[start:stop]
        rows = [row for row in rows if all(row.cells != heading.cells for heading in self.headings)]
        # `0.5,1,25` would be read as 1 where 1,25 was meant.
        widest = max([*self.columns, *pair, *(len(heading.cells) - 1 for heading in self.headings)]) + 1
        if self.comma_hint and (wide := next((row for row in rows if is_number(row[widest])), None)):
            raise self.sheet.mistake(f"has more numbers than the other rows.{self.comma_hint}", wide)
        if self.comma_hint and self._may_be_one_column(rows):
            raise self.sheet.mistake(
                "has one heading above pairs of whole numbers, which may be one column with decimal commas; "
                "give the time and the value a column and a heading each"
            )
        return rows

    def _may_be_one_column(self, rows: list[Row]) -> bool:
        has_one_heading = bool(self.headings) and len(self.headings[-1].cells) == 1
        return has_one_heading and all(re.fullmatch(r"-?[0-9]+,[0-9]+", ",".join(row.cells)) for row in rows)

    def _headed(self, name: str) -> list[int]:
        """The columns with this heading, with or without a unit in brackets after it."""

        def spellings(heading: str) -> tuple[str, str]:
            return heading.casefold(), re.split(r"\s*[(\[]", heading.casefold())[0]

        cells = ((column, cell) for row in self.headings for column, cell in enumerate(row.cells))
        return sorted({column for column, cell in cells if name.strip().casefold() in spellings(cell)})


def _without_comment_mark(row: Row) -> Row:
    first = row[0].lstrip("#% ")
    return Row(row.line, row.cells[1:] if row[0] and not first else [first, *row.cells[1:]])


def _rising_order(sheet: Sheet, rows: list[Row], points: Array, values: Array) -> np.ndarray:
    """The rows by rising time, with those that repeat the one before left out."""
    direction = 1 if points[-1] >= points[0] else -1
    steps = direction * np.diff(points)
    is_repeat = (steps == 0) & (np.diff(values) == 0)
    if len(wrong := np.flatnonzero((steps <= 0) & ~is_repeat)):
        at = wrong[0] + 1
        remedy = "sort the rows, or name the time's column in noise.columns"
        if steps[at - 1] == 0:
            remedy = "save the times with more digits, and give a jump two different times"
        raise sheet.mistake(f"has the time {points[at]:g} after {points[at - 1]:g}; {remedy}", rows[at])
    if is_repeat.all():
        raise sheet.mistake("has only one time; it needs two or more")
    return np.flatnonzero(np.append(True, ~is_repeat))[::direction]

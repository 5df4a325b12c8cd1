"""A random process with a measured covariance, by its Karhunen–Loève expansion."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator
from threadpoolctl import threadpool_limits

from stochcfd.arrays import Array
from stochcfd.chaos.distributions import Normal, Uniform
from stochcfd.errors import refusal
from stochcfd.noise.measured.base import FromFile, Tabulated
from stochcfd.noise.measured.matrix import MOST_POINTS, Matrix, find_matrix
from stochcfd.noise.measured.sheet import Sheet, read_sheet
from stochcfd.noise.process import Process, Truncation

_KEPT_BY_DEFAULT = 0.999
_MOST_ASYMMETRY = 1e-6  # of the largest entry
_MOST_NEGATIVE = 0.01  # of the trace: what entries rounded to two or three digits can cause
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class _Covariance:
    entries: bytes  # what equal covariances share
    points: Array = field(compare=False)
    factor: Array = field(compare=False)  # (rank, points), with factorᵀ factor = the covariance
    dropped: float = field(compare=False)  # the negative eigenvalues, as a share of the trace
    # The modes on the last interval asked for. Every sample of an uncertain parameter asks again.
    modes: dict[bytes, tuple[Array, Array]] = field(default_factory=dict, compare=False)


class MeasuredCovariance(FromFile):
    """A process of zero mean, whose covariance at some points is the matrix in a CSV file."""

    type: Literal["measured_covariance"] = "measured_covariance"
    span: tuple[float, float] | None = None
    """The first and the last of equally spaced points. If left out, the matrix's labels give the points."""
    modes: int | None = Field(None, ge=1, le=MOST_POINTS)
    """The number of Karhunen–Loève modes, one germ each. If left out, enough for 99.9% of the variance."""
    germ: Literal["normal", "uniform"] = "normal"
    """The distribution of each germ."""

    _covariance: _Covariance = PrivateAttr()

    @model_validator(mode="after")
    def _read(self) -> Self:
        sheet = read_sheet(self.file, "wide")
        matrix = find_matrix(sheet)
        entries, labels = matrix.numbers(sheet, self.decimal, with_labels=not self.span)
        _check_symmetry(sheet, matrix, entries)
        del matrix  # The text is several times as large as its numbers.
        sheet = replace(sheet, rows=[], text="")
        factor, dropped = _factorised(sheet, entries)
        points = self._points(sheet, labels)
        order = np.argsort(points)
        self._covariance = _Covariance(
            entries.tobytes() + labels.tobytes(), points[order], factor[:, order], dropped
        )
        return self

    def _points(self, sheet: Sheet, labels: Array) -> Array:
        """The times of the matrix's rows: evenly spaced over `span` if it is given, or else its labels."""
        size = labels.shape[1]
        if self.span:
            if self.span[0] >= self.span[1]:
                raise refusal("noise.span", "must rise, as in [0, 5]")
            return np.linspace(*self.span, size)
        remedy = "give the first and the last point, as in `span: [0, 5]`"
        if not len(labels):
            raise refusal(
                "noise.span", f"{sheet.name} does not say at which times its rows lie, in one unit; {remedy}"
            )
        points = labels[0]
        if not np.allclose(labels, points, rtol=0, atol=1e-3 * np.abs(np.diff(points)).min()):
            raise sheet.mistake(f"labels its rows and its columns differently; make them agree, or {remedy}")
        if points[0] in (0, 1) and (np.diff(points) == 1).all():
            raise refusal(
                "noise.span",
                f"the labels {points[0]:g} to {points[-1]:g} in {sheet.name} may be times, "
                f"or may only count the rows; {remedy}",
            )
        if len(np.unique(points)) < size:
            raise sheet.mistake(f"has a label twice; save the labels with more digits, or {remedy}")
        return points

    @property
    def covered(self) -> tuple[float, float]:
        return self._whole.knots[0], self._whole.knots[-1]

    @property
    def is_gaussian(self) -> bool:
        return self.germ == "normal"

    def truncation(self, process: Process) -> Truncation:
        return Truncation("modes", self.modes or len(process.germs))

    @property
    def notes(self) -> list[str]:
        points, dropped = self._whole.knots, self._covariance.dropped
        notes = [
            f"From {self.file.name}: the covariance at {len(points)} points, {points[0]:g} to {points[-1]:g}."
        ]
        if dropped > 1e-9:
            notes.append(
                f"Its negative eigenvalues, {100 * dropped:.2g}% of the variance, are taken for rounding "
                "and set to zero."
            )
        return notes

    def process(self, start: float, end: float) -> Process:
        knots = self.knots_within(self._whole.knots, start, end)
        variances, shapes = self._modes_at(knots)
        if not len(variances):
            raise refusal("noise.file", f"{self.file.name} has no variance between {start:g} and {end:g}")
        kept = np.cumsum(variances) / variances.sum()
        count = min(self.modes or int(np.searchsorted(kept, _KEPT_BY_DEFAULT)) + 1, len(kept))
        distribution = Normal() if self.is_gaussian else Uniform()
        process = Tabulated(
            knots, np.zeros(len(knots)), self.amplitude / np.sqrt(distribution.variance) * shapes[:count]
        )
        process.germs, process.kept_variance = (distribution,) * count, float(kept[count - 1])
        return process

    def integral_covariance(self, first: Array, second: Array) -> Array:
        whole = self._whole

        def loadings(times: Array) -> Array:
            areas = whole.integrals(np.eye(len(whole.shapes)), np.append(0.0, times))
            return (areas[:, 1:] - areas[:, :1]).reshape(-1, *np.shape(times))

        return self.amplitude**2 * np.einsum("k...,k...->...", loadings(first), loadings(second))

    @property
    def _whole(self) -> Tabulated:
        """V on all of the file's points, with no mode left out."""
        points = self._covariance.points / self.coordinate_unit
        return Tabulated(points, np.zeros(len(points)), self._covariance.factor)

    def _modes_at(self, knots: Array) -> tuple[Array, Array]:
        """λᵢ and √λᵢ φᵢ at the knots, by Nyström's method with the trapezoidal rule."""
        key, cache = np.append(knots, self.coordinate_unit).tobytes(), self._covariance.modes
        if (modes := cache.get(key)) is None:
            whole = self._whole
            roots = np.sqrt(np.convolve(np.diff(knots), [0.5, 0.5]))  # Of the rule's weights.
            weighted = whole.interpolate(whole.shapes, knots) * roots
            with threadpool_limits(1):  # so that the last bits do not depend on the number of cores
                variances, rotation = _eigenpairs(weighted @ weighted.T)
                matters = variances > _NEGLIGIBLE * variances[0]
                shapes = rotation.T[matters] @ weighted / roots
            # An eigenvector's sign is arbitrary. This one makes a germ mean the same on any machine.
            leading = (np.abs(shapes) > 0.5 * np.abs(shapes).max(axis=1, keepdims=True)).argmax(axis=1)
            modes = variances[matters], shapes * np.sign(shapes[np.arange(len(shapes)), leading])[:, None]
            cache.clear()
            cache[key] = modes
        return modes


def _eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """Largest first."""
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors[:, ::-1]


def _check_symmetry(sheet: Sheet, matrix: Matrix, entries: Array) -> None:
    gaps = np.abs(entries - entries.T)
    if gaps.max() > _MOST_ASYMMETRY * np.abs(entries).max():
        i, j = np.unravel_index(gaps.argmax(), gaps.shape)
        raise sheet.mistake(
            f"has {entries[i, j]:.9g} in column {matrix.columns[j] + 1}, but its mirror image on line "
            f"{matrix.rows[j].line} is {entries[j, i]:.9g}; a covariance matrix is symmetric, "
            "so correct the entry, or look for a missing or extra row",
            matrix.rows[i],
        )


def _factorised(sheet: Sheet, entries: Array) -> tuple[Array, float]:
    """F with FᵀF = the matrix less its negative eigenvalues, and those as a share of the positive ones."""
    if not 1e-150 < np.abs(entries).max() < 1e150:
        raise sheet.mistake("holds only zeros, or numbers too large or too small to square")
    symmetric = 0.5 * (entries + entries.T)
    with threadpool_limits(1):
        with suppress(np.linalg.LinAlgError):  # With no negative eigenvalue, this is ten times as fast.
            return np.asarray(np.linalg.cholesky(symmetric), float).T, 0.0
        values, vectors = _eigenpairs(symmetric)
    positive, negative = values[values > 0].sum(), -values[values < 0].sum()
    if negative > _MOST_NEGATIVE * positive:
        raise sheet.mistake(
            f"is no covariance matrix: it has the eigenvalue {values[-1]:.3g}, and its largest is "
            f"{values[0]:.3g}. Save it with more digits; and if its first row and column are labels, "
            "leave their corner empty"
        )
    kept = values > _NEGLIGIBLE * values[0]
    return (vectors[:, kept] * np.sqrt(values[kept])).T, float(negative / positive)

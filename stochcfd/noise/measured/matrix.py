"""Finds a symmetric matrix in a sheet, and the labels along its edges."""

import re
from dataclasses import dataclass

from stochcfd.noise.measured.numbers import is_number
from stochcfd.noise.measured.sheet import Row, Sheet

MOST_POINTS = 2000

_NUMBER_IN_LABEL = re.compile(r"[^-−0-9]*?([-−]?[.,]?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?)([^0-9]*)")

Cell = tuple[Row, str]


@dataclass(frozen=True)
class Matrix:
    rows: list[Row]
    columns: list[int]
    edges: list[list[Cell]]  # the numbers in the headings, in the row labels, or in both

    def entries(self) -> list[Cell]:
        """Row by row. A lone triangle, as Excel's covariance tool leaves, is mirrored."""
        size = range(len(self.rows))
        cells = [[(row, row[column]) for column in self.columns] for row in self.rows]
        if not any(cells[i][j][1] for i in size for j in size[i + 1 :]):
            return [cells[max(i, j)][min(i, j)] for i in size for j in size]
        if not any(cells[i][j][1] for i in size for j in size[:i]):
            return [cells[min(i, j)][max(i, j)] for i in size for j in size]
        return [cell for row in cells for cell in row]


def find_matrix(sheet: Sheet) -> Matrix:
    """The block of numbers is square, or has coordinates in one more row, one more column, or both."""
    rows = [row for row in sheet.rows if not row.is_comment]
    numeric = [[column for column, cell in enumerate(row.cells) if is_number(cell)] for row in rows]
    wide = [n for n, columns in enumerate(numeric) if len(columns) > 1]
    if not wide:
        raise sheet.mistake("holds no matrix of numbers")
    widest = max(len(numeric[n]) for n in wide)
    full = [numeric[n] for n in wide if len(numeric[n]) == widest][-1]
    columns = list(range(full[0], full[-1] + 1))
    if len(columns) > MOST_POINTS + 1:
        raise sheet.mistake(f"has {len(columns):,} columns, above the limit of {MOST_POINTS:,}; thin it out")

    def belongs(n: int) -> bool:
        """Unlike a title such as `Run, 7`, a row holds only numbers, but for a label before a full row."""
        texts = [column for column in columns if rows[n][column] and column not in numeric[n]]
        return bool(numeric[n]) and (not texts or len(numeric[n]) >= len(columns) - 1)

    inside = [n for n in range(len(rows)) if belongs(n)]
    block = rows[inside[0] : inside[-1] + 1]
    has_corner = is_number(block[0][columns[0]])
    match len(block) - len(columns):
        case 0:
            has_top = has_side = not has_corner
        case 1 | -1 as excess:
            has_top, has_side = excess > 0, excess < 0
        case _:
            raise sheet.mistake(
                f"has {len(block)} rows (lines {block[0].line} to {block[-1].line}) and "
                f"{len(columns)} columns of numbers, but a covariance matrix is square"
            )
    body, body_columns = block[has_top:], columns[has_side:]
    if len(body) < 2:
        raise sheet.mistake("holds no matrix of two rows or more")
    above = [row for row in sheet.rows if row.line < body[0].line][-1:]
    labels = [[(row, row[column]) for column in body_columns] for row in above]
    labels += [[(row, row[body_columns[0] - 1]) for row in body]] if body_columns[0] else []
    return Matrix(body, body_columns, [edge for cells in labels if (edge := _numbers_in(cells))])


def _numbers_in(labels: list[Cell]) -> list[Cell]:
    """The number in each label, as in `0.5` or `t = 0.5 s`; nothing unless all have one, in one unit."""
    found = [(row, match) for row, label in labels if (match := _NUMBER_IN_LABEL.fullmatch(label))]
    units = {match[2].strip() for _, match in found} - {""}
    return [(row, match[1]) for row, match in found] if len(found) == len(labels) and len(units) < 2 else []

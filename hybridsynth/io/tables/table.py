"""One reader for the tables of layouts and of weights: title, header, rows and numbers."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from .labels import listed
from .numerals import DecimalMark, Numeral, is_number, numeral
from .rows import Row

Vocabulary = Callable[[str], bool]
"""Tells whether a column name is one that the caller knows."""

_NO_VALUE = re.compile(r"[-+]?(nan|inf|n/?a|null|none)|#\S*[!?A]|[^a-df-z]*\d[^a-df-z]*|.*\s[-+]?\d*\.\d+", re.I)


@dataclass
class Table:
    """Rows of equal width. `header` is None where the file has none; `remarks` are titles and comments."""

    name: str
    place: str
    header: list[str] | None
    rows: list[Row]
    remarks: list[str] = field(default_factory=list)
    separator: str = ""
    commented_header: bool = False

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    @property
    def labels(self) -> list[str]:
        """The header, or a blank for each column."""
        return self.header or [""] * self.width

    def column(self, k: int) -> list[str]:
        return [row.cells[k] for row in self.rows]

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.place} {row.number}: {message}")

    def bad_cell(self, row: Row, k: int, problem: str = "is no finite number; mend it.") -> InputError:
        column = f"column {listed([self.header[k]]) if self.header else k + 1}"
        if not row.cells[k]:
            return self.error(row, f"{column} is empty; fill it in, or remove the row.")
        return self.error(row, f"{listed([row.cells[k]])} in {column} {problem}")

    def number_columns(self) -> list[int]:
        """Columns in which any cell is a number or tries to be one, so that a bad cell hides no column."""
        return [
            k
            for k in range(self.width)
            if any(is_number(cell) or _NO_VALUE.fullmatch(cell[:200]) for cell in self.column(k))
        ]

    def counts(self, k: int) -> bool:
        """Whether a column runs 0, 1, 2, ... or 1, 2, 3, ..."""
        read = [numeral(cell) for cell in self.column(k)]
        values = [item and not item.unit and (item.comma if item.point is None else item.point) for item in read]
        return any(values == list(range(start, start + len(values))) for start in (0, 1)) and all(read)

    def numbers(self, columns: Sequence[int], allow: str = "") -> tuple[np.ndarray, np.ndarray]:
        """Values (rows, columns), and the unit typed behind each. `allow` lets "nan" or "-inf" through."""
        read: dict[str, Numeral] = {}
        for row in self.rows:
            for k in columns:
                if (cell := row.cells[k]) not in read:
                    item = Numeral(float(allow), None) if allow and cell.lower() == allow else numeral(cell)
                    if item is None:
                        raise self.bad_cell(row, k)
                    read[cell] = item
        mark = DecimalMark((item for cell, item in read.items() if cell.lower() != allow), self.separator)
        values = {cell: mark.value(item) for cell, item in read.items()}
        for cell, value in values.items():
            if value is None or not (math.isfinite(value) or cell.lower() == allow):
                row, k = next((row, k) for row in self.rows for k in columns if row.cells[k] == cell)
                if value is not None:
                    raise self.bad_cell(row, k)
                raise self.bad_cell(
                    row,
                    k,
                    "could have a decimal mark or a thousands separator; write every number with a decimal "
                    "point and without separators.",
                )
        return (
            np.array([[values[row.cells[k]] for k in columns] for row in self.rows], dtype=float),
            np.array([[read[row.cells[k]].unit for k in columns] for row in self.rows]),
        )


def number_places(row: Row) -> tuple[int, ...]:
    return tuple(k for k, cell in enumerate(row.cells) if is_number(cell))


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def usual_shape(rows: Sequence[Row]) -> tuple[tuple[int, ...], int]:
    """Where most rows have their numbers, and how wide those rows are. Later rows win a tie."""
    shapes = Counter((number_places(row), filled_width(row.cells)) for row in rows[:-201:-1])
    return next((shape for shape, _ in shapes.most_common() if shape[0]), ((), 0))

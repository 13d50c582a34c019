"""The file of HFSS's Edit Sources dialog. In a modal design its magnitudes are powers, and at terminals volts."""

from __future__ import annotations

import csv
import io
import re
from typing import TYPE_CHECKING

import numpy as np

from ..tables.numerals import is_number, numeral
from ..tables.table import Table
from .weights_csv import as_text, phase_deg

if TYPE_CHECKING:
    from ...arrays.array import Array

_FLAGS = {"true": 1, "yes": 1, "false": 0, "no": 0, "": 0}


def hfss_text(array: Array, weights: np.ndarray) -> str:
    names = array.source.names or [f"Port{k + 1}:1" for k in range(len(array))]
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["Source", "Magnitude", "Phase"])
    is_terminal = all(re.search(r"_T\d+$", name) for name in names)
    sizes, unit = (np.abs(weights), "V") if is_terminal else (np.abs(weights) ** 2, "W")
    for name, size, phase in zip(names, sizes.tolist(), phase_deg(weights).tolist(), strict=True):
        writer.writerow([as_text(name), f"{size!r}{unit}", f"{phase!r}deg"])
    return text.getvalue()


def is_modal(table: Table) -> bool:
    """Whether this is a sources file whose names end in a mode number, as in Port1:1."""
    names = [label.lower() for label in table.header or ()]
    if not {"source", "magnitude"} <= set(names) or "terminated" in names:
        return False
    return any(re.search(r":\d+$", cell) for cell in table.column(names.index("source")))


def check_sources(table: Table, names: list[str]) -> None:
    """Refuse expressions, whose variables only the HFSS design knows. `names` are those of the columns."""
    columns = [k for k, name in enumerate(names) if name in ("magnitude", "phase") and "source" in names]
    for row in table.rows:
        for k in columns:
            if not is_number(row.cells[k]) and re.search(r"[*/+($]|^[A-Za-z]\w{3}", row.cells[k]):
                raise table.bad_cell(row, k, "is an expression, which only HFSS can work out; put in its value.")


def terminated(table: Table, names: list[str]) -> np.ndarray:
    """A flag for each port that ends in a load, and is not driven whatever its magnitude says."""
    if "terminated" not in names:
        return np.zeros(len(table.rows), bool)
    k = names.index("terminated")
    flags = [_FLAGS.get(cell.lower(), (read := numeral(cell)) and read.point) for cell in table.column(k)]
    for row, flag in zip(table.rows, flags, strict=True):
        if flag not in (0, 1):
            raise table.bad_cell(row, k, "is neither 0 nor 1; mend it.")
    return np.array(flags, bool)

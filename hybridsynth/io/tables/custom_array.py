"""HFSS's custom array: a count of cells, and then x, y, z, amplitude and a phase that is in radians unless it says."""

from __future__ import annotations

import re
from dataclasses import replace

from .table import Table

_HEADER = ["x", "y", "z", "amplitude", "phase"]
_NAMES = re.compile(r".*x.* .*y.* .*z.* .*(amp|mag|weight).* .*ph.*")


def named_if_custom_array(table: Table) -> Table:
    is_counted = str(len(table.rows)) in (remark.strip() for remark in table.remarks)
    if not is_counted or table.width != len(_HEADER) or len(table.number_columns()) < len(_HEADER):
        return table
    names = " ".join(table.header or ())
    if table.header is None:
        is_custom = not table.counts(0) or all(len(set(table.column(k))) == 1 for k in (1, 2))
    else:
        is_custom = table.commented_header and _NAMES.fullmatch(names.lower()) is not None
    if not is_custom:
        return table
    unit = "deg" if re.search(r"deg\b|degree", " ".join([names, *table.remarks]), re.I) else "rad"
    return replace(table, header=[*(table.header or _HEADER)[:-1], f"phase ({unit})"], commented_header=False)

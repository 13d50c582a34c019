"""HFSS's custom array: a count of cells, and then x, y, z, amplitude and a phase that is in radians unless it says."""

from __future__ import annotations

import re
from dataclasses import replace

from .table import Table

_HEADER = ["x", "y", "z", "amplitude", "phase (rad)"]


def named_if_custom_array(table: Table) -> Table:
    is_counted = str(len(table.rows)) in (remark.strip() for remark in table.remarks)
    has_own_names = table.header is not None and (
        not table.commented_header or re.search("deg", table.header[-1], re.I)
    )
    if not is_counted or table.width != len(_HEADER) or has_own_names or len(table.number_columns()) < len(_HEADER):
        return table
    return replace(table, header=[*(table.header or _HEADER)[:-1], _HEADER[-1]], commented_header=False)

"""The unit of a column of angles."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

import numpy as np

from .table import Table

DEGREE = math.pi / 180
_RADIANS = {"rad": 1.0, "radian": 1.0, "radians": 1.0, "mrad": 1e-3, "pi": math.pi, "π": math.pi}  # in each unit
_RADIANS |= dict.fromkeys(("deg", "degree", "degrees", "°"), DEGREE)
_REMARKED = re.compile(r"(?:\bin |[(\[]|\bunits?\W+)(rad|radians|deg|degrees)\b(?!\s*[:=])")
_FULL_TURN = 6.3  # radians


def angle_size(
    table: Table, k: int, named: Iterable[str], about: str = "", may_be_radians: bool = True
) -> float | None:
    """The radians in its unit, by the words `named` in its name, its cells, or the remarks that match `about`.

    It is None if those disagree, or if they are silent and the values could be radians.
    """
    values, suffixes = (part[:, 0] for part in table.numbers([k]))
    remarks = (remark.lower() for remark in table.remarks if re.search(about, remark, re.IGNORECASE))
    stated = {*named, *suffixes.tolist()} & _RADIANS.keys()
    stated = stated or {unit for remark in remarks for unit in _REMARKED.findall(remark)}
    if sizes := {_RADIANS[unit] for unit in stated}:
        return sizes.pop() if len(sizes) == 1 else None
    return None if may_be_radians and look_like_radians(values) else DEGREE


def look_like_radians(values: np.ndarray) -> bool:
    return bool(np.abs(values).max() < _FULL_TURN and (values % 1).any())

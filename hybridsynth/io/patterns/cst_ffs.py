"""CST far-field source files (.ffs). Writers word the labels as they like, so values go by their order."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from .far_field import FarField, from_parts, gridded, turned_frame
from .lines import Lines, numbers

NAME = "CST .ffs"
_DATA_TYPE = r'^"?(far-?field|multipoles?)"?\s*(//.*)?$'


def recognises(lines: Lines) -> bool:
    return bool(lines.find(_DATA_TYPE)) and lines.find(r"^\W?//") is not None


def read(lines: Lines) -> list[FarField]:
    lines.drop_comments("//")
    at = lines.find(_DATA_TYPE) or 0
    if "multi" in lines[at].lower():
        raise InputError(f"{lines.path} holds Multipoles, not field samples; export the data type Farfield.")
    at = at + 1
    blocks = 1
    if numbers(lines[at], 3) is None:  # before version 3 there is no count
        blocks = lines.counts(at, *lines.values(at, 1, "the number of frequencies"))[0]
        at += 1
    position, z, x = (
        np.array(lines.values(at + k, 3, f"the three numbers of the {name}"))
        for k, name in enumerate(("position", "z axis", "x axis"))
    )
    frame = turned_frame(lines.path, x, z)
    at += 3
    stated = [lines.values(at + k, 1, "one power or frequency")[0] for k in range(4 * blocks)]
    at += len(stated)
    found = []
    for k in range(blocks):
        radiated, _, incident, frequency = stated[4 * k : 4 * k + 4]
        nphi, ntheta = lines.counts(at, *lines.values(at, 2, "the counts of phi and theta"))
        rows = lines.table(at + 1, at + 1 + nphi * ntheta, 6)
        field = FarField(lines.path, *gridded(lines.path, rows[:, 1], rows[:, 0], from_parts(rows[:, 2:])), frequency)
        if field.fields.shape[1:] != (ntheta, nphi):
            raise lines.unexpected(at, f"the counts {len(field.phi)} and {len(field.theta)}, as in the rows")
        field.position = position
        field.frame = frame
        field.radiated, field.incident = (power if power > 0 else None for power in (radiated, incident))
        found.append(field)
        at += 1 + len(rows)
    if at < len(lines):
        raise lines.unexpected(at, f"the end of the file after {blocks} frequencies")
    return found

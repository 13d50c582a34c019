"""HFSS far-field data (.ffd): two lines of angles, then rows in which phi varies fastest."""

from __future__ import annotations

import re

import numpy as np

from ...hertz import HERTZ
from .far_field import FarField, from_parts, quantity
from .lines import STARTS_WITH_NUMBER, Lines, numbers

NAME = "HFSS .ffd"
_FREQUENCY = "freq(?:uency)?"


def _start(lines: Lines) -> int:
    return lines.find("^" + STARTS_WITH_NUMBER.pattern) or 0


def recognises(lines: Lines) -> bool:
    head = lines.rows[_start(lines) :][:2]
    return len(head) == 2 and all(numbers(re.split("[#!]|//", row)[0], 3) for row in head)


def read(lines: Lines) -> list[FarField]:
    lines.drop_comments("#", "!", "//")
    at = _start(lines)
    theta, phi = (lines.values(at + k, 3, "an angle's start, stop and count") for k in (0, 1))
    shape = lines.counts(at + 1, theta[2], phi[2])
    for k, (start, stop, count) in enumerate((theta, phi)):
        if start == stop and count > 1:
            raise lines.unexpected(at + k, "a count of 1, as start and stop are equal")
    axes = np.linspace(theta[0], theta[1], shape[0]), np.linspace(phi[0], phi[1], shape[1])
    at += 2
    blocks = 1
    size = shape[0] * shape[1]
    is_count = at + 1 < len(lines) and _after(_FREQUENCY, lines[at + 1]) is not None
    if (stated := _after(r"freq\w*" if is_count else "frequencies", lines[at])) is not None:
        blocks = lines.counts(at, lines.values(at, 1, "'Frequencies' and a count", stated)[0], size)[0]
        at += 1
    found = []
    for _ in range(blocks):
        frequency = None
        if (value := _after(_FREQUENCY, lines[at])) is not None or stated is not None:
            if (frequency := quantity(value or "", HERTZ)) is None:
                raise lines.unexpected(at, "'Frequency' and a value in Hz")
            at += 1
        fields = from_parts(lines.table(at, at + size, 4)).reshape(2, *shape)
        found.append(FarField(lines.path, *axes, fields, frequency))
        at += size
    if at < len(lines):
        raise lines.unexpected(at, f"the end of the file after {blocks} x {size} rows")
    return found


def _after(word: str, row: str) -> str | None:
    match = re.match(rf'"?{word}[\s,;"]+(.*)', row, re.IGNORECASE)
    return match[1] if match else None

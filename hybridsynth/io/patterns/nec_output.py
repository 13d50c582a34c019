"""The radiation patterns in the printed output of NEC-2."""

from __future__ import annotations

import re

import numpy as np

from ...errors import InputError
from .far_field import FarField, gridded
from .lines import STARTS_WITH_NUMBER, Lines

NAME = "NEC-2 output"
_BANNER = r"-\s*RADIATION PATTERNS\s*-"
_FREQUENCY = re.compile(r"FREQUENCY\s*[:=]\s*(\S+)\s*MHZ", re.IGNORECASE)
_POWER = re.compile(r"RADIATED POWER\s*=\s*(\S+)\s*WATTS", re.IGNORECASE)
_SENSE = re.compile(r"LINEAR|RIGHT|LEFT", re.IGNORECASE)
_TOUCHING = re.compile(r"(?<=\d)-")  # fixed columns leave no blank before a long negative number


def recognises(lines: Lines) -> bool:
    if lines.find("MININEC") is not None:
        return False
    return lines.find("NUMERICAL ELECTROMAGNETICS CODE") is not None or lines.find(_BANNER, None) is not None


def read(lines: Lines) -> list[FarField]:
    found = []
    at = 0
    banner = re.compile(_BANNER, re.IGNORECASE)
    frequency = radiated = None
    while at < len(lines):
        if match := _FREQUENCY.search(lines[at]):
            frequency = 1e6 * lines.values(at, 1, "a frequency", match[1])[0]
            radiated = None
        elif match := _POWER.search(lines[at]):
            radiated = lines.values(at, 1, "a power", match[1])[0]
        elif banner.search(lines[at]):
            start, stop = _extent(lines, at)
            field = FarField(lines.path, *_table(lines, start, stop), frequency)
            # With a range on the RP card, the columns are no longer r E.
            if radiated and radiated > 0 and "RANGE" not in " ".join(lines.rows[at:start]).upper():
                field.radiated = radiated
            found.append(field)
            at = stop - 1
        at += 1
    if not found:
        raise InputError(f"{lines.path} is NEC output with no radiation pattern; add an RP card and run it again.")
    return found


def _is_row(row: str) -> bool:
    """Loose enough to take in a damaged row, which then draws an error instead of ending the table."""
    return bool(STARTS_WITH_NUMBER.match(row)) or sum(bool(STARTS_WITH_NUMBER.match(w)) for w in row.split()[1:4]) == 3


def _extent(lines: Lines, banner: int) -> tuple[int, int]:
    start = next((at for at in range(banner + 1, banner + 12) if _is_row(lines[at])), None)
    if start is None or "PHASE" not in " ".join(lines.rows[banner:start]).upper():
        raise lines.unexpected(banner, "a table with the magnitude and phase of the field below this line")
    return start, next((at for at in range(start, len(lines)) if not _is_row(lines[at])), len(lines))


def _table(lines: Lines, start: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lines.rows[start:stop] = [_TOUCHING.sub(" -", _SENSE.sub(" ", row)) for row in lines.rows[start:stop]]
    rows = lines.table(start, stop, 11, (0, 1, 7, 8, 9, 10))
    fields = rows[:, 2::2] * np.exp(1j * np.radians(rows[:, 3::2]))
    return gridded(lines.path, rows[:, 0], rows[:, 1], fields.T)

"""The radiation patterns in the printed output of NEC-2."""

from __future__ import annotations

import re

import numpy as np

from ...errors import InputError
from .far_field import FarField, gridded, scattered
from .lines import STARTS_WITH_NUMBER, Lines, with_exponents

NAME = "NEC-2 output"
_BANNER = r"-\s*RADIATION PATTERNS\s*-"
_FREQUENCY = re.compile(r"FREQUENCY\s*[:=]\s*(\S+)\s*MHZ", re.IGNORECASE)
_POWER = re.compile(r"RADIATED POWER\s*=\s*(\S+)\s*WATTS", re.IGNORECASE)
_COLUMNS = r"^\W*THETA\W+PHI\W.*(MAGNITUDE\W+PHASE\W*){2}$"
_SOURCE = re.compile(r"(?:DATA CARD|INPUT LINE)\D+\d+\s+EX\s+(\d.*)", re.IGNORECASE)
_CARD = re.compile(r"(?:DATA CARD|INPUT LINE)\D+\d+\s+[A-Z]{2}\b", re.IGNORECASE)
_PLANE_WAVES = ("1", "2", "3")  # kinds of EX card
_SENSE = re.compile(r"LINEAR|RIGHT|LEFT", re.IGNORECASE)
_TOUCHING = re.compile(r"(?<=\d)-")  # fixed columns leave no blank before a long negative number


def recognises(lines: Lines) -> bool:
    if lines.find(_BANNER, None) is not None or lines.find(_COLUMNS, None) is not None:
        return True
    return lines.find("(?<!MINI-)NUMERICAL ELECTROMAGNETICS CODE") is not None


def read(lines: Lines) -> list[FarField]:
    """Each excitation that has a pattern is a port."""
    found = []
    drives = []
    at = lines.find(r"-\s*STRUCTURE SPECIFICATION\s*-") or 0  # past the comment cards
    run = _Run()
    opening = re.compile(f"{_BANNER}|{_COLUMNS}", re.IGNORECASE)
    while at < len(lines):
        if opening.search(lines[at]):
            start, stop = _extent(lines, at)
            found.append(field := run.field(lines, start, stop))
            drives.append(run.sources)
            # With a range on the RP card, the columns are no longer r E.
            field.radiated = None if "RANGE" in " ".join(lines.rows[at:start]).upper() else field.radiated
            at = stop - 1
        else:
            run.note(lines, at)
        at += 1
    if not found:
        raise InputError(f"{lines.path} is NEC output with no radiation pattern; add an RP card and run it again.")
    distinct = list(dict.fromkeys(drives))
    for field, sources in zip(found, drives, strict=True) if len(distinct) > 1 else ():
        places = " and ".join(":".join(source[1:3]) for source in sources if any(map(float, source[4:6])))
        field.port = f"{distinct.index(sources) + 1}: tag and segment {places}"
    return found


class _Run:
    """What the output has said so far. Comment cards come first, so the true frequency follows any of theirs."""

    def __init__(self) -> None:
        self.frequency: tuple[int, str] | None = None  # its line, and its text
        self.radiated: float | None = None
        self.sources: tuple[tuple[str, ...], ...] = ()  # the fields of the EX cards
        self._is_used = False

    def note(self, lines: Lines, at: int) -> None:
        if match := _FREQUENCY.search(lines[at]):
            self.frequency = None if re.search(r"\d-\d+(\.|$)", match[1]) else (at, match[1])
            self.radiated = None
        elif match := _POWER.search(lines[at]):
            self.radiated = lines.values(at, 1, "a power", match[1])[0]
        elif match := _SOURCE.search(lines[at]):
            source = tuple(re.findall(r"[-+]?\d+\.?\d*(?:E[-+]?\d+)?", match[1], re.IGNORECASE))
            self.sources = (*(() if self._is_used else self.sources), source)
            self._is_used = False
        elif _CARD.search(lines[at]):  # any other ends a group of EX cards
            self._is_used = True

    def field(self, lines: Lines, start: int, stop: int) -> FarField:
        if any(source[0] in _PLANE_WAVES for source in self.sources):
            raise scattered(lines.path)
        self._is_used = True
        field = FarField(lines.path, *_table(lines, start, stop), self._hertz(lines))
        field.radiated = self.radiated if self.radiated and self.radiated > 0 else None
        return field

    def _hertz(self, lines: Lines) -> float | None:
        if self.frequency is None:
            return None
        return 1e6 * lines.values(self.frequency[0], 1, "a frequency", self.frequency[1])[0]


def _is_row(row: str) -> bool:
    """Loose enough to take in a damaged row, which then draws an error instead of ending the table."""
    return bool(STARTS_WITH_NUMBER.match(row)) or sum(bool(STARTS_WITH_NUMBER.match(w)) for w in row.split()[1:4]) == 3


def _extent(lines: Lines, banner: int) -> tuple[int, int]:
    start = next((at for at in range(banner + 1, banner + 12) if _is_row(lines[at])), None)
    if start is None or "PHASE" not in " ".join(lines.rows[banner:start]).upper():
        raise lines.unexpected(banner, "a table with the magnitude and phase of the field below this line")
    return start, next((at for at in range(start, len(lines)) if not _is_row(lines[at])), len(lines))


def _table(lines: Lines, start: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lines.rows[start:stop] = [
        _TOUCHING.sub(" -", with_exponents(_SENSE.sub(" ", row))) for row in lines.rows[start:stop]
    ]
    rows = lines.table(start, stop, 11, (0, 1, 7, 8, 9, 10))
    fields = rows[:, 2::2] * np.exp(1j * np.radians(rows[:, 3::2]))
    return gridded(lines.path, rows[:, 0], rows[:, 1], fields.T)

"""The lines of a far-field file, and the numbers on them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError

HEAD = 60  # lines within which a file shows its format
LARGEST = 1e30
STARTS_WITH_NUMBER = re.compile(r"[\"']?[-+\u2212]?[.,]?\d")
_BARE_EXPONENT = re.compile(r"(?<=\d)[-+][123]\d\d(?![\d.])")
_BLANKED = str.maketrans({";": " ", '"': " ", "'": " ", "\xa0": " ", "\u2212": "-", "d": "e", "D": "e"})


def _spellings(text: str) -> Iterator[str]:
    """The text with commas as separators and as decimal marks; the count of columns tells which is right."""
    plain = text.translate(_BLANKED)
    for marks in [""] if "," not in text else ["."] if ";" in text else [" ", "."]:
        yield (spelling := plain.replace(",", marks))
        if (mended := with_exponents(spelling)) is not spelling:
            yield mended


def with_exponents(text: str) -> str:
    """Fortran drops the E from an exponent of three digits: 0.12-100."""
    return _BARE_EXPONENT.sub(r"E\g<0>", text)


def numbers(text: str, count: int) -> list[float] | None:
    """The `count` numbers that make up a line, or None."""
    for spelling in _spellings(text):
        if len(words := spelling.split()) == count and "_" not in spelling:
            try:
                return [float(word) for word in words]
            except ValueError:
                continue
    return None


class Lines:
    """The lines of a file that are not blank, by index. Errors give their true line numbers."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.text = text
        stripped = [line.strip(" \t\f\v\xa0;,") for line in text.split("\n")]
        self.places = [place for place, line in enumerate(stripped, 1) if line and line[:3] != "```"]
        self.rows = [stripped[place - 1] for place in self.places]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> str:
        if index >= len(self.rows):
            raise InputError(f"{self.path} ends too early; export or copy it again.")
        return self.rows[index]

    def find(self, pattern: str, within: int | None = HEAD) -> int | None:
        """The first line with a match, in any letter case."""
        search = re.compile(pattern, re.IGNORECASE).search
        return next((index for index, row in enumerate(self.rows[:within]) if search(row)), None)

    def drop_comments(self, *marks: str) -> None:
        for mark in marks:
            self.rows = [row.partition(mark)[0].rstrip(' \t"') if mark in row else row for row in self.rows]
        self.places = [place for place, row in zip(self.places, self.rows, strict=True) if row]
        self.rows = [row for row in self.rows if row]

    def unexpected(self, index: int, what: str) -> InputError:
        found = self[index]
        return InputError(
            f"{self.path}, line {self.places[index]}: expected {what}, but found {found[:100]!r}. "
            "Mend the line, or export the file again."
        )

    def values(self, index: int, count: int, what: str, text: str | None = None) -> list[float]:
        """The finite numbers on a line, or in the part of it given as `text`."""
        values = numbers(self[index] if text is None else text, count)
        if values is None or not all(abs(value) < LARGEST for value in values):
            raise self.unexpected(index, what)
        return values

    def counts(self, index: int, *counts: float) -> list[int]:
        """Counts from a header, once it is sure that the lines after it can hold their product."""
        if not all(count >= 1 and count == int(count) for count in counts):
            raise self.unexpected(index, "a count that is a whole number above zero")
        if math.prod(counts) >= len(self) - index:
            raise InputError(
                f"{self.path}, line {self.places[index]}: the header announces "
                f"{' x '.join(f'{count:,.0f}' for count in counts)} entries, but only "
                f"{len(self) - index - 1:,} lines follow. The file is cut short or its header is wrong; "
                "export it again."
            )
        return [int(count) for count in counts]

    def table(self, start: int, stop: int, width: int, used: Sequence[int] | None = None) -> np.ndarray:
        """The columns `used`, all finite, of the lines start..stop, which hold `width` numbers each."""
        self[max(start, stop - 1)]
        what = f"{width} finite numbers"
        columns = list(range(width) if used is None else used)
        table = _at_once(self.rows[start:stop], width)
        if table is not None:
            table = table[:, columns]
        else:
            rows = [_picked(row, width, columns) for row in self.rows[start:stop]]
            if None in rows:
                raise self.unexpected(start + rows.index(None), what)
            table = np.array(rows)
        if not (sound := (np.abs(table) < LARGEST).all(axis=1)).all():
            raise self.unexpected(start + int(np.argmin(sound)), what)
        if stop == len(self):
            self.require_whole_end(start)
        return table

    def require_whole_end(self, start: int) -> None:
        """Refuse a file that stops inside its last number, which shows where the numbers have one form."""
        if self.text[-1].isspace():
            return
        ends = [re.split(r"[\s;]|,(?=[-\d]*\.)", row)[-1] for row in self.rows[max(start, len(self) - 30) :]]
        *forms, last = (re.sub(r"[-+\d]", "0", end.lstrip("+-0123456789")) for end in ends)
        if len(set(forms)) == 1 and len(last) < len(forms[0]):
            raise self.unexpected(len(self) - 1, "a whole last number (is the file cut short?)")


def _picked(row: str, width: int, columns: list[int]) -> list[float] | None:
    """The numbers in some of a row's columns. With a separator, the others may hold text."""
    if (values := numbers(row, width)) is not None:
        return [values[k] for k in columns]
    for separator in ";\t," if len(row) < csv.field_size_limit() else "":
        if len(cells := next(csv.reader([row], delimiter=separator))) == width:
            picked = [numbers(cells[k], 1) for k in columns]
            return [cell[0] for cell in picked if cell] if all(picked) else None
    return None


def _at_once(rows: list[str], width: int) -> np.ndarray | None:
    for spelling in _spellings("\n".join(rows)):
        try:
            table = np.loadtxt(spelling.split("\n"), comments=None, ndmin=2) if spelling.strip() else np.empty(0)
        except ValueError:
            continue
        if table.shape == (len(rows), width):
            return table
    return None

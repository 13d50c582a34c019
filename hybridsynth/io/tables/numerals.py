"""Numbers as people type them: decimal commas, grouped thousands, other minus signs, a unit behind."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?")
_SPELLED = re.compile(r"([+-]?[.,]?\d(?:[\d.,' ]*\d)?\.?)(?:[eEdD]([+-]?\d+))? ?([^\W\d_]{1,11}|°|%)?")
_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2010": "-", "\u2011": "-", "\u2019": "'", "\u00ba": "°"}
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f", "")
)
_WITH_POINT = re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[,']\d{3})+)(?:\.\d*)?")
_WITH_COMMA = re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[.']\d{3})+|[1-9]\d{0,2}(?: \d{3})+(?=,))(?:,\d+)?")
# Any other letters behind digits make a name, such as 3a.
_SUFFIX = re.compile(
    r"[kcmuμn]?[mwv]|in|inch(es)?|ft|feet|(milli|centi|kilo)?met(er|re)s?|λ|wavelengths?|deg(rees?)?|°"
    r"|rad(ians?)?|db[mw]?|%"
)
_COMPLEX = re.compile(rf"\(?({_PLAIN.pattern}(?=[+-]))?\+?({_PLAIN.pattern})[ij]\)?")
MAX_LENGTH = 120


class Numeral(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. None where it cannot be."""

    point: float | None
    comma: float | None
    unit: str = ""
    grouped: bool = False


def numeral(cell: str) -> Numeral | None:
    """The readings of a cell, or None if it is no number."""
    if len(cell) > MAX_LENGTH:
        return None
    if _PLAIN.fullmatch(cell) and not (cell[-4:-3] == "." and _WITH_COMMA.fullmatch(cell)):
        return Numeral(float(cell), None if "." in cell else float(cell))
    cell = re.sub(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3})", "'", cell)
    match = _SPELLED.fullmatch(unicodedata.normalize("NFKC", cell.translate(_SIGNS)).removeprefix("'"))
    if not match or (match[3] and not _SUFFIX.fullmatch(match[3].lower())):
        return None
    digits = match[1]
    power = f"e{match[2] or 0}"
    point = comma = None
    if _WITH_POINT.fullmatch(digits) and not (match[2] and "," in digits):
        point = float(re.sub("[,']", "", digits) + power)
    if _WITH_COMMA.fullmatch(digits) and not (match[2] and "." in digits):
        comma = float(re.sub("[.' ]", "", digits).replace(",", ".") + power)
    if point is None and comma is None:
        return None
    grouped = digits.count(".") + digits.count(",") > 1
    return Numeral(point, comma, (match[3] or "").lower(), grouped)


def complex_numeral(cell: str) -> complex | None:
    """A cell such as 1-2j or (1 - 2i), or None."""
    match = len(cell) <= MAX_LENGTH and _COMPLEX.fullmatch(cell.translate(_SIGNS).replace(" ", ""))
    return complex(float(match[1] or 0), float(match[2])) if match else None


def is_number(cell: str) -> bool:
    if len(cell) <= MAX_LENGTH and _PLAIN.fullmatch(cell):
        return True
    return numeral(cell) is not None or complex_numeral(cell) is not None


class DecimalMark:
    """What the numbers of one table show about its decimal mark. It settles cells such as 1,250."""

    def __init__(self, numerals: Iterable[Numeral], separator: str) -> None:
        self.semicolons = separator == ";"
        self.point = self.comma = self.grouped = self.hundreds = False
        for item in numerals:
            self.point |= item.comma is None
            self.comma |= item.point is None
            self.grouped |= item.grouped
            self.hundreds |= item.point == item.comma and 100 <= abs(item.point or 0) < 1000

    def value(self, item: Numeral) -> float | None:
        """The one value of a cell, or None if the table leaves it open."""
        if item.point is None or item.comma is None or item.point == item.comma:
            return item.comma if item.point is None else item.point
        if self.grouped and self.point != self.comma:
            return item.point if self.point else item.comma
        # With no sign of grouping elsewhere, the mark is a decimal one, unless the table speaks against it.
        if abs(item.point) < abs(item.comma):
            doubt = self.comma or (self.semicolons and self.hundreds and not self.point)
            return None if doubt else item.point
        return item.comma if not self.point and (self.comma or self.semicolons) else None

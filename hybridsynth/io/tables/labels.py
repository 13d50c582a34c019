"""Column names and units of length, however they are spelled."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

WAVELENGTH = "wavelength"
METRES = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "um": 1e-6, "km": 1e3, "in": 0.0254, "ft": 0.3048, "mil": 2.54e-5}
_SPELLINGS = {
    "m": r"m|met(?:er|re)s?",
    "mm": r"mm|milli[- ]?met(?:er|re)s?",
    "cm": r"cm|centi[- ]?met(?:er|re)s?",
    "um": r"[uμ]m|microns?|micro[- ]?met(?:er|re)s?",
    "km": r"km|kilo[- ]?met(?:er|re)s?",
    "in": r"inch(?:es)?|in",
    "ft": r"ft|feet|foot",
    "mil": r"mils?",
    WAVELENGTH: r"wave[- ]?lengths?|lambdas?0?|λ0?|wl",
}
_UNIT = rf"(?:{'|'.join(_SPELLINGS.values())})(?![\w/^])"
_OTHER_UNIT = re.compile(r"deg(rees?)?|°|rad(ians?)?|db([mwi]|ic|fs)?|linear|[wv%]|[kmgt]?hz")
_DECLARED = re.compile(rf"\bunits?\b(?: of length)?(?: is| are)?(?: in| of)?\W{{0,9}}({_UNIT})")
# A unit with a number before or behind it belongs to that number, and not to the table.
_MENTIONED = re.compile(
    rf"(?:\bin (?!in\b)|[(\[]|^\W{{0,9}}(?!in\b|wave|lambda|λ)(?=\w+\W*$)"
    r"|(?<![\w-])(?<!\d )(?=[a-z-]*met[er]|inches|[mc]m\b))"
    rf"({_UNIT})(?![)\]]?[\s:=,;]{{0,9}}[-+]?\d)"
)


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().strip()


def words(label: str) -> list[str]:
    """The words of a column name in lower case: posX_mm and 'Pos X (mm)' both give pos, x, mm."""
    label = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"dB|\bD B\b", " db", label[:200]))
    return re.findall(r"[^\W_]+|[°%]", fold(label.replace("\u00ba", "°")))


def length_unit(text: str) -> str | None:
    """The short name of a unit of length, or None if `text` is none."""
    text = fold(text)
    return next((unit for unit, spelling in _SPELLINGS.items() if re.fullmatch(spelling, text)), None)


def is_unit(word: str) -> bool:
    return length_unit(word) is not None or _OTHER_UNIT.fullmatch(word) is not None


def unit_in(label: str) -> str | None:
    """The unit that a column's name states. A short word counts only at the end, and not as the whole name."""
    parts = words(label)
    found = (
        word
        for k, word in reversed(list(enumerate(parts)))
        if is_unit(word) and ((len(word) > 1 and word != "in") or 0 < k == len(parts) - 1 or f"({word})" in label)
    )
    return next(found, None)


def key_as_remarks(key: str) -> list[str]:
    """The last word of a key such as positions_mm, in the form in which a remark states a unit."""
    return [f"({word})" for word in words(key)[1:][-1:]]


def stated_units(remarks: Iterable[str]) -> list[str]:
    """The units of length that titles and comments give for a table. 'Unit: mm' outranks 'in mm'."""
    texts = [fold(remark[:500]) for remark in remarks]
    for pattern in (_DECLARED, _MENTIONED):
        if found := {length_unit(unit) or "" for text in texts for unit in pattern.findall(text)}:
            return sorted(found)
    return []


def listed(names: Iterable[str]) -> str:
    """Names for a message, quoted and cut short."""
    shown = [repr(name if len(name) <= 60 else name[:57] + "...") for name in names]
    return ", ".join(shown[:12] + ["..."] * (len(shown) > 12))

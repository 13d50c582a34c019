"""Frequencies, as files state them and as messages give them."""

from __future__ import annotations

import re

SPEED_OF_LIGHT = 299792458
HERTZ = {"thz": 1e12, "ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0}
_NUMBER = r"\d+(?:[.,p]\d+|\.)?(?:e[-+]?\d\d?)?"
_UNIT = "[kmgt]?hz"
_FORMS = (
    rf"(?<![\d.,])(?P<value>{_NUMBER})[\s_]*(?P<unit>{_UNIT})(?![a-z])",
    rf"[(\[](?P<unit>{_UNIT})[)\]]\s*[:=]?\s*(?P<value>{_NUMBER})",
    r"freq\w*\s*[:=]\s*(?P<value>\d[\d.]*e\+?\d\d?)(?P<unit>)",
)
_RANGE = re.compile(rf"(?<![a-z\d.])\d[\d.]*\s*(to|and|[-_/\u2013]|\.\.+)\s*{_NUMBER}\s*{_UNIT}")


def same_frequency(first: float, second: float) -> bool:
    return abs(first - second) <= 5e-5 * second  # NEC prints five digits


def in_hertz(frequency: float, digits: int = 9) -> str:
    unit = next((unit for unit in ("GHz", "MHz", "kHz") if frequency >= HERTZ[unit.lower()]), "Hz")
    return f"{frequency / HERTZ[unit.lower()]:.{digits}g} {unit}"


def named_frequency(text: str) -> float | None:
    """That which a line of free text names, if it names just one that is not the end of a range."""
    text = _RANGE.sub(" ", text[:500].lower())
    found = next(filter(None, (list(re.finditer(form, text)) for form in _FORMS)), [])
    if len(found) != 1:
        return None
    return float(re.sub("[,p]", ".", found[0]["value"])) * HERTZ[found[0]["unit"] or "hz"] or None


def stated_frequency(text: str) -> float | None:
    """The same, if the line calls it the frequency or says little else: not a horn's name."""
    others = re.findall(r"[a-z]{2,}", re.sub(_UNIT, "", text[:500].lower()))
    return named_frequency(text) if not others or any(word.startswith("freq") for word in others) else None

"""Frequencies, as files state them and as messages give them."""

from __future__ import annotations

SPEED_OF_LIGHT = 299792458
HERTZ = {"thz": 1e12, "ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0}


def same_frequency(first: float, second: float) -> bool:
    return abs(first - second) <= 5e-5 * second  # NEC prints five digits


def in_hertz(frequency: float, digits: int = 9) -> str:
    unit = next((unit for unit in ("GHz", "MHz", "kHz") if frequency >= HERTZ[unit.lower()]), "Hz")
    return f"{frequency / HERTZ[unit.lower()]:.{digits}g} {unit}"

"""Turn arguments into numbers and arrays, or say what is wrong with them."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .errors import InputError

# Stated limits. Each refusal comes before the memory is taken.
MAX_PLACED = 20_000  # elements at free positions, each of which is held apart from every other
MAX_ELEMENTS = 1_000_000
MAX_DIRECTIONS = 20_000_000
MAX_UNKNOWNS = 35_000
MAX_TERMS = 10_000_000_000  # in the sums of one pass over a search grid
MAX_MATRIX_ENTRIES = 300_000_000
MAX_FILE_BYTES = 1 << 30


def number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number within low..high."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {reprlib.repr(value)}.")
    if not low <= float(value) <= high:
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {span}, not {float(value):g}.")
    return float(value)


def positive(value: Any, name: str) -> float:
    if (result := number(value, name)) <= 0:
        raise InputError(f"{name} must be positive, not {result:g}.")
    return result


def whole(value: Any, name: str, low: int = 1, high: int = MAX_ELEMENTS) -> int:
    result = number(value, name)
    if result != int(result) or not low <= result <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {result:.12g}.")
    return int(result)


def level(value: Any, name: str) -> float:
    """A level in dB below the beam."""
    if (result := number(value, name, -300, 300)) > 0:
        raise InputError(
            f"{name} is positive ({result:g} dB), but levels are relative to the beam, so sidelobes and "
            f"nulls are negative. Check the sign: did you mean {-result:g}?"
        )
    return result


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {reprlib.repr(value)}.")
    return bool(value)


def choice(value: Any, name: str, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {reprlib.repr(value)}.")
    return value


def pair(value: Any, name: str) -> tuple[float, float]:
    values = finite(value, name)
    if values.shape != (2,):
        raise InputError(f"{name} must be a pair of numbers, not {reprlib.repr(value)}.")
    return float(values[0]), float(values[1])


def finite(value: Any, name: str, dtype: type = float) -> np.ndarray:
    """A new array of finite floats, or of complex numbers."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length; give a rectangular array of numbers.") from None
    if given.dtype.kind not in ("biufc" if dtype is complex else "biuf"):
        kind = "numbers" if dtype is complex else "real numbers"
        raise InputError(f"{name} must hold {kind}, not {reprlib.repr(value)}.")
    result: np.ndarray = given.astype(dtype)
    if not np.isfinite(result).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(result)))[0].tolist()
        raise InputError(f"{name} holds NaN or infinity, first at index {where}; give finite numbers.")
    return result


def instance(value: Any, name: str, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a hybridsynth {kind.__name__}, not {reprlib.repr(value)}.")


def fits(entries: float, what: str, remedy: str) -> None:
    """Refuse a matrix that is too large to hold."""
    if entries > MAX_MATRIX_ENTRIES:
        raise InputError(
            f"{what} needs a matrix of {entries:.3g} entries, and the limit is {MAX_MATRIX_ENTRIES:.3g}. " + remedy
        )


def element_indices(chosen: Any, count: int, name: str) -> np.ndarray:
    """Indices from booleans or indices."""
    values = np.atleast_1d(chosen)
    if values.dtype == bool and values.shape == (count,):
        return np.flatnonzero(values)
    whole = values.ndim == 1 and (values.dtype.kind in "iu" or not values.size)
    if not whole or ((values < -count) | (values >= count)).any():
        raise InputError(f"{name} must be {count} booleans, or element indices from 0 to {count - 1}.")
    return values.astype(int) % count

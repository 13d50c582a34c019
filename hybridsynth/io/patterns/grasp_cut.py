"""TICRA GRASP cuts (.cut): each is a line of text, a line of seven parameters, and its rows."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...hertz import named_frequency, stated_frequency
from .far_field import FarField, from_circular, from_ludwig3, from_parts, gridded
from .lines import Lines, numbers

NAME = "GRASP .cut"
_PARAMETERS = "a cut's start, step, count, constant, ICOMP, ICUT and NCOMP"


def _opens_cut(lines: Lines, at: int) -> bool:
    values = numbers(lines[at], 7) if at < len(lines) else None
    return values is not None and abs(values[4]) in range(1, 10) and values[5] in (1, 2) and values[6] in (2, 3)


def _start(lines: Lines) -> int | None:
    return next((at for at in range(10) if _opens_cut(lines, at) and not _opens_cut(lines, at + 1)), None)


def recognises(lines: Lines) -> bool:
    return _start(lines) is not None


def read(lines: Lines) -> list[FarField]:
    """One field for each set of cuts. A set ends where a cut's constant angle repeats, or the frequency changes."""
    sets: list[dict[tuple[float, float], tuple[np.ndarray, ...]]] = [{}]
    frequencies: list[float | None] = [None]
    at = _start(lines) or 0
    text = max(at - 1, 0)  # the line on which the next cut's text may stand
    first_text = lines[text]
    while at < len(lines):
        # The text line may hold anything, and is gone if it was blank.
        at += _opens_cut(lines, at + 1) or not _opens_cut(lines, at)
        start, step, count, constant, icomp, icut, ncomp = lines.values(at, 7, _PARAMETERS)
        if not _opens_cut(lines, at):
            raise lines.unexpected(at, _PARAMETERS)
        if ncomp == 3:
            raise InputError(f"{lines.path} holds three components, so a near field; export the far field.")
        if icomp not in (1, 2, 3):
            raise InputError(
                f"{lines.path} has ICOMP {icomp:g}, which does not give the complex field in known axes. "
                "Export theta_phi, circular or linear components (ICOMP 1, 2 or 3)."
            )
        frequency = named_frequency(lines[at - 1]) if text < at else None
        (size,) = lines.counts(at, count)
        fields = from_parts(lines.table(at + 1, at + 1 + size, 4))
        swept = np.round(start + step * np.arange(size), 9)
        fixed = np.full(size, constant)
        theta, phi = (swept, fixed) if icut == 1 else (fixed, swept)
        if icomp > 1:
            fields = from_ludwig3(phi, from_circular(*fields) if icomp == 2 else fields)
        if (icut, constant) in sets[-1] or (frequency and frequencies[-1] and frequency != frequencies[-1]):
            sets.append({})
            frequencies.append(None)
        frequencies[-1] = frequencies[-1] or frequency
        sets[-1][icut, constant] = theta, phi, fields
        at = text = at + 1 + size
    joined = ((np.concatenate(part, axis=-1) for part in zip(*cuts.values(), strict=True)) for cuts in sets)
    is_stated = all(frequencies) and (len(set(frequencies)) > 1 or stated_frequency(first_text))
    stated = frequencies if is_stated else [None] * len(sets)
    return [FarField(lines.path, *gridded(lines.path, *rows), own) for rows, own in zip(joined, stated, strict=True)]

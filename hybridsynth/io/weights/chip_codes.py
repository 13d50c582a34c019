"""Columns of a chip's register codes, whose steps only the user knows."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ... import checks
from ...errors import InputError
from ..tables.labels import listed, unit_in, words
from ..tables.table import Table

_CODE = re.compile(r"(code|reg|register|state|word|\d*bit|lsb|step|setting|count)s?|index|idx|dac|ctrl|control|hex")
_WHOLE = re.compile(r"\d+(\.0*)?|0x[\da-f]{1,8}|0b[01]{1,32}", re.IGNORECASE)


class Steps(NamedTuple):
    phase_bits: int | None
    amplitude_step_db: float | None

    @classmethod
    def of(cls, phase_bits: int | None, amplitude_step_db: float | None) -> Steps:
        return cls(
            None if phase_bits is None else checks.whole(phase_bits, "phase_bits", 1, 32),
            None if amplitude_step_db is None else checks.positive(amplitude_step_db, "amplitude_step_db"),
        )


def holds_codes(table: Table, k: int) -> bool:
    """Whether its name says so, and neither a unit nor its values say otherwise."""
    label = table.header[k] if table.header else ""
    is_named = any(map(_CODE.fullmatch, words(label))) and not unit_in(label)
    return is_named and all(_WHOLE.fullmatch(cell) for cell in table.column(k) if cell)


def decoded(table: Table, columns: dict[str, int], steps: Steps) -> tuple[np.ndarray, dict[str, int]]:
    """The factor that the columns of codes give each weight, and the columns that are left."""
    header = table.labels
    size = next((role for role in ("amplitude", "weight", "attenuation") if role in columns), None)
    roles = {"amplitude_step_db": size, "phase_bits": "phase" if "phase" in columns else None}
    coded = {
        argument: header[columns[role]]
        for argument, role in roles.items()
        if role and holds_codes(table, columns[role])
    }
    if missing := [argument for argument in coded if getattr(steps, argument) is None]:
        raise InputError(
            f"{table.name} holds a chip's codes, in {listed(coded[argument] for argument in missing)}. Give their "
            f"steps with {' and '.join(f'{argument}=' for argument in missing)}. If they are no codes, name their "
            'units with columns=, such as {"amplitude_linear": 1, "phase_deg": 2}.'
        )
    for argument, role in roles.items():
        if role is None and getattr(steps, argument) is not None:
            raise InputError(f"{table.name} has no column for {argument}= to go with. Leave it out, or give columns=.")
    factors = np.ones(len(table.rows), complex)
    left = dict(columns)
    if steps.phase_bits is not None:
        factors *= np.exp(2j * np.pi * _codes(table, left.pop("phase"), 2**steps.phase_bits) / 2**steps.phase_bits)
    if steps.amplitude_step_db is not None and size is not None:
        codes = _codes(table, left.pop(size), np.inf)
        factors *= 10 ** (steps.amplitude_step_db * (-codes if size == "attenuation" else codes - codes.max()) / 20)
    return factors, left


def _codes(table: Table, k: int, count: float) -> np.ndarray:
    for each in table.rows:
        if each.cells[k][:2].lower() in ("0x", "0b") and _WHOLE.fullmatch(each.cells[k]):
            each.cells[k] = str(int(each.cells[k], 0))
    values, units = (part[:, 0] for part in table.numbers([k]))
    for row in np.flatnonzero((values % 1 != 0) | (values < 0) | (values >= count) | (units != "")):
        within = "" if count == np.inf else f" to {count - 1:g}; check phase_bits"
        raise table.bad_cell(table.rows[row], k, f"is no code, a whole number from 0{within}.")
    return values

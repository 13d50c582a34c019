"""Recognise a far-field file by its content, and take from it the patterns at one frequency."""

from __future__ import annotations

from pathlib import Path
from types import ModuleType

from ...errors import InputError, warn
from ...files import read_bytes, read_text, require_not_named
from ...hertz import in_hertz, same_frequency
from . import cst_ascii, cst_ffs, feko_ffe, grasp_cut, hfss_ffd, hfss_index, hfss_report, nec_output, port_table
from .far_field import FarField
from .lines import Lines
from .port_columns import NO_CHOICE, REMEDY, Choice

# Each has `recognises(lines)` and `read(lines)`. The looser tests come last.
READERS = cst_ffs, feko_ffe, cst_ascii, hfss_report, grasp_cut, nec_output, port_table, hfss_ffd
_IF_A_TABLE = f"If it is a table of measured ports, say what is what with {REMEDY}."
_WITHOUT_PHASE = {
    "MININEC": "a MININEC table of gains",
    r"^HORIZONTAL\s+\d+$": "an MSI (Planet) file of two cuts",
}


def load(path: Path) -> tuple[ModuleType | None, Lines]:
    """A file's lines, and the module that reads them: `hfss_index` or one of `READERS`."""
    require_not_named(path, "a pattern")
    lines = Lines(path, read_text(path))
    return next((module for module in (hfss_index, *READERS) if module.recognises(lines)), None), lines


def read_fields(path: Path, frequency: float | None, choice: Choice = NO_CHOICE) -> tuple[ModuleType, list[FarField]]:
    """A file's reader, and the field of each port in it."""
    reader, found = _all_fields(path, choice)
    ports: dict[str | None, list[FarField]] = {}
    for field in _at_frequency(path, found, frequency):
        ports.setdefault(field.port, []).append(field)
    if (most := max(map(len, ports.values()))) > 1:
        warn(
            f"{path} holds {most} patterns that no frequency tells apart; the first of those with the most "
            "samples is used. To use another, save it in a file of its own."
        )
    return reader, [max(fields, key=lambda field: field.fields.size) for fields in ports.values()]


def _all_fields(path: Path, choice: Choice) -> tuple[ModuleType, list[FarField]]:
    if choice != NO_CHOICE or path.suffix.lower() == ".xlsx":
        return port_table, port_table.read_chosen(path, read_bytes(path), choice)
    reader, lines = load(path)
    if reader is hfss_index:
        raise InputError(f"{path} is an index of ports, not a pattern; give it alone to read_patterns.")
    if reader is None:
        for pattern, kind in _WITHOUT_PHASE.items():
            if lines.find(pattern) is not None:
                raise InputError(f"{path} is {kind}, with no phase. Export the complex far field instead.")
        raise InputError(
            f"{path} is not a far-field file in a known format "
            f"({', '.join(module.NAME for module in READERS)}). It begins with {lines.text.lstrip()[:60]!r}. "
            + _IF_A_TABLE
        )
    try:
        return reader, reader.read(lines)
    except InputError as error:
        if reader is hfss_ffd and path.suffix.lower() != ".ffd":  # any three columns of numbers begin like one
            raise InputError(f"{error} {_IF_A_TABLE}") from None
        raise


def _at_frequency(path: Path, fields: list[FarField], frequency: float | None) -> list[FarField]:
    held = sorted({field.frequency for field in fields if field.frequency})
    if not held or (frequency is None and len(held) == 1):
        return fields
    if frequency is not None:
        nearest = min(held, key=lambda value: abs(value - frequency))
        if same_frequency(nearest, frequency):
            return [field for field in fields if field.frequency == nearest]
    listed = [in_hertz(value) for value in held]
    listed = listed if len(listed) <= 20 else [*listed[:10], "...", *listed[-3:]]
    missing = "" if frequency is None else f", but not {in_hertz(frequency)}"
    raise InputError(f"{path} holds {', '.join(listed)}{missing}. Choose one in Hz, as in frequency={held[0]:.9g}.")

"""Measured ports in a plain table: an angle or two, and a complex value for each port.

It is wide, with two columns for each port, or long, with a column that names the port.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...hertz import HERTZ
from ..tables.labels import listed, words
from ..tables.search import read_table
from ..tables.table import Table
from .far_field import FarField, from_decibels, gridded
from .lines import Lines

NAME = "a table of measured ports"
_KINDS = {
    "theta": r"theta|θ",
    "phi": r"phi|φ",
    "pan": r"pan|az|azim|azimuth|angle|direction",
    "tilt": r"tilt|el|elev|elevation",
    "frequency": r"f|freq|frequency",
    "port": r"port|element|elem|channel|ch|mic|microphone|antenna|ant|sensor",
}
_PARTS = {
    "real": r"re|real|i",
    "imag": r"im|imag|imaginary|q",
    "phase": r"phase|pha?|phs|arg|ang|angle",
    "size": r"mag|magnitude|amp|ampl|amplitude|abs|gain|level",
}
_UNITS = {"db", "dbi", "deg", "degrees", "°", "rad", "radians", "lin", "linear", "in", *HERTZ}
_FULL_TURN = 6.3  # radians


class _Column(NamedTuple):
    """`kind` is one of `_KINDS` or `_PARTS`."""

    kind: str
    port: str
    units: set[str]


def _column(label: str) -> _Column | None:
    parts = [
        part
        for word in words(re.sub(r"(?i)([kmgt])hz", lambda hz: hz[0].lower(), label))
        for part in re.findall(r"\d+|\D+", word)
    ]
    units = set(parts) & _UNITS
    rest = [part for part in parts if part not in units]
    for kind, names in _KINDS.items():
        if rest and re.fullmatch(names, rest[0]) and rest[1:] in ([], ["angle"], ["no"], ["number"], ["id"], ["name"]):
            return _Column(kind, "", units)
    for kind, names in _PARTS.items():
        if own := [part for part in rest if re.fullmatch(names, part)]:
            return _Column(kind, " ".join(part for part in rest if part is not own[0]), units)
    kind = "size" if units & {"db", "dbi"} else "phase" if units & {"deg", "degrees", "°", "rad", "radians"} else ""
    return _Column(kind, " ".join(rest), units) if kind else None


def recognises(lines: Lines) -> bool:
    for row in lines.rows[:20]:
        cells = re.split(r"[,;\t|]" if re.search(r"[,;\t|]", row) else r"\s+(?![(\[])", row)[:200]
        kinds = {column.kind for column in map(_column, cells) if column}
        if kinds & {"theta", "phi", "pan"} and ({"real", "imag"} <= kinds or {"size", "phase"} <= kinds):
            return True
    return False


def read(lines: Lines) -> list[FarField]:
    table = read_table(lines.text.encode(), str(lines.path), lambda label: _column(label) is not None)
    columns = {k: column for k, label in enumerate(table.header or ()) if (column := _column(label))}
    shared = {column.kind: k for k, column in columns.items() if column.kind in _KINDS}
    if len(shared) < sum(column.kind in _KINDS for column in columns.values()):
        raise InputError(f"{table.name} has an angle, the port or the frequency in two columns; export each once.")
    theta, phi = _directions(
        table, {kind: _degrees(table, k, columns[k]) for kind, k in shared.items() if kind not in ("port", "frequency")}
    )
    frequencies = _frequencies(table, shared.get("frequency"), columns)
    labels = np.array(table.column(shared["port"]) if "port" in shared else [""] * len(theta))
    groups = [
        (label, frequency, (labels == label) & (frequencies == frequency))
        for label in _in_order(labels)
        for frequency in np.unique(frequencies)
    ]
    fields = []
    for port in dict.fromkeys(column.port for column in columns.values() if column.kind in _PARTS):
        values = _values(table, {k: own for k, own in columns.items() if own.kind in _PARTS and own.port == port})
        for label, frequency, rows in (group for group in groups if group[2].any()):
            grid = gridded(lines.path, theta[rows], phi[rows], values[None, rows])
            fields.append(FarField(lines.path, *grid, float(frequency) or None, f"{label} {port}".strip() or None))
    if "port" in shared and len(fields) > sum(group[2].any() for group in groups):
        raise InputError(f"{table.name} has a column of ports, and several values in each row; export one component.")
    return fields


def _in_order(labels: np.ndarray) -> list[str]:
    """Numbers by their value, and names as they come."""
    distinct = list(dict.fromkeys(labels.tolist()))
    return sorted(distinct, key=int) if all(label.isdecimal() for label in distinct) else distinct


def _numbers(table: Table, k: int) -> np.ndarray:
    return table.numbers([k])[0][:, 0]


def _degrees(table: Table, k: int, column: _Column) -> np.ndarray:
    values = _numbers(table, k)
    if column.units & {"rad", "radians"}:
        return np.degrees(values)
    if not column.units and np.abs(values).max() < _FULL_TURN and (values % 1).any():
        assert table.header is not None
        raise InputError(
            f"{table.name} does not say if {listed([table.header[k]])} is in deg or rad; export it with its unit."
        )
    return values


def _directions(table: Table, angles: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A turntable's pan is the signed theta in the xz-plane, and a lone phi runs round the xy-plane."""
    zeros = np.zeros(len(table.rows))
    if angles.pop("tilt", zeros).any() or ("pan" in angles and len(angles) > 1):
        raise InputError(
            f"{table.name} has azimuth and elevation, whose axes differ from one range to the next. Convert them with "
            "hs.from_azel, and give a grid of theta and phi to hs.elements.tabulated."
        )
    return angles.get("theta", angles.get("pan", zeros + 90)), angles.get("phi", zeros)


def _frequencies(table: Table, k: int | None, columns: dict[int, _Column]) -> np.ndarray:
    """In Hz, or 0 where none is stated."""
    if k is None:
        return np.zeros(len(table.rows))
    return _numbers(table, k) * next((HERTZ[unit] for unit in columns[k].units if unit in HERTZ), 1)


def _values(table: Table, columns: dict[int, _Column]) -> np.ndarray:
    places = {column.kind: k for k, column in columns.items()}
    assert table.header is not None
    if len(places) == len(columns) and {"real", "imag"} <= places.keys():
        return _numbers(table, places["real"]) + 1j * _numbers(table, places["imag"])
    if len(places) < len(columns) or not {"size", "phase"} <= places.keys():
        raise InputError(
            f"{table.name} has {listed(table.header[k] for k in columns)} for one port, which needs re and im, or a "
            "magnitude and a phase."
        )
    sizes, phases = _numbers(table, places["size"]), _numbers(table, places["phase"])
    if columns[places["size"]].units & {"db", "dbi"}:
        sizes = from_decibels(sizes)
    elif sizes.min() < 0:
        raise InputError(
            f"{table.name} has negative magnitudes in {listed([table.header[places['size']]])}; "
            "export it with dB in its name."
        )
    return sizes * np.exp(
        1j * np.radians(_degrees(table, places["phase"], columns[places["phase"]]) if phases.any() else phases)
    )

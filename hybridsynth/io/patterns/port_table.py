"""Measured ports in a plain table: an angle or two, and a complex value for each port.

It is wide, with two columns for each port, or long, with a column that names the port.
"""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...hertz import HERTZ, named_frequency, stated_frequency
from ..tables.angle_units import DEGREE, angle_size
from ..tables.choices import with_names
from ..tables.labels import is_unit, listed
from ..tables.search import read_table
from ..tables.table import Table
from ..weights.weight_table import plain_values
from .far_field import FarField, gridded
from .lines import Lines
from .port_columns import DIRECTIONS, NO_CHOICE, REMEDY, Choice, Column, column_of, columns_of

NAME = "a table of measured ports"
_PAIRS = ({"real", "imag"}, {"amplitude", "phase"}, {"power", "phase"})
_COMPONENT = re.compile(r"\b(?:e ?)?(theta|phi)\b")
_NO_PORT = re.compile(r"\b(co|cross|cx|copol|xpol|pol|[lr]hcp|[kmgt]?hz)\b")
_LEAST_HERTZ = 20  # a smaller frequency must be in some other unit


def recognises(lines: Lines) -> bool:
    for row in lines.rows[:20]:
        cells = re.split(r"[,;\t|]" if re.search(r"[,;\t|]", row) else r"\s+(?![(\[])", row)[:200]
        kinds = [column.kind for column in map(column_of, cells) if column]
        kinds += ["phase"] * (sum(kind in DIRECTIONS for kind in kinds) > 1 and kinds[-1:] == ["pan"])
        if {"theta", "phi", "pan"} & set(kinds) and any(pair <= set(kinds) for pair in _PAIRS):
            return True
    return False


def read(lines: Lines) -> list[FarField]:
    return read_chosen(lines.path, lines.text.encode(), NO_CHOICE)


def read_chosen(path: Path, data: bytes, choice: Choice) -> list[FarField]:
    table = read_table(data, str(path), with_names(_is_name, choice.columns), choice.sheet)
    table.header = table.labels
    columns = columns_of(table, choice.columns)
    shared = {column.kind: k for k, column in columns.items() if not column.is_value}
    ports = _ports(table, columns)
    is_doubled = len(shared) < sum(not column.is_value for column in columns.values())
    if is_doubled or not ports or not shared.keys() & {"theta", "phi", "pan"} or ("port" in shared and len(ports) > 1):
        raise _unclear(table, "do not give one direction, and one value for each port")
    angles = {kind: _degrees(table, k, columns[k].unit) for kind, k in shared.items() if kind in DIRECTIONS}
    theta, phi = _directions(table, angles)
    frequencies = _frequencies(table, shared.get("frequency"), columns)
    labels = np.array(table.column(shared["port"]) if "port" in shared else [""] * len(theta))
    fields = []
    for port in _in_order(list(ports)):
        for label in _in_order(labels.tolist()):
            for frequency in np.unique(frequencies[labels == label]):
                rows = (labels == label) & (frequencies == frequency)
                grid = gridded(path, theta[rows], phi[rows], ports[port][:, rows])
                fields.append(FarField(path, *grid, float(frequency) or None, label or port or None))
    return fields


def _is_name(label: str) -> bool:
    return column_of(label) is not None and not is_unit(label.strip("()[] ").lower())


def _unclear(table: Table, problem: str) -> InputError:
    return InputError(f"The columns of {table.name}, {listed(table.header or ())}, {problem}. Choose with {REMEDY}.")


def _in_order(labels: list[str]) -> list[str]:
    """By their numbers if they differ in nothing else, and otherwise as they come."""
    distinct = list(dict.fromkeys(labels))
    if len({re.sub(r"\d+", "0", label) for label in distinct}) > 1:
        return distinct
    return sorted(distinct, key=lambda label: [int(number[:18]) for number in re.findall(r"\d+", label)])


def _ports(table: Table, columns: dict[int, Column]) -> dict[str, np.ndarray]:
    """Each one's values (1, rows), or its E_theta and E_phi (2, rows)."""
    named: dict[str, dict[int, Column]] = {}
    for k, column in columns.items():
        if column.is_value:
            named.setdefault(column.port, {})[k] = column
    if len(named) > 1 and any(map(_NO_PORT.search, named)):
        raise _unclear(table, "hold polarisations or frequencies, and not only ports")
    ports: dict[str, dict[str, np.ndarray]] = {}
    for name, own in named.items():
        component = match[1] if (match := _COMPONENT.search(name)) else ""
        ports.setdefault(_COMPONENT.sub("", name).strip(), {})[component] = _values(table, own)
    if len({tuple(sorted(parts)) for parts in ports.values()}) > 1 or any(
        "" in own and len(own) > 1 for own in ports.values()
    ):
        raise _unclear(table, "do not give the same components for each port")
    return {name: np.array([parts[key] for key in sorted(parts, reverse=True)]) for name, parts in ports.items()}


def _values(table: Table, columns: dict[int, Column]) -> np.ndarray:
    places = {column.kind: k for k, column in columns.items()}
    if len(places) < len(columns) or places.keys() not in _PAIRS:
        raise _unclear(table, "do not give each port its re and im, or a magnitude and a phase")
    header = list(table.header or ())
    for k, column in columns.items():
        unit = "" if column.unit in HERTZ else column.unit
        if column.kind == "phase":
            unit = "deg" if _angle_size(table, k, unit, "phase") == DEGREE else "rad"
        header[k] = f"{column.kind} ({unit})" if unit else column.kind
    return plain_values(replace(table, header=header), places)


def _angle_size(table: Table, k: int, unit: str, about: str) -> float:
    if (size := angle_size(table, k, [unit], about)) is None:
        raise _unclear(table, f"do not say if column {k} is in deg or rad")
    return size


def _degrees(table: Table, k: int, unit: str) -> np.ndarray:
    return table.numbers([k])[0][:, 0] * (_angle_size(table, k, unit, "angle|theta|phi|pan|az") / DEGREE)


def _directions(table: Table, angles: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A turntable's pan is the signed theta in the xz-plane, and a lone phi runs round the xy-plane."""
    zeros = np.zeros(len(table.rows))
    if angles.pop("tilt", zeros).any() or ("pan" in angles and len(angles) > 1):
        raise _unclear(
            table, "have azimuth and elevation, whose axes differ between ranges; only theta and phi are read"
        )
    return angles.get("theta", angles.get("pan", zeros + 90)), angles.get("phi", zeros)


def _frequencies(table: Table, k: int | None, columns: dict[int, Column]) -> np.ndarray:
    """In Hz, or 0 where none is stated."""
    if k is None:
        stated = set(filter(None, map(stated_frequency, table.remarks)))
        return np.full(len(table.rows), stated.pop() if len(stated) == 1 else 0.0)
    named = {cell: named_frequency(cell) for cell in set(table.column(k))}
    if all(named.values()):
        return np.array([named[cell] for cell in table.column(k)])
    values = table.numbers([k])[0][:, 0]
    if columns[k].unit not in HERTZ and values.min() < _LEAST_HERTZ:
        raise _unclear(table, 'do not give the unit of the frequency, as "frequency GHz" would')
    return values * HERTZ.get(columns[k].unit, 1)

"""Read element positions from a file."""

from __future__ import annotations

import re
import reprlib

import numpy as np

from ... import checks
from ...arrays.array import Array, Source
from ...arrays.element import Element, ElementFunction
from ...errors import InputError, warn
from ...files import FilePath, as_path, decode, read_bytes
from ...hertz import SPEED_OF_LIGHT
from ..tables.labels import METRES, WAVELENGTH, length_unit, listed, stated_units, words
from ..tables.own_headers import BEAM_HEADER
from ..tables.search import read_table
from ..tables.table import Table
from . import earth
from .columns import axis_of, coordinate_columns, element_names, is_layout_name, unknown_columns
from .json_layout import json_table
from .xml_layout import xml_table

_UNITS = ", ".join([*METRES, WAVELENGTH])
_UNIT_PLACE = re.compile(r"(?:[(\[/]\s*|[_ ](?=(?:deg|rad|px|pixels?|[dn]m|yd)$))([^)\]]*[\w°])")
_NO_UNIT = re.compile(r"e(ast)?|n(orth)?|u(p)?|itrf|ecef|enu|local|global|[xyz]")


def read_layout(
    path: FilePath,
    *,
    frequency: float | None = None,
    speed: float = SPEED_OF_LIGHT,
    unit: str | None = None,
    element: Element | ElementFunction | None = None,
) -> Array:
    """Read an array from a table (text or .xlsx), an Acoular XML file or JSON, in the order of the file.

    `frequency` is in Hz and `speed` in m/s (about 343 for sound in air). `unit` is that of the coordinates:
    "m", "mm", "cm", "um", "km", "in", "ft", "mil" or "wavelength". None takes the unit that the file states,
    or else metres. `element` is as for `Array`.

    The positions (n, 3) of the result are in metres. A layout in wavelengths needs no frequency, and without
    one it stays in wavelengths. Earth-centred coordinates are turned to east, north and up.
    """
    speed = checks.positive(speed, "speed")
    if unit is not None and not (isinstance(unit, str) and length_unit(unit)):
        raise InputError(f"unit must be one of {_UNITS}, not {reprlib.repr(unit)}.")
    table = _open(path)
    columns = coordinate_columns(table)
    values, suffixes = table.numbers(list(columns.values()))
    units = _units(table, list(columns.values()), suffixes, unit and length_unit(unit))
    assumed = bool((units == "").all())

    frequency = _design_frequency(table) if frequency is None else frequency
    if frequency is not None:
        frequency = checks.positive(frequency, "frequency")
    elif not (units == WAVELENGTH).all():
        raise InputError(
            f"{table.name} needs a frequency, which sets the wavelength; give frequency= in Hz, or "
            'unit="wavelength" if the coordinates are in wavelengths.'
        )
    wavelength = 1.0 if frequency is None else checks.positive(speed / frequency, "speed / frequency")
    if (large := np.argwhere(np.abs(values) > 1e15)).size:
        raise table.bad_cell(table.rows[large[0, 0]], list(columns.values())[large[0, 1]], "is too large.")
    positions = np.zeros((len(values), 3))
    positions[:, list(columns)] = values * np.vectorize({**METRES, WAVELENGTH: wavelength, "": 1.0}.get)(units)

    notes = _notes(table, columns)
    if len(columns) == 3 and earth.is_earth_centred(positions):
        positions, latitude, longitude = earth.to_local(positions)
        notes.append(
            f"The layout's Earth-centred coordinates were turned to east, north and up about latitude "
            f"{latitude:.4f}, longitude {longitude:.4f}."
        )
    else:
        _check_spacing(table.name, positions / wavelength, assumed)
    array = Array(positions, element=element, frequency=frequency, speed=SPEED_OF_LIGHT if frequency is None else speed)
    return array.with_source(Source(element_names(table, columns), tuple(notes)))


def _open(path: FilePath) -> Table:
    data = read_bytes(path)
    name = str(as_path(path))
    text = "" if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else decode(data, name)
    if re.match(r"\s*<", text):
        return xml_table(text, name)
    uncommented = re.sub(r"(?m)^[ \t]*(//|#|```).*", "", text)
    if re.match(r'\s*(\{|\[\s*[-\d\[\]{"])', uncommented):
        table = json_table(uncommented, name)
        table.remarks += re.findall(r"(?m)^[ \t]*(?://|#)(.*)", text)
        return table
    table = read_table(data, name, is_layout_name)
    if [label.lower() for label in table.header or ()][: len(BEAM_HEADER)] == BEAM_HEADER:
        table.rows = [row for row in table.rows if row.cells[0] == table.rows[0].cells[0]]
    return table


def _units(table: Table, columns: list[int], suffixes: np.ndarray, given: str | None) -> np.ndarray:
    """The unit of each coordinate (n, axes), or "" throughout where neither file nor caller states one."""
    header = table.header or [""] * table.width
    units = np.full(suffixes.shape, "", dtype=object)
    beside = next((k for k, label in enumerate(header) if words(label) in (["unit"], ["units"])), None)
    if beside is not None and any(map(length_unit, set(table.column(beside)))):
        suffixes = np.where(suffixes == "", np.array(table.column(beside))[:, None], suffixes)
    for j, k in enumerate(columns):
        axis = axis_of(header[k])
        bracket = _UNIT_PLACE.search(header[k])
        if axis and axis.unit:
            units[:, j] = axis.unit
        elif bracket and not given and not _NO_UNIT.fullmatch(bracket[1].lower()):
            raise InputError(
                f"{table.name} has an unknown unit in {listed([header[k]])}; give unit= as one of {_UNITS}."
            )
        for suffix in sorted(set(suffixes[:, j].tolist()) - {""}):
            typed = suffixes[:, j] == suffix
            if length_unit(suffix) is None:
                raise table.bad_cell(table.rows[typed.argmax()], k, f"has no unit of length; use {_UNITS}.")
            units[typed, j] = length_unit(suffix)
    stated = sorted(set(units.ravel()) - {""})
    if given and stated and given not in stated:
        raise InputError(f"{table.name} gives its coordinates in {listed(stated)}, but unit={given!r}; leave it out.")
    if (units == "").any():
        options = [given] if given else stated or _remarked_units(table)
        if len(options) > 1:
            raise InputError(f"{table.name} mentions the units {listed(options)}; say which holds with unit=.")
        units[units == ""] = options[0] if options else ""
    return units


def _remarked_units(table: Table) -> list[str]:
    units = stated_units(table.remarks)
    declared = (re.match(r"\W*units?\s*[:=]\s*(\w+)\W*$", remark, re.I) for remark in table.remarks)
    if not units and (unknown := [match[1] for match in declared if match and match[1].upper() != "SI"]):
        raise InputError(f"{table.name} states the unknown unit {listed(unknown)}; give unit= as one of {_UNITS}.")
    return units


def _design_frequency(table: Table) -> float | None:
    """The frequency in Hz that the comments of a CST array table state."""
    for remark in table.remarks:
        if match := re.match(r"\s*design frequency:\s*(\d+(?:\.\d*)?(?:e[-+]?\d+)?)\s*([kmg]?)hz", remark.lower()):
            return float(match[1]) * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[match[2]]
    return None


def _notes(table: Table, columns: dict[int, int]) -> list[str]:
    """What the file holds that the array does not take up, and that its user might expect it to."""
    notes = []
    for k, label in enumerate(table.header or ()):
        flags = table.column(k) if words(label) in (["flag"], ["flagged"]) else []
        if count := sum(flag.lower() in ("true", "1", "yes") for flag in flags):
            notes.append(f"The layout flags {count} of its elements; they stay on, unless in Limits(off=).")
    if table.header and (unknown := unknown_columns(table, columns)):
        absent = " and ".join(name for axis, name in enumerate("xyz") if axis not in columns)
        labels = listed(table.header[k] for k in unknown)
        notes.append(f"The layout has no column for {absent}, taken as 0; it leaves {labels} unused.")
    return notes


def _check_spacing(name: str, positions: np.ndarray, assumed: bool) -> None:
    """Warn where the usual distance to a neighbour, in wavelengths, points to a slip of units."""
    from scipy.spatial import KDTree

    distinct = np.unique(positions, axis=0)
    if len(distinct) < 2 or not np.isfinite(distinct).all():
        return
    spacing = np.median(KDTree(distinct).query(distinct[:: 1 + len(distinct) // 1000], k=2)[0][:, 1])
    # Inches taken for metres turn half a wavelength into 20. A stated unit gets more credit.
    low, high = (0.005, 15) if assumed else (0.001, 300)
    if not low <= spacing <= high:
        taken = " (the file states none, so metres were taken)" if assumed else ""
        warn(
            f"The elements of {name} lie about {spacing:.3g} wavelengths apart. Check the unit{taken}, "
            "that the frequency is in Hz, and the speed (343 for sound)."
        )

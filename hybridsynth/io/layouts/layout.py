"""Read element positions from a file."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Mapping, Sequence

import numpy as np

from ... import checks
from ...arrays.array import Array, Source
from ...arrays.element import Element, ElementFunction
from ...errors import InputError, warn
from ...files import XLS_MARK, ZIP_MARK, FilePath, as_path, decode, is_code_page, read_bytes
from ...hertz import SPEED_OF_LIGHT
from ..matrices.variables import variables_in
from ..tables.choices import require_unused, with_names
from ..tables.custom_array import named_if_custom_array
from ..tables.labels import METRES, WAVELENGTH, length_unit, listed, stated_units, unit_in, words
from ..tables.own_headers import BEAM_HEADER
from ..tables.search import read_table
from ..tables.table import Table, Vocabulary
from . import earth
from .angles import Angular, angular_columns, from_polar, runs_clockwise
from .columns import axis_of, coordinate_columns, element_names, has_axes, is_layout_name, unknown_columns, with_axes
from .json_layout import json_table
from .matrix_layout import matrix_table
from .xml_layout import xml_table

_UNITS = ", ".join([*METRES, WAVELENGTH])
_UNIT_PLACE = re.compile(r"(?:[(\[/]\s*|[_ ](?=(?:deg|rad|px|pixels?|[dn]m|yd)$))([^)\]]*[\w°])")
_NO_UNIT = re.compile(r"e(ast)?|n(orth)?|u(p)?|itrf|ecef|enu|local|global|[xyz]")
_NUMBERED_LINE = re.compile(r"(?m)^[^\d\n]*\d()")
# Western names have a few accented letters. Other code pages come out as runs of them, or as symbols.
_GARBLED = re.compile(r"[^\0-\x7f]{3}|[^\0-\x7f\w°\u2013\u2014\u2018\u2019\u201c\u201d]|[¹²³¼½¾ªº]|^[^\0-\x7f]{2}")
_POLAR_NOTES = {"theta": ", and theta from +z", "elevation": ", and the elevation from the xy-plane"}


def read_layout(
    path: FilePath,
    *,
    frequency: float | None = None,
    speed: float = SPEED_OF_LIGHT,
    unit: str | None = None,
    element: Element | ElementFunction | None = None,
    columns: Sequence[str | int] | Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    key: str | None = None,
) -> Array:
    """Read an array from a table (text or .xlsx), Acoular XML, JSON, .npy, .npz or .mat, in the order of the file.

    `frequency` is in Hz and `speed` in m/s (about 343 for sound in air). `unit` is that of the coordinates:
    "m", "mm", "cm", "um", "km", "in", "ft", "mil" or "wavelength". None takes the unit that the file states,
    or else metres. `element` is as for `Array`.

    The positions (n, 3) of the result are in metres. A layout in wavelengths needs no frequency, and without
    one it stays in wavelengths. Earth-centred coordinates, and latitude and longitude, are turned to east, north
    and up; polar coordinates to x, y and z.

    Where a file leaves it open, `columns` lists those of x, y and z, by name or by index from 0; or it maps what they
    are to them, as in `{"radius": 3, "azimuth_rad": 1}`. `sheet` is that of a workbook, and `key` an entry of JSON,
    .npz or .mat.
    """
    speed = checks.positive(speed, "speed")
    if unit is not None and not (isinstance(unit, str) and length_unit(unit)):
        raise InputError(f"unit must be one of {_UNITS}, not {reprlib.repr(unit)}.")
    data = read_bytes(path)
    table = _open(data, str(as_path(path)), with_names(is_layout_name, columns), sheet, key)
    table = table if columns is None else with_axes(table, columns)
    angular = None if has_axes(table) else angular_columns(table)
    axes = coordinate_columns(table) if angular is None else dict(enumerate(angular.lengths.values()))
    values, suffixes = (part.reshape(len(table.rows), -1) for part in table.numbers(list(axes.values())))
    units = _units(table, list(axes.values()), suffixes, unit and length_unit(unit))
    if (own := _stated(table, "wavelength")) and unit is None and frequency is None:
        values, units = values / own, np.full(units.shape, WAVELENGTH)
    if speed == SPEED_OF_LIGHT and frequency is None:
        speed = _stated(table, "speed") or speed
    assumed = bool((units == "").all())

    frequency = _design_frequency(table) if frequency is None else frequency
    if frequency is not None:
        frequency = checks.positive(frequency, "frequency")
    elif not (units.size and (units == WAVELENGTH).all()):
        raise InputError(
            f"{table.name} needs a frequency, which sets the wavelength; give frequency= in Hz, or "
            'unit="wavelength" if the coordinates are in wavelengths.'
        )
    wavelength = 1.0 if frequency is None else checks.positive(speed / frequency, "speed / frequency")
    if (large := np.argwhere(np.abs(values) > 1e15)).size:
        raise table.bad_cell(table.rows[large[0, 0]], list(axes.values())[large[0, 1]], "is too large.")
    lengths = values * np.vectorize({**METRES, WAVELENGTH: wavelength, "": 1.0}.get, [float])(units)

    positions, notes = _positions(table, axes, angular, lengths)
    is_geodetic = angular is not None and "latitude" in angular.angles
    if is_geodetic or (len(axes) == 3 and earth.is_earth_centred(positions)):
        positions, latitude, longitude = earth.to_local(positions)
        notes.append(
            f"The layout's {'latitudes and longitudes' if is_geodetic else 'Earth-centred coordinates'} were turned "
            f"to east, north and up about latitude {latitude:.4f}, longitude {longitude:.4f}."
        )
    else:
        _check_spacing(table.name, positions / wavelength, assumed)
    names = element_names(table, list(axes.values()) if angular is None else angular.columns)
    if names and not data.startswith(ZIP_MARK) and any(map(_GARBLED.search, names)) and is_code_page(data):
        warn(f"{table.name} is not Unicode, and its names look garbled as Windows-1252. For them, save it as UTF-8.")
    array = Array(positions, element=element, frequency=frequency, speed=SPEED_OF_LIGHT if frequency is None else speed)
    return array.with_source(Source(names, tuple(notes)))


def _positions(
    table: Table, axes: dict[int, int], angular: Angular | None, lengths: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Cartesian ones, and notes for the summary."""
    if angular is None:
        positions = np.zeros((len(lengths), 3))
        positions[:, list(axes)] = lengths
        return positions, _notes(table, axes)
    named = dict(zip(angular.lengths, lengths.T, strict=True))
    notes = []
    if table.header and (unknown := unknown_columns(table, dict(enumerate(angular.columns)))):
        labels = listed(table.header[k] for k in unknown)
        notes.append(f"The layout has no column for a height, taken as 0; it leaves {labels} unused.")
    if "latitude" in angular.angles:
        height = named.get("height", 0)
        return earth.from_geodetic(angular.angles["latitude"], angular.angles["longitude"], height), notes
    note = "The layout's polar coordinates were turned to x, y and z, with the azimuth "
    is_clockwise = table.header and runs_clockwise(table.header[k] for k in angular.columns)
    note += "clockwise from +y" if is_clockwise else "from +x towards +y"
    note += "".join(text for role, text in _POLAR_NOTES.items() if role in angular.angles)
    return from_polar(named, angular.angles), [note + ".", *notes]


def _open(data: bytes, name: str, known: Vocabulary, sheet: str | int | None, key: str | None) -> Table:
    if (variables := variables_in(data, name, "positions")) is not None:
        require_unused(name, "no workbook", sheet=sheet)
        return matrix_table(variables, name, key)
    if data.startswith(",".join(BEAM_HEADER).encode()) and (second := data.find(b"\n1,")) > 0:
        data = data[:second]  # every beam repeats the positions
    text = "" if data.startswith((ZIP_MARK, XLS_MARK)) else decode(data, name)
    uncommented = re.sub(r"(?m)^[ \t]*(//|#|```).*", "", text)
    if re.match(r'\s*(\{|\[\s*[-\d\[\]{"])', uncommented):
        require_unused(name, "no workbook", sheet=sheet)
        table = json_table(uncommented, name, key)
        table.remarks += re.findall(r"(?m)^[ \t]*(?://|#)(.*)", text)
        return table
    require_unused(name, "no JSON, .npz or .mat file", key=key)
    if re.match(r"\s*<", text):
        require_unused(name, "no workbook", sheet=sheet)
        return xml_table(text, name)
    if text.count("\n") >= checks.MAX_ELEMENTS and len(_NUMBERED_LINE.findall(uncommented)) > checks.MAX_ELEMENTS:
        raise InputError(f"{name} has more than {checks.MAX_ELEMENTS:,} rows, the limit for the elements of an array.")
    table = named_if_custom_array(read_table(data, name, known, sheet))
    if [label.lower() for label in table.header or ()][: len(BEAM_HEADER)] == BEAM_HEADER:
        table.rows = [row for row in table.rows if row.cells[0] == table.rows[0].cells[0]]
    return table


def _stated(table: Table, what: str) -> float | None:
    """A figure that one of our own files brings."""
    found = (re.fullmatch(rf"design {what}: (\d\.\d+e[-+]\d+)", remark) for remark in table.remarks)
    return next((float(match[1]) for match in found if match), None)


def _units(table: Table, columns: list[int], suffixes: np.ndarray, given: str | None) -> np.ndarray:
    """The unit of each coordinate (n, axes), or "" throughout where neither file nor caller states one."""
    header = table.labels
    units = np.full(suffixes.shape, "", dtype=object)
    beside = next((k for k, label in enumerate(header) if words(label) in (["unit"], ["units"])), None)
    if beside is not None and any(map(length_unit, set(table.column(beside)))):
        suffixes = np.where(suffixes == "", np.array(table.column(beside))[:, None], suffixes)
    for j, k in enumerate(columns):
        axis = axis_of(header[k])
        bracket = _UNIT_PLACE.search(header[k])
        if stated_unit := (axis.unit if axis else length_unit(unit_in(header[k]) or "")):
            units[:, j] = stated_unit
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

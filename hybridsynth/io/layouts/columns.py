"""Which columns of a table are the coordinates and the names."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ...errors import InputError, warn
from ..tables.choices import places_of, relabelled
from ..tables.labels import length_unit, listed, unit_in, words
from ..tables.numerals import is_number
from ..tables.table import Table
from .angles import angular_role
from .earth import is_earth_centred

_XYZ = {"x": 0, "y": 1, "z": 2}
_ENU = {"e": 0, "east": 0, "easting": 0, "n": 1, "north": 1, "northing": 1, "u": 2, "up": 2}
_HEIGHT = {"h", "height", "alt", "altitude", "elevation", "elev"}
_POSITION = {"pos", "position", "positions", "coord", "coordinate", "loc", "location", "offset"}
_JOINED = re.compile(r"(?:pos|coord|loc|sta|ant|mic)?([xyz])(?:pos|position|coord|coordinate|loc)?([cm]?m)?")
_NO_COORDINATE = re.compile(
    r"err(or)?|sigma|std|tol(erance)?|uncertainty|rot(ation)?|angle|tilt|normal|dir(ection)?|index|idx|pol|"
    r"size|gain|phase|delay|vel(ocity)?"
)
_NAME = re.compile(r"names?|label|port|source|station|pad|element|antenna|ant|mic(rophone)?|sensor|tile|id")
_BESIDE = re.compile(
    rf"{_NAME.pattern}|idx|index|no|nr|n|num(ber)?|ch(annel)?|diam(eter)?|flag(ged)?|weight|gain|amp(litude)?|phase"
)


class Axis(NamedTuple):
    """A column name taken apart. `family` is xyz, enu, height, or line for a lone 'position'."""

    family: str
    axis: int
    unit: str | None


def axis_of(label: str) -> Axis | None:
    parts = words(label)
    unit = length_unit(parts[-1]) if len(parts) > 1 else None
    if unit:
        parts = [part for part in parts[:-1] if part != "in"]
    if len(parts) > 4 or any(_NO_COORDINATE.fullmatch(part) for part in parts):
        return None
    if joined := [match for part in parts if (match := _JOINED.fullmatch(part))]:
        return Axis("xyz", _XYZ[joined[0][1]], unit or joined[0][2]) if len(joined) == 1 else None
    compass = [part for part in parts if part in _ENU]
    is_geodetic = angular_role(label) in ("latitude", "longitude")
    if len(compass) == 1 and len(parts) <= 2 and parts != ["n", "a"] and not is_geodetic:
        return Axis("enu", _ENU[compass[0]], unit)
    if len(parts) == 1 and parts[0] in _HEIGHT:
        return Axis("height", 2, unit)
    return Axis("line", 0, unit) if parts and parts[-1] in _POSITION and len(parts) == 1 else None


def is_layout_name(label: str) -> bool:
    first = " ".join(words(label)[:1])  # so that a title which mentions a radius is no header
    return axis_of(label) is not None or angular_role(first) not in (None, "height", "elevation")


def with_axes(table: Table, columns: object) -> Table:
    """Only the columns that the user has chosen, as x, y and z or as what a mapping calls them, and the names."""
    is_listed = isinstance(columns, list | tuple | range | np.ndarray) and 1 <= len(columns) <= 3
    is_mapped = (
        isinstance(columns, Mapping)
        and columns
        and all(isinstance(key, str) and (axis_of(key) or angular_role(key)) for key in columns)
    )
    if not (is_listed or is_mapped):
        raise InputError(
            "columns must list the names or indices of x, y and z; or map x, y, z, latitude, longitude, height, "
            "radius, azimuth, elevation or theta to them."
        )
    assert isinstance(columns, Iterable)
    header = table.labels
    places = places_of(table, list(columns.values() if isinstance(columns, Mapping) else columns))
    roles = list(columns) if is_mapped else list("xyz")
    if is_listed and any(angular_role(header[k]) in ("latitude", "azimuth", "theta") for k in places):
        roles = [header[k] for k in places]
    labels = {k: _with_unit(role, header[k]) for role, k in zip(roles, places, strict=False)}
    return relabelled(
        table,
        labels,
        lambda label: (
            not is_layout_name(label)
            and (not table.header or _is_name(label) or words(label) in (["unit"], ["units"]))
            and not angular_role(label)
        ),
    )


def _with_unit(role: str, label: str) -> str:
    """The role, with the unit of the column's own label unless it states one."""
    if len(words(role)) > 1:
        return role
    if not axis_of(role) and angular_role(role) == angular_role(label):
        return label
    unit = ((axis := axis_of(label)) and axis.unit) or unit_in(label)
    return f"{role} ({unit})" if unit else role


def _is_name(label: str) -> bool:
    return any(_NAME.fullmatch(part) for part in words(label))


def has_axes(table: Table) -> bool:
    """Whether the coordinates are Cartesian, whatever angles stand beside them."""
    header = table.header or []
    axes = {axis.axis for label in header if (axis := axis_of(label)) and axis.family != "height"}
    is_angular = any(angular_role(label) in ("radius", "latitude") for label in header)
    return not header or {0, 1} <= axes or (bool(axes - {2}) and not is_angular)


def coordinate_columns(table: Table) -> dict[int, int]:
    """The column of each axis (0, 1, 2) that the table has."""
    if table.header is None:
        return dict(enumerate(_unnamed(table)))
    header = table.header
    found: dict[str, list[tuple[int, int]]] = {"xyz": [], "enu": [], "height": [], "line": []}
    for k, label in enumerate(header):
        if axis := axis_of(label):
            found[axis.family].append((axis.axis, k))
    # A lone N or U is more likely a count or something else.
    enu = found["enu"] if {0, 1} <= {axis for axis, _ in found["enu"]} else []
    chosen = found["xyz"] + enu or found["line"]
    columns = dict(chosen)
    if len(columns) < len(chosen):
        raise InputError(
            f"{table.name} has more than one set of columns that could be the coordinates: "
            f"{listed(header[k] for _, k in chosen)}. Choose x, y and z with columns=."
        )
    if not columns:
        raise InputError(
            f"{table.name} has no coordinates among its columns {listed(header)}; choose x, y and z with columns=."
        )
    if set(columns) == {0, 1} and len(found["height"]) == 1:
        columns[2] = found["height"][0][1]
    _check_unused(table, header, columns)
    return columns


def unknown_columns(table: Table, columns: dict[int, int]) -> list[int]:
    """Columns of numbers of unknown meaning, in a table that lacks a coordinate."""
    if table.header is None or len(columns) == 3:
        return []
    others = [k for k in table.number_columns() if k not in columns.values() and not table.counts(k)]
    return [k for k in others if not any(map(_BESIDE.fullmatch, words(table.header[k])))]


def _check_unused(table: Table, header: list[str], columns: dict[int, int]) -> None:
    """Refuse numbers of unknown meaning where a missing axis would stand."""
    first, last = min(columns.values()), max(columns.values())
    for k in unknown_columns(table, columns):
        between = first < k < last or (k == first - 1 and 0 not in columns)
        if between or table.commented_header or (k > last and not words(header[k])):
            raise InputError(
                f"{table.name} has numbers in column {k + 1}, {listed([header[k]])}, which could be a "
                "coordinate; choose x, y and z with columns=."
            )


def _unnamed(table: Table) -> list[int]:
    for remark in table.remarks:
        names = words(remark)
        axes = [axis.axis if (axis := axis_of(name)) else -1 for name in names]
        if len(names) > 1 and all(map(is_layout_name, names)) and axes != list(range(len(axes))):
            raise InputError(
                f"{table.name} has a comment {listed([remark.strip()])} that names only some of the columns; "
                "choose x, y and z with columns=."
            )
    columns = table.number_columns()
    values, _ = table.numbers(columns)
    first = values[:, 0]
    rest = values[:, 1:]
    if len(columns) > 3 and (is_earth_centred(values[:, :3]) or "coordsys" in " ".join(table.remarks).lower()):
        return columns[:3]  # CASA's order: x, y, z, diameter
    if len(columns) > 3 and table.counts(columns[0]):
        columns = columns[1:]
    elif 1 < len(columns) <= 3 and np.ptp(rest, axis=0).any():
        steps = np.diff(first)
        digits = all(cell.isdigit() for cell in table.column(columns[0]))
        if table.counts(columns[0]) and digits and len(first) > 2 and len(columns) > 2:
            columns = columns[1:]
        elif table.counts(columns[0]) or (digits and (steps > 0).all() and (steps == 1).mean() > 0.5):
            raise InputError(
                f"{table.name} has no header, and column {columns[0] + 1} either is x or numbers the "
                f"elements; say which with columns={columns} or columns={columns[1:]}."
            )
    if len(columns) > 3 or any(any(table.column(k)) for k in range(columns[0], columns[-1]) if k not in columns):
        raise InputError(
            f"{table.name} has {len(columns)} columns of numbers and no header that tells which are the "
            f"coordinates; choose them with columns=, such as {columns[:3]}. Each element needs a row of its own."
        )
    return columns


def element_names(table: Table, coordinates: Collection[int]) -> tuple[str, ...] | None:
    """The names in the first column that gives each element its own. Plain numbers are no names."""
    others = [k for k in range(table.width) if k not in coordinates]
    if header := table.header:
        others = [k for k in others if _is_name(header[k]) or not header[k]]
    columns = [[cell.removeprefix("'") for cell in table.column(k)] for k in others]
    for names in sorted(columns, key=lambda names: not all(names)):
        given = list(filter(None, names))
        if 2 * len(given) < len(names) or len(set(given)) < len(given) or all(map(is_number, given)):
            continue
        if len(given) < len(names):
            warn(f"{table.place} {table.rows[names.index('')].number} has no name, so its index from 0 stands for one.")
        return tuple(name or str(index) for index, name in enumerate(names))
    return None

"""Layouts that are given by angles: latitude and longitude, or polar coordinates."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..tables.angle_units import angle_size
from ..tables.labels import length_unit, listed, unit_in, words
from ..tables.table import Table

_ROLES = {
    "latitude": ("lat", "latitude"),
    "longitude": ("lon", "long", "lng", "longitude"),
    "height": ("h", "height", "alt", "altitude", "z", "dz", "up", "ele", "hae", "msl", "agl"),
    "elevation": ("el", "elev", "elevation"),
    "radius": ("r", "rho", "radius", "distance", "range"),
    "azimuth": ("az", "azim", "azimuth", "phi", "φ", "angle", "bearing"),
    "theta": ("theta", "θ", "colatitude", "zenith", "inclination", "polar"),
}
_OF_SOMETHING_ELSE = re.compile(
    r"err(or)?|sigma|std|tol(erance)?|uncertainty|rot(ation)?|tilt|normal|index|idx|phase|cable"
)
_CLOCKWISE = {"cw", "clockwise", "bearing", "compass"}
_NEGATIVE = {"s", "south", "w", "west"}
_SEXAGESIMAL = re.compile(
    r"([-+nsew]?) ?(\d+(?:\.\d+)?)(?:[°d: ]+(\d+(?:\.\d+)?)(?:['\u2032m: ]+(\d+(?:\.\d+)?))?)?"
    r"[°'\"\u2032\u2033 ]*([nsew]?)"
)
_SLACK = 1 + 1e-4  # for angles that were rounded
_REMEDY = 'columns=, such as {"radius": 3, "azimuth_deg": 1, "elevation_deg": 2}'


class Angular(NamedTuple):
    """The column of each role. Those in `lengths` have a unit of length, and the others are `angles` in radians."""

    lengths: dict[str, int]
    angles: dict[str, np.ndarray]
    columns: list[int]


def angular_role(label: str) -> str | None:
    """That of the first word which has one."""
    parts = words(label)
    if len(parts) > 6 or any(map(_OF_SOMETHING_ELSE.fullmatch, parts)):
        return None
    role = next((role for part in parts for role, names in _ROLES.items() if part in names), None)
    return "height" if role == "elevation" and length_unit(unit_in(label) or "") else role


def angular_columns(table: Table) -> Angular | None:
    """None unless some column holds an angle."""
    header = table.header or []
    found = [(role, k) for k, label in enumerate(header) if (role := angular_role(label))]
    if not {role for role, _ in found} - {"height", "radius", "elevation"}:
        return None
    if len(roles := dict(found)) < len(found):
        raise InputError(f"{table.name} has the columns {listed(header[k] for _, k in found)}; choose with {_REMEDY}.")
    if {"latitude", "longitude"} <= roles.keys():
        return _geodetic(table, header, roles)
    if "azimuth" not in roles and "theta" in roles:  # alone, it is the angle in the plane
        roles["azimuth"] = roles.pop("theta")
    is_mixed = any({"x", "y"} & set(words(label)) for k, label in enumerate(header) if k not in roles.values())
    if (
        not {"radius", "azimuth"} <= roles.keys()
        or len(roles) > 3
        or roles.keys() & {"latitude", "longitude"}
        or is_mixed
    ):
        raise InputError(
            f"{table.name} has angles or polar coordinates among {listed(header)}. A polar layout has a radius, an "
            f"azimuth about z, and at most one of theta, elevation and z; choose them with {_REMEDY}."
        )
    lengths: dict[str, int] = {role: roles[role] for role in ("radius", "height") if role in roles}
    angles = {role: _radians(table, k) for role, k in roles.items() if role not in lengths}
    if runs_clockwise(header[k] for k in roles.values()):
        angles["azimuth"] = np.pi / 2 - angles["azimuth"]
    if any(
        np.abs(angles.get(role, 0)).max() > most * _SLACK for role, most in (("theta", np.pi), ("elevation", np.pi / 2))
    ):
        raise InputError(
            f"{table.name} has a theta beyond 180 or an elevation beyond 90 degrees. "
            f"Say which angle is which with {_REMEDY}."
        )
    return Angular(lengths, angles, list(roles.values()))


def runs_clockwise(labels: Iterable[str]) -> bool:
    """Whether the azimuth is a bearing from north, which is +y."""
    return any(angular_role(label) == "azimuth" and _CLOCKWISE & set(words(label)) for label in labels)


def _geodetic(table: Table, header: list[str], roles: dict[str, int]) -> Angular:
    height = roles.get("height")
    # Beside an azimuth, or in degrees, an elevation is where the antenna points.
    if height is None and "elevation" in roles and "azimuth" not in roles and not unit_in(header[roles["elevation"]]):
        height = roles["elevation"]
    angles = {}
    for role in "latitude", "longitude":
        k = roles[role]
        for row in table.rows:
            row.cells[k] = _in_decimals(row.cells[k])
        angles[role] = _radians(table, k, is_degrees=True) * (-1 if _NEGATIVE & set(words(header[k])) else 1)
    for place in np.flatnonzero(np.abs(angles["latitude"]) > np.pi / 2):
        raise table.bad_cell(table.rows[place], roles["latitude"], "is no latitude; check the order with columns=.")
    lengths = {} if height is None else {"height": height}
    return Angular(lengths, angles, [roles["latitude"], roles["longitude"], *lengths.values()])


def _in_decimals(cell: str) -> str:
    """A cell with minutes, seconds or a hemisphere as signed degrees, and any other as it is."""
    match = _SEXAGESIMAL.fullmatch(cell[:100].lower())
    if match is None or not (match[3] or match[5] or match[1].isalpha()):
        return cell
    size = sum(float(part or 0) / 60**k for k, part in enumerate(match.groups()[1:4]))
    return f"{-size if {match[1], match[5]} & {'-', *_NEGATIVE} else size:.12f}"


def _radians(table: Table, k: int, is_degrees: bool = False) -> np.ndarray:
    assert table.header is not None
    if (size := angle_size(table, k, words(table.header[k])[1:], may_be_radians=not is_degrees)) is None:
        raise InputError(
            f"{table.name} does not settle whether {listed([table.header[k]])} is in degrees or radians. Say so with "
            f"{_REMEDY}, or with _rad."
        )
    return table.numbers([k])[0][:, 0] * size


def from_polar(lengths: dict[str, np.ndarray], angles: dict[str, np.ndarray]) -> np.ndarray:
    """The azimuth runs from +x to +y, theta from +z, and the elevation up from the xy-plane."""
    elevation = np.pi / 2 - angles["theta"] if "theta" in angles else angles.get("elevation", 0)
    across = lengths["radius"] * np.cos(elevation)
    height = lengths.get("height", lengths["radius"] * np.sin(elevation))
    positions = np.column_stack([across * np.cos(angles["azimuth"]), across * np.sin(angles["azimuth"]), height])
    return np.where(np.abs(positions) < 1e-15 * np.abs(positions).max(), 0, positions)

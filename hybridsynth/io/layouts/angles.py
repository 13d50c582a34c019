"""Layouts that are given by angles: latitude and longitude, or polar coordinates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..tables.labels import length_unit, listed, words
from ..tables.table import Table

_ROLES = {
    "latitude": ("lat", "latitude"),
    "longitude": ("lon", "long", "lng", "longitude"),
    "height": ("h", "height", "alt", "altitude", "z"),
    "elevation": ("el", "elev", "elevation"),
    "radius": ("r", "rho", "radius", "distance", "range"),
    "azimuth": ("az", "azim", "azimuth", "phi", "φ", "angle"),
    "theta": ("theta", "θ", "colatitude", "zenith", "inclination", "polar"),
}
_RADIANS = ("rad", "radian", "radians")
_DEGREES = ("deg", "degree", "degrees", "°")
_FULL_TURN = 6.3  # radians
_REMEDY = 'columns=, such as {"radius": 3, "azimuth_deg": 1, "elevation_deg": 2}'


class Angular(NamedTuple):
    """The column of each role. Those in `lengths` have a unit of length, and the others are `angles` in radians."""

    lengths: dict[str, int]
    angles: dict[str, np.ndarray]
    columns: list[int]


def angular_role(label: str) -> str | None:
    parts = words(label)
    role = next((role for role, names in _ROLES.items() if parts[:1] and parts[0] in names), None)
    return "height" if role == "elevation" and len(parts) > 1 and length_unit(parts[-1]) else role


def angular_columns(table: Table) -> Angular | None:
    """None unless some column holds an angle."""
    header = table.header or []
    found = [(role, k) for k, label in enumerate(header) if (role := angular_role(label))]
    if len(roles := dict(found)) < len(found):
        raise InputError(f"{table.name} has the columns {listed(header[k] for _, k in found)}; choose with {_REMEDY}.")
    if not roles.keys() - {"height", "radius", "elevation"}:
        return None
    if {"latitude", "longitude"} <= roles.keys():
        heights = [roles[role] for role in ("height", "elevation") if role in roles]
        lengths = {"height": heights[0]} if heights else {}
        angles = {role: _radians(table, roles[role], is_degrees=True) for role in ("latitude", "longitude")}
        for row in np.flatnonzero(np.abs(angles["latitude"]) > np.pi / 2):
            raise table.bad_cell(table.rows[row], roles["latitude"], "is no latitude; check the order with columns=.")
        return Angular(lengths, angles, list(roles.values()))
    if "azimuth" not in roles and "theta" in roles:  # alone, it is the angle in the plane
        roles["azimuth"] = roles.pop("theta")
    if not {"radius", "azimuth"} <= roles.keys() or len(roles) > 3 or roles.keys() & {"latitude", "longitude"}:
        raise InputError(
            f"{table.name} has the angles or polar coordinates {listed(header[k] for _, k in found)}. A layout needs a "
            f"radius, an azimuth, and at most one of theta, elevation and z; choose them with {_REMEDY}."
        )
    lengths = {role: roles[role] for role in ("radius", "height") if role in roles}
    angles = {role: _radians(table, k) for role, k in roles.items() if role not in lengths}
    if np.abs(angles.get("theta", 0)).max() > np.pi * (1 + 1e-4) or np.abs(
        angles.get("elevation", 0)
    ).max() > np.pi / 2 * (1 + 1e-4):
        raise InputError(
            f"{table.name} has a theta beyond 180 or an elevation beyond 90 degrees. "
            f"Say which angle is which with {_REMEDY}."
        )
    return Angular(lengths, angles, list(roles.values()))


def _radians(table: Table, k: int, is_degrees: bool = False) -> np.ndarray:
    assert table.header is not None
    values, suffixes = (part[:, 0] for part in table.numbers([k]))
    stated = {*words(table.header[k])[1:], *suffixes.tolist()}
    if not stated & {*_RADIANS, *_DEGREES}:
        stated = {word for remark in table.remarks for word in words(remark)}
    in_radians, in_degrees = bool(stated & set(_RADIANS)), bool(stated & set(_DEGREES))
    may_be_radians = not is_degrees and np.abs(values).max() < _FULL_TURN and (values % 1).any()
    if in_radians == in_degrees and (in_radians or may_be_radians):
        raise InputError(
            f"{table.name} does not settle whether {listed([table.header[k]])} is in degrees or radians. Say so with "
            f"{_REMEDY}, or with _rad."
        )
    return values if in_radians else np.radians(values)


def from_polar(lengths: dict[str, np.ndarray], angles: dict[str, np.ndarray]) -> np.ndarray:
    """The azimuth runs from +x to +y, theta from +z, and the elevation up from the xy-plane."""
    elevation = np.pi / 2 - angles["theta"] if "theta" in angles else angles.get("elevation", 0)
    across = lengths["radius"] * np.cos(elevation)
    height = lengths.get("height", lengths["radius"] * np.sin(elevation))
    positions = np.column_stack([across * np.cos(angles["azimuth"]), across * np.sin(angles["azimuth"]), height])
    return np.where(np.abs(positions) < 1e-15 * np.abs(positions).max(), 0, positions)

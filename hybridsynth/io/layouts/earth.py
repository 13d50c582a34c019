"""Earth-centred coordinates, turned to east, north and up."""

from __future__ import annotations

import numpy as np

_EQUATOR = 6378137.0  # metres from the centre
_FLATTENING = 1 / 298.257223563  # WGS 84


def is_earth_centred(positions: np.ndarray) -> bool:
    """Whether positions (n, 3), in metres, lie on the ground as seen from the Earth's centre."""
    if np.abs(positions).max() > 6.4e6 or not (np.abs(np.linalg.norm(positions, axis=1) - 6.37e6) < 3e4).all():
        return False
    # Map coordinates (UTM) can have the same size. They are level as they stand, and would be turned on edge.
    given = np.ptp(positions, axis=0)
    turned = np.ptp(to_local(positions)[0], axis=0)
    return not (given[2] < 0.1 * given.max() and turned[2] > 0.3 * turned.max())


def to_local(positions: np.ndarray) -> tuple[np.ndarray, float, float]:
    """East, north and up (n, 3) about the mean position, and its latitude and longitude in degrees."""
    x, y, z = centre = positions.mean(axis=0)
    longitude = np.arctan2(y, x)
    # Up is the normal of the ellipsoid, which is up to 0.19 degrees off the radius.
    latitude = np.arctan2(z, (1 - _FLATTENING) ** 2 * np.hypot(x, y))
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    local = (positions - centre) @ np.array([east, np.cross(up, east), up]).T
    return local, float(np.degrees(latitude)), float(np.degrees(longitude))


def from_geodetic(latitude: np.ndarray, longitude: np.ndarray, height: np.ndarray | float) -> np.ndarray:
    """Earth-centred positions (n, 3) in metres, from angles in radians and heights above the ellipsoid."""
    squeeze = (1 - _FLATTENING) ** 2
    normal = _EQUATOR / np.sqrt(1 - (1 - squeeze) * np.sin(latitude) ** 2)
    across = (normal + height) * np.cos(latitude)
    return np.column_stack(
        [across * np.cos(longitude), across * np.sin(longitude), (squeeze * normal + height) * np.sin(latitude)]
    )

"""Positions (n, 3) of the standard layouts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError


def _centred(count: int, spacing: float) -> np.ndarray:
    return (np.arange(count) - (count - 1) / 2) * spacing


def _counts(**counts: Any) -> list[int]:
    values = [checks.whole(value, name) for name, value in counts.items()]
    checks.whole(math.prod(values), "The number of elements")
    return values


def rectangle(nx: int, ny: int, dx: float, dy: float) -> np.ndarray:
    nx, ny = _counts(nx=nx, ny=ny)
    return np.column_stack([np.tile(_centred(nx, dx), ny), np.repeat(_centred(ny, dy), nx), np.zeros(nx * ny)])


def hexagon(rings: int, spacing: float) -> np.ndarray:
    rings = checks.whole(rings, "rings", 0, 576)
    rows = np.arange(-rings, rings + 1)
    lengths = 2 * rings + 1 - np.abs(rows)
    x = np.concatenate([_centred(length, spacing) for length in lengths])
    return np.column_stack([x, np.repeat(rows * (spacing * math.sqrt(3) / 2), lengths), np.zeros(len(x))])


def triangles(nx: int, ny: int, spacing: float) -> np.ndarray:
    positions = rectangle(nx, ny, spacing, spacing * math.sqrt(3) / 2)
    shift = np.arange(len(positions)) // nx % 2 * (spacing / 2)
    positions[:, 0] += shift - shift.mean()
    return positions


def circles(counts: Any, radii: Any) -> np.ndarray:
    counts = np.atleast_1d(checks.finite(counts, "counts"))
    radii = np.atleast_1d(checks.finite(radii, "radii"))
    if counts.ndim > 1 or radii.ndim > 1 or not counts.size or len(counts) not in (1, len(radii)):
        raise InputError(f"Give one count for each radius; there are {counts.size} and {radii.size}.")
    counts = [checks.whole(count, "A ring's count") for count in np.broadcast_to(counts, radii.shape)]
    checks.whole(sum(counts), "The number of elements")
    radius = np.repeat([checks.number(radius, "A ring's radius", 0) for radius in radii], counts)
    phi = np.concatenate([np.arange(count) * (2 * math.pi / count) for count in counts])
    return np.column_stack([radius * np.cos(phi), radius * np.sin(phi), np.zeros(len(phi))])


def cylinder(count: int, rings: int, radius: float, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Positions, and rotation matrices whose columns are each element's own x, y and z."""
    count, rings = _counts(count=count, rings=rings)
    outwards = np.tile(circles(count, 1), (rings, 1))
    up = np.broadcast_to([0.0, 0, 1], outwards.shape)
    positions = checks.positive(radius, "radius") * outwards + up * np.repeat(_centred(rings, spacing), count)[:, None]
    return positions, np.stack([up, np.cross(outwards, up), outwards], axis=-1)

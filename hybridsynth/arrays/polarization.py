"""What "co" and "cross" mean for a vector pattern."""

from __future__ import annotations

import math

import numpy as np

from ..enclosures.enclosure import Enclosure
from ..enclosures.functions import cos_and_sin, reciprocal
from ..regions.bearings import Bearings
from ..regions.directions import Z

POLARIZATIONS = ("x", "y", "theta", "phi", "rhcp", "lhcp")
_CROSS = {"x": "y", "y": "x", "theta": "phi", "phi": "theta", "rhcp": "lhcp", "lhcp": "rhcp"}


def projector(directions: np.ndarray, polarization: str, component: str = "co") -> np.ndarray:
    """Vectors (m, 3) whose plain product with E, without a conjugate, is the component."""
    name = polarization if component == "co" else _CROSS[polarization]
    x, y, z = directions.T
    sine = np.hypot(x, y)
    at_pole = sine == 0
    cos, sin = (x + at_pole) / (sine + at_pole), y / (sine + at_pole)
    theta, phi = np.column_stack([z * cos, z * sin, -sine]), np.column_stack([-sin, cos, 0 * z])
    if name in ("theta", "phi"):
        return theta if name == "theta" else phi
    # Ludwig's third definition; the circular pair is built on it, so it is smooth through +z.
    horizontal, vertical = (theta * cos[:, None] - phi * sin[:, None], theta * sin[:, None] + phi * cos[:, None])
    if name in ("x", "y"):
        return horizontal if name == "x" else vertical
    return (horizontal + (1j if name == "rhcp" else -1j) * vertical) / math.sqrt(2)


def enclosed_projector(bearings: Bearings, polarization: str, component: str = "co") -> Enclosure:
    """`projector` over cells: shape (3, cells)."""
    name = polarization if component == "co" else _CROSS[polarization]
    if name in ("theta", "phi"):
        return _enclosed_bases(bearings)[name == "phi"]
    horizontal, vertical = _enclosed_ludwig(bearings)
    if name in ("x", "y"):
        return horizontal if name == "x" else vertical
    return (horizontal + vertical * (1j if name == "rhcp" else -1j)) * math.sqrt(0.5)


def _enclosed_bases(bearings: Bearings) -> tuple[Enclosure, Enclosure]:
    (z, sine), (cos, sin) = map(cos_and_sin, bearings.angles)
    return Enclosure.stack([z * cos, z * sin, -sine]), Enclosure.stack([-sin, cos, z * 0])


def _enclosed_ludwig(bearings: Bearings) -> tuple[Enclosure, Enclosure]:
    """By phi, which is smooth everywhere if it is the cells' own. Otherwise by x and y, which is smooth but at -z."""
    x, y, z = bearings.vector[0], bearings.vector[1], bearings.along(Z)
    if bearings.own_angles is not None:
        cos, sin = cos_and_sin(bearings.own_angles[1])
        drop = 1 - z
        xx, xy, yy = drop * cos * cos, drop * cos * sin, drop * sin * sin
    else:
        share = reciprocal(z + 1)
        anything = Enclosure.constant(np.zeros(z.error.shape), z.dimensions, 2)
        xx, xy, yy = (part.or_tighter(anything) for part in (share * x * x, share * x * y, share * y * y))
    return Enclosure.stack([1 - xx, -xy, -x]), Enclosure.stack([-xy, 1 - yy, -y])

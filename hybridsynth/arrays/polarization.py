"""What "co" and "cross" mean for a vector pattern."""

from __future__ import annotations

import math

import numpy as np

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

"""The axes in which a plane is drawn."""

from __future__ import annotations

import numpy as np

from ..regions.directions import across


def plane_axes(normal: np.ndarray) -> tuple[np.ndarray, tuple[str, str] | None]:
    """Two axes (2, 3) in a plane, and their names if they are coordinate axes."""
    nearest = int(np.abs(normal).argmax())
    first, second = (index for index in range(3) if index != nearest)
    if abs(normal[nearest]) > 1 - 1e-12:
        return np.eye(3)[[first, second]], ("xyz"[first], "xyz"[second])
    along = across(normal, np.eye(3)[first])
    other = np.cross(normal, along)
    return np.array([along, other * np.sign(other[second])]), None


def axis_name(axis: np.ndarray) -> str:
    return "({:g}, {:g}, {:g})".format(*axis.round(2) + 0)

"""Element patterns. Each faces +z in its own frame, and can be called with (theta, phi) in degrees."""

from __future__ import annotations

import math

import numpy as np

from .. import checks
from ..enclosures.enclosure import Enclosure
from ..enclosures.functions import power, sinc
from ..regions.bearings import Bearings
from ..regions.directions import Y, Z
from .element import Element
from .tables.table import tabulated

__all__ = ["cardioid", "cosine", "dipole", "huygens", "tabulated"]


def cosine(q: float = 1) -> Element:
    """A field of cos(theta)^q in front and 0 behind."""
    return _Cosine(checks.number(q, "cosine's q", 0, 1000))


def cardioid(q: float = 1) -> Element:
    """A field of ((1 + cos(theta)) / 2)^q."""
    return _Cardioid(checks.number(q, "cardioid's q", 0, 1000))


def dipole(axis: str = "x", length: float = 0.5) -> Element:
    """A thin dipole along "x", "y" or "z", with a peak field of 1. `length` is in wavelengths; 0 is short."""
    axis = checks.choice(axis, "dipole's axis", ("x", "y", "z"))
    return _Dipole(axis, checks.number(length, "dipole's length, in wavelengths,", 0, 20))


def huygens(tilt: float = 0) -> Element:
    """A Huygens source. Its electric dipole lies along x, tilted `tilt` degrees towards y; the magnetic along y."""
    return _Huygens(checks.number(tilt, "huygens' tilt"))


class _Cosine(Element):
    analytic = is_round = has_horizon = True

    def __init__(self, q: float) -> None:
        self.q = q
        self.name = f"cosine({q:g})"

    def pattern(self, directions: np.ndarray) -> np.ndarray:
        return self._of(directions[:, 2])[:, None, None]

    def _of(self, z: np.ndarray) -> np.ndarray:
        # The horizon is exact despite rounding: in front for q = 0, and a true zero otherwise.
        return (z > -1e-12) * 1.0 if self.q == 0 else np.where(z > 1e-15, z, 0) ** self.q

    def enclose(self, bearings: Bearings) -> Enclosure:
        z = bearings.along(Z)
        low, high = z.range
        return (power(z, self.q) if self.q else Enclosure.between(self._of(low), self._of(high), z.dimensions))[None]


class _Cardioid(Element):
    analytic = is_round = True

    def __init__(self, q: float) -> None:
        self.q = q
        self.name = f"cardioid({q:g})"

    def pattern(self, directions: np.ndarray) -> np.ndarray:
        return (np.maximum((1 + directions[:, 2]) / 2, 0) ** self.q)[:, None, None]

    def enclose(self, bearings: Bearings) -> Enclosure:
        base = (bearings.along(Z) + 1) * 0.5
        return (power(base, self.q) if self.q else Enclosure.constant(np.ones(base.error.shape), base.dimensions))[None]


def _transverse(moment: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return moment - (directions @ moment)[:, None] * directions


def _enclosed_transverse(moment: np.ndarray, bearings: Bearings) -> Enclosure:
    return moment.reshape(3, *[1] * (bearings.vector.error.ndim - 1)) - bearings.along(moment) * bearings.vector


class _Dipole(Element):
    analytic = True
    form = "vector"

    def __init__(self, axis: str, length: float) -> None:
        self.axis = np.eye(3)["xyz".index(axis)]
        self.length = length
        self.name = f"dipole({axis!r}, {length:g})"
        angle = np.linspace(0, math.pi / 2, 20001)
        self.peak = np.abs(self._shape(np.cos(angle)) * np.sin(angle)).max()

    def _shape(self, cosine: np.ndarray) -> np.ndarray:
        """(cos(pi L c) - cos(pi L)) / (1 - c^2) up to a constant, in a form that is finite on the axis."""
        return np.sinc(self.length * (1 + cosine) / 2) * np.sinc(self.length * (1 - cosine) / 2)

    def pattern(self, directions: np.ndarray) -> np.ndarray:
        shape = self._shape(directions @ self.axis) / self.peak
        return (shape[:, None] * _transverse(self.axis, directions))[:, None, :]

    def enclose(self, bearings: Bearings) -> Enclosure:
        cosine = bearings.along(self.axis)
        shape = sinc((1 + cosine) * (self.length / 2)) * sinc((1 - cosine) * (self.length / 2))
        return shape * (1 / self.peak) * _enclosed_transverse(self.axis, bearings)


class _Huygens(Element):
    analytic = True
    form = "vector"

    def __init__(self, tilt: float) -> None:
        self.moment = np.array([math.cos(math.radians(tilt)), math.sin(math.radians(tilt)), 0])
        self.name = f"huygens({tilt:g})"

    def pattern(self, directions: np.ndarray) -> np.ndarray:
        return ((_transverse(self.moment, directions) + np.cross(Y, directions)) / 2)[:, None, :]

    def enclose(self, bearings: Bearings) -> Enclosure:
        vector = bearings.vector
        magnetic = Enclosure.stack([vector[2], vector[1] * 0, -vector[0]])
        return (_enclosed_transverse(self.moment, bearings) + magnetic) * 0.5

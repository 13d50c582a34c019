"""The part of the sphere that a symmetric pattern repeats."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..regions.shapes import Box


@dataclass(frozen=True)
class Wedge:
    """The directions with phi in 0..width about the z of `frame`; symmetry maps all others onto them."""

    frame: np.ndarray
    width: float
    mirrored: bool

    @property
    def shape(self) -> Box:
        return Box((0, math.pi), (0, self.width), self.frame)

    @property
    def moves(self) -> list[np.ndarray]:
        """The turn and the mirror, as matrices, that lay copies of it all round."""
        period = self.width * (2 if self.mirrored else 1)
        cos, sin = math.cos(period), math.sin(period)
        local = [np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]), np.diag([1, -1 if self.mirrored else 1, 1])]
        return [self.frame.T @ move @ self.frame for move in local]

    def _polar(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        x, y, z = self.frame @ directions.T
        return np.sqrt(x * x + y * y), np.arctan2(y, x), z

    def distance(self, directions: np.ndarray) -> np.ndarray:
        sine, phi, _ = self._polar(directions)
        phi = phi - self.width / 2
        return (np.abs(phi - 2 * math.pi * np.rint(phi / (2 * math.pi))) - self.width / 2) * sine

    def fold(self, directions: np.ndarray) -> np.ndarray:
        """Coordinates that a direction shares with its images."""
        sine, phi, z = self._polar(directions)
        period = self.width * (2 if self.mirrored else 1)
        phi = np.minimum(phi % period, -phi % period) if self.mirrored else phi % period
        return np.column_stack([sine * np.cos(phi), sine * np.sin(phi), z])

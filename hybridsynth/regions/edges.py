"""Smooth conditions on a direction, of which the edges of regions are made."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..enclosures.enclosure import Enclosure
from .bearings import Bearings
from .directions import spherical_basis


class Edge(ABC):
    @abstractmethod
    def excess(self, bearings: Bearings) -> Enclosure:
        """Not positive on the side that belongs."""

    @abstractmethod
    def is_beyond(self, directions: np.ndarray) -> np.ndarray:
        """Flags for the unit vectors (m, 3) on the other side."""

    @abstractmethod
    def nearest(self, directions: np.ndarray) -> np.ndarray:
        """For each unit vector (m, 3), one on the edge close by."""


@dataclass(frozen=True, eq=False)
class Cap(Edge):
    """Within `radius` radians of the unit vector `axis`."""

    axis: np.ndarray
    radius: float = math.pi / 2

    def excess(self, bearings: Bearings) -> Enclosure:
        return math.cos(self.radius) - bearings.along(self.axis)

    def is_beyond(self, directions: np.ndarray) -> np.ndarray:
        return directions @ self.axis < math.cos(self.radius)

    def nearest(self, directions: np.ndarray) -> np.ndarray:
        return onto_circles(directions, np.broadcast_to(self.axis, directions.shape), self.radius)


def onto_circles(directions: np.ndarray, axes: np.ndarray, radii: np.ndarray | float) -> np.ndarray:
    """For each of the directions (m, 3), the nearest that lies at its radius from its axis."""
    rest = directions - (directions * axes).sum(1, keepdims=True) * axes
    if (on_axis := np.abs(rest).max(1, initial=0) < 1e-14).any():
        rest[on_axis] = spherical_basis(axes[on_axis])[0]
    rest -= (rest * axes).sum(1, keepdims=True) * axes  # again, for the rounding
    rest /= np.linalg.norm(rest, axis=1, keepdims=True)
    angle = np.reshape(radii, (-1, 1))
    return np.cos(angle) * axes + np.sin(angle) * rest


@dataclass(frozen=True, eq=False)
class BeyondOval(Edge):
    """Outside an ellipse in the plane of the first two rows of `frame`, on either side of that plane."""

    centre: np.ndarray
    half_axes: np.ndarray
    frame: np.ndarray

    def offsets(self, directions: np.ndarray) -> np.ndarray:
        """From the centre, in half-axes."""
        return (directions @ self.frame[:2].T - self.centre) / self.half_axes

    def excess(self, bearings: Bearings) -> Enclosure:
        offsets = (bearings.vector.mapped(self.frame[:2]) - self.centre[:, None]) * (1 / self.half_axes[:, None])
        return 1 - (offsets * offsets).sum()

    def is_beyond(self, directions: np.ndarray) -> np.ndarray:
        return (self.offsets(directions) ** 2).sum(1) < 1

    def nearest(self, directions: np.ndarray) -> np.ndarray:
        offsets = self.offsets(directions) + 1e-100
        uv = self.centre + self.half_axes * offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
        height = np.copysign(np.sqrt(np.maximum(1 - (uv * uv).sum(1), 0)), directions @ self.frame[2])
        local = np.column_stack([uv, height])
        return local / np.linalg.norm(local, axis=1, keepdims=True) @ self.frame

"""A polygon on the sphere, whose sides are arcs of great circles. Angles are in radians."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from .directions import frame_about, separation
from .figures import Caps, Figure
from .grids import ON_EDGE, Curve, Resolution
from .pieces import TURN
from .rim import SHORTEST, Rim
from .shapes import Box

MOST_CORNERS = 2000

_ON_THE_CIRCLE = 1e-12  # the rounding of a corner's height above a side's plane


class Outlined(Figure):
    """The smaller side of the ring through the corners (k, 3)."""

    def __init__(self, corners: np.ndarray) -> None:
        numbers = np.flatnonzero(separation(corners, np.roll(corners, 1, axis=0)) > 2 * SHORTEST)
        if len(numbers) < 3:
            raise InputError(f"A polygon needs at least 3 different corners, not {max(len(numbers), 1)}.")
        self._join(corners[numbers])
        self._require_simple(numbers + 1)
        turning = self._turning()
        if abs(turning) < ON_EDGE:
            raise InputError("The polygon halves the sphere, so neither side is the smaller. Use a Cone of radius 90.")
        if turning < 0:
            self._join(self.corners[::-1])
        mean = self.corners.sum(0)
        axis = mean / np.linalg.norm(mean) if mean @ mean > SHORTEST else self.corners[0]
        if (radius := separation(self.corners, axis).max() + SHORTEST) < math.pi / 2:
            self.hull = Box((0, radius), (0, TURN), frame_about(axis))

    def _join(self, corners: np.ndarray) -> None:
        self.corners = corners
        self.following = np.roll(corners, -1, axis=0)
        if separation(corners, self.following).max() > math.pi - SHORTEST:
            raise InputError("Two neighbouring corners of the polygon are opposite each other. Put one between them.")
        normals = np.cross(corners, self.following - corners)
        self.normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)  # to the left of each side
        middles = corners + self.following
        self.rim = Rim(corners, middles / np.linalg.norm(middles, axis=1, keepdims=True), self.following)

    def _turning(self) -> float:
        """The sum of the turns to the left, which is a whole turn less the area on that side."""
        before = np.roll(self.normals, 1, axis=0)
        sines = (np.cross(before, self.normals) * self.corners).sum(1)
        return float(np.arctan2(sines, (before * self.normals).sum(1)).sum())

    def _require_simple(self, numbers: np.ndarray) -> None:
        """`numbers` are what the user would call the corners."""
        heights = self.corners @ self.normals.T  # of each corner above each side
        first = np.sign(heights) * (np.abs(heights) > _ON_THE_CIRCLE)
        second = np.roll(first, -1, axis=0)
        straddles = first * second < 0
        meets = straddles & straddles.T & (first * first.T < 0)  # otherwise their circles meet on the far side
        own = np.eye(len(numbers), dtype=bool)
        meets |= (self.rim.squared_chords(self.corners) < ON_EDGE**2) & ~own & ~np.roll(own, 1, axis=0)
        if meets.any():
            one, other = sorted(numbers[np.argwhere(meets)[0]])
            raise InputError(
                f"The polygon crosses or touches itself, on the sides that leave corners {one} and {other}, counted "
                "from 1. List the corners in their order round the outline, or join two polygons with |."
            )

    def _holds(self, directions: np.ndarray) -> np.ndarray:
        """The triangles from the opposite direction to each side add up to the area, less 4 pi if it is inside."""
        volumes = -directions @ np.cross(self.corners, self.following).T
        along = directions @ self.corners.T
        spreads = 1 - along - np.roll(along, -1, axis=1) + (self.corners * self.following).sum(1)
        return 2 * np.arctan2(volumes, spreads).sum(1) < -math.pi

    def distance(self, directions: np.ndarray) -> np.ndarray:
        parts = []
        for batch in self.rim.batches(directions):
            angle = 2 * np.arcsin(np.minimum(np.sqrt(self.rim.squared_chords(batch).min(1)) / 2, 1))
            parts.append(np.where(self._holds(batch), -angle, angle))
        return np.concatenate(parts)

    def onto(self, directions: np.ndarray, distance: np.ndarray | float) -> np.ndarray:
        points, sides = self.rim.nearest(directions)
        angle = np.reshape(distance, (-1, 1))
        return np.cos(angle) * points - np.sin(angle) * self.normals[sides]

    def curves(self, resolution: Resolution) -> list[Curve]:
        return [self.rim.curve(resolution.lobe, closed=True)]

    def caps_near(self, centres: np.ndarray, reach: np.ndarray, is_inside: bool) -> Caps:
        chords = np.concatenate([self.rim.squared_chords(batch) for batch in self.rim.batches(centres)])
        is_alone = (chords <= reach[:, None] ** 2).sum(1) == 1
        return Caps(self.normals[chords.argmin(1)], np.full(len(centres), math.pi / 2), is_alone)

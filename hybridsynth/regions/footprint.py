"""A region that stands for the beam, which users call its coverage. Angles are in radians."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from .directions import frame_about, separation
from .edges import onto_circles
from .figures import Caps, Figure
from .grids import Curve, Resolution
from .pieces import TURN
from .rim import Rim
from .shapes import Box, Shape, distance_to, probes_in

_BALANCED = 1e-3  # directions whose mean is shorter have no middle
_SAME_END = 9  # decimals


class Footprint:
    """The shapes of a coverage, with `probes` (m, 3) all over it."""

    def __init__(self, shapes: Sequence[Shape], resolution: Resolution) -> None:
        self.shapes = shapes
        self.probes = np.vstack([np.empty((0, 3)), *(probes_in(shape, resolution) for shape in shapes)])
        points = [shape.points for shape in shapes if shape.points is not None]
        curves = [curve for shape in shapes for curve in shape.curves(resolution)]
        self.rim = Rim.of(curves, np.vstack(points) if points else None)

    @property
    def middle(self) -> np.ndarray | None:
        """The mean direction of its outline."""
        rim = self.rim
        lengths = rim.half * rim.radius if rim.half.any() else np.ones(len(rim))
        means = rim.height[:, None] * rim.axis + (rim.radius * np.sinc(rim.half / math.pi))[:, None] * rim.ahead
        mean = lengths @ means / (lengths.sum() or 1)
        if np.linalg.norm(mean) < _BALANCED or mean @ self.probes.mean(0) < 0:  # as for half of the sphere, or more
            mean = self.probes.mean(0)
        size = np.linalg.norm(mean)
        return None if size < _BALANCED else np.where(np.abs(mean) < 1e-12, 0, mean) / size

    def nearest(self, directions: np.ndarray) -> np.ndarray:
        """For each of the directions (m, 3), the nearest that belongs."""
        areas = [shape for shape in self.shapes if shape.is_area]
        points = self.rim.nearest(directions)[0] if len(self.rim) else directions
        return np.where((distance_to(areas, directions) <= 0)[:, None], directions, points) if areas else points

    def lead(self, directions: np.ndarray) -> np.ndarray:
        """By how much the nearest point is nearer than any other. That is 0 unless it is all separate points."""
        from scipy.spatial import KDTree

        points = [shape.points for shape in self.shapes if shape.points is not None]
        if len(points) < len(self.shapes) or not len(directions):
            return np.zeros(len(directions))
        chords = KDTree(np.vstack(points)).query(directions, 2)[0]
        return chords[:, 1] - chords[:, 0]  # angles differ by more than their chords


class Halo(Figure):
    """All that lies within `radius` of a footprint."""

    def __init__(self, footprint: Footprint, radius: float) -> None:
        self.footprint = footprint
        self.radius = radius
        self._outlines: dict[float, list[Curve]] = {}

    def distance(self, directions: np.ndarray) -> np.ndarray:
        return separation(directions, self.footprint.nearest(directions)) - self.radius

    def onto(self, directions: np.ndarray, distance: np.ndarray | float) -> np.ndarray:
        return onto_circles(directions, self.footprint.nearest(directions), self.radius + distance)

    def caps_near(self, centres: np.ndarray, reach: np.ndarray, is_inside: bool) -> Caps | None:
        if is_inside:
            return None
        return Caps(self.footprint.nearest(centres), np.full(len(centres), self.radius), np.ones(len(centres), bool))

    def curves(self, resolution: Resolution) -> list[Curve]:
        if (lobe := resolution.lobe) not in self._outlines:
            parts = [part for curve in self._offsets(lobe) for part in curve.within(lambda at: -self.distance(at))]
            self._outlines[lobe] = [Rim.of(parts).curve(lobe)] if parts else []
        return self._outlines[lobe]

    def _offsets(self, lobe: float) -> Iterator[Curve]:
        """The arcs on either side of each of the rim's, and the circles about their ends."""
        rim = self.footprint.rim
        for arc in np.flatnonzero(rim.half):
            frame = np.array([rim.ahead[arc], rim.aside[arc], rim.axis[arc]])
            for side in (-1, 1):
                if 0 < (theta := math.atan2(rim.radius[arc], rim.height[arc]) + side * self.radius) < math.pi:
                    yield _ring(frame, theta, rim.half[arc], lobe)
        arcs = np.arange(len(rim))
        ends = np.vstack([rim.at(arcs, -rim.half), rim.at(arcs, rim.half)])
        for end in ends[np.unique(ends.round(_SAME_END) + 0, axis=0, return_index=True)[1]]:
            yield _ring(frame_about(end), self.radius, math.pi, lobe)


def _ring(frame: np.ndarray, theta: float, half: float, lobe: float) -> Curve:
    chart = functools.partial(Box((theta, theta), (0, TURN), frame).chart, theta)
    return Curve(chart, -half, half, lobe / math.sin(theta), closed=half == math.pi)

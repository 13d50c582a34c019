"""Arcs of circles on the sphere, of which outlines are made. Angles are in radians."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from .directions import separation, spherical_basis
from .grids import Curve

SHORTEST = 1e-6  # an arc that is shorter is a point

_LONGEST = 1.5  # of a curve's parameter in one arc, so that three points fix its circle well
_PAIRS_AT_ONCE = 30_000  # of directions and arcs, which then stay in the processor's cache


class Rim:
    """Arcs of at most half a turn, each through a start, its middle and a stop: unit vectors (k, 3).

    Arc j is height[j] * axis[j] + radius[j] * (cos(t) ahead[j] + sin(t) aside[j]), for |t| <= half[j].
    """

    def __init__(self, starts: np.ndarray, middles: np.ndarray, stops: np.ndarray) -> None:
        is_point = separation(starts, stops) < SHORTEST
        axis = np.where(is_point[:, None], spherical_basis(middles)[0], np.cross(middles - starts, stops - middles))
        self.axis = axis / np.linalg.norm(axis, axis=1, keepdims=True)
        self.height = (self.axis * middles).sum(1)
        ahead = middles - self.height[:, None] * self.axis
        self.radius = np.linalg.norm(ahead, axis=1)
        self.ahead = ahead / self.radius[:, None]
        self.aside = np.cross(self.axis, self.ahead)
        self.half = ~is_point * np.abs(np.arctan2((stops * self.aside).sum(1), (stops * self.ahead).sum(1)))

    @classmethod
    def of(cls, curves: Iterable[Curve], points: np.ndarray | None = None) -> Rim:
        """From curves whose smooth parts are arcs, and from separate directions (m, 3)."""
        triples = [np.empty((0, 3, 3)) if points is None else np.repeat(points[:, None], 3, axis=1)]
        for curve in curves:
            for start, stop in curve.smooth_parts():
                count = max(math.ceil((stop - start) / _LONGEST), 1)
                along = curve.chart(np.linspace(start, stop, 2 * count + 1))
                triples.append(np.stack([along[:-1:2], along[1::2], along[2::2]], axis=1))
        return cls(*np.concatenate(triples).swapaxes(0, 1))

    def __len__(self) -> int:
        return len(self.half)

    def at(self, arcs: np.ndarray, turn: np.ndarray) -> np.ndarray:
        """The directions at these turns from the middles of these arcs."""
        radial = np.cos(turn)[..., None] * self.ahead[arcs] + np.sin(turn)[..., None] * self.aside[arcs]
        return self.height[arcs, None] * self.axis[arcs] + self.radius[arcs, None] * radial

    def batches(self, directions: np.ndarray) -> Iterator[np.ndarray]:
        size = max(_PAIRS_AT_ONCE // max(len(self), 1), 1)
        return (directions[start : start + size] for start in range(0, max(len(directions), 1), size))

    def squared_chords(self, directions: np.ndarray) -> np.ndarray:
        """From each of the directions (m, 3) to each arc: (m, k). It stays accurate as it gets small."""
        ahead = directions @ self.ahead.T
        aside = np.abs(directions @ self.aside.T)
        cos, sin = np.cos(self.half), np.sin(self.half)
        to_the_end = (ahead - self.radius * cos) ** 2 + (aside - self.radius * sin) ** 2
        to_the_circle = (np.sqrt(ahead * ahead + aside * aside) - self.radius) ** 2
        in_the_plane = np.where(aside * cos >= ahead * sin, to_the_end, to_the_circle)
        return in_the_plane + (directions @ self.axis.T - self.height) ** 2

    def nearest(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each of the directions (m, 3), the nearest point of the rim, and its arc."""
        arcs = np.concatenate([self.squared_chords(batch).argmin(1) for batch in self.batches(directions)])
        turn = np.arctan2((directions * self.aside[arcs]).sum(1), (directions * self.ahead[arcs]).sum(1))
        return self.at(arcs, np.clip(turn, -self.half[arcs], self.half[arcs])), arcs

    def curve(self, lobe: float, closed: bool = False) -> Curve:
        """All the arcs in turn, by their length. One curve costs a search far less than many."""
        ends = np.cumsum(np.maximum(2 * self.half * self.radius, SHORTEST))
        middles = ends - np.diff(ends, prepend=0) / 2

        def chart(length: np.ndarray) -> np.ndarray:
            length = length % ends[-1] if closed else np.asarray(length)
            arcs = np.minimum(np.searchsorted(ends, length, "right"), len(self) - 1)
            turn = (length - middles[arcs]) / self.radius[arcs]
            return self.at(arcs, np.clip(turn, -self.half[arcs], self.half[arcs]))

        corners = np.concatenate([ends - ends[-1], ends]) if closed else np.append(0, ends)
        return Curve(chart, 0, ends[-1], lobe, closed, corners=tuple(corners))

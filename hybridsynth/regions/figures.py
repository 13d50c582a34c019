"""Areas that are known by their signed distance, so that either side of one can be a shape. Angles are in radians."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..enclosures.enclosure import Enclosure
from .bearings import Bearings
from .directions import separation
from .edges import BeyondOval, Cap, Edge, onto_circles
from .grids import ON_EDGE, Curve, Patch, Resolution
from .pieces import TURN, Piece, round_about
from .shapes import BeyondEllipse, Box, Shape

_REFLECTIONS = 8  # that bring a point into a corner as sharp as about 20 degrees


class Caps(NamedTuple):
    """One cap for each of m cells. It tells nothing of those that are not flagged."""

    axes: np.ndarray  # (m, 3)
    radii: np.ndarray
    are_known: np.ndarray


class Figure(ABC):
    hull = Box((0, math.pi), (0, TURN))  # a cone that holds it

    @abstractmethod
    def distance(self, directions: np.ndarray) -> np.ndarray:
        """Negative inside, for unit vectors (m, 3). It changes by no more than the angle between two of them."""

    @abstractmethod
    def onto(self, directions: np.ndarray, distance: np.ndarray | float) -> np.ndarray:
        """Directions near these at that small distance from the nearest side."""

    @abstractmethod
    def curves(self, resolution: Resolution) -> list[Curve]:
        """Its outline."""

    def caps_near(self, centres: np.ndarray, reach: np.ndarray, is_inside: bool) -> Caps | None:
        """Within `reach` of each centre, a cap that holds the figure, or if not `is_inside` that it holds."""
        return None


@dataclass(frozen=True, eq=False)
class Border(Edge):
    """The inside or the outside of a figure, less a strip of width `margin` along its outline."""

    figure: Figure
    is_inside: bool
    margin: float = 0.0

    @property
    def sign(self) -> int:
        return 1 if self.is_inside else -1

    def depth(self, directions: np.ndarray) -> np.ndarray:
        """How far each lies on the wrong side."""
        return self.sign * self.figure.distance(directions) + self.margin

    def excess(self, bearings: Bearings) -> Enclosure:
        """Where just one side passes through a cell it is that side's, and elsewhere only a range."""
        vector = bearings.vector
        centres = vector.centre.T
        reach = 2 * np.arcsin(np.minimum(np.linalg.norm(vector.reach, axis=0) / 2, 1))
        depth = self.depth(centres)
        excess = Enclosure.constant(depth, vector.dimensions, reach)
        crossed = np.flatnonzero(np.abs(depth) <= reach)
        caps = self.figure.caps_near(centres[crossed], reach[crossed] + 2 * self.margin, self.is_inside)
        if caps is None:
            return excess
        cells = crossed[caps.are_known]
        radii = np.clip(caps.radii[caps.are_known] - self.sign * self.margin, 0, math.pi)
        smooth = (np.cos(radii) - (vector[:, cells] * caps.axes[caps.are_known].T).sum()) * self.sign
        excess.terms[:, cells] = smooth.terms
        excess.error[cells] = smooth.error
        return excess

    def is_beyond(self, directions: np.ndarray) -> np.ndarray:
        return self.depth(directions) > 0

    def nearest(self, directions: np.ndarray) -> np.ndarray:
        points = self.figure.onto(directions, -self.sign * self.margin)
        for _ in range(_REFLECTIONS):  # in a corner, the way onto one side can lead over the other
            depth = self.depth(points)
            if not (is_beyond := depth > ON_EDGE / 4).any():
                break
            points[is_beyond] = self.figure.onto(points[is_beyond], -self.sign * (self.margin + depth[is_beyond]))
        return points


class Side(Shape):
    """The directions that a border lets in."""

    is_area = True

    def __init__(self, border: Border) -> None:
        self.border = border
        self.hull = border.figure.hull if border.is_inside else Figure.hull

    def distance(self, directions: np.ndarray) -> np.ndarray:
        return self.border.depth(directions.reshape(-1, 3)).reshape(directions.shape[:-1])

    def pieces(self) -> Iterator[Piece]:
        frame = self.hull.frame
        ranges = (self.hull.theta, self.hull.phi) if frame is None else round_about(frame[2], self.hull.theta[1])
        yield Piece(*ranges, (self.border,))

    def interior(self, resolution: Resolution) -> list[Patch]:
        return [replace(patch, distance=self.distance) for patch in self.hull.interior(resolution)]

    def curves(self, resolution: Resolution) -> list[Curve]:
        curves = self.border.figure.curves(resolution)
        if not self.border.margin:
            return curves
        return [replace(curve, chart=functools.partial(self._moved, curve.chart)) for curve in curves]

    def _moved(self, chart: Callable[..., np.ndarray], along: np.ndarray) -> np.ndarray:
        directions = chart(along)
        return self.border.nearest(directions.reshape(-1, 3)).reshape(directions.shape)


class Facets(Figure):
    """What some caps have in common. That is the `shape`, or a part of it."""

    def __init__(self, caps: Sequence[Cap], shape: Shape) -> None:
        self.axes = np.array([cap.axis for cap in caps])
        self.radii = np.array([cap.radius for cap in caps])
        self.shape = shape

    def _depths(self, directions: np.ndarray) -> np.ndarray:
        return separation(directions[:, None], self.axes) - self.radii

    def distance(self, directions: np.ndarray) -> np.ndarray:
        return self._depths(directions).max(1)

    def onto(self, directions: np.ndarray, distance: np.ndarray | float) -> np.ndarray:
        nearest = self._depths(directions).argmax(1)
        return onto_circles(directions, self.axes[nearest], self.radii[nearest] + distance)

    def curves(self, resolution: Resolution) -> list[Curve]:
        return [part for curve in self.shape.curves(resolution) for part in curve.within(self.distance)]

    def caps_near(self, centres: np.ndarray, reach: np.ndarray, is_inside: bool) -> Caps:
        depths = self._depths(centres)
        nearest = depths.argmax(1)
        is_alone = (depths >= -reach[:, None]).sum(1) == 1
        return Caps(self.axes[nearest], self.radii[nearest], is_alone | is_inside)


class Ellipse(Figure):
    """What `BeyondEllipse` leaves out."""

    def __init__(self, beyond: BeyondEllipse) -> None:
        self.beyond = beyond

    def distance(self, directions: np.ndarray) -> np.ndarray:
        return -self.beyond.distance(directions)

    def onto(self, directions: np.ndarray, distance: np.ndarray | float) -> np.ndarray:
        oval = self.beyond.oval
        growth = 1 + np.reshape(distance, (-1, 1)) / oval.half_axes.min()
        return BeyondOval(oval.centre, oval.half_axes * growth, oval.frame).nearest(directions)

    def curves(self, resolution: Resolution) -> list[Curve]:
        return [replace(curve, distance=None) for curve in self.beyond.curves(resolution)]

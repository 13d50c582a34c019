"""What two shapes share, and what one leaves of another."""

from __future__ import annotations

import math

import numpy as np

from .directions import frame_about, separation
from .edges import Cap
from .figures import Border, Ellipse, Facets, Side
from .grids import ON_EDGE
from .pieces import TURN, caps_of
from .shapes import BeyondEllipse, Box, Dots, Overlap, Shape

# What is taken away takes this many radians more with it, or an edge that both shapes have would be left over.
MARGIN = 1e-8


def shared(first: Shape, second: Shape) -> list[Shape]:
    """Levels that vary see the angles of the first, unless the second has fewer dimensions."""
    if first.points is not None:
        return _some_of(first, second.contains(first.points))
    if second.points is not None or (first.is_area and not second.is_area):
        return shared(second, first)
    return [Overlap(first, second)]


def without(shape: Shape, removed: Shape) -> list[Shape]:
    """With the edges of what is left. A point on the edge of an area that is removed stays."""
    if shape.points is not None:
        distance = removed.distance(shape.points)
        return _some_of(shape, distance > (-ON_EDGE if removed.is_area else ON_EDGE))
    if removed.points is not None or (shape.is_area and not removed.is_area):
        return [shape]
    if not removed.is_area:
        is_in_line = all(_share_a_circle(_lines(shape)[0], line) for line in _lines(removed))
        return without(shape, _widened(removed)) if is_in_line else [shape]
    return _without_area(shape, removed)


def _without_area(shape: Shape, removed: Shape) -> list[Shape]:
    if (parts := _convex_parts(removed)) is not None:
        if not all(parts):  # the whole sphere
            return []
        for caps in parts:
            shape = Overlap(shape, Side(Border(Facets(caps, removed), False, MARGIN)))
        return [shape]
    if isinstance(removed, Overlap):
        return _without_area(shape, removed.base) + _without_area(Overlap(shape, removed.base), removed.clip)
    if isinstance(removed, BeyondEllipse):
        return [Overlap(shape, Side(Border(Ellipse(removed), True, MARGIN)))]
    assert isinstance(removed, Side)
    border = removed.border
    return [Overlap(shape, Side(Border(border.figure, not border.is_inside, MARGIN - border.margin)))]


def _some_of(shape: Shape, kept: np.ndarray) -> list[Shape]:
    assert shape.points is not None
    return [Dots(shape.points[kept], *shape.angles(shape.points[kept]))] if kept.any() else []


def _convex_parts(shape: Shape) -> list[tuple[Cap, ...]] | None:
    """An area as parts that are each what some caps share; None if it has other edges."""
    if isinstance(shape, Box) and shape.is_area:
        frame = np.eye(3) if shape.frame is None else shape.frame
        unsigned = Box(shape.theta, shape.phi).pieces()
        return [caps for piece in unsigned for caps in caps_of(piece.theta, piece.phi, frame)]
    if not isinstance(shape, Overlap):
        return None
    bases, clips = _convex_parts(shape.base), _convex_parts(shape.clip)
    return None if bases is None or clips is None else [base + clip for base in bases for clip in clips]


def _lines(shape: Shape) -> list[Box]:
    """The arcs that a shape without area lies on."""
    if isinstance(shape, Overlap):
        return _lines(shape.base) + _lines(shape.clip)
    return [shape] if isinstance(shape, Box) and not shape.is_area else []


def _along(line: Box, shares: np.ndarray) -> np.ndarray:
    """Directions on its circle, at these shares of the way from its start to its stop."""
    return line.chart(*(start + shares * (stop - start) for start, stop in (line.theta, line.phi)))


def _share_a_circle(first: Box, second: Box) -> bool:
    frame = np.eye(3) if first.frame is None else first.frame
    local = _along(second, np.arange(3) / 3) @ frame.T
    if first.theta[0] == first.theta[1]:
        return bool(np.abs(local[:, 2] - math.cos(first.theta[0])).max() < ON_EDGE)
    return bool(np.abs(local[:, :2] @ [-math.sin(first.phi[0]), math.cos(first.phi[0])]).max() < ON_EDGE)


def _widened(shape: Shape) -> Shape:
    """An area that has just the same part of the shape's circle."""
    if isinstance(shape, Overlap):
        return Overlap(_widened(shape.base), _widened(shape.clip))
    if shape.is_area:
        return shape
    assert isinstance(shape, Box)
    start, middle = _along(shape, np.array([0, 0.5]))
    is_closed = shape.full or shape.theta[1] - shape.theta[0] >= TURN - ON_EDGE
    return Box((0, math.pi if is_closed else float(separation(start, middle))), (0, TURN), frame_about(middle))

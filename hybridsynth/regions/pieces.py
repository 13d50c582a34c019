"""A region as the proof sees it: boxes in theta and phi, each cut by smooth edges. Angles are in radians.

Pieces keep to the array's own theta and phi where they can: polarisations, tables and levels are smooth in those,
even at the poles.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..enclosures.cells import Cells, parts_of
from ..enclosures.enclosure import Enclosure
from ..enclosures.functions import cos_and_sin
from .bearings import Bearings
from .directions import Z, angles
from .edges import Cap, Edge
from .grids import ON_EDGE, allowed

Range = tuple[float, float]
TURN = 2 * math.pi

_ALIGNED = 1e-13  # unit vectors that differ by less are one
_WIDEST = math.pi / 8  # of a first cell, over which sines are all but quadratic
_ON_PLANE = 1e-14  # the rounding of n . r


@dataclass(frozen=True, eq=False)
class Piece:
    """theta within 0..pi by at most a turn of phi, where every edge holds. Either range may be one value.

    With a `frame`, its angles are measured in the rows of that. With `dots`, (theta, phi) of shape
    (2, m), it is just those directions. The user wrote theta as sign * theta + turns, as `written` gives them.
    """

    theta: Range = (0, math.pi)
    phi: Range = (0, TURN)
    edges: tuple[Edge, ...] = ()
    frame: np.ndarray | None = None
    dots: np.ndarray | None = None
    written: tuple[int, float] = (1, 0.0)

    @property
    def is_area(self) -> bool:
        return self.dots is None and self.theta[1] > self.theta[0] and self.phi[1] > self.phi[0]

    @property
    def is_round(self) -> bool:
        return self.phi[1] - self.phi[0] >= TURN - 1e-12

    def directions(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        sine = np.abs(np.sin(theta)) + 1e-100  # see unit_vectors
        local = np.stack([sine * np.cos(phi), sine * np.sin(phi), np.cos(theta)], axis=-1)
        return local if self.frame is None else local @ self.frame

    def cells(self, size: float, size_about: float | None = None) -> Cells:
        """Cells of (theta, phi) that cover it, each at most `size` radians across, or `size_about` along phi."""
        if self.dots is not None:
            return Cells.of(self.dots, np.zeros(self.dots.shape))
        size = min(size, _WIDEST)
        rings = Cells.along(*self.theta, allowed((self.theta[1] - self.theta[0]) / size))
        width = self.phi[1] - self.phi[0]
        counts = np.maximum(np.ceil(width * np.maximum(widest_sine(rings) / (size_about or size), 1 / _WIDEST)), 1)
        allowed(counts.sum())
        ring, place = parts_of(counts.astype(int))
        half = width / counts[ring] / 2
        centre = self.phi[0] + half * (2 * place + 1)
        return Cells.of(np.array([rings.centre[0, ring], centre]), np.array([rings.half[0, ring], half]))

    def bearings(self, theta: Enclosure, phi: Enclosure) -> Bearings:
        cos, sin = cos_and_sin(Enclosure.stack([theta, phi]))
        flat = sin[0] * Enclosure.stack([cos[1], sin[1]])
        vector = Enclosure.stack([flat[0], flat[1], cos[0]])

        def span(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            local = normals if self.frame is None else normals @ self.frame.T
            ends = -_most(-local, theta.range, phi.range), _most(local, theta.range, phi.range)
            low, high = (np.where(np.abs(end) < _ON_PLANE, 0, end) for end in ends)
            return low, high

        return (
            Bearings(vector, span, (theta, phi)) if self.frame is None else Bearings(vector.mapped(self.frame.T), span)
        )

    def inside(self, bearings: Bearings) -> Bearings:
        """The bearings of just the points within the edges. It tells where an edge runs along an element's horizon."""
        caps = [edge for edge in self.edges if isinstance(edge, Cap) and abs(edge.radius - math.pi / 2) < _ALIGNED]

        def span(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            low, high = bearings.span(normals)
            for cap in caps:
                least = np.where(np.abs(normals - cap.axis).max(-1) < _ALIGNED, 0, -1)[..., None]
                most = np.where(np.abs(normals + cap.axis).max(-1) < _ALIGNED, 0, 1)[..., None]
                low, high = np.clip(low, least, most), np.clip(high, least, most)
            return low, high

        return Bearings(bearings.vector, span, bearings.own_angles)

    def as_written(self, theta: Enclosure, phi: Enclosure) -> tuple[Enclosure, Enclosure]:
        """theta and phi in degrees, as the user's region has them."""
        sign, turns = self.written
        return (theta * sign + turns) * (180 / math.pi), (phi - math.pi * (sign < 0)) * (180 / math.pi)

    def from_written(self, axis: str, angles: np.ndarray) -> np.ndarray:
        """The piece's own rising "theta" or "phi" at which the user's, in degrees, has these values."""
        sign, turns = self.written
        if axis == "theta":
            return np.sort((np.radians(angles) - turns) * sign)
        return np.unique(self.phi[0] + (np.radians(angles) + math.pi * (sign < 0) - self.phi[0]) % TURN)

    def overlap(self, other: Piece) -> Iterator[Piece]:
        """The parts that lie in the other too. Neither has dots."""
        edges = self.edges + other.edges
        if self.frame is None and other.frame is None:
            theta = _common(self.theta, other.theta)
            for phi in _common_arcs(self, other) if theta is not None else ():
                yield replace(self, theta=theta or self.theta, phi=phi, edges=edges)
            return
        framed, rest = (self, other) if self.frame is not None else (other, self)
        for caps in caps_of(rest.theta, rest.phi, np.eye(3) if rest.frame is None else rest.frame):
            yield replace(framed, edges=edges + caps)


def widest_sine(cells: Cells, index: int = 0) -> np.ndarray:
    """The largest sin(theta) in each cell, where theta is this parameter."""
    theta = cells.centre[index]
    return np.abs(np.sin(np.clip(math.pi / 2, theta - cells.half[index], theta + cells.half[index])))


def box_pieces(theta: Range, phi: Range, frame: np.ndarray | None) -> Iterator[Piece]:
    """A range of signed theta by a range of phi, in the frame whose axes are the rows of `frame`."""
    for half in range(math.floor(theta[0] / math.pi), math.floor(theta[1] / math.pi) + 1):
        low, high = (min(max(end - half * math.pi, 0), math.pi) for end in theta)
        if low == high and theta[0] < theta[1]:
            continue
        piece = Piece((low, high), phi, written=(1, half * math.pi))
        if half % 2:
            turned = phi[0] + math.pi, phi[1] + math.pi
            piece = Piece((math.pi - high, math.pi - low), turned, written=(-1, (half + 1) * math.pi))
        yield from [piece] if frame is None else _unframed(piece.theta, piece.phi, frame)


def _unframed(theta: Range, phi: Range, frame: np.ndarray) -> Iterator[Piece]:
    """A box in a frame, in the array's own angles unless it is a curve that passes no pole."""
    if abs(frame[2, :2]).max() < _ALIGNED:
        start = math.atan2(frame[0, 1], frame[0, 0])
        if frame[2, 2] > 0:
            yield Piece(theta, (start + phi[0], start + phi[1]))
        else:
            yield Piece((math.pi - theta[1], math.pi - theta[0]), (start - phi[1], start - phi[0]))
    elif theta[1] > theta[0] and phi[1] > phi[0]:
        for caps in caps_of(theta, phi, frame):
            yield Piece(*round_about(frame[2], theta[1]), caps)
    else:
        aside = math.cos(phi[0]) * frame[0] + math.sin(phi[0]) * frame[1]
        normal = np.cross(frame[2], aside)
        if phi[1] > phi[0] or abs(normal[2]) > _ALIGNED:
            yield Piece(theta, phi, frame=frame)
            return
        level = np.cross(normal, Z)  # the curve lies on the meridians through this
        start = math.atan2(frame[2] @ level, frame[2, 2])
        meridian = math.atan2(level[1], level[0])
        for piece in box_pieces((start + theta[0], start + theta[1]), (meridian, meridian), None):
            yield Piece(piece.theta, piece.phi)


def round_about(axis: np.ndarray, radius: float) -> tuple[Range, Range]:
    """Ranges of theta and phi that hold the directions within `radius` of the axis."""
    theta, phi = np.radians(angles(axis)).tolist()
    if not radius < theta < math.pi - radius:
        return (max(theta - radius, 0), min(theta + radius, math.pi)), (0, TURN)
    reach = math.asin(min(math.sin(radius) / math.sin(theta), 1))
    return (theta - radius, theta + radius), (phi - reach, phi + reach)


def caps_of(theta: Range, phi: Range, frame: np.ndarray) -> Iterator[tuple[Cap, ...]]:
    """The box as sets of caps, one set for each part of it. A range that is one value gets a little width."""
    if theta[0] == theta[1]:
        theta = theta[0] - ON_EDGE / 2, theta[1] + ON_EDGE / 2
    inner = (Cap(-frame[2], math.pi - theta[0]),) if theta[0] > 0 else ()
    outer = (Cap(frame[2], theta[1]),) if theta[1] < math.pi else ()
    rings = inner + outer
    if phi[1] - phi[0] >= TURN - 1e-12:
        yield rings
        return

    def towards(angle: float, radius: float = math.pi / 2) -> Cap:
        return Cap(math.cos(angle) * frame[0] + math.sin(angle) * frame[1], radius)

    if phi[0] == phi[1]:
        sides = (towards(phi[0] + side, (math.pi + ON_EDGE) / 2) for side in (math.pi / 2, -math.pi / 2))
        yield (*rings, *sides, towards(phi[0]))
        return
    middle = (phi[0] + phi[1]) / 2
    for start, stop in [phi] if phi[1] - phi[0] <= math.pi else [(phi[0], middle), (middle, phi[1])]:
        yield (*rings, towards(start + math.pi / 2), towards(stop - math.pi / 2))


def _common(first: Range, second: Range) -> Range | None:
    """The part of the first range that lies in the second. Ranges that all but touch share a value."""
    if max(first[0], second[0]) > min(first[1], second[1]) + ON_EDGE:
        return None
    return min(max(first[0], second[0]), first[1]), max(min(first[1], second[1]), first[0])


def _common_arcs(first: Piece, second: Piece) -> list[Range]:
    if first.is_round or second.is_round:
        return [first.phi if second.is_round else second.phi]
    turns = math.floor((first.phi[0] - second.phi[0]) / TURN)
    shifted = ((second.phi[0] + turn * TURN, second.phi[1] + turn * TURN) for turn in range(turns, turns + 3))
    return [arc for other in shifted if (arc := _common(first.phi, other)) is not None]


def _most(normals: np.ndarray, theta: tuple[np.ndarray, ...], phi: tuple[np.ndarray, ...]) -> np.ndarray:
    """The largest n . r over boxes of theta and phi: shape (..., cells) for normals (..., 3)."""
    x, y, z = np.moveaxis(normals[..., None], -2, 0)
    if not (x.any() or y.any()):
        return np.maximum(z * np.cos(theta[0]), z * np.cos(theta[1]))
    flat = np.hypot(x, y) * _highest_cosine(np.arctan2(y, x), phi)
    return np.hypot(flat, z) * _highest_cosine(np.arctan2(flat, z), theta)


def _highest_cosine(peak: np.ndarray, span: tuple[np.ndarray, ...]) -> np.ndarray:
    """Of cos(angle - peak) over the span."""
    offset = peak - (span[0] + span[1]) / 2
    offset = np.abs(offset - TURN * np.rint(offset / TURN))
    return np.cos(np.maximum(offset - (span[1] - span[0]) / 2, 0))

"""The geometry behind regions: which directions belong, and grids that cover them. Angles are in radians."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .directions import Z, across, angles, separation, unit_vectors
from .edges import BeyondOval
from .grids import ON_EDGE, Axis, Curve, Patch, Resolution
from .pieces import TURN, Piece, box_pieces

_SAME_AXIS = 1e-13


class Shape(ABC):
    is_area = False

    @property
    def points(self) -> np.ndarray | None:
        """Its directions (m, 3), if it has no extent."""
        return None

    @abstractmethod
    def distance(self, directions: np.ndarray) -> np.ndarray:
        """Roughly the angle from the shape; not positive inside it."""

    @abstractmethod
    def pieces(self) -> Iterator[Piece]:
        """The cells and edges that the proof works on. Together they are exactly the shape."""

    def contains(self, directions: np.ndarray) -> np.ndarray:
        return self.distance(directions) <= ON_EDGE

    def is_kept_by(self, matrix: np.ndarray) -> bool:
        """True only if this turn or mirror surely maps the shape onto itself."""
        return False

    def angles(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(theta, phi) in degrees, in the ranges in which the user stated the region."""
        return angles(directions)

    def interior(self, resolution: Resolution) -> list[Patch]:
        """Patches over an area, or over separate points."""
        return []

    def curves(self, resolution: Resolution) -> list[Curve]:
        """The edges of an area, or the shape itself if it is a line."""
        return []

    def patches(self, resolution: Resolution) -> list[Patch]:
        """Patches whose local maxima include all those of the shape."""
        edges = [patch for curve in self.curves(resolution) for patch in curve.patches(resolution)]
        return self.interior(resolution) + edges


class Dots(Shape):
    def __init__(self, directions: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> None:
        self.directions = directions
        self.theta = theta
        self.phi = phi

    @property
    def points(self) -> np.ndarray:
        return self.directions

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.directions)

    def distance(self, directions: np.ndarray) -> np.ndarray:
        if directions.ndim == 1:
            return separation(self.directions, directions).min()
        return self._tree.query(directions)[0]

    def angles(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nearest = self._tree.query(directions)[1]
        return self.theta[nearest], self.phi[nearest]

    def pieces(self) -> Iterator[Piece]:
        yield Piece(dots=np.radians(angles(self.directions)))

    def interior(self, resolution: Resolution) -> list[Patch]:
        return [Patch.of_points(self.directions)]


class Box(Shape):
    """A range of signed theta by a range of phi, in the frame whose axes are the rows of `frame`.

    Either range may be a single value. Without a frame the angles are the user's own.
    """

    def __init__(self, theta: tuple[float, float], phi: tuple[float, float], frame: np.ndarray | None = None) -> None:
        self.theta = theta
        self.frame = frame
        self.wraps = phi[1] < phi[0]
        self.phi = (phi[0], phi[0] + (phi[1] - phi[0]) % TURN) if self.wraps else phi
        self.full = self.phi[1] - self.phi[0] >= TURN - 1e-12
        self.is_area = theta[1] > theta[0] and self.phi[1] > self.phi[0]

    @property
    def points(self) -> np.ndarray | None:
        is_point = self.theta[0] == self.theta[1] and self.phi[0] == self.phi[1]
        return self.chart(np.array(self.theta[:1]), np.array(self.phi[:1])) if is_point else None

    def chart(self, theta: Any, phi: Any) -> np.ndarray:
        sine = np.sin(theta) + 1e-100  # see unit_vectors
        x, y = sine * np.cos(phi), sine * np.sin(phi)
        local = np.empty((*x.shape, 3))
        local[..., 0] = x
        local[..., 1] = y
        local[..., 2] = np.cos(theta)
        return local if self.frame is None else (local.reshape(-1, 3) @ self.frame).reshape(local.shape)

    def _readings(self, directions: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """(distance, theta, phi) for each way to write the directions, with the angles near the box's."""
        local = directions if self.frame is None else directions @ self.frame.T
        sine = np.hypot(local[..., 0], local[..., 1])
        theta, phi = np.arctan2(sine, local[..., 2]), np.arctan2(local[..., 1], local[..., 0])
        signed = self.theta[0] < 0 or self.theta[1] > math.pi
        readings = []
        for t, p in ((theta, phi), (-theta, phi + math.pi)) if signed else ((theta, phi),):
            t, off_theta = _near(t, self.theta)
            p, off_phi = _near(p, self.phi)
            readings.append((off_theta if self.full else np.maximum(off_theta, off_phi * sine), t, p))
        return readings

    def distance(self, directions: np.ndarray) -> np.ndarray:
        return np.minimum.reduce([reading[0] for reading in self._readings(directions)])

    def angles(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.frame is not None:
            return angles(directions)
        readings = self._readings(directions)
        _, theta, phi = np.where(readings[0][0] <= np.maximum(readings[-1][0], 0), readings[0], readings[-1])
        theta, phi = np.degrees(np.clip(theta, *self.theta)), np.degrees(np.clip(phi, *self.phi))
        if self.wraps:
            phi = np.where(phi > (360 if self.phi[0] >= math.pi else 180), phi - 360, phi)
        return theta.round(10), phi.round(10)  # so that a table over the region's own range covers them

    def is_kept_by(self, matrix: np.ndarray) -> bool:
        axis = Z if self.frame is None else self.frame[2]
        return self.full and bool(np.abs(matrix @ axis - axis).max() < _SAME_AXIS)

    def pieces(self) -> Iterator[Piece]:
        return box_pieces(self.theta, self.phi, self.frame)

    def _phi_lobe(self, resolution: Resolution, theta: tuple[float, float]) -> float:
        crosses_equator = math.floor(theta[0] / math.pi - 0.5) != math.floor(theta[1] / math.pi - 0.5)
        sine = 1.0 if crosses_equator else max(abs(math.sin(theta[0])), abs(math.sin(theta[1])))
        return resolution.lobe_about(np.eye(3)[2] if self.frame is None else self.frame[2], sine)

    def interior(self, resolution: Resolution) -> list[Patch]:
        if self.points is not None:
            return [Patch(self.chart, (Axis.fixed(self.theta[0]), Axis.fixed(self.phi[0])))]
        if not self.is_area:
            return []
        is_front = self.full and self.theta[0] == 0 and self.theta[1] <= math.pi / 2  # a ring's own grid fits its lobes
        frame = np.eye(3) if self.frame is None else self.frame
        if is_front and (axes := resolution.projected(frame, math.sin(self.theta[1]))) is not None:
            return [Patch(functools.partial(_lifted, frame=frame), axes, self.distance, is_smooth=False)]
        poles = (self.full and self.theta[0] == 0, self.full and self.theta[1] == math.pi)
        theta = resolution.axis(*self.theta, resolution.lobe, open_ends=poles)
        phi = resolution.axis(*self.phi, self._phi_lobe(resolution, self.theta), open_ends=(self.full,) * 2)
        return [Patch(self.chart, (theta, phi))]

    def curves(self, resolution: Resolution) -> list[Curve]:
        curves = []
        if self.phi[1] > self.phi[0]:
            for theta in sorted(set(self.theta)):
                if not self.is_area or abs(math.sin(theta)) > 1e-12:
                    lobe = self._phi_lobe(resolution, (theta, theta))
                    curves.append(Curve(lambda t, at=theta: self.chart(at, t), *self.phi, lobe, self.full))
        if self.theta[1] > self.theta[0] and not self.full:
            closed = self.theta[1] - self.theta[0] >= TURN - 1e-12
            for phi in sorted(set(self.phi)):
                curves.append(Curve(lambda t, at=phi: self.chart(t, at), *self.theta, resolution.lobe, closed))
        return curves

    def patches(self, resolution: Resolution) -> list[Patch]:
        # A patch in the box's own angles ends at its edges, so it finds the maxima on them too.
        interior = self.interior(resolution)
        return interior if self.is_area and interior[0].distance is None else super().patches(resolution)


def _lifted(u: np.ndarray, v: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """The direction above (u, v). Beyond the unit circle it sinks slowly under the horizon."""
    u, v = np.broadcast_arrays(u, v)
    height = 1 - u * u - v * v
    local = np.stack([u, v, np.where(height > 0, np.sqrt(np.abs(height)), height / 2)], axis=-1)
    local /= np.sqrt(np.einsum("...i,...i->...", local, local))[..., None]
    return (local.reshape(-1, 3) @ frame).reshape(local.shape)


class SphereAbout(Box):
    """The whole sphere, with its pole on the axis of a line. The proof keeps that frame, as lobes are rings in it."""

    def __init__(self, frame: np.ndarray) -> None:
        super().__init__((0, math.pi), (0, TURN), frame)

    def pieces(self) -> Iterator[Piece]:
        yield Piece(frame=self.frame)


def _near(angle: np.ndarray, span: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """The angle moved by whole turns to be nearest the span, and how far outside it then lies."""
    middle = (span[0] + span[1]) / 2
    offset = angle - middle
    offset = offset - TURN * np.rint(offset / TURN)
    return middle + offset, np.abs(offset) - (span[1] - span[0]) / 2


class BeyondEllipse(Shape):
    """All but an ellipse about the beam in (u, v), on the side that `frame` faces. It only clips others.

    An ellipse that crosses the horizon goes on behind it, as the main lobe does.
    """

    is_area = True

    def __init__(self, beam: np.ndarray, half_axes: np.ndarray, frame: np.ndarray) -> None:
        self.oval = BeyondOval(frame[:2] @ beam, half_axes, frame)
        rim = unit_vectors(90, np.arange(0, 360, 0.1)) @ frame
        nearest = beam - (beam @ frame[2]) * frame[2]
        rim[0] = across(frame[2], nearest)  # a small ellipse could lie between the others
        self.is_two_sided = bool(((self.oval.offsets(rim) ** 2).sum(1) < 1 - ON_EDGE).any())

    def distance(self, directions: np.ndarray) -> np.ndarray:
        depth = (1 - np.sqrt((self.oval.offsets(directions) ** 2).sum(-1))) * self.oval.half_axes.min()
        return depth if self.is_two_sided else np.minimum(depth, directions @ self.oval.frame[2] + 3 * ON_EDGE)

    def pieces(self) -> Iterator[Piece]:
        if self.is_two_sided:
            yield Piece(edges=(self.oval,))
            return
        for front in box_pieces((0, math.pi / 2), (0, TURN), self.oval.frame):
            yield replace(front, edges=(*front.edges, self.oval))
        # The horizon itself is in front, and a flat array's domain need not have it twice.
        yield from box_pieces((math.pi / 2 + 2 * ON_EDGE, math.pi), (0, TURN), self.oval.frame)

    def chart(self, turn: np.ndarray, side: int) -> np.ndarray:
        u = self.oval.centre[0] + self.oval.half_axes[0] * np.cos(turn)
        v = self.oval.centre[1] + self.oval.half_axes[1] * np.sin(turn)
        local = np.stack([u, v, side * np.sqrt(np.maximum(1 - u * u - v * v, 0))], axis=-1)
        return local / np.linalg.norm(local, axis=-1, keepdims=True) @ self.oval.frame

    def curves(self, resolution: Resolution) -> list[Curve]:
        lobe = min(resolution.lobe / self.oval.half_axes.max(), 0.25)
        sides = (1, -1) if self.is_two_sided else (1,)
        return [Curve(functools.partial(self.chart, side=side), 0, TURN, lobe, True, self.distance) for side in sides]


class Overlap(Shape):
    """The directions of `base` that also lie in `clip`."""

    def __init__(self, base: Shape, clip: Shape) -> None:
        self.base = base
        self.clip = clip
        self.is_area = base.is_area and clip.is_area

    @property
    def points(self) -> np.ndarray | None:
        points = self.base.points
        return None if points is None else points[self.clip.contains(points)]

    def distance(self, directions: np.ndarray) -> np.ndarray:
        return np.maximum(self.base.distance(directions), self.clip.distance(directions))

    def angles(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.base.angles(directions)

    def is_kept_by(self, matrix: np.ndarray) -> bool:
        return self.base.is_kept_by(matrix) and self.clip.is_kept_by(matrix)

    def pieces(self) -> Iterator[Piece]:
        for piece in self.base.pieces():
            if piece.dots is None:
                yield from (part for other in self.clip.pieces() for part in piece.overlap(other))
            elif (inside := self.clip.contains(piece.directions(*piece.dots))).any():
                yield replace(piece, dots=piece.dots[:, inside])

    def interior(self, resolution: Resolution) -> list[Patch]:
        patches = (self.clip if self.base.is_area and not self.clip.is_area else self.base).interior(resolution)
        return [replace(patch, distance=self.distance) for patch in patches]

    def curves(self, resolution: Resolution) -> list[Curve]:
        whole = self.base.curves(resolution) if self.is_area or not self.base.is_area else []
        whole = whole + (self.clip.curves(resolution) if self.base.is_area else [])
        return [part for curve in whole for part in curve.within(self.distance)]


def distance_to(shapes: Sequence[Shape], directions: np.ndarray) -> np.ndarray:
    if not shapes:
        return np.full(directions.shape[:-1], np.inf)
    return np.minimum.reduce([shape.distance(directions) for shape in shapes])


def probes_in(shape: Shape, resolution: Resolution) -> np.ndarray:
    """Directions (m, 3) all over a shape and along its edges."""
    directions = _directions_of(shape.patches(resolution))
    return directions[shape.contains(directions)]


def is_empty(shape: Shape, resolution: Resolution) -> bool:
    """As far as a search can tell."""
    return not shape.curves(resolution) and not len(probes_in(shape, resolution))


def edge_probes(shape: Shape, resolution: Resolution) -> np.ndarray:
    """Directions (m, 3) along its edges, or all of a shape that has no area."""
    if shape.points is not None:
        return shape.points
    return _directions_of(patch for curve in shape.curves(resolution) for patch in curve.patches(resolution))


def _directions_of(patches: Iterable[Patch]) -> np.ndarray:
    grids = (patch.chart(patch.axes[0].values[:, None], patch.axes[1].values) for patch in patches)
    return np.vstack([np.empty((0, 3)), *(grid.reshape(-1, 3) for grid in grids)])

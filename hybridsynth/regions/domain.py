"""The part of the sphere in which sidelobes count. A mirror image of the beam is no sidelobe."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .directions import X, Y, Z, across, angles, describe, frame_about, spherical_basis
from .footprint import Footprint
from .pieces import TURN
from .shapes import Box, Overlap, Shape, SphereAbout

FLAT = 0.1  # wavelengths, overall


class Outline(NamedTuple):
    kind: str  # "line", "flat" or "solid"
    axis: np.ndarray  # along a line, or normal to a flat array
    thickness: float  # in wavelengths

    @classmethod
    def of(cls, positions: np.ndarray, facing: np.ndarray | None) -> Outline:
        """`facing` is the way that all elements face, or None if they differ."""
        if facing is None:
            return cls("solid", Z, math.inf)
        centred = positions - positions.mean(0)
        if np.abs(centred).max() < 1e-9:
            return cls("flat", facing, 0.0)
        least, _, most = np.linalg.eigh(centred.T @ centred)[1].T
        # A coordinate axis that fits comes before a fitted one, which survey errors would tilt.
        for axis in (np.eye(3)[np.abs(most).argmax()], most * np.sign(most[np.abs(most).argmax()])):
            rest = centred - np.outer(centred @ axis, axis)
            thickness = float(np.ptp(rest @ frame_about(axis, least).T, axis=0).max())
            # An array that is tiny in every direction is not thereby a line.
            if thickness <= min(FLAT, 0.1 * np.ptp(centred @ axis)) and _as_good(axis, most, thickness, centred):
                return cls("line", axis, thickness)
        for axis in (np.eye(3)[np.abs(least).argmax()], least):
            thickness = float(np.ptp(centred @ axis))
            exact_fit = np.ptp(centred @ least) < 1e-9
            if thickness <= min(FLAT, 0.25 * np.ptp(centred @ most)) and (thickness < 1e-9 or not exact_fit):
                return cls("flat", axis, thickness)
        return cls("solid", Z, math.inf)


def _as_good(axis: np.ndarray, fitted: np.ndarray, thickness: float, centred: np.ndarray) -> bool:
    """False if the elements lie exactly on the fitted line, and `axis` is another."""
    return thickness < 1e-9 or np.abs(centred - np.outer(centred @ fitted, fitted)).max() > 1e-10


class Domain:
    """An array's default domain for one beam, a unit vector.

    `coverage` is where the elements have data, and `coverage_name` is what messages call it. With a `footprint`
    the beam is that region, and `beam` is its middle.
    """

    def __init__(
        self,
        outline: Outline,
        beam: np.ndarray,
        coverage: list[Shape] | None,
        coverage_name: str | None,
        footprint: Footprint | None = None,
    ) -> None:
        self.footprint = footprint
        self.kind = outline.kind
        self.axis = outline.axis
        self.beam = beam
        self.coverage = coverage
        self.coverage_name = coverage_name
        # The way that the half-plane or the half-space faces.
        if self.kind == "line":
            self.side = across(self.axis, beam, Z, Y)
        else:
            leanings = (self.axis @ wish for wish in (beam, Z, Y, X))
            self.side = self.axis * np.sign(next(lean for lean in leanings if abs(lean) > 1e-9))

    @property
    def _signed(self) -> bool:
        """Whether this is the cut phi = 0, in which a signed theta is the usual way to write a direction."""
        return self.kind == "line" and bool(np.abs([self.axis - X, self.side - Z]).max() < 1e-12)

    @cached_property
    def shapes(self) -> list[Shape]:
        if self.kind == "line":
            frame = None if self._signed else frame_about(self.side, self.axis)
            return self.covered([Box((-math.pi / 2, math.pi / 2), (0, 0), frame)])
        reach = math.pi / 2 if self.kind == "flat" else math.pi
        return self.covered([Box((0, reach), (0, TURN), frame_about(self.side))])

    @cached_property
    def sphere(self) -> list[Shape]:
        """The whole sphere, with its pole on the axis, where a line needs few samples about it."""
        frame = frame_about(self.axis)
        return self.covered([SphereAbout(frame) if self.kind == "line" else Box((0, math.pi), (0, TURN), frame)])

    @property
    def uv_frame(self) -> np.ndarray:
        """The axes of u and v, and their normal. A solid array has no plane of its own, and takes the beam's."""
        if self.kind == "solid":
            return frame_about(self.beam, X if math.hypot(*self.beam[:2]) < 1e-9 else spherical_basis(self.beam)[0])
        return frame_about(self.side, self.axis if self.kind == "line" else X)

    def covered(self, shapes: list[Shape]) -> list[Shape]:
        """The parts of the shapes for which the element has data."""
        if self.coverage is None:
            return shapes
        return [Overlap(shape, part) for shape in shapes for part in self.coverage]

    def nearest_beam(self, directions: np.ndarray) -> np.ndarray:
        """For each of the directions (m, 3), the point from which its angle off the beam is measured."""
        if self.footprint is None:
            return np.broadcast_to(self.beam, directions.shape)
        return self.footprint.nearest(directions)

    def mirror(self, directions: np.ndarray) -> np.ndarray:
        """The directions in the domain that the array's positions cannot tell from these."""
        if self.kind == "line":
            along = directions @ self.axis
            return np.outer(along, self.axis) + np.outer(np.sqrt(np.maximum(1 - along**2, 0)), self.side)
        return directions - 2 * np.outer(np.minimum(directions @ self.side, 0), self.side)

    def angles(self, direction: np.ndarray) -> tuple[float, float]:
        """(theta, phi) of one direction, as a user of this array would write it."""
        theta, phi = (float(value) for value in angles(direction))
        if self._signed and abs(direction[1]) < 1e-9:
            return math.copysign(theta, direction[0]) + 0, 0.0
        return (theta, phi) if math.hypot(*direction[:2]) > 1e-7 else (180.0 * (theta > 90), 0.0)

    def __str__(self) -> str:
        towards = describe(*(float(value) for value in angles(self.side)))
        for name, axis in zip("xyz", (X, Y, Z), strict=True):
            if abs(abs(self.side @ axis) - 1) < 1e-12:
                towards = ("+" if self.side @ axis > 0 else "-") + name
        text = {
            "line": f"the half-plane through the line's axis and {towards}",
            "flat": f"the half-space towards {towards}",
            "solid": "the whole sphere",
        }[self.kind]
        if self.coverage_name is None:
            return text
        return f"{text}, kept to the part that the data cover: {self.coverage_name}"

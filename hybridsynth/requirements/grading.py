"""A profile as one bound of one problem sees it. Unlike a user's function, it can be proved."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..enclosures.enclosure import Enclosure
from ..enclosures.functions import arccos, log
from ..regions.bearings import Bearings
from ..regions.directions import frame_about, separation
from ..regions.domain import Domain
from ..regions.grids import Resolution
from ..regions.pieces import TURN, Piece
from ..regions.shapes import Box, Dots, Overlap, Shape
from .profile import Profile

_AT_A_STEP = 1e-9  # degrees: a direction this near a step lies on it
_AT_A_CORNER = 1e-12  # and the rounding of a cell that was cut there
_DEGREES = 180 / math.pi


@dataclass(frozen=True, eq=False)
class Grading:
    """`domain` has the beam, which a profile over the angle off it needs. Angles are in degrees."""

    profile: Profile
    is_floor: bool = False
    domain: Domain | None = None

    @property
    def axis(self) -> str:
        return self.profile.over

    @property
    def _seam(self) -> float:
        """Phi is counted in the turn that starts here, opposite the profile's middle."""
        return float(np.asarray(self.profile.angles)[[0, -1]].mean()) - 180

    @cached_property
    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The angles at which it bends or steps, and the levels there. For phi they cover three turns."""
        angles, levels = np.asarray(self.profile.angles), np.asarray(self.profile.levels_db)
        if self.axis != "phi":
            return angles, levels
        seam = self._seam
        within = (angles >= seam) & (angles <= seam + 360)
        first, last = np.interp([seam, seam + 360], angles, levels)
        first = levels[within][0] if seam in angles else first
        turn = np.r_[seam, angles[within], seam + 360]
        return np.r_[turn - 360, turn, turn + 360], np.tile(np.r_[first, levels[within], last], 3)

    def _straightened(self, angles: np.ndarray) -> np.ndarray:
        """The variable in which it is straight."""
        return np.log(np.maximum(angles, 1e-300)) if self.profile.log else angles

    def angles(self, shape: Shape, directions: np.ndarray) -> np.ndarray:
        """The profile's own angle at directions (m, 3) of a shape."""
        if self.axis != "off_axis":
            return self.angle_of(*shape.angles(directions))
        assert self.domain is not None
        return separation(directions, self.domain.nearest_beam(directions)) * _DEGREES

    def angle_of(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        return theta if self.axis == "theta" else (phi - self._seam) % 360 + self._seam

    def at(self, angles: np.ndarray) -> np.ndarray:
        """The level in dB."""
        knots, levels = np.asarray(self.profile.angles), np.asarray(self.profile.levels_db)
        found = np.interp(self._straightened(angles), self._straightened(knots), levels)
        for step in self.profile.steps:
            sides = levels[knots == step]
            found = np.where(np.abs(angles - step) <= _AT_A_STEP, sides.max() if self.is_floor else sides.min(), found)
        return found

    def is_kept_by(self, matrix: np.ndarray) -> bool:
        """True only if this turn or mirror surely leaves it as it was."""
        domain = self.domain
        if self.axis != "off_axis" or domain is None or domain.footprint is not None:
            return False
        return Box((0, 1), (0, TURN), frame_about(domain.beam)).is_kept_by(matrix)

    def steps_in(self, shapes: Sequence[Shape], resolution: Resolution) -> Iterator[Shape]:
        """The lines and points of the shapes on which it steps. A maximum can sit there with no crest to show it."""
        for step in self.profile.steps:
            for shape in shapes:
                if shape.is_area and (line := self._line_at(math.radians(step))) is not None:
                    yield Overlap(shape, line)
                for curve in shape.curves(resolution):
                    parts = curve.within(partial(self._beyond, step, shape))
                    ends = curve.chart(np.array([end for part in parts for end in (part.start, part.stop)]))
                    if len(ends := ends[np.abs(self._beyond(step, shape, ends)) <= _AT_A_STEP] if parts else ends):
                        yield Dots(ends, *shape.angles(ends))

    def _beyond(self, step: float, shape: Shape, directions: np.ndarray) -> np.ndarray:
        return self.angles(shape, directions) - step

    def _line_at(self, step: float) -> Box | None:
        if self.axis == "phi":
            return Box((-math.pi, math.pi), (step, step))
        if self.axis == "theta":
            return Box((step, step), (0, TURN))
        assert self.domain is not None
        return None if self.domain.footprint else Box((step, step), (0, TURN), frame_about(self.domain.beam))

    def enclose(self, piece: Piece, bearings: Bearings) -> Enclosure:
        """Over cells, a level in dB that is nowhere laxer. A cell that only ends at a step leaves it to `steps_in`."""
        if self.axis != "off_axis":
            return self.enclose_angles(*piece.as_written(*bearings.angles))
        assert self.domain is not None
        vector = bearings.vector
        if self.domain.footprint is None:
            return self._strictest(arccos(bearings.along(self.domain.beam)) * _DEGREES)
        # The angle from one point of a footprint is never less than that from all of it.
        angle = arccos((vector * self.domain.nearest_beam(vector.centre.T).T).sum())
        # So it serves as it is, unless a smaller angle can be stricter and another point can be the nearest.
        slack = math.pi * np.linalg.norm(vector.reach, axis=0)
        low, high = angle.widened(slack).range
        may_differ = self._relaxes_within(low * _DEGREES, high * _DEGREES)
        may_differ[may_differ] = self.domain.footprint.lead(vector.centre.T[may_differ]) <= slack[may_differ]
        return self._strictest(angle.widened(np.where(may_differ, slack, 0)) * _DEGREES)

    def _relaxes_within(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Whether it grows laxer with the angle, anywhere in each range."""
        knots, levels = self.corners
        relaxing = np.flatnonzero(np.diff(levels) * (1 if self.is_floor else -1) < 0)
        begun = np.searchsorted(knots[relaxing], high + _AT_A_STEP, "right")
        return (begun > np.searchsorted(knots[relaxing + 1], low - _AT_A_STEP)) | np.isnan(low + high)

    def enclose_angles(self, theta: Enclosure, phi: Enclosure) -> Enclosure:
        return self._strictest(theta if self.axis == "theta" else phi - 360 * ((phi.centre - self._seam) // 360))

    def _strictest(self, angle: Enclosure) -> Enclosure:
        """The chord over each cell's range, moved to the strict side of any corners; or the strictest level there."""
        knots, levels = self.corners
        low, high = angle.range
        inset = np.where(high - low > 2 * _AT_A_STEP, _AT_A_CORNER, -_AT_A_STEP)
        knots, low, high = map(self._straightened, (knots, low + inset, high - inset))
        first, last = np.searchsorted(knots, low), np.searchsorted(knots, high)
        ends = np.interp(low, knots, levels), np.interp(high, knots, levels)
        least, most = (np.where(first < last, end, ends[0]) for end in _extremes(levels, first, last))
        least, most = np.minimum.reduce([least, *ends]), np.maximum.reduce([most, *ends])
        slopes = np.r_[0, np.diff(levels) / np.maximum(np.diff(knots), 1e-200), 0]
        lowest_slope, highest_slope = _extremes(slopes, first, last + 1)
        sag = (highest_slope - lowest_slope) * (high - low) / 4
        along = log(angle) if self.profile.log else angle
        chord = (along - low) * ((ends[1] - ends[0]) / (high - low + 1e-300)) + ends[0]
        chord = chord + (sag if self.is_floor else -sag)
        flat = Enclosure.constant(most if self.is_floor else least, angle.dimensions)
        return chord.where(sag + chord.error < (most - least) / 2, flat)


def _extremes(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most of each values[start:stop] that is not empty."""
    spans = np.column_stack([starts, stops]).ravel()
    padded = np.append(values, 0)
    return np.minimum.reduceat(padded, spans)[::2], np.maximum.reduceat(padded, spans)[::2]

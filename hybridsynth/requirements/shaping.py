"""Levels and targets that vary, but are data. Unlike a user's function, they can be proved."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays.array import Array
from ..enclosures.enclosure import Enclosure
from ..enclosures.functions import UNBOUNDED

_AT_A_CORNER = 1e-12  # degrees: the rounding of a cell that was cut there


@dataclass(frozen=True)
class LevelTable:
    """Levels in dB, joined by straight lines along "theta" or "phi". The end values hold beyond the table."""

    axis: str
    angles: tuple[float, ...]
    levels: tuple[float, ...]

    @property
    def _seam(self) -> float:
        """Phi is counted in the turn that starts here, opposite the table's middle."""
        return (self.angles[0] + self.angles[-1]) / 2 - 180

    def __call__(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        along = theta if self.axis == "theta" else (phi - self._seam) % 360 + self._seam
        return np.interp(along, self.angles, self.levels)

    @cached_property
    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The angles at which it bends or steps, and the levels there. For phi they cover three turns."""
        angles = np.array(self.angles)
        if self.axis == "theta":
            return angles, np.array(self.levels)
        seam = self._seam
        turn = np.r_[seam, angles[(angles > seam) & (angles < seam + 360)], seam + 360]
        return np.r_[turn - 360, turn, turn + 360], np.tile(np.interp(turn, self.angles, self.levels), 3)

    def enclose(self, theta: Enclosure, phi: Enclosure) -> Enclosure:
        """The level over cells, from angles in degrees."""
        along = theta if self.axis == "theta" else phi - 360 * ((phi.centre - self._seam) // 360)
        angles, levels = self.corners
        low, high = along.range
        first, last = np.searchsorted(angles, low + _AT_A_CORNER), np.searchsorted(angles, high - _AT_A_CORNER)
        ends = np.interp(low + _AT_A_CORNER, angles, levels), np.interp(high - _AT_A_CORNER, angles, levels)
        is_straight = first >= last
        spans = np.column_stack([first, last]).ravel()
        least, most = (
            pick(pick(*ends), np.where(is_straight, ends[0], pick.reduceat(np.append(levels, 0), spans)[::2]))
            for pick in (np.minimum, np.maximum)
        )
        slopes = np.r_[0, np.diff(levels) / np.maximum(np.diff(angles), 1e-300), 0]
        line = (along - (low + _AT_A_CORNER)) * np.where(is_straight, slopes[first], 0) + ends[0]
        ranged = Enclosure.between(least, most, along.dimensions)
        return line.widened(UNBOUNDED * ~is_straight).or_tighter(ranged)


@dataclass(frozen=True, eq=False)
class FieldOf:
    """The field of given weights, as a target. A class, unlike a closure, can go to another process."""

    array: Array
    weights: np.ndarray
    component: str

    def __call__(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        return self.array.field(self.weights, theta, phi, self.component)

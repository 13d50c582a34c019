"""The elements' phases in a direction r, at s times the design frequency: 2 pi p . k, with k = s r + (s - 1) shift.

A true time delay of t periods adds -2 pi (s - 1) t. That is a fourth coordinate of the element; or, if the delays
only undo the positions' own along a beam, a shift by that beam, which keeps the sums over lattices quick.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..enclosures.enclosure import Enclosure
from ..kernels.fields import Aperture

_SAME_DELAY = 1e-13  # relative


class Delays(NamedTuple):
    periods: np.ndarray  # (n,), behind a wave that passes the origin
    beam: np.ndarray  # at which they point

    @classmethod
    def of(cls, positions: np.ndarray, labels: np.ndarray, beam: np.ndarray) -> Delays:
        """Each subarray gets that of its mean position, in wavelengths. The labels are 0, 1, 2, ..."""
        beam = np.where(np.abs(beam) < 1e-50, 0, beam)  # which only tells phi at a pole
        return cls((np.bincount(labels, positions @ beam) / np.bincount(labels))[labels], beam)


@dataclass(frozen=True, eq=False)
class Phasing:
    aperture: Aperture
    shift: np.ndarray | None = None

    @classmethod
    def of(cls, aperture: Aperture, delays: Delays | None) -> Phasing:
        if delays is None:
            return cls(aperture)
        positions = aperture.positions + aperture.centre
        if np.abs(positions @ delays.beam - delays.periods).max() <= _SAME_DELAY * np.abs(positions).max():
            return cls(aperture, -delays.beam)
        return cls(Aperture(np.column_stack([positions, delays.periods])), np.array([0, 0, 0, -1.0]))

    def waves(self, directions: np.ndarray, scale: np.ndarray | None) -> np.ndarray:
        """k, for unit vectors (..., 3) and scales (...)."""
        if self.shift is None:
            return directions if scale is None else directions * scale[..., None]
        directions = directions @ np.eye(3, len(self.shift))
        return directions if scale is None else (directions + self.shift) * scale[..., None] - self.shift

    def enclose(self, directions: Enclosure, scale: Enclosure | None) -> Enclosure:
        """k over cells, for directions (3, cells)."""
        if self.shift is None:
            return directions if scale is None else directions * scale
        directions = directions.mapped(np.eye(len(self.shift), 3))
        return directions if scale is None else (directions + self.shift[:, None]) * scale - self.shift[:, None]

    def reach(self, band: tuple[float, float] | None) -> float:
        """The most that a part of k can be."""
        return max(scale + abs(scale - 1) * (self.shift is not None) for scale in band or (1.0,))

    def to_origin(self, k: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Refer phases from the aperture's centre to the origin. The leading axes of `values` are those of k."""
        if self.aperture.centre.any():
            phase = np.exp(2j * np.pi * (k @ self.aperture.centre))
            values *= phase.reshape(phase.shape + (1,) * (values.ndim - phase.ndim))
        return values

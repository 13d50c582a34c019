"""Limits that need no rows. The tapering builds them into the unknowns, and the search for a support the spacing."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..analysis.reading import Reading
from .term import LIMIT_SLACK, Limit


class Off(Limit):
    """w = 0 for each element that is not on."""

    def binds(self, reading: Reading) -> np.ndarray:
        return ~self.on

    def strain(self, reading: Reading) -> tuple[float, str]:
        live = np.flatnonzero(self.binds(reading) & (reading.weights != 0))
        if len(live):
            return math.inf, f"element {live[0]} is not zero, and counts in the levels"
        return 0.0, "those elements are zero"


class AmplitudeOnly(Limit):
    """Each weight is a real number times its steering phase."""

    def strain(self, reading: Reading) -> tuple[float, str]:
        stray = np.abs(reading.tapers.imag) / np.abs(reading.tapers).max()
        if stray.max() <= LIMIT_SLACK:
            return stray.max(), "every element has its steering phase"
        return stray.max(), f"element {stray.argmax()} is off its steering phase"


@dataclass(frozen=True, eq=False)
class Groups(Limit):
    """The elements of a group share one weight, or if `share_taper` one amplitude behind their steering phases."""

    labels: np.ndarray
    share_taper: bool

    def strain(self, reading: Reading) -> tuple[float, str]:
        bound = self.binds(reading)
        shared = (reading.tapers if self.share_taper else reading.scaled)[bound]
        names, first, group = np.unique(self.labels[bound], return_index=True, return_inverse=True)
        apart = np.abs(shared - shared[first][group]) / np.abs(reading.scaled).max()
        if apart.max() <= LIMIT_SLACK:
            return apart.max(), "the weights within each group agree"
        return apart.max(), f"the weights of group {names[group[apart.argmax()]]} differ"


@dataclass(frozen=True, eq=False)
class Spacing(Limit):
    """No two elements that are on lie nearer than `least`, in the unit of the positions."""

    least: float

    def strain(self, reading: Reading) -> tuple[float, str]:
        from scipy.spatial import KDTree

        positions = reading.brief.array.positions[reading.weights != 0]
        nearest = KDTree(positions).query(positions, 2)[0][:, 1].min()
        # Positions are not typed with the weights, so they get no slack.
        strain = math.inf if nearest < self.least * (1 - 1e-9) else 0.0
        return strain, f"two elements that are on lie {nearest:.4g} apart, against {self.least:g}"

"""Where a beam points: the top of its own lobe, or the bottom of a difference beam's null.

The search is local, so a grating lobe that errors lift above the beam is not taken for it.
"""

from __future__ import annotations

import numpy as np

from ..arrays.pattern import Pattern
from ..regions.directions import across, frame_about
from ..regions.domain import Domain
from ..search.climb import Climb
from ..search.search import resolution_of


class Pointing:
    """Follows the peak, or the null, that the `ideal` pattern has near the unit vector `start`."""

    def __init__(self, ideal: Pattern, domain: Domain, start: np.ndarray, is_null: bool) -> None:
        self.start = start
        self.is_null = is_null
        self.step = resolution_of(ideal.array).lobe / 4
        self.tangents = frame_about(start)[:2]
        if domain.kind == "line":
            self.tangents = across(start, domain.axis, domain.side)[None]
        if is_null:
            # A null is a trench, so only the way across it counts.
            steps = self.step * np.eye(len(self.tangents))
            slope = ideal.at(self._chart(steps / 100)) - ideal.at(self._chart(-steps / 100))
            self.tangents = np.linalg.eigh(np.outer(slope, slope.conj()).real)[1].T[-1:] @ self.tangents
            self.rim = 2500 * float(np.vdot(slope, slope).real)  # the power one step from the null

    def _chart(self, offsets: np.ndarray) -> np.ndarray:
        directions = self.start + offsets @ self.tangents
        return directions / np.sqrt((directions * directions).sum(-1, keepdims=True))

    def of(self, pattern: Pattern) -> np.ndarray:
        """The direction of the pattern's peak or null, as a unit vector."""

        def score(offsets: np.ndarray, clustered: bool) -> np.ndarray:
            power = np.abs(pattern.at(self._chart(offsets).reshape(-1, 3))).reshape(offsets.shape[:2]) ** 2
            return -self.rim - power if self.is_null else power

        origin = np.zeros((1, len(self.tangents)))
        reach = np.full(len(self.tangents), 100.0)
        climb = Climb(score, origin + self.step, -reach, reach)
        return self._chart(climb.fully(origin, 1e-10, np.array([np.inf])))[0]

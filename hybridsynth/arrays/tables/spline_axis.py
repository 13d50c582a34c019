"""Cubic spline interpolation along one angle of a table."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...kernels import splines


class SplineAxis:
    """Rising angles in degrees, either round a whole circle or along an arc with not-a-knot ends."""

    def __init__(self, points: np.ndarray, closed: bool) -> None:
        self.points = points
        self.closed = closed
        n = len(points)
        self.degree = 3 if closed else min(3, n - 1)
        if closed:
            turns, index = np.divmod(np.arange(-3, n + 4), n)
            self.knots = points[index] + 360 * turns
        else:
            self.knots = np.r_[[points[0]] * (self.degree + 1), points[2:-2], [points[-1]] * (self.degree + 1)]
        # The spline runs on a little past each end, so that finite differences there meet no kink.
        steps = np.diff(points) if n > 1 else np.zeros(1)
        self.limits = points[0] - min(steps[0] / 4, 1), points[-1] + min(steps[-1] / 4, 1)

    def _turned(self, angles: np.ndarray) -> np.ndarray:
        start = self.points[0] if self.closed else (self.points[0] + self.points[-1]) / 2 - 180
        return start + (angles - start) % 360

    def weights(self, angles: np.ndarray, turn: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The first coefficient that each angle needs, and the weights from it on."""
        if turn:
            angles = self._turned(angles)
        return splines.basis(self.knots, self.degree, angles if self.closed else angles.clip(*self.limits))

    def matrix(self, angles: np.ndarray, turn: bool = True) -> Any:
        """The sparse matrix that takes coefficients to values at `angles`."""
        from scipy.sparse import csc_matrix

        first, weights = self.weights(angles, turn)
        rows, offsets = np.indices(weights.shape)
        columns = (first[:, None] + offsets) % len(self.points)
        return csc_matrix((weights.ravel(), (rows.ravel(), columns.ravel())), (len(angles), len(self.points)))

    def fit(self, values: np.ndarray) -> np.ndarray:
        """Coefficients for real values whose first axis runs along the points."""
        from scipy.sparse.linalg import splu

        factors = splu(self.matrix(self.points, turn=False))
        return factors.solve(values.reshape(len(values), -1)).reshape(values.shape)

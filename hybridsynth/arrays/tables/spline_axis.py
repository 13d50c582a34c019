"""Cubic spline interpolation along one angle of a table."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...enclosures.enclosure import Enclosure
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
        return splines.basis(self.knots, self.degree, angles if self.closed else angles.clip(*self.limits), 0)

    def placed(self, angles: Enclosure, turn: bool) -> tuple[np.ndarray, Enclosure, np.ndarray]:
        """For cells of angles: a point within the data to expand about, the offsets from it, and the windows.

        A window, of shape (2, cells), is the first coefficient that a cell needs and how many.
        """
        count = len(self.points)
        if turn:
            angles = angles + (self._turned(angles.centre) - angles.centre)
        low, high = np.minimum(angles.range[0], angles.centre), np.maximum(angles.range[1], angles.centre)
        if self.closed:
            about = angles.centre
            first, last = (self.weights(end)[0] + count * ((end - self.points[0]) // 360) for end in (low, high))
        else:
            about = angles.centre.clip(self.points[0], self.points[-1])
            first, last = (self.weights(end, turn=False)[0] for end in (low, high))
            if turn:  # a cell that reaches round the back may meet the data's other end
                wraps = (high - 360 >= self.points[0]) | (low + 360 <= self.points[-1])
                first, last = np.where(wraps, 0, first), np.where(wraps, count, last)
                angles = angles.widened(360.0 * wraps)
        length = np.minimum(last - first + self.degree + 1, count)
        return about, angles - about, np.array([first % count, length], np.int64)

    def derivative_weights(self, angles: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
        """As `weights`, for a derivative per degree, at angles that `placed` gave."""
        return splines.basis(self.knots, self.degree, angles, order)

    def differenced(self, coefficients: np.ndarray, order: int) -> np.ndarray:
        """The coefficients of a derivative, along the first axis. Each keeps its place, and an arc's last are zero."""
        count = len(self.points)
        values = coefficients[np.arange(count + 3) % count] if self.closed else coefficients
        for step in range(1, min(order, self.degree + 1) + 1):
            degree = self.degree - step + 1
            spans = self.knots[self.degree + 1 :][: len(values) - 1] - self.knots[step:][: len(values) - 1]
            values = np.diff(values, axis=0) * (degree / (spans + (spans == 0))).reshape(-1, *[1] * (values.ndim - 1))
        return np.concatenate([values[:count], np.zeros((max(count - len(values), 0), *values.shape[1:]))])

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

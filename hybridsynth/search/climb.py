"""Climb from many starts at once to local maxima of a function on a box."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable

import numpy as np

from ..kernels.ascent import newton_steps

# score(points (m, s, d), clustered) -> (m, s). Clustered points lie close to the first of their row.
Score = Callable[[np.ndarray, bool], np.ndarray]
_DELTA = 0.02  # the finite-difference step, in grid steps
_SIDES: dict[int, list[float]] = {1: [0, -1, -0.6, -0.2, 0.2, 0.6, 1], 2: [0, -1, -0.4, 0.4, 1], 3: [0, -1, 1]}


@functools.cache
def _stencil(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Offsets, and the matrix that turns the values there into a gradient and a flattened Hessian."""
    axes = np.eye(size)
    pairs = [axes[i] + axes[j] for i, j in itertools.combinations(range(size), 2)]
    offsets = _DELTA * np.array([np.zeros(size), *axes, *-axes, *pairs, *(-pair for pair in pairs)])
    squares = np.einsum("si,sj->sij", offsets, offsets).reshape(len(offsets), -1) / 2
    return offsets, np.linalg.pinv(np.column_stack([np.ones(len(offsets)), offsets, squares]))[1:].T


class Climb:
    """`unit` (m, d) is a grid step at each start, and the box runs from `low` to `high`."""

    def __init__(self, score: Score, unit: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        self.score = score
        self.unit = unit
        self.low = low
        self.high = high

    def _model(self, x: np.ndarray, unit: np.ndarray) -> np.ndarray:
        """Rows of value, gradient and Hessian at x, in grid steps, from points that lie within the box."""
        size = x.shape[1]
        offsets, fit = _stencil(size)
        centre = np.minimum(np.maximum(x, self.low + _DELTA * unit), self.high - _DELTA * unit)
        values = self.score(np.concatenate([x[:, None], centre[:, None] + offsets * unit[:, None]], axis=1), True)
        terms = (values[:, 1:] - values[:, 1:2]) @ fit
        terms[:, :size] += np.einsum("mij,mj->mi", terms[:, size:].reshape(-1, size, size), (x - centre) / unit)
        return np.concatenate([values[:, :1], terms], axis=1)

    def _step(
        self, model: np.ndarray, x: np.ndarray, unit: np.ndarray, radius: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The step in grid steps, and the gain that the model expects of it."""
        step = np.empty(x.shape)
        gain = np.empty(len(x))
        size = x.shape[1]
        newton_steps(
            model, (self.low - x) / unit, (self.high - x) / unit, radius, step, gain, np.empty((size + 1, size))
        )
        return step, gain

    def _moved(self, x: np.ndarray, change: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(x + change, self.low), self.high)

    def once(self, x: np.ndarray) -> np.ndarray:
        """One Newton step, untested: enough to place a sample near a smooth peak."""
        step = self._step(self._model(x, self.unit), x, self.unit, np.full(len(x), 0.7))[0]
        return self._moved(x, step * self.unit)

    def fully(self, start: np.ndarray, tolerance: float, leash: np.ndarray, least: float = -np.inf) -> np.ndarray:
        """Local maxima, to a relative `tolerance`. A climb that strays beyond its leash, in grid steps, is left out."""
        x = start.copy()
        radius = np.ones(len(start))
        misses = np.zeros(len(start), int)
        model = self._model(x, self.unit)
        live = np.arange(len(x))
        strayed = np.zeros(len(x), bool)
        for count in range(25):
            step, gain = self._step(model[live], x[live], self.unit[live], radius[live])
            going = (gain > tolerance * np.abs(model[live, 0])) & (misses[live] < 4)
            if count:  # by now the model is a fair guide to what cannot reach `least`
                going &= model[live, 0] + 8 * gain > least
            if not going.any():
                live = live[:0]
                break
            live = live[going]
            step = step[going]
            gain = gain[going]
            trial = self._moved(x[live], step * self.unit[live])
            new = self._model(trial, self.unit[live])
            better = new[:, 0] > model[live, 0]
            length = np.sqrt((step * step).sum(1))
            x[live[better]] = trial[better]
            model[live[better]] = new[better]
            radius[live] = np.where(better, np.clip(2 * length, radius[live], 3), length / 3 + 1e-12)
            # A miss on a gain this small is rounding, or the error of the differences.
            missed = ~better & (gain > 1e-6 * np.abs(model[live, 0]))
            misses[live[missed]] += 1
            strayed[live] = (np.abs(x[live] - start[live]) / self.unit[live]).max(1) > leash[live]
            live = live[(better | missed) & ~strayed[live]]
        rough = (misses >= 3) & ~strayed
        rough[live] = True
        if rough.any():
            x[rough] = self.zoom(x[rough], self.unit[rough])
        return x[~strayed]

    def zoom(self, x: np.ndarray, unit: np.ndarray) -> np.ndarray:
        """A shrinking pattern search, for maxima at a step or a kink, where Newton's model fails."""
        size = x.shape[1]
        rows = np.arange(len(x))
        radius = np.ones(len(x))
        pattern = np.array(list(itertools.product(_SIDES[size], repeat=size)))
        turn = np.eye(size)
        if size > 1:  # turning the pattern lets it slide along an edge that runs any way
            turn[:2, :2] = [[np.cos(0.61), np.sin(0.61)], [-np.sin(0.61), np.cos(0.61)]]
        for _ in range(12 if size == 1 else 40):
            points = self._moved(x[:, None], pattern * (radius[:, None] * unit)[:, None])
            best = self.score(points, False).argmax(1)
            x = points[rows, best]
            pattern = pattern @ turn
            radius *= 0.4 if size == 1 else np.where(best == 0, 0.6, 0.92)
        return x

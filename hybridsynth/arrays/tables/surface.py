"""Enclosures of a table's splines, from their coefficients: a spline lies within the hull of those that reach it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ...enclosures.enclosure import Enclosure
from ...enclosures.functions import quadratic
from ...kernels import splines
from .spline_axis import SplineAxis

_SECOND_ORDER = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))  # derivatives along theta and along phi
_LOOSE = 0.01  # a series whose error is over this share of its value may be worse than the hull
_WIDE = 10  # degrees of phi, which only a cell near a pole spans for long
_PORTS_AT_ONCE = 16


class Surface:
    """Splines over theta and phi in degrees. `coefficients` is (theta, phi, ports, components, re and im)."""

    def __init__(self, theta: SplineAxis, phi: SplineAxis, coefficients: np.ndarray) -> None:
        self.theta = theta
        self.phi = phi
        self.coefficients = coefficients
        self.flat = coefficients.reshape(*coefficients.shape[:2], -1)
        self.distinct = self.flat[: len(theta.points)]  # round a whole circle the last rows repeat the first

    def enclose(self, theta: Enclosure, phi: Enclosure, signed: bool) -> Enclosure:
        """Over flat cells: shape (components, ports, cells). With `signed`, theta goes round a circle too."""
        theta_at, theta_offset, rows = self.theta.placed(theta, signed)
        phi_at, phi_offset, columns = self.phi.placed(phi, True)
        series = quadratic(Enclosure.stack([theta_offset, phi_offset]), self._taylor(theta_at, phi_at))
        a, b = (np.maximum(*np.abs(offset.range)) for offset in (theta_offset, phi_offset))
        third = _maxima(self._third, rows, columns).reshape(len(a), 4, self.coefficients.shape[2])
        series = series.widened(np.einsum("mkp,km->pm", third, [a**3 / 6, a * a * b / 2, a * b * b / 2, b**3 / 6]))
        loose = np.flatnonzero(series.error.max((0, 1)) > _LOOSE * np.abs(series.centre).max((0, 1)))
        if len(loose):
            best = series[..., loose].or_tighter(self._hull(rows[:, loose], columns[:, loose], theta.dimensions))
            series.terms[..., loose] = best.terms
            series.error[..., loose] = best.error
        if signed or not self.phi.closed or not b.max(initial=0) > _WIDE:
            return series
        return series.or_tighter(self._about_pole(theta))

    def _shaped(self, values: np.ndarray) -> np.ndarray:
        """Complex (components, ports, cells) from real (cells, width)."""
        return values.view(complex).reshape(len(values), *self.coefficients.shape[2:4]).T

    def _taylor(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        rows = [self.theta.derivative_weights(theta, order) for order in range(3)]
        columns = [self.phi.derivative_weights(phi, order) for order in range(3)]
        terms = []
        for i, j in _SECOND_ORDER:
            out = np.empty((len(theta), self.flat.shape[2]))
            splines.surfaces(self.flat, *rows[i], *columns[j], np.zeros((len(theta), 1)), out)
            terms.append(self._shaped(out) / (math.factorial(i) * math.factorial(j)))
        return np.array(terms)

    def _sizes(self, theta_order: int, phi_order: int) -> np.ndarray:
        """For each coefficient of a derivative and each port, its norm over the components."""
        ports = self.coefficients.shape[2]
        sizes = np.empty((len(self.theta.points), len(self.phi.points), ports))
        for start in range(0, ports, _PORTS_AT_ONCE):
            some = slice(start, start + _PORTS_AT_ONCE)
            values = self.theta.differenced(self.coefficients[: len(sizes), :, some], theta_order)
            values = self.phi.differenced(values.swapaxes(0, 1), phi_order)
            sizes[:, :, some] = np.sqrt(np.einsum("jipcr,jipcr->ijp", values, values))
        return sizes

    @cached_property
    def _third(self) -> np.ndarray:
        return np.concatenate([self._sizes(3 - order, order) for order in range(4)], axis=2)

    @cached_property
    def _negated(self) -> np.ndarray:
        return -self.distinct

    def _hull(self, rows: np.ndarray, columns: np.ndarray, dimensions: int) -> Enclosure:
        low, high = -_maxima(self._negated, rows, columns), _maxima(self.distinct, rows, columns)
        return Enclosure.constant(self._shaped((low + high) / 2), dimensions, np.abs(self._shaped((high - low) / 2)))

    @cached_property
    def _poles(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At theta = 0 and 180, the mean value and how far others stray from it; and the steepest slope in theta."""
        ends = np.array([0.0, 180]).clip(self.theta.points[0], self.theta.points[-1])
        first, weights = self.theta.derivative_weights(ends, 0)
        rings = np.einsum("ek,ekjw->ejw", weights, self.flat[first[:, None] + np.arange(weights.shape[1])])
        values = rings.view(complex).reshape(2, -1, *self.coefficients.shape[2:4])
        mean = values.mean(1)
        return mean.T, np.abs(values - mean[:, None]).max(1).T, self._sizes(1, 0).max((0, 1))

    def _about_pole(self, theta: Enclosure) -> Enclosure:
        """Near a pole phi may be anything, but there it hardly matters."""
        mean, spread, steepest = self._poles
        low, high = theta.range
        pole = (low + high > 180).astype(int)
        distance = np.where(pole, 180 - low, high)
        return Enclosure.constant(mean[..., pole], theta.dimensions, spread[..., pole] + steepest[:, None] * distance)


def _maxima(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    out = np.full((rows.shape[1], values.shape[2]), -np.inf)
    splines.window_maxima(values, np.ascontiguousarray(rows), np.ascontiguousarray(columns), out)
    return out

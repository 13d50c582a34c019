"""The least change to fitted filters that brings them back within the masks.

A design sits on the masks that bind it, so any error of the fit breaks them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .fir import Filters
from .judging import BandJudge, Grid, Slice

_ROUNDS = 14
_INSIDE = 0.994  # the score that the change aims at, as the peaks move
_STIFFNESS = 1e3  # of the masks and of the beam, against the change,
_STIFFENING = 3  # which grows by this in each round
_MOST_STIFFNESS = 1e6
_AIMED_OUTSIDE = 1.06  # times the largest gain within the band: that outside it is held here,
_MOST_OUTSIDE = 1.12  # and may not pass this
_OUTSIDE_DENSITY = 4  # frequencies to a tap
_STEPS = 400
_NEAR_ENOUGH_DB = 0.001
_HEADWAY = 0.8  # a round that leaves more of the excess counts as a stall,
_STALLS = 4  # and so many end the mending


def mended(judge: BandJudge, grid: Grid, fit: Filters) -> tuple[Filters, list[Slice]]:
    """The best of the rounds, each of which adds the peaks that are near their masks."""
    best = filters, slices = fit, judge.slices(grid, fit)
    penalty = _Penalty(grid, fit, slices)
    stalls = 0
    most_outside = max(_MOST_OUTSIDE, _outside(grid, fit))
    for count in range(_ROUNDS):
        if _excess_db(best[1]) <= _NEAR_ENOUGH_DB or stalls == _STALLS or not penalty.add(slices):
            break
        filters = replace(fit, taps=penalty.least(filters.taps, min(_STIFFNESS * _STIFFENING**count, _MOST_STIFFNESS)))
        if _outside(grid, filters) > most_outside:
            break
        slices = judge.slices(grid, filters)
        stalls += _excess_db(slices) > _HEADWAY * _excess_db(best[1])
        best = min(best, (filters, slices), key=lambda pair: _excess_db(pair[1]))
        judge.progress.round()
    return best


def _outside(grid: Grid, filters: Filters) -> float:
    within, beyond = filters.noise_gains((grid.frequencies[0], grid.frequencies[-1]))
    return beyond / within


def _excess_db(slices: list[Slice]) -> float:
    return max(each.excesses_db[0] for each in slices)


class _Penalty:
    """The mean |change of the weights|^2, and stiffly: that of the beam, fields beyond their masks, and gain outside.

    Each row is scaled to a norm of 1, so that all are as stiff.
    """

    def __init__(self, grid: Grid, fit: Filters, slices: list[Slice]) -> None:
        self.grid = grid
        self.fit = fit
        beams = np.array([each.reading.brief.at_beam * (each.reading.brief.reference == "beam") for each in slices])
        self.beams = beams / (np.linalg.norm(beams, axis=1, keepdims=True) + 1e-300)
        self.fields = (self.beams * grid.weights(fit.taps)).sum(1)
        self.most_norm = _AIMED_OUTSIDE * fit.noise_gains((grid.frequencies[0], grid.frequencies[-1]))[0]
        self.parts: list[tuple[np.ndarray, ...]] = []

    def add(self, slices: list[Slice]) -> bool:
        """Take on their peaks, and say whether there were any."""
        count = len(self.parts)
        for place, (reading, peaks, _) in enumerate(slices):
            if len(peaks):
                signs = np.where(reading.brief.has_role("floor")[peaks.owner], -1, 1)
                rows = reading.brief.rows_along(peaks, reading.weights)
                norms = np.linalg.norm(rows, axis=1) + 1e-300
                units = reading.unit / reading.scales[peaks.owner] / norms
                radii = peaks.level * np.abs(units) * _INSIDE**signs
                self.parts.append(
                    (np.full(len(peaks), place), rows / norms[:, None], peaks.target * units, radii, signs)
                )
        return len(self.parts) > count

    def _too_loud(self, taps: np.ndarray) -> tuple[float, np.ndarray]:
        """The mean square by which the weights' norm passes its most, and half its gradient."""
        size = _OUTSIDE_DENSITY * len(taps)
        weights = np.fft.fft(taps, size, axis=0)
        beyond = weights * (1 - self.most_norm / np.maximum(np.linalg.norm(weights, axis=1), self.most_norm))[:, None]
        return float(np.vdot(beyond, beyond).real) / size, np.fft.ifft(beyond, axis=0)[: len(taps)].real

    def least(self, start: np.ndarray, stiffness: float) -> np.ndarray:
        from scipy.optimize import minimize
        from scipy.sparse import csr_array

        places, rows, targets, radii, signs = map(np.concatenate, zip(*self.parts, strict=True))
        to_places = csr_array((np.ones(len(places)), (places, np.arange(len(places)))), (len(self.fields), len(places)))
        unit = float(np.median(radii)) * (1 - _INSIDE)  # about the size of the change

        def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
            change = unit * x.reshape(start.shape)
            weights = self.grid.weights(self.fit.taps + change)
            fields = np.einsum("mn,mn->m", rows, weights[places]) - targets
            beyond = np.maximum(signs * (np.abs(fields) - radii), 0)
            drift = (self.beams * weights).sum(1) - self.fields
            pulls = to_places @ ((signs * beyond * np.exp(-1j * np.angle(fields)))[:, None] * rows)
            pulls += drift.conj()[:, None] * self.beams
            value, slope = self._too_loud(self.fit.taps + change)
            value += (beyond @ beyond + np.vdot(drift, drift).real) / self.grid.size
            slope = slope + self.grid.adjoint(pulls) / self.grid.size
            return ((change**2).sum() + stiffness * value) / unit**2, 2 * (change + stiffness * slope).ravel() / unit

        first = (start - self.fit.taps).ravel() / unit
        found = minimize(objective, first, jac=True, method="L-BFGS-B", options={"maxiter": _STEPS, "ftol": 1e-7})
        return self.fit.taps + unit * found.x.reshape(start.shape)

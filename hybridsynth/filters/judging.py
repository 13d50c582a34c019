"""What filters make of the masks across the continuous band.

Their responses turn at most once in two of the taps' own bins of frequency, so a grid of eight to a bin shows every
ripple. The highest are then climbed, and the proof has the last word over the directions there.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..analysis.brief import Brief
from ..analysis.reading import Reading
from ..errors import InputError
from ..progress import Progress
from ..requirements.origin import Origin
from ..requirements.samples import Samples
from ..results.result import Result
from ..search.search import Search
from ..search.sweep import Effort
from ..terms.verdict import LevelFinding
from .band import Band
from .fir import Filters

_PER_BIN = 8
_FEWEST = 65  # frequencies in a narrow band
_CLIMBED = 6  # ripples
_CLIMB_ACCURACY = 0.02  # of the grid's step
_NEWTON = Effort(tolerance=0, one_step=True)
_NEARLY = 0.6  # the score from which a peak is kept for the mending
_NO_BEAM_DB = 300.0


class Grid:
    """The band's edges, and between them bins of an FFT, by which responses are quick to find."""

    def __init__(self, band: Band, filters: Filters) -> None:
        low, high = band.frequencies[[0, -1]]
        crossing = 2 * np.linalg.norm(np.ptp(band.brief.array.positions, axis=0)) / band.speed * filters.sample_rate
        self.size = math.ceil(
            max(_PER_BIN * (len(filters.taps) + crossing), _FEWEST * filters.sample_rate / (high - low))
        )
        step = filters.sample_rate / self.size
        self.bins = np.arange(math.floor(low / step) + 1, math.ceil(high / step))
        self.frequencies = np.r_[low, self.bins * step, high]
        self._edges = filters.phases(np.array([low, high]))
        self._advance = np.exp(2j * math.pi * self.bins * filters.delay / self.size)[:, None]

    def weights(self, taps: np.ndarray) -> np.ndarray:
        first, last = self._edges @ taps
        return np.vstack([first, np.fft.rfft(taps, self.size, axis=0)[self.bins] * self._advance, last])

    def adjoint(self, pulls: np.ndarray) -> np.ndarray:
        """The gradient on the taps of Re sum(pulls * weights)."""
        spectrum = np.zeros((self.size // 2 + 1, pulls.shape[1]), complex)
        spectrum[self.bins] = (pulls[1:-1] * self._advance).conj()
        inner = np.fft.irfft(spectrum, self.size, axis=0)[: self._edges.shape[1]] * (self.size / 2)
        return inner + (self._edges.T @ pulls[[0, -1]]).real


class Slice(NamedTuple):
    """At one frequency. The excesses are in dB, over the fixed masks and over the lowered ones."""

    reading: Reading
    peaks: Samples  # of the fixed masks
    excesses_db: tuple[float, float]


class Worst(NamedTuple):
    frequency: float
    finding: LevelFinding


class BandJudge:
    """At each frequency, the masks are those of the nearest design."""

    def __init__(self, band: Band, progress: Progress) -> None:
        self.band = band
        self.progress = progress
        self._searches: dict[int, Search] = {}

    @cached_property
    def has_masks(self) -> bool:
        return any(design.result.verdict.levels for design in self.band.designs)

    def _brief(self, frequency: float) -> Brief:
        return self.band.designs[self.band.nearest(frequency)].result.brief.on(self.band.array_at(frequency))

    def slice(self, frequency: float, weights: np.ndarray) -> Slice:
        self.progress.tick()
        if (index := self.band.nearest(frequency)) not in self._searches:
            self._searches[index] = self.band.designs[index].result.brief.search()
        brief = self._brief(frequency)
        search = self._searches[index].on(brief.array)
        reading = Reading(brief, weights, search=search, effort=_NEWTON)
        try:
            scales = reading.scales
        except InputError:
            return Slice(reading, Samples.join([]), (_NO_BEAM_DB, _NO_BEAM_DB))
        is_lowered = brief.has_role("lowered")
        peaks = search.survey(reading.solved_weights).peaks(np.where(is_lowered, math.inf, _NEARLY / scales), _NEWTON)
        peaks = peaks.rescaled(scales, brief.has_role("floor"))
        excesses = [-math.inf if brief.joint is None else reading.joint_excess_db, -math.inf]
        for owner in range(brief.coverage is not None, len(is_lowered)):
            excess_db = brief.requirements[owner].excess_db(peaks.score[peaks.owner == owner].max())
            excesses[int(is_lowered[owner])] = max(excesses[int(is_lowered[owner])], excess_db)
        is_kept = ~is_lowered[peaks.owner] & (peaks.owner >= (brief.coverage is not None)) & (peaks.score > _NEARLY)
        return Slice(reading, peaks[is_kept], (excesses[0], excesses[1]))

    def slices(self, grid: Grid, filters: Filters) -> list[Slice]:
        return list(map(self.slice, grid.frequencies, grid.weights(filters.taps)))

    def worst(self, grid: Grid, filters: Filters, slices: list[Slice], lowered: bool) -> Worst | None:
        """Of the fixed masks, or of the lowered ones. None if there are none."""
        from scipy.optimize import minimize_scalar

        excesses = np.array([each.excesses_db[lowered] for each in slices])
        if not np.isfinite(excesses).any():
            return None

        def lack(frequency: float) -> float:
            return -max(
                self.slice(frequency, filters.weights(np.array([frequency]))[0]).excesses_db[lowered], -_NO_BEAM_DB
            )

        found = []
        for place in _crests(np.maximum(excesses, -_NO_BEAM_DB))[:_CLIMBED]:
            span = grid.frequencies[[max(place - 1, 0), min(place + 1, len(excesses) - 1)]]
            top = minimize_scalar(lack, bounds=span, options={"xatol": _CLIMB_ACCURACY * np.ptp(span) / 2})
            found += self._proved(
                float(top.x if -top.fun > excesses[place] else grid.frequencies[place]), filters, lowered
            )
        return min(found, key=lambda each: each.finding.margin_db)

    def _proved(self, frequency: float, filters: Filters, lowered: bool) -> list[Worst]:
        tolerance_db = self.band.designs[0].result.origin.tolerance_db
        weights = filters.weights(np.array([frequency]))[0]
        result = Result.of(self._brief(frequency), weights, Origin("check", tolerance_db=tolerance_db))
        return [Worst(frequency, finding) for finding in (result.lowered if lowered else result.verdict.levels)]


def _crests(values: np.ndarray) -> np.ndarray:
    """The places of the local maxima, by the height of their parabolas, highest first."""
    before, after = np.r_[values[1], values[:-1]], np.r_[values[1:], values[-2]]
    places = np.flatnonzero((values >= before) & (values >= after))
    tops = values + (after - before) ** 2 / (8 * np.maximum(2 * values - before - after, 1e-12))
    return places[np.argsort(-tops[places])]

"""Real FIR filters, and their least-squares fit to the weights of a band."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .band import Band

_FIT_DENSITY = 16  # frequencies for each tap, round the circle
_FADING_BINS = 8  # of the taps' own, over which the weights at an edge of the band give way
_LOOSEST = 1e-7  # the first weight of what lies outside the band,
_TIGHTENING = 10  # which grows by this until the gain there is
_MOST_OUTSIDE = 1.06  # at most this many times the largest within the band


@dataclass(frozen=True, eq=False)
class Filters:
    """`taps` is (taps, n). The weights are the filters' responses without the `delay`, in samples, that all share."""

    taps: np.ndarray
    delay: int
    sample_rate: float

    def phases(self, frequencies: np.ndarray) -> np.ndarray:
        """Shape (frequencies, taps)."""
        return np.exp(-2j * math.pi / self.sample_rate * np.outer(frequencies, np.arange(len(self.taps)) - self.delay))

    def weights(self, frequencies: np.ndarray) -> np.ndarray:
        return self.phases(frequencies) @ self.taps

    def padded(self, count: int) -> Filters:
        """The same, with zeros to either side."""
        before = count // 2 - len(self.taps) // 2
        taps = np.pad(self.taps, ((before, count - len(self.taps) - before), (0, 0)))
        return Filters(taps, self.delay + before, self.sample_rate)

    def noise_gains(self, span: tuple[float, float]) -> tuple[float, float]:
        """The largest norm of the weights within the band, and outside it."""
        size = _FIT_DENSITY * len(self.taps)
        norms = np.linalg.norm(np.fft.rfft(self.taps, size, axis=0), axis=1)
        frequencies = np.fft.rfftfreq(size, 1 / self.sample_rate)
        is_inside = (frequencies >= span[0]) & (frequencies <= span[1])
        edges = np.linalg.norm(self.weights(np.array(span)), axis=1)
        return float(norms[is_inside].max(initial=edges.max())), float(norms[~is_inside].max(initial=0))


def fitted(band: Band, count: int, sample_rate: float) -> Filters:
    """Outside the band they lean to delay and sum, no harder than keeps their gain in check."""
    from scipy.linalg import solve_toeplitz

    low, high = band.frequencies[[0, -1]]
    # The beam's phase refers to the origin, so the delay that centres the filters depends on where that lies.
    delay = count // 2 - round((band.leads.min() + band.leads.max()) / 2 * sample_rate)
    size = _FIT_DENSITY * max(count, len(band.frequencies))
    frequencies = np.fft.rfftfreq(size, 1 / sample_rate)
    is_inside = (frequencies > low - frequencies[1]) & (frequencies < high + frequencies[1])
    bins_beyond = np.maximum(low - frequencies, frequencies - high) * count / sample_rate
    fade = np.sin(np.clip(bins_beyond / _FADING_BINS, 0, 1) * math.pi / 2)[:, None] ** 2
    wanted = (1 - fade) * band.weights(frequencies) + fade * band.plain_weights(frequencies)
    wanted *= np.exp(-2j * math.pi * delay / sample_rate * frequencies)[:, None]
    outside = _LOOSEST
    while True:
        shares = np.where(is_inside, 1, outside)
        pulls = np.fft.irfft(shares[:, None] * wanted, size, axis=0)[:count]
        filters = Filters(solve_toeplitz(np.fft.irfft(shares, size)[:count], pulls), delay, sample_rate)
        within, beyond = filters.noise_gains((low, high))
        if beyond <= _MOST_OUTSIDE * within or outside >= 1:
            return filters
        outside *= _TIGHTENING

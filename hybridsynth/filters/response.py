"""The figures of a filter bank over frequency."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..analysis.power import mean_power
from ..arrays.pattern import Pattern
from .band import Band
from .fir import Filters
from .judging import Grid


class Response(NamedTuple):
    """In dB, at each of the band's frequencies. NaN where there is no one beam, or no data over the sphere."""

    directivity_dbi: np.ndarray
    white_noise_gain_db: np.ndarray

    @classmethod
    def of(cls, band: Band, weights: np.ndarray) -> Response:
        """`weights` has a row for each frequency."""
        if band.brief.reference != "beam" or band.brief.domain is None:
            return cls(*np.full((2, len(weights)), np.nan))
        arrays = [band.array_at(frequency) for frequency in band.frequencies]
        beam = band.brief.domain.beam[None]
        fields = np.array([Pattern(array, own).at(beam)[0] for array, own in zip(arrays, weights, strict=True)])
        noises = [list(map(mean_power, arrays, weights)), (np.abs(weights) ** 2).sum(1)]
        return cls(*(10 * np.log10(np.abs(fields) ** 2 / noises + 1e-300)))


def beam_error_db(band: Band, filters: Filters) -> float:
    """The most that the filters' field at the beam differs from the designs', over a fine grid."""
    if band.brief.reference != "beam":
        return np.nan
    grid = Grid(band, filters)
    rows = band.brief.at_beam * band.steering(band.frequencies[-1:]) / band.steering(grid.frequencies)
    ours, theirs = ((rows * weights).sum(1) for weights in (grid.weights(filters.taps), band.weights(grid.frequencies)))
    return float(np.abs(20 * np.log10(np.abs(ours / theirs) + 1e-300)).max())

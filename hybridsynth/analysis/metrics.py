"""Figures of merit for any weights."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays.model import ArrayModel
from ..arrays.pattern import Pattern, responses
from ..errors import InputError
from ..regions.directions import X, Z, across, frame_about, separation, spherical_basis, unit_vectors
from ..regions.domain import Domain
from ..regions.shapes import Shape, distance_to
from ..requirements.requirement import Requirement, decibels
from ..requirements.samples import Samples
from ..search.search import EXACT, Search, Survey, resolution_of
from ..search.sweep import Effort
from .power import mean_power

_TIE = 1e-7
HALF_POWER = math.sqrt(0.5)


@dataclass(frozen=True)
class Metrics:
    """What `measure` finds. A figure that does not exist is NaN.

    peak: (theta, phi) in degrees.
    sidelobe_db: the highest local maximum outside the main lobe, relative to the peak.
    beamwidth: full half-power widths in degrees, in two perpendicular cuts through the peak.
    directivity_dbi: co-polar power at the beam over the mean total power.
    efficiency: |F(beam)|^2 / (sum |w|^2 sum |f(beam)|^2).
    dynamic_range_db: the largest amplitude over the smallest that is not zero.
    """

    peak: tuple[float, float]
    sidelobe_db: float
    beamwidth: tuple[float, float]
    directivity_dbi: float
    efficiency: float
    dynamic_range_db: float


def is_peak(beam: Any) -> bool:
    return isinstance(beam, str) and beam == "peak"


def radiating(array: ArrayModel, weights: Any) -> np.ndarray:
    values = array.checked(weights)
    if not 1e-150 < np.abs(values).max() < 1e150:
        raise InputError("weights are all zero, or too small or large to square, so there is no pattern.")
    return values


def efficiency(array: ArrayModel, weights: np.ndarray, direction: np.ndarray) -> float:
    response = responses(array, direction[None])[0]
    most = np.vdot(weights, weights).real * np.vdot(response, response).real
    return float(abs(response @ weights) ** 2 / most) if most else math.nan


class Lobes:
    """The lobes of a co-polar pattern. Each figure is worked out when first asked for."""

    def __init__(self, array: ArrayModel, weights: np.ndarray, beam: tuple[float, float] | None) -> None:
        self.array = array
        self.weights = weights
        self.pattern = Pattern(array, weights)
        self.given = None if beam is None else unit_vectors(*beam)
        if self.given is not None:
            array.gains.require_data(self.given[None])

    def size(self, directions: np.ndarray) -> np.ndarray:
        return np.abs(self.pattern.at(directions.reshape(-1, 3))).reshape(directions.shape[:-1])

    def survey(self, shapes: list[Shape]) -> Survey:
        return Search(self.array, [Requirement("the pattern", shapes)]).survey(self.weights)

    @cached_property
    def _first_domain(self) -> Domain:
        return self.array.domain(Z if self.given is None else self.given)

    @cached_property
    def _first_survey(self) -> Survey | None:
        try:
            return self.survey(self._first_domain.shapes)
        except InputError:
            if self.given is not None or self.array.coverage is None:
                raise
            return None  # the data lie wholly on the other side

    @cached_property
    def domain(self) -> Domain:
        return self._first_domain if self.given is not None else self.array.domain(self.peak)

    @cached_property
    def peak(self) -> np.ndarray:
        """The direction of the highest field; of tied peaks, the one nearest the beam, or else nearest +z."""
        hint = self._first_domain.beam
        array = self.array
        covered = array.coverage is None or distance_to(array.coverage, hint) <= 1e-9
        best = hint
        height = float(self.size(hint)) if covered else 0.0
        if array.element is None and height >= (1 - 1e-12) * np.abs(self.weights).sum():
            return hint  # all terms add in phase
        surveys = [] if self._first_survey is None else [self._first_survey]
        if self.given is None and self.may_differ_beyond:
            surveys.append(self.survey(self._first_domain.sphere))
        for survey in surveys:
            peaks = survey.peaks(effort=EXACT)
            if peaks.score.max() > height * (1 + 1e-10 if best is hint else 1 + _TIE):
                tied = peaks[peaks.score >= (1 - _TIE) * peaks.score.max()]
                nearest = separation(tied.directions, hint).round(3)
                # Of equals, the one towards +x and then +y, so that rounding does not choose.
                first = np.lexsort((-tied.score, *-tied.directions.T[1::-1].round(3), nearest))[0]
                best = tied.directions[first]
                height = float(tied.score[first])
        if height == 0:
            raise InputError("The weights give no co-polar field in any direction. Check the polarization.")
        return best

    @property
    def may_differ_beyond(self) -> bool:
        """Whether the pattern beyond the default domain can be other than its mirror image."""
        kind, _, thickness = self.array.outline
        return kind != "solid" and (self.array.element is not None or thickness > 1e-9)

    @cached_property
    def height(self) -> float:
        return float(self.size(self.peak))

    @cached_property
    def sidelobe(self) -> Samples | None:
        same = np.abs(self.domain.side - self._first_domain.side).max() < 1e-9
        survey = (self._first_survey if same else None) or self.survey(self.domain.shapes)
        above = self.height / 6
        while above > 1e-13 * self.height:
            if (found := self._highest_sidelobe(survey.peaks(above, Effort(ridges=False)))) is not None:
                return self._highest_sidelobe(survey.peaks(found.score[0])) or found
            above /= 8
        return None

    def _highest_sidelobe(self, peaks: Samples) -> Samples | None:
        """The highest peak that is a true local maximum, and is not joined to the main lobe above half power."""
        lobe = resolution_of(self.array).lobe
        peaks = peaks[np.argsort(-peaks.score)]
        peaks = peaks[(separation(peaks.directions, self.peak) > lobe / 20) & (peaks.score > 1e-14 * self.height)]
        turn = np.arange(12) * math.pi / 6
        for i, (direction, score) in enumerate(zip(peaks.directions, peaks.score, strict=True)):
            if score > HALF_POWER * self.height and self._joined(direction, lobe):
                continue
            # A climb that ends on an edge of the data, or on a pole of the grid, may lie on a slope.
            ring = unit_vectors(math.degrees(lobe / 50), np.degrees(turn)) @ frame_about(direction, self.domain.axis)
            if (self.size(ring)[distance_to(self.domain.shapes, ring) <= 1e-9] > score * 1.001).any():
                continue
            return peaks[i : i + 1]
        return None

    def _joined(self, direction: np.ndarray, lobe: float) -> bool:
        angle = float(separation(direction, self.peak))
        towards = across(self.peak, direction, self.domain.side)
        path = self._circle(towards, np.linspace(0, angle, 9 + math.ceil(8 * angle / lobe)))
        return bool(self.size(path).min() > HALF_POWER * self.height)

    def _circle(self, towards: np.ndarray, angle: np.ndarray) -> np.ndarray:
        return np.cos(angle)[:, None] * self.peak + np.sin(angle)[:, None] * towards

    @cached_property
    def cuts(self) -> tuple[np.ndarray, np.ndarray]:
        """The tangents at the peak along which the widths are taken."""
        if self.domain.kind == "line":
            first = across(self.peak, self.domain.axis, self.domain.side)
        else:
            first = X if math.hypot(*self.peak[:2]) < 1e-5 else spherical_basis(self.peak)[0]
        frame = frame_about(self.peak, first)
        return frame[0], frame[1]

    def half_width(self, towards: np.ndarray) -> float:
        """The angle in degrees from the peak to half power."""
        angle = np.linspace(0, math.pi, 2 + math.ceil(8 * math.pi / resolution_of(self.array).lobe))
        for _ in range(4):
            for end in (65, len(angle)):  # most beams end within a few lobes
                size = self.size(path := self._circle(towards, angle[:end])) - HALF_POWER * self.height
                if (size < 0).any():
                    break
            else:
                return math.nan
            first = max(int(np.argmax(size < 0)), 1)
            if self.array.coverage is not None and (distance_to(self.array.coverage, path[:first]) > 1e-6).any():
                return math.nan
            inner, outer = angle[first - 1 : first + 1]
            angle = np.linspace(inner, outer, 33)
        return math.degrees(inner + (outer - inner) * size[first - 1] / (size[first - 1] - size[first]))

    @cached_property
    def sidelobe_db(self) -> float:
        return math.nan if self.sidelobe is None else decibels(self.sidelobe.score[0] / self.height)

    @cached_property
    def metrics(self) -> Metrics:
        beam = self.peak if self.given is None else self.given
        first, second = (self.half_width(cut) + self.half_width(-cut) for cut in self.cuts)
        amplitudes = np.abs(self.weights[self.weights != 0])
        power = mean_power(self.array, self.weights)
        return Metrics(
            peak=self.domain.angles(self.peak),
            sidelobe_db=self.sidelobe_db,
            beamwidth=(first, second),
            directivity_dbi=decibels(float(self.size(beam)) / math.sqrt(power)) if power > 0 else math.nan,
            efficiency=efficiency(self.array, self.weights, beam),
            dynamic_range_db=decibels(amplitudes.max() / amplitudes.min()),
        )

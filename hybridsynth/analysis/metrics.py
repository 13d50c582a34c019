"""Figures of merit for any weights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays.model import ArrayModel
from ..arrays.pattern import Pattern, responses
from ..errors import InputError
from ..proof.branch import OverBudgetError
from ..proof.prover import DENSE_PER_LOBE, FUNCTION_ELEMENT, OVER_BUDGET, Prover, gap_for
from ..proof.summits import proved_sidelobe
from ..regions.directions import X, Z, across, frame_about, separation, spherical_basis, unit_vectors
from ..regions.domain import Domain
from ..regions.grids import SAMPLES_PER_LOBE
from ..regions.shapes import Shape, distance_to
from ..requirements.requirement import Requirement, decibels
from ..requirements.samples import Samples
from ..requirements.settings import TOLERANCE_DB
from ..search.main_lobe import HALF_POWER, MainLobe
from ..search.search import EXACT, Search, Survey, resolution_of
from ..search.sweep import Effort
from .power import mean_power

_TIE = 1e-7  # peaks that differ by less than this share are equal
_FIRST_DEPTH = 1 / 6  # of the peak: just under the sidelobes of uniform weights
_DEEPER = 1 / 8  # for each further try
_DEEPEST = 1e-13  # where rounding begins


@dataclass(frozen=True)
class Metrics:
    """What `measure` finds. A figure that does not exist is NaN.

    peak: (theta, phi) in degrees.
    sidelobe_db: the highest local maximum outside the main lobe, relative to the peak.
    beamwidth: full half-power widths in degrees, in two perpendicular cuts through the peak.
    directivity_dbi: co-polar power at the beam over the mean total power.
    efficiency: |F(beam)|^2 / (sum |w|^2 sum |f(beam)|^2).
    dynamic_range_db: the largest amplitude over the smallest that is not zero.
    gain_dbi, eirp_dbw: realised gain and EIRP at the beam, of the weights as they stand, on an array that is rated.
    active_reflection_db: the largest |(S w)_n / w_n| of any port that is on.
    """

    peak: tuple[float, float]
    sidelobe_db: float
    beamwidth: tuple[float, float]
    directivity_dbi: float
    efficiency: float
    dynamic_range_db: float
    gain_dbi: float = math.nan
    eirp_dbw: float = math.nan
    active_reflection_db: float = math.nan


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
    """The lobes of a co-polar pattern. Each figure is worked out when first asked for.

    Lobes within the `shaped` requirements' regions are no sidelobes.
    """

    def __init__(
        self,
        array: ArrayModel,
        weights: np.ndarray,
        beam: tuple[float, float] | None,
        shaped: Sequence[Requirement] = (),
    ) -> None:
        self.shaped = [shape for requirement in shaped for shape in requirement.shapes]
        self.array = array
        self.weights = weights
        self.pattern = Pattern(array, weights)
        self.given = None if beam is None else unit_vectors(*beam)
        if self.given is not None:
            array.gains.require_data(self.given[None])

    def size(self, directions: np.ndarray) -> np.ndarray:
        return np.abs(self.pattern.at(directions.reshape(-1, 3))).reshape(directions.shape[:-1])

    def survey(self, shapes: list[Shape]) -> Survey:
        per_lobe = SAMPLES_PER_LOBE if self.is_provable else DENSE_PER_LOBE
        return Search(self.array, [Requirement("the pattern", shapes)], per_lobe=per_lobe).survey(self.weights)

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
        if surveys and self.is_provable:
            best, height = self._proved_peak(surveys[-1].search.requirements, best, height)
        if height == 0:
            raise InputError("The weights give no co-polar field in any direction. Check the polarization.")
        return best

    def _proved_peak(self, whole: Sequence[Requirement], best: np.ndarray, height: float) -> tuple[np.ndarray, float]:
        """The peak that the search found, unless the proof shows a higher one."""
        one = np.ones(1)
        known = Samples(best[None], one, one, 0j * one, height * one, np.zeros(1, int))
        worst = Prover(self.array, whole).prove(self.weights, known=known)[0].worst
        is_higher = worst.score[0] > height * (1 + gap_for(TOLERANCE_DB))
        return (worst.directions[0], float(worst.score[0])) if is_higher else (best, height)

    @property
    def may_differ_beyond(self) -> bool:
        """Whether the pattern beyond the default domain can be other than its mirror image."""
        kind, _, thickness = self.array.outline
        return kind != "solid" and (self.array.element is not None or thickness > 1e-9)

    @cached_property
    def height(self) -> float:
        return float(self.size(self.peak))

    @property
    def is_provable(self) -> bool:
        return self.array.element is None or self.array.element.is_enclosed

    @cached_property
    def _main_lobe(self) -> MainLobe:
        return MainLobe(self.pattern, self.domain.shapes, self.domain.axis, self.peak, self.shaped)

    @cached_property
    def _sidelobe(self) -> tuple[Samples | None, str | None]:
        """The highest sidelobe, and why that is not proved."""
        found = self._searched_sidelobe(thoroughly=not self.is_provable)
        if not self.is_provable:
            return found, FUNCTION_ELEMENT
        try:
            return proved_sidelobe(self._main_lobe, found), None
        except OverBudgetError:
            return self._searched_sidelobe(thoroughly=True), OVER_BUDGET

    def _searched_sidelobe(self, thoroughly: bool) -> Samples | None:
        same = np.abs(self.domain.side - self._first_domain.side).max() < 1e-9
        survey = (self._first_survey if same else None) or self.survey(self.domain.shapes)
        above = _FIRST_DEPTH * self.height
        while above > _DEEPEST * self.height:
            peaks = survey.peaks(above, Effort(ridges=False))
            if (found := self._main_lobe.highest_summit(peaks[peaks.score > _DEEPEST * self.height])) is not None:
                return self._main_lobe.highest_summit(survey.peaks(found.score[0])) or found if thoroughly else found
            above *= _DEEPER
        return None

    @property
    def doubt(self) -> str | None:
        """Why `sidelobe_db` rests on a search, if it does."""
        return self._sidelobe[1]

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
        found = self._sidelobe[0]
        return math.nan if found is None else decibels(found.score[0] / self.height)

    @cached_property
    def metrics(self) -> Metrics:
        beam = self.peak if self.given is None else self.given
        first, second = (self.half_width(cut) + self.half_width(-cut) for cut in self.cuts)
        amplitudes = np.abs(self.weights[self.weights != 0])
        power = mean_power(self.array, self.weights)
        field = float(self.size(beam))
        rating = self.array.rating
        return Metrics(
            peak=self.domain.angles(self.peak),
            sidelobe_db=self.sidelobe_db,
            beamwidth=(first, second),
            directivity_dbi=decibels(field / math.sqrt(power)) if power > 0 else math.nan,
            efficiency=efficiency(self.array, self.weights, beam),
            dynamic_range_db=decibels(amplitudes.max() / amplitudes.min()),
            gain_dbi=rating.realised_gain_dbi(field, self.weights),
            eirp_dbw=rating.eirp_dbw(field),
            active_reflection_db=rating.worst_reflection_db(self.weights),
        )

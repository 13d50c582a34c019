"""The figures of a design as built, with errors in its weights and positions, on grids laid once."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..analysis.builds import Builds
from ..analysis.metrics import Lobes
from ..analysis.reading import Reading
from ..arrays.model import ArrayModel
from ..arrays.pattern import Pattern
from ..regions.directions import separation
from ..regions.shapes import Shape
from ..requirements.requirement import Requirement, decibels
from ..results.result import Result
from ..search.search import Search, Survey
from .pointing import Pointing

NO_BEAM = (math.nan, math.inf, math.nan, -math.inf)


class _Lobes(Lobes):
    """Lobes within the design's own domain, on grids that are already laid."""

    def __init__(self, judge: Judge, array: ArrayModel, weights: np.ndarray) -> None:
        super().__init__(array, weights, None, judge.brief.shaping)
        self.given = judge.domain.beam
        self._first_domain = judge.domain
        self.judge = judge

    @property
    def is_provable(self) -> bool:
        return False  # a thousand trials can afford only the search

    def survey(self, shapes: list[Shape]) -> Survey:
        return self.judge.whole.on(self.array).survey(self.weights)


class Judge:
    """Figures for variants of one design, whose positions have errors of standard deviation `position`."""

    def __init__(self, design: Result, position: float) -> None:
        self.brief = design.brief
        weights = design.weights
        brief = self.brief
        array = brief.array
        self.domain = design.reading.lobes.domain
        self.builds = Builds(brief, position)
        # A bare region's excess is its level; masks that are lowered must be flattened first.
        flat = brief.flattened() if brief.lowers_masks else brief
        self.flat_builds = Builds(flat, position) if brief.lowers_masks else self.builds
        self.sidelobes = [owner for owner, part in enumerate(flat.requirements) if part.name in flat.sidelobe_names]
        self.widest = self.builds.widest
        self.towards = self.domain.beam  # the beam, or without one the peak
        is_null = brief.reference == "peak"
        start = design.reading.lobes.peak if brief.is_shaped else self.towards
        self.pointing = Pointing(Pattern(array, weights), self.domain, start, is_null)
        self.aim = self.pointing.of(Pattern(array, weights))
        self.gain_db = decibels(self._field(_Lobes(self, array, weights)) / float(np.linalg.norm(weights)))

    @cached_property
    def whole(self) -> Search:
        return Search(self.widest, [Requirement("the pattern", self.domain.shapes)])

    @cached_property
    def footprint(self) -> Search:
        return Search(self.widest, self.brief.requirements[:1], self.brief.band)

    def _field(self, lobes: Lobes) -> float:
        """The field that gain refers to."""
        if self.brief.coverage is not None:
            return abs(Reading(self.brief, lobes.weights, search=self.footprint.on(lobes.array)).unit)
        return lobes.height if self.brief.reference == "peak" else float(lobes.size(self.towards))

    def figures(self, array: ArrayModel, weights: np.ndarray) -> tuple[float, float, float, float]:
        """The sidelobe level, gain loss, pointing error and margin."""
        lobes = _Lobes(self, array, weights)
        sizes = np.abs(weights)
        if not sizes.any():
            return NO_BEAM
        field = self._field(lobes)
        loss = self.gain_db - decibels(field / float(np.linalg.norm(weights)))
        if loss > 200:  # what is left cannot see the beam
            return NO_BEAM
        scaled = weights / field if self.brief.reference == "peak" else weights
        excesses = self.builds.excesses_db(array, scaled)
        margin = -excesses[self.builds.is_fixed].max(initial=-math.inf)
        if self.flat_builds is not self.builds:
            excesses = self.flat_builds.excesses_db(array, scaled)
        levels = excesses[self.sidelobes].tolist()
        error = math.degrees(separation(self.pointing.of(lobes.pattern), self.aim))
        if not levels:
            levels = [lobes.sidelobe_db + (decibels(lobes.height / field) if self.brief.coverage else 0)]
        return max(levels), loss, error, margin

"""The figures of a design as built, with errors in its weights and positions, on grids laid once."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..analysis.brief import Brief
from ..analysis.metrics import Lobes
from ..analysis.reading import Reading
from ..arrays.model import ArrayModel
from ..arrays.pattern import Pattern
from ..regions.directions import angles, separation, unit_vectors
from ..regions.moving import Outside
from ..regions.region import as_region
from ..regions.shapes import Shape
from ..requirements.requirement import Requirement, decibels
from ..results.result import Result
from ..search.search import Search, Survey
from ..terms.floor import CoverageFloor
from ..terms.stated import pattern_terms
from ..terms.verdict import LevelFinding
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


class _View:
    """Requirements at one beam. `turn` steers the design's weights there."""

    def __init__(self, brief: Brief, widest: ArrayModel, turn: np.ndarray | complex = 1) -> None:
        # Where levels refer to the peak, the weights come scaled to it.
        self.brief = replace(brief, reference="unit") if brief.reference == "peak" else brief
        self.turn = turn
        self.terms = [term for term in pattern_terms(brief) if not isinstance(term, CoverageFloor)]
        self.search = (brief.solved if brief.scan else brief.on(widest)).search()

    def findings(self, array: ArrayModel, weights: np.ndarray) -> list[LevelFinding]:
        if array is self.brief.array:
            reading = Reading(self.brief, weights * self.turn, search=self.search)
        else:
            reading = Reading(self.brief.on(array), weights * self.turn, search=self.search.on(array))
        return [term.judge(reading) for term in self.terms]


class Judge:
    """Figures for variants of one design, whose positions have errors of standard deviation `position`."""

    def __init__(self, design: Result, position: float) -> None:
        self.brief = design.brief
        self.position = position
        weights = design.weights
        brief = self.brief
        array = brief.array
        self.domain = design.reading.lobes.domain
        # Scattered elements span more, so their lobes are narrower.
        outwards = np.where(array.aperture.positions < 0, -3, 3)
        self.widest = array.moved(position * outwards) if position else array
        self.has_masks = bool(design.verdict.levels)
        # A bare region's findings give its level; masks that are lowered must be flattened first.
        bare = brief.lowers and not brief.lowers_masks
        self.views = self._views(brief) if self.has_masks or bare else []
        self.flat_views = self._views(brief.flattened()) if brief.lowers_masks else []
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

    def _views(self, brief: Brief) -> list[_View]:
        if brief.scan is None or not self.position:
            return [_View(brief, self.widest)]
        # A displaced element's phase error depends on the beam, so no one pattern stands for all beams.
        scan = brief.scan
        views = []
        if scan.is_line:
            beams = unit_vectors(np.linspace(-scan.angle, scan.angle, 9), 0)
        else:
            beams = unit_vectors(np.r_[0, [scan.angle] * 8], np.arange(9) * 45)
        named = []
        for noun, mask, role in brief.named:
            radii = (np.broadcast_to(vars(part)["radius"], 2) for part in mask.region.parts)
            in_uv = as_region([Outside(tuple(pair)) for pair in radii], "scan")
            named.append((noun, replace(mask, region=in_uv), role))
        for beam in zip(*angles(beams @ scan.frame), strict=True):
            steered = Brief.of(brief.array, beam, named)
            views.append(_View(steered, self.widest, steered.steering / brief.steering))
        return views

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
        found = [(view, finding) for view in self.views for finding in view.findings(array, scaled)]
        margin = min((finding.margin_db for _, finding in found if finding.role != "lowered"), default=math.inf)
        if self.flat_views:
            found = [(view, finding) for view in self.flat_views for finding in view.findings(array, scaled)]
        levels = [finding.level_db for view, finding in found if finding.name in view.brief.sidelobe_names]
        error = math.degrees(separation(self.pointing.of(lobes.pattern), self.aim))
        if not levels:
            levels = [lobes.sidelobe_db + (decibels(lobes.height / field) if self.brief.coverage else 0)]
        return max(levels), loss, error, margin

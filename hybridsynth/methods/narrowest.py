"""The narrowest main lobe that allows a level."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import checks
from ..analysis.brief import Brief, Named, lowered, numbered
from ..arrays.array import Array
from ..convex.refinement import NotFoundError, Outcome
from ..errors import InfeasibleError
from ..regions.directions import Beam, beam_angles, separation
from ..regions.moving import Outside
from ..regions.shapes import edge_probes
from ..requirements.limits import Limits
from ..requirements.masks import Mask, Masks, as_masks
from ..requirements.settings import Settings
from ..results.design import Design
from ..results.result import Result
from ..search.search import resolution_of
from .minimax import lowest_result
from .run import Run, running

_TRIES = 40  # a level that falls smoothly takes 3 to 5
_SMOOTH_TRIES = 6  # after which every other try halves the range
_FINER = 2  # each try is solved to the tolerance over this, and may end as far under the level
_SAME_RADIUS = 1e-4  # relative: where the level jumps, radii this near are one
_LAST_SLIVER = 0.99  # of the way to the far end of the domain
_GROWTH = (0.3, 2)  # the least and the most that one try may multiply the radius by


class _Try(NamedTuple):
    radius: float
    result: Result
    outcome: Outcome

    @property
    def depth(self) -> float:
        return _depth(self.result.lowered_db)


def narrowest_beam(
    array: Array,
    sidelobe_db: float,
    *,
    beam: Beam = 0,
    masks: Masks = (),
    scan: float = 0,
    band: tuple[float, float] | None = None,
    limits: Limits | None = None,
    settings: Settings | None = None,
) -> Design:
    """The `minimax` design for the least radius of `Outside` at which its level is `sidelobe_db` or lower.

    `design.radius` is that radius, in degrees. The other arguments are as in `minimax`. Raises `InfeasibleError`
    if no radius allows the level. Under limits that are not convex it is only the least that the search finds.
    """
    with running("narrowest_beam", array, limits, settings) as run:
        level_db = checks.level(sidelobe_db, "sidelobe_db")
        fixed = numbered(as_masks(masks))

        def brief_at(radius: float, *more: Named) -> Brief:
            named = [*lowered(Outside(radius)), *fixed, *more]
            return Brief.of(array.model, beam_angles(beam), named, band=band, scan=scan)

        finer = replace(run, settings=replace(run.settings, tolerance_db=max(run.settings.tolerance_db / _FINER, 1e-5)))
        search = _Search(finer, Brief.of(array.model, beam_angles(beam), []), level_db, 90 if scan else 180)
        while (radius := search.next_radius()) is not None:
            try:
                search.add(_Try(radius, *lowest_result(finer, brief_at(radius), None)))
            except NotFoundError:
                if search.wide is None or run.progress.spent < 1:
                    raise
                break
        radius, found, outcome = search.best()
        required: Named = ("the sidelobe level", Mask(Outside(radius), level_db), "ceiling")
        result = Result.of(brief_at(radius, required), found.weights, replace(found.origin, radius=radius), found.stats)
        result = replace(result, bound_db=found.bound_db, warnings=found.warnings)
        return run.finished(result, replace(outcome, is_cut_short=run.progress.spent >= 1))


def _depth(level_db: float) -> float:
    """A measure of the level that grows in proportion to the radius, as it does for a Chebyshev pattern."""
    return math.acosh(max(10 ** (-level_db / 20), 1))


class _Search:
    """The secant method on the depth, kept between the widest try that fails and the narrowest that does not."""

    def __init__(self, run: Run, brief: Brief, level_db: float, most: float) -> None:
        self.run = run
        self.level_db = level_db
        self.room_db = run.settings.tolerance_db
        self.wanted = _depth(level_db - self.room_db / 2)
        self.tries: list[_Try] = []
        self.narrow: _Try | None = None
        self.wide: _Try | None = None
        domain = brief.domain
        assert domain is not None
        resolution = resolution_of(brief.array)
        edges = np.vstack([edge_probes(shape, resolution) for shape in domain.shapes])
        furthest = math.degrees(separation(edges, domain.beam).max()) if len(edges) else 180
        self.most = _LAST_SLIVER * min(furthest, most)
        self.first = min(math.degrees(self.wanted / math.pi * resolution.lobe), self.most)

    def add(self, latest: _Try) -> None:
        self.tries.append(latest)
        if latest.result.lowered_db <= self.level_db:
            self.wide = latest
        else:
            self.narrow = latest

    def next_radius(self) -> float | None:
        """None when the search has ended."""
        if not self.tries:
            return self.first
        low = 0 if self.narrow is None else self.narrow.radius
        high = self.most if self.wide is None else self.wide.radius
        is_near = self.wide is not None and self.wide.result.lowered_db >= self.level_db - self.room_db
        if is_near or high - low <= _SAME_RADIUS * high or len(self.tries) >= _TRIES or self.run.progress.spent >= 1:
            return None
        last = self.tries[-1]
        radius, depth = (self.tries[-2].radius, self.tries[-2].depth) if len(self.tries) > 1 else (0, 0)
        slope = (last.depth - depth) / (last.radius - radius)
        guess = last.radius + (self.wanted - last.depth) / slope if slope > 0 else math.inf
        guess = min(max(guess, _GROWTH[0] * last.radius), _GROWTH[1] * last.radius)
        if self.wide is None:
            return min(guess, self.most)
        is_slow = len(self.tries) > _SMOOTH_TRIES and len(self.tries) % 2
        return guess if low < guess < high and not is_slow else (low + high) / 2

    def best(self) -> _Try:
        if self.wide is not None:
            return self.wide
        radius, result, _ = self.tries[-1]
        if self.run.progress.spent >= 1:
            raise NotFoundError("The time limit ran out before any radius allowed the level. Raise time_limit.", result)
        advice = " ".join(result.warnings) or "Raise the level, relax the limits or add elements."
        message = f"even Outside({radius:.4g}) gets only {result.lowered_db:.2f} dB. {advice}"
        if math.isnan(result.bound_db):
            raise NotFoundError(f"The search found no radius for {self.level_db:g} dB: {message}", result)
        raise InfeasibleError(f"No radius allows {self.level_db:g} dB: {message}", result.lowered_db - self.level_db)

"""Layouts whose elements are all driven alike: on a grid of candidates, or at free positions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis import cautions
from ..analysis.brief import Brief, Named, lowered, numbered
from ..arrays.array import Array
from ..arrays.element import Element, ElementFunction
from ..convex.problem import Problem
from ..convex.refinement import NotFoundError
from ..errors import InputError
from ..placement.search import Placement
from ..placement.site import least_spacing
from ..placement.siting import room_for, site_of
from ..placement.waves import Waves
from ..regions.directions import Beam, beam_angles
from ..regions.region import Regions
from ..requirements.limits import Limits
from ..requirements.masks import Masks, as_masks
from ..requirements.settings import Settings
from ..results.design import Design
from ..results.result import Result, Stats
from ..selection.thinning import Thinning
from ..terms.beam import UnitBeam
from .run import Run, running


def thin(
    array: Array,
    sidelobes: Regions | Masks,
    count: int,
    *,
    beam: Beam = 0,
    masks: Masks = (),
    scan: float = 0,
    settings: Settings | None = None,
) -> Design:
    """The `count` elements of the array that, at equal amplitudes, give the lowest level that the search finds.

    `design.active` marks them, and their weights have the steering phase. The other arguments are as in `minimax`.
    """
    with running("thin", array, None, settings) as run:
        if checks.whole(count, "count") > len(array):
            raise InputError(f"count is {count}, but the array has only {len(array)} elements. Ask for at most that.")
        brief = Brief.of(array.model, beam_angles(beam), _named(sidelobes, masks), scan=scan)
        problem = Problem(brief, run.origin, run.settings, UnitBeam(), [], relaxed=Limits(amplitude_only=True))
        search = Thinning(problem, run.progress)
        pick = search.best(int(count))
        assert pick is not None  # with no groups and no spacing, any count fits
        result = _equal(run, brief, pick.on, search.stats(pick)).noting("elements on", f"{count} of {len(array)}")
        return _finished(run, result, search.is_cut_short)


def arrange(
    count: int,
    sidelobes: Regions | Masks,
    *,
    length: float | None = None,
    radius: float | None = None,
    outline: ArrayLike | None = None,
    min_spacing: float,
    beam: Beam = 0,
    masks: Masks = (),
    scan: float = 0,
    element: Element | ElementFunction | None = None,
    wavelength: float = 1.0,
    settings: Settings | None = None,
) -> Design:
    """Positions for `count` elements of equal amplitude, with the lowest level that the search finds.

    They lie on a line of `length` along x or in a disc of `radius`, both about the origin, or within the polygon
    `outline` (k, 2), and at least `min_spacing` apart. Lengths are in the unit of `wavelength`. `design.array` is the
    layout. `element` is as for `Array`, and the other arguments as in `minimax`.
    """
    count = checks.whole(count, "count", 2, checks.MAX_PLACED)
    wavelength = checks.positive(wavelength, "wavelength")
    site, centre = site_of(length, radius, outline, min_spacing, wavelength)
    packed = room_for(site, count, wavelength)
    named = _named(sidelobes, masks)
    if any(mask.target is not None for _, mask, _ in named):
        raise InputError("Equal weights follow no target, so arrange takes none. Use max_db and min_db.")

    def array_of(positions: np.ndarray) -> Array:
        return Array((positions + centre) * wavelength, element=element, wavelength=wavelength)

    def brief_of(array: Array) -> Brief:
        array.model.outline = spanning.model.outline  # which a few elements need not show
        return Brief.of(array.model, beam_angles(beam), named, scan=scan)

    spanning = array_of(site.spanned(count))
    if spanning.element is not None and spanning.element.count > 1:
        raise InputError("arrange moves the elements, so they must share one pattern. Give an element with one.")
    with running("arrange", spanning, None, settings) as run:
        search = Placement(site, count, Waves(brief_of(spanning)), run.settings, run.progress)
        placed = search.best(packed)
        array = array_of(placed.positions[np.lexsort(placed.positions.T)])
        rim = (site.rim + centre) * wavelength
        run.array = array
        run = replace(run, origin=replace(run.origin, min_spacing=float(min_spacing), rim=rim))
        unknowns = count // placed.copies * (1 if site.is_line else 2)
        stats = Stats(placed.copies, unknowns, search.directions, search.runs, "gradient")
        result = _equal(run, brief_of(array), np.ones(count, bool), stats)
        result = result.noting("spacing", f"at least {least_spacing(array.positions):.6g}, against {min_spacing:g}")
        return _finished(run, result, search.is_cut_short)


def _named(sidelobes: Regions | Masks, masks: Masks) -> list[Named]:
    return lowered(sidelobes) + numbered(as_masks(masks))


def _equal(run: Run, brief: Brief, on: np.ndarray, stats: Stats) -> Result:
    weights = on * brief.steering
    return Result.of(brief, weights / brief.response(weights), run.origin, stats)


def _finished(run: Run, result: Result, is_cut_short: bool) -> Design:
    if not result.verdict.met:
        raise NotFoundError.of(
            "The search found no layout that meets the masks. It is not convex, so one may still exist.",
            result,
            "Raise time_limit."
            if is_cut_short
            else "Relax the masks, change the count, or raise Settings(effort=...).",
        )
    owners = np.flatnonzero(result.brief.has_role("lowered"))
    highest = max((result.reading.proofs[owner].worst for owner in owners), key=lambda worst: worst.score[0])
    return run.finished(result.warning(cautions.grating_lobe(result.brief, highest)), is_cut_short=is_cut_short)

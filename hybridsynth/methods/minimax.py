"""The lowest sidelobes, for a sum beam and for a difference beam."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis import cautions
from ..analysis.brief import Brief, lowered, numbered
from ..arrays.array import Array
from ..convex.lowest import lowest
from ..convex.optimum import refiner_for
from ..convex.problem import Problem
from ..convex.refinement import Outcome
from ..errors import InputError
from ..regions.directions import Beam, across, beam_angles, spherical_basis, unit_vectors
from ..regions.region import Regions
from ..requirements.limits import Limits
from ..requirements.masks import Masks, as_masks
from ..requirements.settings import Settings
from ..results.design import Design
from ..results.result import Result
from ..terms.beam import DifferenceBeam, UnitBeam
from ..terms.objectives import Power
from .bounding import with_bound
from .run import Run, running
from .yielding import to_yield


def minimax(
    array: Array,
    sidelobes: Regions | Masks,
    *,
    beam: Beam | Regions | None = 0,
    masks: Masks = (),
    scan: float = 0,
    band: tuple[float, float] | None = None,
    limits: Limits | None = None,
    settings: Settings | None = None,
    start: ArrayLike | None = None,
) -> Design:
    """Weights with the lowest peak level in `sidelobes`: a region, or masks that are lowered together.

    The level lies within `settings.tolerance_db` of `bound_db`, and that slack is spent on efficiency.
    `beam` is (theta, phi) or a signed theta in degrees, or None for absolute levels. It may be a region, the
    coverage: levels then refer to the least field over it, and there is no bound. `masks` must hold as
    they stand. `scan` gives one taper for every beam within that many degrees of broadside. `band` is
    (low, high) in multiples of the design frequency. `start` (n,) are weights from which to search, such as
    an earlier design's: with floors or `phase_only`, they decide which optimum is found.
    """
    with running("minimax", array, limits, settings) as run:
        named = lowered(sidelobes) + numbered(as_masks(masks))
        brief = Brief.of(array.model, beam, named, band=band, scan=scan, takes=["coverage"])
        return run.finished(*to_yield(run, brief, lowest_result, start))


def lowest_result(run: Run, brief: Brief, start: ArrayLike | None) -> tuple[Result, Outcome]:
    problem = Problem(brief, run.origin, run.settings, UnitBeam(), [Power()], start=start)
    refiner = refiner_for(problem, run.progress)
    outcome, bound = lowest(refiner)
    result = refiner.result(outcome)
    if bound is not None:
        result = with_bound(result, bound, outcome)
    is_sidelobe = np.array([part.role == "lowered" and part.target is None for part in brief.requirements])
    highest = outcome.peaks[is_sidelobe[outcome.peaks.owner]]
    return result.warning(cautions.grating_lobe(brief, highest)), outcome


def monopulse(
    array: Array,
    sidelobes: Regions | Masks,
    *,
    beam: Beam = 0,
    plane: float = 0,
    limits: Limits | None = None,
    settings: Settings | None = None,
    start: ArrayLike | None = None,
) -> Design:
    """A difference beam with a null at `beam`, split in the cut phi = `plane` (degrees).

    It has the lowest level in `sidelobes` for a given slope. The weights give a peak of 1, to which levels refer.
    `start` is as in `minimax`.
    """
    with running("monopulse", array, limits, settings) as run:
        direction = unit_vectors(*beam_angles(beam))
        split = across(direction, unit_vectors(90, checks.number(plane, "plane")), spherical_basis(direction)[0])
        brief = Brief.of(array.model, beam, lowered(sidelobes), reference="peak")
        if np.ptp(array.model.aperture.positions @ split) < 1e-6:
            raise InputError(
                f"Seen from the beam, the array has no width in the cut phi = {plane:g}. Give another plane."
            )
        problem = Problem(brief, run.origin, run.settings, DifferenceBeam(split), [Power()], start=start)
        refiner = refiner_for(problem, run.progress)
        outcome, _ = lowest(refiner)
        return run.finished(refiner.result(outcome), outcome)

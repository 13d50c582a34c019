"""The lowest sidelobes, for a sum beam and for a difference beam."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..analysis import cautions
from ..analysis.brief import Brief, Named, numbered
from ..arrays.array import Array
from ..convex.bound import Bound, certified
from ..convex.formulation import DEEPEST, Goal
from ..convex.optimum import optimum, refiner_for
from ..convex.problem import Problem
from ..convex.refinement import Outcome, Refiner
from ..errors import InputError
from ..regions.directions import across, beam_angles, spherical_basis, unit_vectors
from ..regions.region import as_region
from ..requirements.masks import Limits, Mask, Settings, as_masks
from ..requirements.requirement import decibels
from ..results.design import Design
from .run import Run, running

_EFFICIENCY_WEIGHT = 7.5  # times the tolerance; on large apertures this spends about half of it


def minimax(
    array: Array,
    sidelobes: Any,
    *,
    beam: Any = 0,
    masks: Any = (),
    scan: float = 0,
    band: tuple[float, float] | None = None,
    limits: Limits | None = None,
    settings: Settings | None = None,
) -> Design:
    """Weights with the lowest peak level in `sidelobes`: a region, or masks that are lowered together.

    The level lies within `settings.tolerance_db` of `bound_db`, and that slack is spent on efficiency.
    `beam` is (theta, phi) or a signed theta in degrees, or None for absolute levels. `masks` must hold as
    they stand. `scan` gives one taper for every beam within that many degrees of broadside. `band` is
    (low, high) in multiples of the design frequency.
    """
    with running("minimax", limits, settings) as run:
        run.brief = Brief(array, beam, _lowered(sidelobes) + numbered(as_masks(masks)), band=band, scan=scan)
        refiner, outcome, bound = _lowest(run, Problem(run.brief, run.limits, run.settings))
        if bound is not None:
            run.origin = replace(run.origin, bound_efficiency=bound.efficiency)
        bound_db = math.nan if bound is None else decibels(bound.level) if bound.level else -math.inf
        design = run.design(refiner, run.weights(outcome), bound_db=bound_db)
        design._excess_db = decibels(outcome.level)
        if not design._excess_db <= bound_db + run.settings.tolerance_db and bound is not None:
            reason = "The search stops at -160 dB" if outcome.level < 1.1 * DEEPEST else "The solver's accuracy ran out"
            design._caution(f"{reason}: the level is {design._excess_db:.3f} dB and its bound {bound_db:.3f} dB.")
        lowered = outcome.peaks[refiner.roles[outcome.peaks.owner] == "lowered"]
        return run.finished(design._caution(cautions.grating_lobe(run.brief, lowered)), outcome)


def monopulse(
    array: Array,
    sidelobes: Any,
    *,
    beam: Any = 0,
    plane: float = 0,
    limits: Limits | None = None,
    settings: Settings | None = None,
) -> Design:
    """A difference beam with a null at `beam`, split in the cut phi = `plane` (degrees).

    It has the lowest level in `sidelobes` for a given slope. The weights give a peak of 1, to which levels refer.
    """
    with running("monopulse", limits, settings) as run:
        direction = unit_vectors(*beam_angles(beam))
        split = across(direction, unit_vectors(90, checks.number(plane, "plane")), spherical_basis(direction)[0])
        brief = Brief(array, beam, _lowered(sidelobes), reference="unit")
        if np.ptp(array._aperture.positions @ split) < 1e-6:
            raise InputError(
                f"Seen from the beam, the array has no width in the cut phi = {plane:g}. Give another plane."
            )
        run.brief = brief.but(reference="peak")
        refiner, outcome, _ = _lowest(run, Problem(brief, run.limits, run.settings, split=split))
        return run.finished(run.design(refiner, run.weights(outcome)), outcome)


def _lowered(sidelobes: Any) -> list[Named]:
    listed = sidelobes if isinstance(sidelobes, list | tuple) else [sidelobes]
    if not any(isinstance(part, Mask) for part in listed):
        return [("sidelobes", Mask(as_region(sidelobes, "sidelobes"), 0), "lowered")]
    masks = as_masks(sidelobes, "sidelobes, if not a region,")
    if any(mask.min_db is not None for mask in masks):
        raise InputError("A floor cannot be lowered with the sidelobes. Give masks with min_db as masks=.")
    return numbered(masks, "lowered", "sidelobe mask")


def _lowest(run: Run, problem: Problem) -> tuple[Refiner, Outcome, Bound | None]:
    refiner = refiner_for(problem, run.progress)
    weight = _EFFICIENCY_WEIGHT * problem.tolerance / max(refiner.plain_power, 1)
    outcome = optimum(refiner, Goal("lowered", power=weight * (1 if problem.is_convex else 0.1), level=refiner.level))
    return (refiner, *certified(refiner, outcome)) if problem.is_convex else (refiner, outcome, None)

"""Nulls by the smallest change to given weights, after Luyen, Cuong and Hung."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis.brief import Brief, Joint, beam_of, numbered
from ..analysis.metrics import Lobes, radiating
from ..analysis.reading import Reading
from ..arrays.array import Array
from ..arrays.model import ArrayModel
from ..arrays.pattern import responses
from ..closed_form.joint_null import smallest_change
from ..convex.optimum import in_time, refiner_for
from ..convex.problem import Problem
from ..convex.refinement import Outcome
from ..errors import InputError
from ..progress import Progress
from ..regions.directions import Beam, unit_vectors
from ..regions.fixed import Points
from ..regions.region import Regions, as_region
from ..requirements.limits import Limits
from ..requirements.masks import Mask, Masks, as_masks
from ..requirements.requirement import decibels
from ..requirements.settings import Settings
from ..results.design import Design
from ..results.result import Result, Stats
from ..selection.pruning import fewest
from ..terms.beam import LEAST_BEAM, FreeBeam
from ..terms.objectives import Power, Sparsity
from ..terms.stage import Goal
from ..terms.stated import pattern_terms, verdict_on
from ..terms.structure import AmplitudeOnly, Groups, Off
from ..terms.tapering import Tapering
from ..terms.term import Limit
from .run import Run, running
from .yielding import Solved, to_yield

_ACCURACY = 1e-7  # the change is known only to the root of this
_NO_CHANGE = 1e-5  # of the largest weight: the solver's rounding

# What a user is not warned of.
_SLIGHT_DB = 1
_HALF_THE_GAIN_DB = 3
_SLIGHT_CHANGE = 0.25  # of the sum of the amplitudes, which cannot lift a low sidelobe to `_HIGH_DB`
_HIGH_DB = -10


def place_nulls(
    array: Array,
    weights: ArrayLike,
    nulls: Regions,
    *,
    depth_db: float = -60,
    beam: Beam | Literal["peak"] | None = "peak",
    norm: str = "l2",
    joint: bool = False,
    masks: Masks = (),
    band: tuple[float, float] | None = None,
    limits: Limits | None = None,
    settings: Settings | None = None,
) -> Design:
    """The weights nearest `weights` (n,) whose level is at most `depth_db` throughout the region `nulls`.

    `norm="l2"` makes the smallest change, and "l1" changes few elements and leaves the rest exactly. The
    result keeps the scale of `weights`. `joint=True` takes only `Points`, and bounds the 2-norm of the field
    over them relative to the starting F(beam). With `amplitude_only` the change is real behind the steering
    phase. `masks` can cap what the nulls cost in sidelobes.
    """
    with running("place_nulls", array, limits, settings) as run:
        given = radiating(array.model, weights)
        is_l1 = checks.choice(norm, "norm", ("l2", "l1")) == "l1"
        brief = null_brief(array.model, beam_of(array.model, given, beam), nulls, depth_db, joint, masks, band)
        return run.finished(*to_yield(run, brief, partial(_nulled, given, is_l1)))


def _nulled(given: np.ndarray, is_l1: bool, run: Run, brief: Brief, _: ArrayLike | None) -> Solved:
    origin = replace(run.origin, start=given)
    turn = _turn(brief, given) if origin.limits.amplitude_only else 1
    problem = Problem(brief, origin, run.settings, FreeBeam(), [Power(), Sparsity()], turn=turn)
    found, outcome = _changed(problem, run.progress, is_l1)
    # Scaling there and back disturbs the last bit of weights that did not change.
    changed = np.abs(found.weights - given) > 1e-12 * np.abs(given).max()
    if origin.limits.dynamic_range_db is not None:  # which lifts a zero, however little
        changed |= (given == 0) & (found.weights != 0)
    new = np.where(changed | (found.weights == 0), found.weights, given)
    size = np.linalg.norm(new - given) / np.linalg.norm(given)
    result = replace(Result.of(found.brief, new, origin, found.stats, found.reading.known), changed=changed)
    result = result.noting("changed", f"{changed.sum()} of {len(given)} elements, by {size:.4g} of the norm")
    return result.warning(_cost(result, given)), outcome


def null_brief(
    array: ArrayModel,
    beam: Beam | None,
    nulls: Regions,
    depth_db: float,
    joint: bool,
    masks: Masks,
    band: tuple[float, float] | None,
) -> Brief:
    """The brief that these arguments of `place_nulls` state."""
    depth = checks.level(depth_db, "depth_db")
    null = Mask(as_region(nulls, "nulls"), depth)
    brief = Brief.of(array, beam, [("nulls", null, "ceiling"), *numbered(as_masks(masks))], band=band)
    if not checks.flag(joint, "joint"):
        return brief
    points = [part for part in null.region.parts if isinstance(part, Points)]
    if len(points) < len(null.region.parts):
        raise InputError("joint=True sums over directions, so it takes only Points. Sample the region, or drop joint.")
    if brief.band is not None:
        raise InputError("joint=True holds at one frequency, so it cannot go with band. Drop one.")
    directions = np.concatenate([unit_vectors(part.theta, part.phi) for part in points])
    array.gains.require_data(directions)
    return brief.with_joint(Joint(f"joint {brief.requirements[0].name}", directions, depth))


def _turn(brief: Brief, given: np.ndarray) -> complex:
    """The phase, after scaling to F(beam) = 1, behind which an amplitude-only change is real.

    It is the steering phase, or the weights' own if they are a real taper times a constant.
    """
    scale = brief.response(given)
    tapers = given / scale / brief.steering
    if np.abs(tapers.imag).max() < 1e-9 * np.abs(tapers).max():
        return 1
    turn = abs(scale) / scale
    return 1 if abs(turn.imag) < 1e-12 else turn


def _changed(problem: Problem, progress: Progress, is_l1: bool) -> tuple[Result, Outcome | None]:
    """The new weights, by the quickest route that applies."""
    start = problem.tapering.weights(problem.tapering.start)
    at_once = Stats(solver="closed form", rounds=1)
    # The start as the tapering has it keeps these limits by itself.
    unlimited = all(isinstance(term, Off | AmplitudeOnly | Groups) for term in problem.terms if isinstance(term, Limit))
    unlimited = unlimited and not problem.brief.margin
    is_met = verdict_on(pattern_terms(problem.brief), Reading(problem.brief, start)).margin_db >= 0
    if is_met and unlimited:
        return problem.result(start, at_once), None
    is_plain = unlimited and not problem.find(Groups) and problem.settings.solver in ("auto", "dense")
    if is_plain and not is_l1 and (weights := _closed_form(problem.tapering, start)) is not None:
        return problem.result(weights, at_once), None
    if is_met or not is_l1 or problem.brief.margin:
        refiner = refiner_for(problem, progress)
        outcome = in_time(refiner, Goal(power=1), _ACCURACY)
        if is_met and np.abs(outcome.weights - start).max() < _NO_CHANGE * np.abs(start).max():
            unchanged = problem.result(start, refiner.stats(outcome))
            return unchanged if unchanged.verdict.met else refiner.result(outcome), outcome
        is_l1 = is_l1 and not (outcome.is_makeshift and problem.brief.margin)  # which no change can keep
    if is_l1:
        refiner, outcome = fewest(problem, progress)
    return refiner.result(outcome), outcome


def _closed_form(tapering: Tapering, start: np.ndarray) -> np.ndarray | None:
    """The answer where a joint bound is the only constraint, unless it would do away with the beam."""
    brief = tapering.brief
    if brief.joint is None or brief.requirements:
        return None
    rows = responses(brief.array, brief.joint.directions)
    fields = rows @ start
    rows = (rows * tapering.phase)[:, tapering.on]
    if tapering.is_real:
        fields = np.concatenate([fields.real, fields.imag])
        rows = np.vstack([rows.real, rows.imag])
    if (change := smallest_change(rows, fields, 10 ** (brief.joint.level_db / 20))) is None:
        return None
    result = start.copy()
    result[tapering.on] += change * tapering.phase[tapering.on]
    return result if brief.reference != "beam" or abs(brief.at_beam @ result) > LEAST_BEAM else None


def _cost(result: Result, given: np.ndarray) -> str | None:
    """What the nulls cost, if that is enough to spoil the beam."""
    brief = result.brief
    weights = result.weights
    if brief.domain is None:
        return None
    loss = decibels(abs(brief.response(given) / brief.response(weights)))
    gain_loss = decibels(brief.efficiency(given) / brief.efficiency(weights)) / 2
    # The pattern can move by no more than the sum of the changes.
    moved = np.abs(weights - given).sum() / np.abs(given).sum()
    if max(loss, gain_loss) <= _SLIGHT_DB and moved < _SLIGHT_CHANGE:
        return None
    before = Lobes(brief.array, given, brief.beam).sidelobe_db
    if (
        loss <= _SLIGHT_DB
        and gain_loss <= _HALF_THE_GAIN_DB
        and not result.sidelobe_db > max(_HIGH_DB, before + _SLIGHT_DB)
    ):
        return None
    return (
        f"The nulls cost the beam {loss:.2f} dB of field and {gain_loss:.2f} dB of gain, and the sidelobes go from "
        f"{before:.1f} to {result.sidelobe_db:.1f} dB. A null in or near the main lobe does that, and so do too "
        "many nulls or too few changed elements. Ask for fewer or shallower nulls, or cap the sidelobes with masks=."
    )

"""Nulls by the smallest change to given weights, after Luyen, Cuong and Hung."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis.brief import Brief, Joint, beam_of, numbered
from ..analysis.metrics import Lobes, efficiency, radiating
from ..arrays.array import Array
from ..closed_form.joint_null import smallest_change
from ..convex.formulation import LEAST_BEAM, Goal
from ..convex.optimum import optimum, refiner_for
from ..convex.problem import Problem
from ..convex.refinement import Outcome, Refiner
from ..errors import InputError
from ..regions.directions import unit_vectors
from ..regions.region import Points, Region, as_region
from ..requirements.masks import Limits, Mask, Settings, as_masks
from ..requirements.requirement import decibels
from ..results.design import Design
from ..selection.pruning import fewest
from .run import Run, running


def place_nulls(
    array: Array,
    weights: ArrayLike,
    nulls: Region,
    *,
    depth_db: float = -60,
    beam: Any = "peak",
    norm: str = "l2",
    joint: bool = False,
    masks: Any = (),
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
    with running("place_nulls", limits, settings) as run:
        checks.instance(array, "array", Array)
        given = radiating(array, weights)
        is_l1 = checks.choice(norm, "norm", ("l2", "l1")) == "l1"
        null = Mask(as_region(nulls, "nulls"), checks.level(depth_db, "depth_db"))
        run.brief = Brief(
            array, beam_of(array, given, beam), [("nulls", null, "ceiling"), *numbered(as_masks(masks))], band=band
        )
        if checks.flag(joint, "joint"):
            run.brief = _with_joint(run.brief, null)
        run.scale = scale = run.brief.response(given)
        start = given / scale
        run.origin = replace(run.origin, start=given)
        problem = Problem(run.brief, run.limits, run.settings, start=start, turn=_turn(run, start))
        refiner, outcome, result = _changed(run, problem, is_l1)
        # Scaling there and back would disturb the last bit of weights that did not change.
        changed = np.abs(result - start) > 1e-12 * np.abs(start).max()
        result = np.where(changed | (result == 0), result * scale, given)
        if run.brief.joint is not None:
            run.brief = run.brief.but(joint=replace(run.brief.joint, reference=abs(scale / run.brief.response(result))))
        size = np.linalg.norm(result - given) / np.linalg.norm(given)
        run.origin = replace(
            run.origin, notes=(("changed", f"{changed.sum()} of {len(array)} elements, by {size:.4g} of the norm"),)
        )
        design = run.design(refiner, result, active=changed)
        return run.finished(design._caution(_cost(design, given)), outcome)


def _with_joint(brief: Brief, null: Mask) -> Brief:
    points = [part for part in null.region.parts if isinstance(part, Points)]
    if len(points) < len(null.region.parts):
        raise InputError("joint=True sums over directions, so it takes only Points. Sample the region, or drop joint.")
    if brief.band is not None:
        raise InputError("joint=True holds at one frequency, so it cannot go with band. Drop one.")
    directions = np.concatenate([unit_vectors(part.theta, part.phi) for part in points])
    brief.array._gains.require_data(directions)
    joint = Joint(f"joint {brief.requirements[0].name}", directions, float(null.max_db))  # type: ignore[arg-type]
    return brief.but(joint=joint, requirements=brief.requirements[1:])


def _turn(run: Run, start: np.ndarray) -> complex:
    """The phase, after scaling to F(beam) = 1, behind which an amplitude-only change is real.

    It is the steering phase, or the weights' own if they are a real taper times a constant.
    """
    tapers = start / run.brief.steering
    if not run.limits.amplitude_only or np.abs(tapers.imag).max() < 1e-9 * np.abs(tapers).max() or run.scale is None:
        return 1
    turn = abs(run.scale) / run.scale
    return 1 if abs(turn.imag) < 1e-12 else turn


def _changed(run: Run, problem: Problem, is_l1: bool) -> tuple[Refiner | None, Outcome | None, np.ndarray]:
    """The new weights, by the quickest route that applies."""
    brief = run.brief
    limits = run.limits
    start = problem.weights(problem.origin)
    ranges = (limits.bounds, limits.min_efficiency, limits.dynamic_range_db)
    unlimited = not problem.on_circle and all(limit is None for limit in ranges)
    is_met = all(finding.margin_db >= 0 for finding in brief.findings(start))
    if is_met and unlimited:
        return None, None, start
    is_plain = unlimited and limits.groups is None and run.settings.solver in ("auto", "dense")
    if is_plain and not is_l1 and (result := _closed_form(problem, start)) is not None:
        return None, None, result
    if is_met or not is_l1:
        refiner = refiner_for(problem, run.progress)
        outcome = optimum(refiner, Goal(power=1), accuracy=1e-7)
        if is_met and np.abs(outcome.weights - start).max() < 1e-5 * np.abs(start).max():
            return refiner, outcome, start  # it keeps the limits too
    if is_l1:
        refiner, outcome = fewest(problem, run.progress)
    return refiner, outcome, outcome.weights


def _closed_form(problem: Problem, start: np.ndarray) -> np.ndarray | None:
    """The answer where a joint bound is the only constraint, unless it would do away with the beam."""
    brief = problem.brief
    if brief.joint is None or brief.requirements:
        return None
    rows = brief.array._responses(brief.joint.directions)
    fields = rows @ start
    rows = (rows * problem.phase)[:, problem.on]
    if problem.limits.amplitude_only:
        fields = np.concatenate([fields.real, fields.imag])
        rows = np.vstack([rows.real, rows.imag])
    if (change := smallest_change(rows, fields, 10 ** (brief.joint.level_db / 20))) is None:
        return None
    result = start.copy()
    result[problem.on] += change * problem.phase[problem.on]
    return result if brief.reference != "beam" or abs(brief.at_beam @ result) > LEAST_BEAM else None


def _cost(design: Design, given: np.ndarray) -> str | None:
    """What the nulls cost, if that is enough to spoil the beam."""
    brief = design._brief
    weights = design._weights
    if brief.domain is None:
        return None
    loss = decibels(abs(brief.response(given) / brief.response(weights)))
    gain_loss = (
        decibels(
            efficiency(design.array, given, brief.domain.beam) / efficiency(design.array, weights, brief.domain.beam)
        )
        / 2
    )
    # The pattern can move by no more than the sum of the changes.
    moved = np.abs(weights - given).sum() / np.abs(given).sum()
    if max(loss, gain_loss) <= 1 and moved < 0.25:
        return None
    before = Lobes(design.array, given, design.beam).sidelobe_db
    if loss <= 1 and gain_loss <= 3 and not design.sidelobe_db > max(-10, before + 1):
        return None
    return (
        f"The nulls cost the beam {loss:.2f} dB of field and {gain_loss:.2f} dB of gain, and the sidelobes go from "
        f"{before:.1f} to {design.sidelobe_db:.1f} dB. A null in or near the main lobe does that, and so do too "
        "many nulls or too few changed elements. Ask for fewer or shallower nulls, or cap the sidelobes with masks=."
    )

"""Few elements out of many candidates, after Buttazzoni and Vescovo."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis.brief import Brief, numbered
from ..arrays.array import Array
from ..convex.problem import Problem
from ..convex.refinement import NotFoundError
from ..errors import InputError
from ..progress import Progress
from ..regions.directions import Beam
from ..requirements.limits import Limits
from ..requirements.masks import Masks, as_masks
from ..requirements.settings import Settings
from ..results.design import Design
from ..results.result import Result
from ..selection.least_count import least_count
from ..selection.pruning import fewest
from ..selection.thinning import Thinning
from ..terms.beam import UnitBeam
from ..terms.objectives import Power, Sparsity
from ..terms.tapering import Tapering
from ..terms.term import LIMIT_SLACK
from .run import running


def sparsify(
    array: Array,
    masks: Masks,
    *,
    beam: Beam | None = 0,
    threshold: float | None = None,
    min_spacing: float | None = None,
    limits: Limits | None = None,
    settings: Settings | None = None,
    start: ArrayLike | None = None,
) -> Design:
    """Weights that meet `masks` everywhere with few of the array's elements; the rest are exactly zero.

    `threshold` is the amplitude below which reweighting counts an element as off; None is a thousandth of the
    largest. `min_spacing` is the least distance between elements that are on, in the unit of the positions.
    Lower bounds, a dynamic range and `phase_only` bind only those that are on. The count is the best found.
    Equal amplitudes, by `amplitude_only` with `dynamic_range_db=0`, are found by the search of `thin`.
    `start` (n,) are weights whose large elements the search tries to keep, such as an earlier design's.
    """
    with running("sparsify", array, limits, settings) as run:
        brief = Brief.of(array.model, beam, numbered(as_masks(masks)))
        if not brief.requirements:
            raise InputError("sparsify needs at least one mask; without any, one element would do.")
        spacing = None if min_spacing is None else checks.number(min_spacing, "min_spacing", 0)
        origin = replace(run.origin, min_spacing=spacing)
        least = None if threshold is None else checks.positive(threshold, "threshold")
        problem = Problem(brief, origin, run.settings, UnitBeam(), [Power(), Sparsity()], start=start)
        outcome = None
        equal, is_cut_short = _equal(problem, run.progress) if _has_equal_amplitudes(problem) else (None, False)
        if equal is not None and (origin.limits.amplitude_only or is_cut_short):
            result = _met(equal)
        else:
            if equal is not None and equal.verdict.met and start is None:  # free phases may yet spare some
                problem = Problem(brief, origin, run.settings, UnitBeam(), problem.objective, start=equal.weights)
            conflicts = None if spacing is None else _conflicts(problem.tapering, spacing)
            refiner, outcome = fewest(problem, run.progress, least and least / problem.tapering.unit, conflicts)
            result = refiner.result(outcome)
        amplitudes = np.abs(result.weights[result.active])
        result = result.noting("elements on", f"{len(amplitudes)} of {len(array)}")
        if least is not None and amplitudes.min() <= least:
            result = result.warning(
                f"The masks need an amplitude of {amplitudes.min():.3g}, below threshold={least:g}, so it stays on."
            )
        return run.finished(result, outcome, is_cut_short)


def _has_equal_amplitudes(problem: Problem) -> bool:
    """Whether the limits ask for them, and the steering phases are allowed."""
    limits = problem.limits
    if problem.brief.beam is None or (limits.groups is not None and not limits.amplitude_only):
        return False
    return (
        limits.phase_only
        or limits.dynamic_range_db == 0
        or (limits.bounds is not None and not np.ptp(np.broadcast_arrays(*limits.bounds)))
    )


def _counts(problem: Problem) -> tuple[int, int]:
    """The fewest and the most that the limits allow, taking the elements to be alike."""
    limits = problem.limits
    total = len(problem.tapering.on)
    lower, upper = (0, math.inf) if limits.bounds is None else (np.max(limits.bounds[0]), np.min(limits.bounds[1]))
    fewest = math.ceil(total * max(1 / upper, limits.min_efficiency or 0) * (1 - LIMIT_SLACK))
    most = min(math.floor(total / max(lower, 1) * (1 + LIMIT_SLACK)), int(problem.tapering.on.sum()))
    if fewest > most:
        raise InputError(
            f"No count of equal amplitudes keeps the limits: k of the {total} elements have {total} / k times the "
            f"uniform amplitude, and an efficiency of k / {total}. For the least count, give only dynamic_range_db=0."
        )
    return max(fewest, 1), most


def _equal(problem: Problem, progress: Progress) -> tuple[Result, bool]:
    """With the steering phases, and whether the time limit cut that short."""
    limits = problem.limits
    real = problem.with_limits(Limits(amplitude_only=True, groups=limits.groups, off=limits.off))
    search = Thinning(real, progress, problem.origin.min_spacing)
    if (pick := least_count(search, *_counts(problem))) is None:
        raise InputError("No set of elements keeps min_spacing, the groups and the bounds at once. Relax one.")
    picks = [pick]
    if problem.start is not None:
        picks.append(pick._replace(on=problem.start != 0))
    results = [problem.result(each.on * problem.brief.steering, search.stats(each)) for each in picks]
    return min(
        results, key=lambda each: (not each.verdict.met, each.active.sum() * each.verdict.met)
    ), search.is_cut_short


def _met(result: Result) -> Result:
    if not result.verdict.met:
        raise NotFoundError.of(
            "The search found no elements that meet the masks at equal amplitudes. It is not convex, so some "
            "may exist.",
            result,
            "Relax the masks, offer more candidates, or raise Settings(effort=...).",
        )
    return result


def _conflicts(tapering: Tapering, spacing: float) -> np.ndarray:
    """For each pair of labels, whether any of their elements are nearer than the spacing."""
    from scipy.spatial import KDTree

    count = len(tapering)
    checks.fits(count**2, "min_spacing", "Use fewer candidates.")
    pairs = KDTree(tapering.array.positions[tapering.on]).query_pairs(spacing * (1 - 1e-12), output_type="ndarray")
    first, second = tapering.labels[tapering.on][pairs.T]
    if spacing and (first == second).any():
        raise InputError(f"Elements within one group are nearer than min_spacing={spacing:g}. Lower it, or regroup.")
    conflicts = np.zeros((count, count), bool)
    conflicts[first, second] = conflicts[second, first] = spacing > 0
    return conflicts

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
from ..convex.refinement import NotFoundError, Outcome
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
        result, outcome, is_cut_short = _sparsest(problem, run.progress, least)
        amplitudes = np.abs(result.weights[result.active])
        result = result.noting("elements on", f"{len(amplitudes)} of {len(array)}")
        if least is not None and amplitudes.min() <= least:
            result = result.warning(
                f"The masks need an amplitude of {amplitudes.min():.3g}, below threshold={least:g}, so it stays on."
            )
        return run.finished(result, outcome, is_cut_short)


def _sparsest(problem: Problem, progress: Progress, threshold: float | None) -> tuple[Result, Outcome | None, bool]:
    """The better of the swap search, where it applies, and of pruning, where that may find what it cannot."""
    equal, is_cut_short = _equal(problem, progress) if _has_equal_amplitudes(problem) else (None, False)
    if equal is not None and (is_cut_short or (problem.limits.amplitude_only and _are_alike(problem))):
        return _met(equal, is_cut_short), None, is_cut_short
    spacing = problem.origin.min_spacing
    conflicts = None if spacing is None else _conflicts(problem.tapering, spacing)
    try:
        refiner, outcome = fewest(problem, progress, threshold and threshold / problem.tapering.unit, conflicts)
        pruned = refiner.result(outcome)
    except NotFoundError:
        if equal is None or not equal.verdict.met:
            raise
        return equal, None, progress.spent > 1
    if equal is not None and _rank(equal) < _rank(pruned):
        return equal, None, outcome.is_cut_short
    return pruned, outcome, False


def _rank(result: Result) -> tuple[bool, int]:
    return not result.verdict.met, int(result.active.sum()) * result.verdict.met


def _are_alike(problem: Problem) -> bool:
    """Whether the limits ask no more than a count, and any group can take the place of any other."""
    limits = problem.limits
    tapering = problem.tapering
    if np.ptp(tapering.members):
        return False
    if limits.bounds is None and not limits.min_efficiency:
        return True
    each = [problem.brief.gains, *(limits.bounds or ())]
    return all(np.allclose(values, np.ravel(values)[0], rtol=LIMIT_SLACK, atol=0) for values in each)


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


def _counts(problem: Problem) -> np.ndarray:
    """Those that the limits may allow: exactly those, if the elements are alike."""
    limits = problem.limits
    on = problem.tapering.on
    lower, upper = (np.broadcast_to(each, on.shape)[on] for each in limits.bounds or (0, math.inf))
    gains = np.sort(problem.brief.gains[on]) * problem.tapering.unit
    weakest, strongest = np.cumsum(gains), np.cumsum(gains[::-1])
    counts = np.arange(1, len(gains) + 1)
    slack = 1 + LIMIT_SLACK
    efficiency = strongest**2 / counts / problem.tapering.power_unit
    is_allowed = (weakest * lower.min() <= slack) & (strongest * upper.max() * slack >= 1)
    return counts[is_allowed & (efficiency * slack >= (limits.min_efficiency or 0))]


def _equal(problem: Problem, progress: Progress) -> tuple[Result | None, bool]:
    """With the steering phases, and whether the time limit cut that short."""
    limits = problem.limits
    real = problem.with_limits(Limits(amplitude_only=True, groups=limits.groups, off=limits.off))
    search = Thinning(real, progress, problem.origin.min_spacing)
    counts = _counts(problem)
    pick = least_count(search, int(counts[0]), int(counts[-1])) if len(counts) else None
    if pick is None and not _are_alike(problem):
        return None, False
    if not len(counts):
        total = len(problem.tapering.on)
        raise InputError(
            f"No count of equal amplitudes keeps the limits: k of the {total} elements have {total} / k times the "
            f"uniform amplitude, and an efficiency of k / {total}. For the least count, give only dynamic_range_db=0."
        )
    if pick is None:
        raise InputError("No set of elements keeps min_spacing, the groups and the bounds at once. Relax one.")
    picks = [pick]
    if problem.start is not None:
        picks.append(pick._replace(on=problem.start != 0))
    results = [problem.result(each.on * problem.brief.steering, search.stats(each)) for each in picks]
    return min(results, key=_rank), search.is_cut_short


def _met(result: Result, is_cut_short: bool) -> Result:
    if not result.verdict.met:
        raise NotFoundError.of(
            "The search found no elements that meet the masks at equal amplitudes. It is not convex, so some "
            "may exist.",
            result,
            "Raise time_limit."
            if is_cut_short
            else "Relax the masks, offer more candidates, or raise Settings(effort=...).",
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

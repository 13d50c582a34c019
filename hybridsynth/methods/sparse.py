"""Few elements out of many candidates, after Buttazzoni and Vescovo."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..analysis.brief import Brief, numbered
from ..arrays.array import Array
from ..convex.problem import Problem
from ..errors import InputError
from ..requirements.masks import Limits, Settings, as_masks
from ..results.design import Design
from ..selection.pruning import fewest
from .run import running


def sparsify(
    array: Array,
    masks: Any,
    *,
    beam: Any = 0,
    threshold: float | None = None,
    min_spacing: float | None = None,
    limits: Limits | None = None,
    settings: Settings | None = None,
) -> Design:
    """Weights that meet `masks` everywhere with few of the array's elements; the rest are exactly zero.

    `threshold` is the amplitude below which reweighting counts an element as off; None is a thousandth of the
    largest. `min_spacing` is the least distance between elements that are on, in the unit of the positions.
    Lower bounds, a dynamic range and `phase_only` bind only those that are on. The count is the best found.
    """
    with running("sparsify", limits, settings) as run:
        run.brief = Brief(array, beam, numbered(as_masks(masks)))
        if not run.brief.requirements:
            raise InputError("sparsify needs at least one mask; without any, one element would do.")
        problem = Problem(run.brief, run.limits, run.settings)
        least = None if threshold is None else checks.positive(threshold, "threshold")
        conflicts = None if min_spacing is None else _conflicts(problem, checks.number(min_spacing, "min_spacing", 0))
        refiner, outcome = fewest(problem, run.progress, least and least / problem.unit, conflicts)
        weights = run.weights(outcome)
        amplitudes = np.abs(weights[weights != 0])
        run.origin = replace(run.origin, notes=(("elements on", f"{len(amplitudes)} of {len(array)}"),))
        design = run.design(refiner, weights)
        if least is not None and amplitudes.min() <= least:
            design._caution(
                f"The masks need an amplitude of {amplitudes.min():.3g}, below threshold={least:g}, so it stays on."
            )
        return run.finished(design, outcome)


def _conflicts(problem: Problem, spacing: float) -> np.ndarray:
    """For each pair of labels, whether any of their elements are nearer than the spacing."""
    from scipy.spatial import KDTree

    count = len(problem.origin)
    checks.fits(count**2, "min_spacing", "Use fewer candidates.")
    pairs = KDTree(problem.array.positions[problem.on]).query_pairs(spacing * (1 - 1e-12), output_type="ndarray")
    first, second = problem.labels[problem.on][pairs.T]
    if spacing and (first == second).any():
        raise InputError(f"Elements within one group are nearer than min_spacing={spacing:g}. Lower it, or regroup.")
    conflicts = np.zeros((count, count), bool)
    conflicts[first, second] = conflicts[second, first] = spacing > 0
    return conflicts

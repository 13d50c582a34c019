"""Few elements out of many candidates, after Buttazzoni and Vescovo."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis.brief import Brief, numbered
from ..arrays.array import Array
from ..convex.problem import Problem
from ..errors import InputError
from ..regions.directions import Beam
from ..requirements.limits import Limits
from ..requirements.masks import Masks, as_masks
from ..requirements.settings import Settings
from ..results.design import Design
from ..selection.pruning import fewest
from ..terms.beam import UnitBeam
from ..terms.objectives import Power, Sparsity
from ..terms.tapering import Tapering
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
    `start` (n,) are weights whose large elements the search tries to keep, such as an earlier design's.
    """
    with running("sparsify", array, limits, settings) as run:
        brief = Brief.of(array.model, beam, numbered(as_masks(masks)))
        if not brief.requirements:
            raise InputError("sparsify needs at least one mask; without any, one element would do.")
        spacing = None if min_spacing is None else checks.number(min_spacing, "min_spacing", 0)
        origin = replace(run.origin, min_spacing=spacing)
        problem = Problem(brief, origin, run.settings, UnitBeam(), [Power(), Sparsity()], start=start)
        least = None if threshold is None else checks.positive(threshold, "threshold")
        conflicts = None if spacing is None else _conflicts(problem.tapering, spacing)
        refiner, outcome = fewest(problem, run.progress, least and least / problem.tapering.unit, conflicts)
        result = refiner.result(outcome)
        amplitudes = np.abs(result.weights[result.active])
        result = result.noting("elements on", f"{len(amplitudes)} of {len(array)}")
        if least is not None and amplitudes.min() <= least:
            result = result.warning(
                f"The masks need an amplitude of {amplitudes.min():.3g}, below threshold={least:g}, so it stays on."
            )
        return run.finished(result, outcome)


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

"""Masks that no pattern can meet, whatever the array."""

from __future__ import annotations

import itertools

import numpy as np

from ..arrays.model import ArrayModel
from ..errors import InfeasibleError
from ..regions.directions import describe
from ..regions.shapes import Overlap, edge_probes, probes_in
from ..requirements.requirement import decibels
from ..search.search import resolution_of
from .brief import Brief


def require_consistent(brief: Brief, tolerance_db: float) -> None:
    """Raise `InfeasibleError` if a floor lies above a fixed ceiling in some direction."""
    floors = [part for part in brief.requirements if part.role == "floor"]
    ceilings = [part for part in brief.requirements if part.role == "ceiling"]
    for floor, ceiling in itertools.product(floors, ceilings):
        if floor.reference != ceiling.reference or floor.on_beam:  # a coverage has been checked already
            continue
        if not set(brief.array.parts_of(floor.component)) <= set(brief.array.parts_of(ceiling.component)):
            continue
        overlap = [Overlap(own, other) for own in floor.shapes for other in ceiling.shapes]
        for shape in overlap:
            directions = _probes(brief.array, shape)
            if not len(directions):
                continue
            level, target = ceiling.level_and_target(shape.clip, directions)
            ratio = floor.level_and_target(shape.base, directions)[0] / (level + np.abs(target)) + np.zeros(
                len(directions)
            )
            if (above_db := decibels(ratio.max())) > 2 * tolerance_db:
                worst = directions[ratio.argmax()]
                raise InfeasibleError(
                    f"No weights meet the masks, as they contradict each other: {floor.name} lies {above_db:.2f} dB "
                    f"above {ceiling.name} at {describe(*(brief.domain or brief.array.domain(worst)).angles(worst))}. "
                    "Take that part out of one of the regions, or change a level.",
                    above_db / 2,
                )


def _probes(array: ArrayModel, shape: Overlap) -> np.ndarray:
    """Directions of either shape that lie in both."""
    resolution = resolution_of(array)
    small, large = sorted((shape.base, shape.clip), key=lambda each: each.is_area)
    directions = np.vstack([probes_in(small, resolution), edge_probes(large, resolution)])
    return directions[shape.contains(directions)]

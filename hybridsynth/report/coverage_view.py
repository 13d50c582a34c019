"""What a view of a coverage should take in."""

from __future__ import annotations

import numpy as np

from ..regions.directions import separation
from ..regions.shapes import edge_probes
from .levels import Levels

MARGIN_LOBES = 1.5  # round all that is shown

_NEIGHBOURHOOD = 3  # times the coverage's own size


def near_the_coverage(levels: Levels) -> np.ndarray | None:
    """Directions (m, 3) all over the coverage, and round the regions that lie wholly near it. None without one."""
    footprint = levels.domain.footprint
    if footprint is None:
        return None
    middle = levels.domain.beam
    reach = _NEIGHBOURHOOD * (separation(footprint.probes, middle).max() + levels.resolution.lobe)
    shapes = (shape for part in levels.brief.requirements for shape in part.shapes)
    edges = (edge_probes(shape, levels.resolution) for shape in shapes)
    return np.vstack([footprint.probes, *(own for own in edges if (separation(own, middle) < reach).all())])

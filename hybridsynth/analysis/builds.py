"""A brief's requirements on arrays as they are built, by the quick search on grids that are laid once."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays.model import ArrayModel
from ..regions.directions import angles, unit_vectors
from ..regions.moving import Outside
from ..regions.region import as_region
from ..search.search import ROUGH, THOROUGH, Search
from .brief import Brief
from .reading import Reading

_SCATTER = 3  # standard deviations: scattered elements span more, so their lobes are narrower
_SCANNED_BEAMS = 9


class _View(NamedTuple):
    """The requirements at one beam. `turn` steers the design's weights there."""

    brief: Brief
    search: Search
    turn: np.ndarray | complex


class Builds:
    """For positions with errors of standard deviation `position`. A rough judgement is good to about 0.03 dB.

    `is_fixed` and `is_lowered` flag the entries of `excesses_db`.
    """

    def __init__(self, brief: Brief, position: float, is_rough: bool = False) -> None:
        array = brief.array
        self.effort = ROUGH if is_rough else THOROUGH
        outwards = np.where(array.aperture.positions < 0, -_SCATTER, _SCATTER)
        self.widest = array.moved(position * outwards) if position else array
        # Where levels refer to the peak, the weights come scaled to it.
        brief = replace(brief, reference="unit") if brief.reference == "peak" else brief
        # A displaced element's phase error depends on the beam, so no one pattern stands for a scan.
        briefs = _scanned(brief) if brief.scan is not None and position else [brief]
        self.views = [
            _View(
                own,
                (own.solved if own.scan else own.on(self.widest)).search(is_coarse=is_rough),
                1 if own is brief else own.steering / brief.steering,
            )
            for own in briefs
        ]
        roles = [part.role for part in brief.requirements] + ["ceiling"] * (brief.joint is not None)
        self.is_lowered = np.array([role == "lowered" for role in roles], bool)
        self.is_fixed = ~self.is_lowered
        self.is_fixed[: brief.coverage is not None] = False  # which only sets the scale

    def excesses_db(self, array: ArrayModel, weights: np.ndarray) -> np.ndarray:
        """How far the pattern lies on the wrong side of each requirement, and last of a joint null."""
        return np.max([self._excesses_db(view, array, weights) for view in self.views], axis=0)

    def _excesses_db(self, view: _View, array: ArrayModel, weights: np.ndarray) -> list[float]:
        brief, search = view.brief, view.search
        if array is not brief.array:
            brief, search = brief.on(array), search.on(array)
        reading = Reading(brief, weights * view.turn, search=search, effort=self.effort)
        found = [part.excess_db(proof.bound) for part, proof in zip(brief.requirements, reading.proofs, strict=True)]
        return found if brief.joint is None else [*found, reading.joint_excess_db]


def _scanned(brief: Brief) -> list[Brief]:
    scan = brief.scan
    assert scan is not None
    if scan.is_line:
        beams = unit_vectors(np.linspace(-scan.angle, scan.angle, _SCANNED_BEAMS), 0)
    else:
        beams = unit_vectors(np.r_[0, [scan.angle] * (_SCANNED_BEAMS - 1)], np.linspace(0, 360, _SCANNED_BEAMS))
    named = []
    for noun, mask, role in brief.named:
        radii = (np.broadcast_to(vars(part)["radius"], 2) for part in mask.region.parts)
        in_uv = as_region([Outside(tuple(pair)) for pair in radii], "scan")
        named.append((noun, replace(mask, region=in_uv), role))
    return [Brief.of(brief.array, beam, named) for beam in zip(*angles(beams @ scan.frame), strict=True)]

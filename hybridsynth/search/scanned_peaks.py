"""Peaks under a scan, by the levels of real beams. The guide that leads the quick search can misplace them."""

from __future__ import annotations

import itertools

import numpy as np

from ..arrays.pattern import Pattern
from ..regions.grids import ON_EDGE
from ..regions.shapes import distance_to
from ..requirements.samples import Samples
from ..requirements.scan import Scan

_STARTS = 12
_PROBES = 21  # across the beams
_ZOOMS = 12
_ZOOM = 0.55  # each reaches this share of the last
_STENCIL = np.array(list(itertools.product((0, -1, 1), repeat=2)))


def scanned_peaks(scan: Scan, pattern: Pattern, samples: Samples, reach: float) -> Samples:
    """The highest within about `reach` of the best of one requirement's samples. `pattern` is the stand-in's."""
    samples = scan.attained(samples, _PROBES)
    best = samples[np.argsort(-samples.score)[:_STARTS]]
    if not len(best):
        return best
    shapes = scan.requirements[best.owner[0]].shapes
    steps = _STENCIL[_STENCIL[:, 1] == 0] if scan.is_line else _STENCIL
    for zoom in range(_ZOOMS):
        uv = (best.directions[:, None, :2] + reach * _ZOOM**zoom * steps).reshape(-1, 2)
        uv /= np.maximum(np.linalg.norm(uv, axis=1, keepdims=True), 1)
        directions = np.column_stack([uv, np.sqrt(np.maximum(1 - (uv * uv).sum(1), 0))])
        is_inside = distance_to(shapes, directions) <= ON_EDGE
        starts = np.repeat(best.directions, len(steps), axis=0)
        directions = np.where(is_inside[:, None], directions, starts)
        ones = np.ones(len(directions))
        owner = np.full(len(directions), best.owner[0])
        around = scan.attained(
            Samples(directions, ones, ones, 0j * ones, np.abs(pattern.at(directions)), owner), _PROBES
        )
        best = around[around.score.reshape(len(best), -1).argmax(1) + len(steps) * np.arange(len(best))]
    return best

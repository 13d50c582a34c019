"""The fewest elements that meet the masks at equal amplitudes, by the swap search at one count after another."""

from __future__ import annotations

import math

import numpy as np

from .thinning import Pick, Thinning

_LIKELY = 0.7  # of the elements: about the share whose sidelobes are lowest
_RATIO = 1.15  # between the counts that are probed
_PROBE = 0.04  # of the usual work, for each
_TRY = 0.4  # and for each count after that
_SECOND_LOOKS = 3  # at the nearest probes, if none met the masks
_MISSES = 2  # counts in a row that end the descent: a symmetric set may need two fewer


def least_count(search: Thinning, fewest: int, most: int) -> Pick | None:
    """Or the nearest miss. Too many elements fail as too few do, since all of them on have no taper."""
    steps = math.ceil(math.log(most / fewest) / math.log(_RATIO)) + 1
    probes: list[Pick] = []
    # So that a time limit leaves a good set, and not only the first few that are too small.
    likely = _near(search, max(fewest, round(_LIKELY * most)), most)
    for count in np.unique(np.geomspace(fewest, most, steps).round().astype(int)).tolist():
        if search.is_cut_short or (likely and likely.fixed <= 1 and count >= likely.on.sum()):
            break
        probes += filter(None, [_near(search, count, most)])
        if probes and probes[-1].fixed <= 1:
            break
    probes += filter(None, [likely])
    probes.sort(key=lambda pick: pick.fixed)
    for probe in probes[:_SECOND_LOOKS]:
        if probes[0].fixed > 1 and not search.is_cut_short:
            probes += filter(None, [search.best(int(probe.on.sum()), _TRY, probe.on)])
            probes.sort(key=lambda pick: pick.fixed)
    if not probes or probes[0].fixed > 1:
        return next(iter(probes), None)
    return _descended(search, probes[0], fewest)


def _near(search: Thinning, count: int, most: int) -> Pick | None:
    """At the next count that whole groups can make."""
    size = int(search.problem.tapering.members.min())
    return search.best(min(math.ceil(count / size), most // size) * size, _PROBE) if most >= size else None


def _descended(search: Thinning, best: Pick, fewest: int) -> Pick:
    """In strides that double while they succeed."""
    size = int(search.problem.tapering.members.min())
    stride = 1
    misses = 0
    while (
        misses < _MISSES
        and not search.is_cut_short
        and (count := int(best.on.sum()) - size * (stride + misses)) + size * (stride - 1) >= fewest
    ):
        pick = search.best(count, _TRY, best.on) if count >= fewest else None
        if pick is not None and pick.fixed <= 1:
            best = pick
            stride *= 2
            misses = 0
        else:
            misses += stride == 1
            stride = 1
    return best

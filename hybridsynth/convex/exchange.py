"""Which directions join the working set after a round, and which leave it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..requirements.samples import Samples
from ..search.search import Search
from ..terms.working_set import WorkingSet
from .formulation import Solution

_CHEAP = 2e6  # multiplications in a normal matrix below which dropping rows saves nothing
_DEAR = 20 * _CHEAP  # and above which more rows cost more than the rounds that they save
_NEAR_THE_END = 0.02  # the excess below which peaks have all but stopped moving
_FEWEST_NEW = 200  # a round may add this many directions, or as many as there are
_IDLE_DEPTH = (0.005, 0.2)  # a row is idle this far under its level, by how far peaks still move
_IDLE_PUSH = 0.1  # and with a multiplier under this share of the mean


class _Policy(NamedTuple):
    apart: float  # new directions are this share of a lobe apart, and a third of it near the end
    patience: float  # the depth of an idle row, in multiples of the excess


_GENEROUS = _Policy(apart=0.3, patience=50)
_THRIFTY = _Policy(apart=0.9, patience=0.7)


def exchanged(
    solution: Solution, search: Search, peaks: Samples, claimed: np.ndarray, least: float, drop: bool
) -> WorkingSet:
    """The solution's working set, with the peaks that exceed their claim by the share `least`.

    With `drop`, it also loses the directions that are idle.
    """
    basis = solution.stage.basis
    working = solution.working
    peaks = replace(peaks, score=peaks.score / claimed[peaks.owner])
    excess = peaks.score.max(initial=0) - 1
    cost = len(working) * basis.size * min(basis.size, len(working))
    policy = _GENEROUS if cost < _DEAR else _THRIFTY
    apart = policy.apart / 3 if excess < _NEAR_THE_END else policy.apart
    new = search.thin(peaks[peaks.score > 1 + least], apart)[: max(_FEWEST_NEW, len(working))]
    if drop and cost > _CHEAP:
        owner = working.samples.owner
        used = np.linalg.norm(working.fields(solution.x), axis=1) / claimed[owner]
        push = working.dual[:, 0]
        idle = (used < 1 - np.clip(policy.patience * excess, *_IDLE_DEPTH)) & (push < _IDLE_PUSH * push.mean())
        working = working[~idle | basis.tapering.brief.has_role("floor")[owner]]
    return working.extended(basis, new)

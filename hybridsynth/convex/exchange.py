"""Which directions join the working set after a round, and which leave it."""

from __future__ import annotations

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
_IDLE_PUSH = 0.1  # of the mean multiplier: more keeps a row, and for the gradient engine any at all does
_FINER = 8  # peaks are taken on this many times finer than the aim


class _Policy(NamedTuple):
    apart: float  # new directions are this share of a lobe apart, and a third of it near the end
    patience: float  # a row is idle this many times the excess under its level, as peaks still move that far,
    depths: tuple[float, float]  # within these


_GENEROUS = _Policy(apart=0.3, patience=50, depths=(0.005, 0.2))
_THRIFTY = _Policy(apart=0.9, patience=0.7, depths=(0.005, 0.2))
_FOR_THE_TRANSFORM = _Policy(apart=0.35, patience=3, depths=(0.22, 0.9))  # more directions cost it little
_FOR_WRITTEN_ROWS = _Policy(apart=0.9, patience=0.6, depths=(0.05, 0.12))


def exchanged(
    solution: Solution, search: Search, peaks: Samples, claimed: np.ndarray, aim: float, drop: bool
) -> WorkingSet:
    """The solution's working set, with the peaks that exceed their claim. Their scores are relative to that.

    With `drop`, it also loses the directions that are idle.
    """
    basis = solution.stage.basis
    working = solution.working
    excess = peaks.score.max(initial=0) - 1
    cost = len(working) * basis.size * min(basis.size, len(working))
    if solution.is_by_gradient:
        policy = _FOR_WRITTEN_ROWS if working.sampled is None and cost > _DEAR else _FOR_THE_TRANSFORM
    else:
        policy = _GENEROUS if cost < _DEAR else _THRIFTY
    apart = policy.apart / 3 if excess < _NEAR_THE_END else policy.apart
    new = search.thin(peaks[peaks.score > 1 + aim / _FINER], apart)
    push = np.abs(working.dual[:, 0])
    if solution.is_by_gradient:
        depth = min(policy.depths[0] + policy.patience * excess, policy.depths[1])
        is_light = push == 0
    else:
        new = new[: max(_FEWEST_NEW, len(working))]
        depth = np.clip(policy.patience * excess, *policy.depths)
        is_light = push < _IDLE_PUSH * push.sum() / max(len(push), 1)
    if drop and cost > _CHEAP:
        idle = is_light & (_used(solution, claimed) < 1 - depth)
        working = working[~idle | basis.tapering.brief.has_role("floor")[working.samples.owner]]
    return working.extended(basis, new)


def _used(solution: Solution, claimed: np.ndarray) -> np.ndarray:
    """The share of its claim that each direction's field takes up."""
    working = solution.working
    basis = solution.stage.basis
    used = np.linalg.norm(working.fields(solution.x), axis=1)
    if basis.tapering.brief.margin:
        used += basis.tapering.brief.strays(working.samples) * np.linalg.norm(basis.weights(solution.x))
    return used / claimed[working.samples.owner]


def binding(solution: Solution, most: int) -> Samples:
    """The directions that push hardest, and all those of the floors."""
    working = solution.working
    push = np.abs(working.dual[:, 0])
    kept = solution.stage.basis.tapering.brief.has_role("floor")[working.samples.owner]
    kept[np.argsort(-push)[: min(max(np.count_nonzero(push), _FEWEST_NEW), most)]] = True
    return working.samples[kept]

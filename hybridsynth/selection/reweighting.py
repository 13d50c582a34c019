"""Reweighted L1: which few blocks of unknowns are enough?"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..convex import by_gradient
from ..convex.optimum import optimum
from ..convex.refinement import Outcome, Refiner
from ..terms.basis import Basis
from ..terms.stage import Goal

_ROUNDS = 20
_STANDING = 3  # rounds with one count that end the search
_ACCURACY = 1e-3  # only the pattern of sizes matters
_POWER = 1e-6  # just enough to make each optimum unique
_TIE_BREAK = 0.02  # blocks with equal columns would share the work equally, so prices differ by this share
_NEARLY_MET = 1.1  # from this score on, new directions seldom need a block that was let go

# Shares of the largest block.
_USUAL_THRESHOLD = 1e-3
_LEAST_THRESHOLD = 1e-4  # below it prices spread too far for the solver
_MOST_THRESHOLD = 0.1  # and above it too little to choose


def reweighted(refiner: Refiner, threshold: float | None) -> tuple[Outcome, np.ndarray]:
    """The last outcome, and the size of each block in it, with zero for those below the threshold.

    As in Buttazzoni and Vescovo, each round minimises sum |x| / (|x_before| + threshold), until the count
    stands for three rounds. The first x is the user's start, or the least-squares one: plain L1 ties for all
    positive tapers.
    """
    basis = refiner.basis
    outcome = optimum(refiner, Goal(power=1))
    if outcome.solution.is_by_gradient:
        by_gradient.hand_over(refiner, outcome.solution)
    sizes = _sizes(basis, outcome.solution.x if refiner.problem.start is None else refiner.start.x)
    support = basis.whole
    counts: list[int] = []
    for _ in range(_ROUNDS):
        least = _USUAL_THRESHOLD * sizes.max() if threshold is None else threshold
        goal = _priced(outcome, sizes, least)
        is_whole = len(support.blocks) == len(sizes)
        solution = refiner.solve(replace(goal, support=support), _ACCURACY, persist=is_whole and not counts)
        if solution is None and not is_whole:  # the new directions need blocks that were let go
            support = basis.whole
            solution = refiner.solve(goal, _ACCURACY, persist=False)
        if solution is None:
            break
        outcome = refiner.examine(solution, final=False)
        sizes = _sizes(basis, solution.x)
        counts.append(int((sizes > least).sum()))
        if counts[-_STANDING:] == counts[-1:] * _STANDING:
            break
        if outcome.worst < _NEARLY_MET:  # blocks this small do not come back, and the rounds are faster without them
            support = basis.support(np.flatnonzero(sizes > min(least / 100, _LEAST_THRESHOLD * sizes.max())))
    return outcome, np.where(sizes > min(least, _MOST_THRESHOLD * sizes.max()), sizes, 0)


def _sizes(basis: Basis, x: np.ndarray) -> np.ndarray:
    return np.sqrt(np.bincount(basis.block, x**2))


def _priced(last: Outcome, sizes: np.ndarray, least: float) -> Goal:
    """The goal of the next round, scaled so that blocks of these sizes would cost 1."""
    basis = last.solution.stage.basis
    elements = np.bincount(basis.block, basis.multiplicity)
    golden_steps = np.arange(len(sizes)) * 0.6180339887 % 1  # spread evenly, and the same in every run
    least = np.clip(least, _LEAST_THRESHOLD * sizes.max(), _MOST_THRESHOLD * sizes.max())
    prices = (1 + _TIE_BREAK * golden_steps) * elements / (sizes + least)
    power = _POWER / last.solution.power
    return Goal(prices=prices / (prices @ sizes), power=power, slack=last.goal.slack, anchor=last.solution.x)

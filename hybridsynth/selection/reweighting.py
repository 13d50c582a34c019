"""Reweighted L1: which few blocks of unknowns are enough?"""

from __future__ import annotations

import numpy as np

from ..convex.formulation import Goal
from ..convex.optimum import optimum
from ..convex.refinement import Outcome, Refiner

_ROUNDS = 20


def block_sizes(refiner: Refiner, x: np.ndarray) -> np.ndarray:
    return np.sqrt(np.bincount(refiner.form.basis.block, x * x))


def reweighted(refiner: Refiner, threshold: float | None) -> tuple[Outcome, np.ndarray]:
    """The last outcome, and the size of each block in it, with zero for those below the threshold.

    As in Buttazzoni and Vescovo, each round minimises sum |x| / (|x_before| + threshold), until the count
    stands for three rounds. The first x is the least-squares one: plain L1 ties for all positive tapers.
    """
    form = refiner.form
    outcome = optimum(refiner, Goal(power=1))
    sizes = block_sizes(refiner, outcome.solution.x)
    counts: list[int] = []
    everything = np.arange(len(sizes))
    elements = np.bincount(form.basis.block, form.basis.multiplicity)
    # Blocks with equal columns would share the work equally, so prices differ a little, and always alike.
    tie_break = 1 + 0.02 * (everything * 0.6180339887 % 1)
    for _ in range(_ROUNDS):
        least = 1e-3 * sizes.max() if threshold is None else threshold
        prices = tie_break * elements / (sizes + np.clip(least, 1e-4 * sizes.max(), 0.1 * sizes.max()))
        goal = Goal(
            prices=prices / (prices @ sizes), power=1e-6 / form.power(outcome.solution.x), slack=outcome.goal.slack
        )
        form.anchor = outcome.solution.x
        is_whole = len(form.free.indices) == len(sizes)
        if (latest := refiner.round(goal, 1e-3, persist=is_whole and not counts)) is None and not is_whole:
            form.restrict(everything)  # the new directions need blocks that were let go
            latest = refiner.round(goal, 1e-3, persist=False)
        if latest is None:
            break
        outcome = latest
        sizes = block_sizes(refiner, latest.solution.x)
        counts.append(int((sizes > least).sum()))
        if len(counts) >= 3 and len(set(counts[-3:])) == 1:
            break
        if outcome.worst < 1.1:  # blocks this small do not come back, and the rounds are faster without them
            form.restrict(np.flatnonzero(sizes > min(1e-2 * least, 1e-4 * sizes.max())))
    return outcome, np.where(sizes > min(least, 0.1 * sizes.max()), sizes, 0)

"""Gain masks where their convex form is not exact.

That form lets the weights use less power than the masks refer to, as if the rest went into a load. Real weights
must then spend it, where it radiates little or the masks have room. A growing pull makes them do so.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..progress import OutOfTimeError
from . import by_gradient
from .refinement import USUAL_AIM, Outcome, Refiner

_FIRST_PULL = 0.01
_PULL_GROWTH = 2
_STEPS = 16
_CLOSE = 0.9  # of the tolerance
_NUDGE = 0.1  # of the weights: modes that they do not use yet would feel no pull


def at_full_power(refiner: Refiner, outcome: Outcome) -> Outcome:
    """The outcome if its power is all spent; or else the first whose power is, or the last that was tried."""
    if _is_spent(refiner, outcome):
        return outcome
    if outcome.solution.is_by_gradient:
        by_gradient.hand_over(refiner, outcome.solution)
    anchor = outcome.solution.x
    if refiner.problem.is_convex:
        anchor = anchor + _NUDGE * np.abs(anchor).mean() * np.random.default_rng(0).normal(size=len(anchor))
    aim = USUAL_AIM * refiner.problem.tolerance
    for step in range(_STEPS):
        goal = replace(outcome.next_goal, power=0, pull=_FIRST_PULL * _PULL_GROWTH**step, anchor=anchor, aim=aim)
        try:
            pulled = refiner.refine(goal, roughly_first=False)
        except OutOfTimeError:
            break
        if pulled is None:
            break
        outcome = pulled
        anchor = outcome.solution.x
        if _is_spent(refiner, outcome):
            break
    return outcome


def _is_spent(refiner: Refiner, outcome: Outcome) -> bool:
    problem = refiner.problem
    return outcome.level <= problem.drive_of(problem.brief.to_solved(outcome.weights)) * (
        1 + _CLOSE * problem.tolerance
    )

"""The search where a problem is not convex: the gradient engine scouts many starts, and the best is finished."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..gradient.multipliers import Demand
from ..requirements.samples import Samples
from ..terms.objectives import DEEPEST
from ..terms.stage import Goal, Stage
from ..terms.working_set import WorkingSet
from . import by_gradient
from .anchors import anchors
from .descent import Descent, descend
from .formulation import Solution
from .refinement import NotFoundError, Outcome, Refiner

# Each heat keeps the better part of the scouts, and takes them further with stiffer penalties.
_HEATS = (Demand(0, 0.3, 8), Demand(0, 0.1, 10), Demand(0, 0.05, 20), Demand(0, 0.03, 30))
_SURVIVORS = 0.5
_APART = 0.55  # of a lobe, between the directions that all scouts share,
_CURVE_POINTS = 4  # and along a curve this many times as close
_FINISHING_ACCURACY = 0.004  # from which the gradient engine finishes a scout
_FINISHING = 80  # steps in which a cone solver does
_HIGH = 0.99  # the quantile of its directions that gives a scout its level
_NEARLY_MET = 0.02  # the error of a scout from which it need not first meet the masks
_MISS_PRICE = 5  # a scout that breaks its cones by some share counts as this many times that share worse


class _Scout(NamedTuple):
    x: np.ndarray
    goal: Goal
    solution: Solution | None = None

    @property
    def cost(self) -> float:
        """The logarithm of its objective, with a price on what it breaks."""
        if (solution := self.solution) is None:
            return math.inf
        objective = abs(solution.objective) * (solution.goal.level if solution.goal.scales == "lowered" else 1)
        return math.log(objective + 1e-300) + _MISS_PRICE * solution.answer.point.error


def local_optimum(refiner: Refiner, goal: Goal) -> Outcome:
    """The first of the scouts, from the best down, that can be finished."""
    working = by_gradient.working_set(refiner, _shared_directions(refiner))
    failures = []
    for starts in anchors(refiner):
        for scout in _ranked(refiner, [_Scout(x, goal) for x in starts], working):
            outcome, x = _finished(refiner, scout)
            if outcome is not None:
                return outcome
            failures.append(x)
    raise NotFoundError.of(
        "The search found no weights that meet the masks within the limits. Floors, phase_only and a dynamic "
        "range on complex weights are not convex, so some may still exist.",
        refiner.nearest_miss(failures),
        "Relax the masks or the limits, or raise Settings(effort=...).",
    )


def _shared_directions(refiner: Refiner) -> Samples:
    """All over the regions, as the scouts' lobes may lie anywhere."""
    search = refiner.search
    parts = [
        search.thin(sweep.grid_samples(sweep.inside), _APART / (1 if len(sweep.free) > 1 else _CURVE_POINTS))
        for sweep in search.sweeps
    ]
    return refiner.problem.given.attained(Samples.join([refiner.start.samples, *parts]))


def _ranked(refiner: Refiner, scouts: list[_Scout], working: WorkingSet) -> list[_Scout]:
    """Best first. Those that went further come before those that dropped out."""
    dropped: list[_Scout] = []
    for count, demand in enumerate(_HEATS):
        if count > 1:
            kept = math.ceil(_SURVIVORS * len(scouts))
            scouts, dropped = scouts[:kept], scouts[kept:] + dropped
        scouts = [_advanced(refiner, scout, working, demand) for scout in scouts]
        scouts.sort(key=lambda scout: scout.cost)
    return scouts + dropped


def _advanced(refiner: Refiner, scout: _Scout, working: WorkingSet, demand: Demand) -> _Scout:
    before = scout.solution
    stage = Stage(refiner.basis, scout.goal, working if before is None else before.working)
    if (solution := by_gradient.solve(refiner, stage, scout.x, before, demand)) is None:
        return _Scout(scout.x, scout.goal)
    goal = scout.goal
    if goal.scales == "lowered":
        goal = replace(goal, level=max(_highest(solution) * goal.level, DEEPEST))
    return _Scout(solution.x, goal, solution)


def _highest(solution: Solution) -> float:
    """About the t that its lowered ceilings have. Under soft penalties its own t can be far lower, or negative."""
    working = solution.working
    is_lowered = solution.stage.basis.tapering.brief.has_role("lowered")[working.samples.owner]
    scores = np.linalg.norm(working.fields(solution.x), axis=1)[is_lowered]
    return float(np.quantile(scores, _HIGH)) / solution.goal.level


def _finished(refiner: Refiner, scout: _Scout) -> tuple[Outcome | None, np.ndarray]:
    """The outcome if it holds everywhere and keeps the limits, and the last x."""
    last = scout.solution
    if last is not None and by_gradient.suits(refiner):
        outcome = by_gradient.tighten(refiner, scout.goal, last, _FINISHING_ACCURACY)
        if by_gradient.is_finished(refiner, outcome):
            return outcome, last.x
        last = last if outcome is None else outcome.solution
    if last is not None:
        by_gradient.hand_over(refiner, last)
    run = Descent.at(refiner.problem, scout.goal, scout.x if last is None else last.x)
    is_feasible = run.feasible or (last is not None and last.answer.point.error < _NEARLY_MET)
    run = descend(refiner, run.afresh(is_feasible), _FINISHING)
    return run.outcome if run.done else None, run.anchor

"""The search where a problem is not convex: the gradient engine scouts many starts, and the best is finished."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..gradient.multipliers import Demand
from ..kernels.threads import on_every_core
from ..requirements.samples import Samples
from ..terms.objectives import DEEPEST
from ..terms.stage import MEET_THE_MASKS, Goal, Stage
from ..terms.working_set import WorkingSet
from . import by_gradient
from .anchors import anchors
from .descent import Descent, descend
from .formulation import Solution, solved
from .refinement import LARGE, NotFoundError, Outcome, Refiner

# Each heat keeps the better part of the scouts, and takes them further with stiffer penalties.
_HEATS = (Demand(0, 0.3, 8), Demand(0, 0.1, 10), Demand(0, 0.05, 20), Demand(0, 0.03, 30))
_HEATS_FROM_MET = (Demand(0, 0.001, 30, damping=1),)  # softer ones would let such a start slide to another optimum
_FIRST_DEPTH = 0.03  # of the floors
_SURVIVORS = 0.5
_SCOUTING_TIME = 0.3  # the share of a time limit after which only the best goes on
_WORTH_THREADS = 2000  # directions; with fewer, threads mostly wait for Python's lock
_APART = 0.65  # of a lobe, between the directions that all scouts share,
_CURVE_POINTS = 4  # and along a curve this many times as close
_FINISHING_ACCURACY = 0.004  # from which the gradient engine finishes a scout
_FINISHING = 80  # steps in which a cone solver does
_MEETING = replace(MEET_THE_MASKS, power=1e-3)  # the gradient engine needs some curvature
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


class _End(NamedTuple):
    outcome: Outcome | None
    failures: list[np.ndarray]


def local_optimum(refiner: Refiner, goal: Goal) -> Outcome:
    """The best that the fields of scouts find. A user's start goes first and alone; they serve if it fails."""
    working = by_gradient.working_set(refiner, _shared_directions(refiner))
    ends: list[_End] = []
    given = None
    if refiner.problem.start is not None:
        given = refiner.unmoved(goal)
        ends.append(_raced(refiner, goal, [refiner.start.x], working, _HEATS if given is None else _HEATS_FROM_MET))
    if given is None and not any(end.outcome for end in ends):
        ends += [_raced(refiner, goal, starts, working, _HEATS) for starts in anchors(refiner)]
        if not any(end.outcome for end in ends) and _is_dear_for_cones(refiner) and goal.scales != "all":
            ends.append(_meeting_first(refiner, goal, working))
    if found := [outcome for outcome in (*(end.outcome for end in ends), given) if outcome is not None]:
        best = min(found, key=lambda each: each.level if goal.scales else each.solution.objective)
        return replace(best, is_cut_short=any(outcome.is_cut_short for outcome in found))
    raise NotFoundError.of(
        "The search found no weights that meet the masks within the limits. Coverages, floors, phase_only and a "
        "dynamic range on complex weights are not convex, so some may still exist.",
        refiner.nearest_miss([x for end in ends for x in end.failures]),
        "Relax the masks or the limits, or raise Settings(effort=...).",
    )


def _meeting_first(refiner: Refiner, goal: Goal, working: WorkingSet) -> _End:
    """Scouts go astray under masks that they cannot meet. These only get as near as they can, and go on if they do."""
    nearest, failures = _raced(refiner, _MEETING, next(anchors(refiner)), working, _HEATS)
    if nearest is None:
        return _End(None, failures)
    if not refiner.result(nearest).verdict.met:
        return _End(None, [nearest.solution.x])
    end = _raced(refiner, goal, [nearest.solution.x], working, _HEATS_FROM_MET)
    return _End(end.outcome or replace(nearest, is_makeshift=True), end.failures)


def _raced(
    refiner: Refiner, goal: Goal, starts: list[np.ndarray], working: WorkingSet, heats: Sequence[Demand]
) -> _End:
    """The first of the scouts, from the best down, that can be finished."""
    scouts = [_Scout(x, _first_goal(refiner, goal, x, working.samples)) for x in starts]
    scouts, was_hurried = _ranked(refiner, scouts, working, heats)
    failures: list[np.ndarray] = []
    for scout in scouts:
        outcome, x = _finished(refiner, scout)
        if outcome is not None:
            return _End(replace(outcome, is_cut_short=was_hurried), failures)
        failures.append(x)
    return _End(None, failures)


def _first_goal(refiner: Refiner, goal: Goal, x: np.ndarray, samples: Samples) -> Goal:
    """Without a beam no level is known at first. A spread start keeps its shape only under a low one."""
    has_role = refiner.problem.brief.has_role
    floors, lowered = (samples.level[has_role(role)[samples.owner]] for role in ("floor", "lowered"))
    is_spread = np.count_nonzero(x) > 2  # more than a lone element
    if refiner.start.x.any() or refiner.problem.drive or not (is_spread and len(floors) and len(lowered)):
        return goal
    return replace(goal, level=float(_FIRST_DEPTH * floors.max() / np.median(lowered)))


def _shared_directions(refiner: Refiner) -> Samples:
    """All over the regions, as the scouts' lobes may lie anywhere."""
    search = refiner.search
    parts = [
        search.thin(sweep.grid_samples(sweep.inside), _APART / (1 if len(sweep.free) > 1 else _CURVE_POINTS))
        for sweep in search.sweeps
    ]
    return refiner.problem.given.attained(Samples.join([refiner.start.samples, *parts]))


def _ranked(
    refiner: Refiner, scouts: list[_Scout], working: WorkingSet, heats: Sequence[Demand]
) -> tuple[list[_Scout], bool]:
    """Best first, and whether the time limit hurried them. Those that went further come before the others."""
    dropped: list[_Scout] = []
    was_hurried = False
    for count, demand in enumerate(heats):
        kept = math.ceil(_SURVIVORS * len(scouts)) if count > 1 else len(scouts)
        if count and kept > 1 and refiner.progress.spent > _SCOUTING_TIME:
            kept = 1
            was_hurried = True
        dropped = scouts[kept:] + dropped
        scouts = sorted(_heat(refiner, scouts[:kept], working, demand), key=lambda scout: scout.cost)
    return scouts + dropped, was_hurried


def _heat(refiner: Refiner, scouts: list[_Scout], working: WorkingSet, demand: Demand) -> list[_Scout]:
    def advanced(index: int) -> _Scout:
        return _advanced(refiner, scouts[index], working, demand)

    places = range(len(scouts))
    is_long = len(working) >= _WORTH_THREADS
    after = list(scouts)
    with closing(on_every_core(advanced, places) if is_long else ((i, advanced(i)) for i in places)) as finished:
        for index, scout in finished:
            after[index] = scout
            refiner.counted(scout.solution)
            if scout.solution is not None and refiner.problem.settings.time_limit is not None:
                refiner.judge(scout.solution, final=False)  # as it may be the best when the time runs out
    return after


def _advanced(refiner: Refiner, scout: _Scout, working: WorkingSet, demand: Demand) -> _Scout:
    before = scout.solution
    own = replace(working) if before is None else before.working  # a copy, as sampled rows serve one thread
    stage = Stage(refiner.basis, scout.goal, own, scout.x)
    solution = solved(refiner.problem.terms, stage, before, by_gradient.engine(refiner, demand))
    if solution is None:
        return _Scout(scout.x, scout.goal)
    goal = scout.goal
    if goal.scales == "lowered":
        goal = replace(goal, level=max(_highest(refiner, solution), DEEPEST))
    return _Scout(solution.x, goal, solution)


def _highest(refiner: Refiner, solution: Solution) -> float:
    """About the level that it has. Under soft penalties its own t can be far lower, or negative."""
    working = solution.working
    is_lowered = refiner.problem.brief.has_role("lowered")[working.samples.owner]
    scores = np.linalg.norm(working.fields(solution.x), axis=1)[is_lowered]
    drive = refiner.problem.drive_of(refiner.basis.weights(solution.x))
    return max(float(np.quantile(scores, _HIGH)) if len(scores) else 0, drive)


def _finished(refiner: Refiner, scout: _Scout) -> tuple[Outcome | None, np.ndarray]:
    """The outcome if it holds everywhere and keeps the limits, and the last x."""
    last = scout.solution
    if last is not None and by_gradient.suits(refiner):
        outcome = by_gradient.tighten(refiner, scout.goal, last, _FINISHING_ACCURACY)
        if by_gradient.is_finished(refiner, outcome):
            return outcome, last.x
        last = last if outcome is None else outcome.solution
    x = scout.x if last is None else last.x
    is_nearly_met = last is not None and last.answer.point.error < _NEARLY_MET
    if _is_dear_for_cones(refiner) and (not is_nearly_met or scout.goal.scales == "all"):
        return None, x
    if last is not None:
        by_gradient.hand_over(refiner, last)
    run = Descent.at(refiner.problem, scout.goal, x)
    run = descend(refiner, run.afresh(run.feasible or is_nearly_met), _FINISHING)
    return run.outcome if run.done else None, run.anchor


def _is_dear_for_cones(refiner: Refiner) -> bool:
    return refiner.basis.size >= LARGE and by_gradient.suits(refiner) and by_gradient.can_finish(refiner.problem)

"""How a cone solver finishes what is not convex: fix the phases, solve, and repeat.

A floor on |F| becomes one on the part of F along its last phase, and the same for a floor on |w|. Fixed
amplitudes become discs, with a growing pull towards their rims.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..terms.fixed_amplitudes import ON_CIRCLE, FixedAmplitudes
from ..terms.stage import MEET_THE_MASKS, Goal
from .problem import Problem
from .refinement import Outcome, Refiner

_CATCHING_UP = 40  # further rounds at the last anchor, until the masks hold everywhere
_STILL = 0.2  # of the tolerance: a step that changes the objective by less stands still
_SETTLED = 2  # such steps in a row end a descent,
_STUCK = 3  # or show that it cannot meet the masks
_FIRST_PULL = 0.3  # gentle, so that the phases can move before the amplitudes freeze
_FIRST_PULL_OF_A_CHANGE = 0.02  # whose objective is much smaller
_PULL_OF_A_START = 10  # times as much, so that the user's phases are not lost
_PULL_GROWTH = 1.25  # for each step,
_HASTY_PULL_GROWTH = 3  # and when nothing else moves or the steps have run out
_MOST_PULL = 1e6  # which drowns the objective
_NEAR_CIRCLE = 0.01  # from here the solver's error would keep them from the rims,
_ACCURACY_NEAR_CIRCLE = 1e-8  # but for this


@dataclass(frozen=True, eq=False)
class Descent:
    """Where one run stands. It can be taken up again."""

    goal: Goal
    anchor: np.ndarray
    feasible: bool  # if not, the steps aim only to meet the masks
    pull: float
    outcome: Outcome | None = None
    value: float = math.inf  # of the last step's objective
    still: int = 0  # steps in a row that stood still
    done: bool = False  # the outcome holds everywhere and keeps the limits

    @classmethod
    def at(cls, problem: Problem, goal: Goal, anchor: np.ndarray) -> Descent:
        pull = _FIRST_PULL_OF_A_CHANGE if problem.tapering.is_change and goal.scales is None else _FIRST_PULL
        pull *= 1 if problem.start is None else _PULL_OF_A_START
        feasible = not problem.has_fixed_masks or goal.scales == "all"
        return cls(goal, anchor, feasible, pull if problem.find(FixedAmplitudes) else 0.0)

    def afresh(self, feasible: bool) -> Descent:
        """With no memory of the objective, which is about to change."""
        return replace(self, feasible=feasible, value=math.inf, still=0, done=False)

    @property
    def next_goal(self) -> Goal:
        goal = self.goal if self.feasible else replace(MEET_THE_MASKS, support=self.goal.support)
        return replace(goal, pull=self.pull, anchor=self.anchor)


def descend(refiner: Refiner, run: Descent, steps: int, finish: bool = True) -> Descent:
    """Up to `steps` new anchors; to finish, the anchor then stays put while the working set catches up."""
    run = run.afresh(run.feasible)
    x = run.anchor
    has_settled = False  # from then on no direction leaves the working set, so that it cannot cycle
    for step in range(steps + _CATCHING_UP * finish):
        is_late = step >= steps
        off_circle = _off_circle(refiner, run.anchor)
        settled = (run.still >= _SETTLED or is_late) and run.feasible and off_circle < ON_CIRCLE
        has_settled = has_settled or settled
        if settled and not finish:
            break
        goal = run.next_goal
        has_solution = goal.scales == "all" or not refiner.problem.has_fixed_masks
        accuracy = _ACCURACY_NEAR_CIRCLE if run.pull and off_circle < _NEAR_CIRCLE else refiner.accuracy
        solution = refiner.solve(goal, accuracy, start=x, persist=has_solution)
        if solution is None and has_solution:
            break
        if solution is None:
            run = run.afresh(feasible=False)
            continue
        x = solution.x
        outcome = refiner.examine(solution, final=settled, drop=not is_late and not has_settled)
        if settled and outcome.holds and _off_circle(refiner, x) < ON_CIRCLE:
            return replace(run, outcome=outcome, done=True)
        run = _after(refiner, run, outcome, settled, is_late)
        if (not run.feasible and run.still >= _STUCK) or run.pull > max(goal.pull, _MOST_PULL):
            break
    return run


def _after(refiner: Refiner, run: Descent, outcome: Outcome, settled: bool, is_late: bool) -> Descent:
    """The run one step on."""
    value = _value(outcome)
    stood_still = abs(value - run.value) < _STILL * refiner.problem.tolerance * abs(value) + 1e-12
    on_circle = _off_circle(refiner, outcome.solution.x) < ON_CIRCLE
    anchor = run.anchor if settled and on_circle else outcome.solution.x
    run = replace(run, outcome=outcome, anchor=anchor, value=value, still=run.still + 1 if stood_still else 0)
    if run.feasible:
        run = replace(run, goal=outcome.next_goal)
    elif outcome.solution.t < 1:
        run = run.afresh(feasible=True)
    if run.feasible and not on_circle:
        run = replace(run, pull=run.pull * (_HASTY_PULL_GROWTH if run.still or is_late else _PULL_GROWTH))
    return run


def _value(outcome: Outcome) -> float:
    return outcome.solution.objective * (outcome.goal.level if outcome.goal.scales == "lowered" else 1)


def _off_circle(refiner: Refiner, x: np.ndarray) -> float:
    fixed = refiner.problem.find(FixedAmplitudes)
    return 0.0 if fixed is None else fixed.off_circle(refiner.basis.tapers(x), refiner.problem.tapering)

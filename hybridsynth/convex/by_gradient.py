"""The refinement loop of the gradient engine. Its steps are cheap, so it takes many directions and loose rounds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..gradient import multipliers
from ..gradient.multipliers import Demand
from ..requirements.samples import Samples
from ..solvers.chain import Answer, Route
from ..solvers.program import Point, Program
from ..terms.objectives import DEEPEST, NoisePower
from ..terms.reflection import ActiveReflection
from ..terms.sampled_set import SampledSet, transform_of
from ..terms.stage import Goal, Stage
from ..terms.working_set import WorkingSet, WrittenSet
from .exchange import binding, exchanged
from .formulation import Engine, Solution
from .problem import Problem
from .refinement import LARGE, Outcome, Refiner

_MANY_LOBES = 100  # with fewer to hold down, the cone solver is quick on any convex problem
_FIRST_DIRECTIONS = 2.5  # for each unknown: the highest on the search grid,
_FIRST_APART = 0.55  # this share of a lobe apart
_CROWDING = 6  # about how many points of the grid each of them stands for
_LEAST_BINDING = 2000  # the cone solver takes over on up to this many directions,
_BINDING_SHARE = 0.2  # or this many for each unknown
_LEVEL_ROOM = 1.2  # the next round's level is at most this much over the last one's claim

# Soft rounds.
_SOFT = Demand(accuracy=0, softness=0.7, shifts=10)
_SOFT_ROUNDS = 8
_EARLY_POWER = 0.3  # times the excess: the least weight on power, which fills the holes between few directions
_NO_HOLES = 0.5  # the excess under which that is given up,
_FOUND = 0.1  # and that at which the optimum counts as found
_LEFT_TO_GAIN = 0.1  # of the tolerance

# Stiff rounds.
_ROUNDS = 30  # sound problems take 3 to 6
_SHIFTS = 22
_STEPS = 600  # more would only let the weights drift from the directions that hold them
_FIRST_DAMPING = 0.1  # where it is not convex they would slide down a flat valley for ever
_UNDAMPED_ROUNDS = 4  # of a convex problem, which by then only wanders about its optimum
_DAMPING_GROWTH = 2.5  # in each round
_MOST_DAMPING = 30
_SOFTNESS = 7  # times the accuracy,
_STIFFEST = 0.002  # down to this
_EXCESS_PER_ERROR = 9  # a round's own error stays this far below the last excess,
_FINAL = 0.5  # down to this share of the aim
_FINEST_AIM = 0.2  # of the tolerance: less would take as long again
_NEAR_ENOUGH = (4, 1.8)  # aims by which a proved level may pass its claim, without and with a bound to meet
_SALVAGEABLE = 3  # and tolerances, once the rounds stall
_SURE_LEVEL = 2  # times that of the quick search
_PATIENCE = 6  # rounds in which the excess must fall,
_HEADWAY = 0.7  # to this share

# Probes.
_PROBE = Demand(accuracy=0, softness=8, shifts=14)
_PROBE_ROUNDS = 30
_PROBE_POWER = 0.1  # in tolerances, over the size of the weights: the bound loses about as much
_PROBE_SLOPE = 0.2  # and likewise
_LARGEST_SIZE = 10  # of weights that they can bound: single precision limits the slope


def suits(refiner: Refiner) -> bool:
    """Whether the gradient engine should go first."""
    problem = refiner.problem
    if problem.settings.solver != "auto":
        return problem.settings.solver == "gradient"
    is_dear = len(refiner.start.samples) >= _MANY_LOBES or not problem.is_convex
    return refiner.basis.size >= LARGE and is_dear and can_finish(problem)


def can_finish(problem: Problem) -> bool:
    """If not, it cannot tell how near the optimum it is, or mend a limit, and only gives the cone solver a start."""
    return not problem.tapering.is_change and not problem.find(NoisePower) and not problem.find(ActiveReflection)


def is_finished(refiner: Refiner, outcome: Outcome | None) -> bool:
    return outcome is not None and outcome.proofs is not None and outcome.holds and can_finish(refiner.problem)


def working_set(refiner: Refiner, samples: Samples) -> WorkingSet:
    """With rows that are never written out, if the array allows."""
    basis = refiner.basis
    transform = basis.once(transform_of)
    return WrittenSet.of(basis, samples) if transform is None else SampledSet.of(basis, samples, transform)


def _first_directions(refiner: Refiner) -> Samples:
    count = math.ceil(_FIRST_DIRECTIONS * refiner.basis.size)
    grid = refiner.search.survey(refiner.basis.weights(refiner.start.x)).samples()
    if len(grid) > (enough := _CROWDING * count):
        grid = grid[np.argpartition(-grid.score, enough)[:enough]]
    highest = refiner.search.thin(grid, _FIRST_APART)[:count]
    return refiner.problem.given.attained(Samples.join([refiner.start.samples, highest]))


def engine(refiner: Refiner, demand: Demand) -> Engine:
    """It gives its last point, however good; or None if the multipliers ran away, as they do if nothing is feasible."""

    def solve(program: Program, guess: Point) -> Answer | None:
        with np.errstate(all="ignore"):
            point = multipliers.solve(program, guess, refiner.basis.shares**-0.5, demand, refiner.progress.tick)
        is_sound = math.isfinite(point.error) and np.abs(point.x).max() < 1 / DEEPEST
        return Answer(point, "gradient", Route("gradient")) if is_sound else None

    return solve


def _round(
    refiner: Refiner, goal: Goal, working: WorkingSet, before: Solution | None, demand: Demand
) -> Solution | None:
    x = refiner.start.x if before is None else before.x
    return refiner.round(Stage(refiner.basis, goal, working, x), before, engine(refiner, demand))


def refine(refiner: Refiner, goal: Goal, before: Solution | None = None) -> Outcome | None:
    """From an earlier solution or from the start: soft rounds find the optimum, and stiff ones make it hold."""
    working = working_set(refiner, _first_directions(refiner)) if before is None else before.working
    excess = 1.0 if before is None else 0.0
    has_holes = before is None and goal.scales is not None
    for _ in range(_SOFT_ROUNDS):
        eased = replace(goal, power=max(goal.power, _EARLY_POWER * min(excess, 1))) if has_holes else goal
        demand = _SOFT if has_holes or excess > _NO_HOLES else _SOFT._replace(slope=_slope(refiner, goal, before))
        if (before := _round(refiner, eased, working, before, demand)) is None:
            return None
        outcome = refiner.judge(before, final=False)
        excess = outcome.excess
        working = _next_working_set(refiner, outcome)
        goal = _at_level(goal, outcome)
        if excess < _FOUND and demand.slope < math.inf:
            break
        has_holes = has_holes and excess > _NO_HOLES
    return tighten(refiner, goal, outcome.solution, min(excess, _FOUND) / _EXCESS_PER_ERROR, working)


def tighten(
    refiner: Refiner, goal: Goal, before: Solution, accuracy: float = 0, working: WorkingSet | None = None
) -> Outcome | None:
    """Ever stiffer rounds from near the optimum, until the outcome holds everywhere or stops gaining."""
    aim = max(goal.aim or refiner.aim, _FINEST_AIM * refiner.problem.tolerance)
    goal = replace(goal, aim=aim)
    final = _FINAL * aim
    accuracy = max(accuracy, final)
    working = working or before.working
    best = None  # of those whose fixed masks hold
    outcome = None
    excesses: list[float] = []
    for count in range(_ROUNDS):
        damping = _damping(count - _UNDAMPED_ROUNDS * refiner.problem.is_convex)
        demand = Demand(accuracy, max(_SOFTNESS * accuracy, _STIFFEST), _SHIFTS, steps=_STEPS, damping=damping)
        if (solution := _round(refiner, goal, working, before, demand)) is None:
            break
        before = solution
        outcome = refiner.judge(solution, final=accuracy <= final)
        if goal.scales == "lowered" and outcome.worst <= 1 + outcome.aim:
            if outcome.proofs is not None and outcome.excess <= _NEAR_ENOUGH[refiner.problem.is_convex] * outcome.aim:
                return replace(outcome, aim=max(outcome.aim, outcome.excess))
            best = min(outcome, best or outcome, key=lambda each: each.level)
        elif outcome.proofs is not None and outcome.holds:
            return outcome
        excesses.append(outcome.excess)
        if min(excesses[-_PATIENCE:]) > _HEADWAY * min(excesses[:-_PATIENCE], default=math.inf) > 0:
            break
        working = _next_working_set(refiner, outcome)
        goal = _at_level(goal, outcome)
        accuracy = min(accuracy, max(final, outcome.excess / _EXCESS_PER_ERROR))
    if best is not None and (best.excess < _SALVAGEABLE * refiner.problem.tolerance or not refiner.problem.is_convex):
        return _as_it_stands(refiner, best)
    return outcome


def _damping(count: int) -> float:
    return 0 if count < 0 else min(_FIRST_DAMPING * _DAMPING_GROWTH**count, _MOST_DAMPING)


def _as_it_stands(refiner: Refiner, outcome: Outcome) -> Outcome:
    """Proved, with whatever level it has: it claims one that it surely keeps."""
    return refiner.judge(replace(outcome.solution, t=_SURE_LEVEL * outcome.level / outcome.goal.level), final=True)


def probes(refiner: Refiner, design: Outcome, size: float) -> Iterator[Solution]:
    """Solutions with next to no weight on power, whose multipliers bound weights of up to this size ever better.

    Only the multipliers matter, so the penalties are very soft and nothing need hold. For a size beyond its reach
    there is one probe, which only picks the directions for the cone solver.
    """
    tolerance = refiner.problem.tolerance
    goal = replace(design.goal, power=_PROBE_POWER * tolerance / min(size, _LARGEST_SIZE))
    before = design.solution
    working = before.working
    is_levelling = False
    for _ in range(_PROBE_ROUNDS):
        demand = _PROBE._replace(slope=_PROBE_SLOPE * tolerance / size) if is_levelling else _PROBE
        if (solution := _round(refiner, goal, working, before, demand)) is None:
            return
        if is_levelling:
            yield solution
        before = solution
        outcome = refiner.judge(solution, final=False)
        working = _next_working_set(refiner, outcome)
        is_levelling = is_levelling or outcome.excess < _NO_HOLES
        if is_levelling and size > _LARGEST_SIZE:
            break
    if not is_levelling or size > _LARGEST_SIZE:
        yield before


def _next_working_set(refiner: Refiner, outcome: Outcome) -> WorkingSet:
    drop = refiner.problem.is_convex  # if not, the weights keep sliding, and would raise a lobe in each hole
    return exchanged(outcome.solution, refiner.search, outcome.strains, outcome.claimed, outcome.aim, drop)


def _at_level(goal: Goal, outcome: Outcome) -> Goal:
    """The goal with its level near the one reached, which keeps t near 1."""
    if goal.scales != "lowered":
        return goal
    return replace(goal, level=max(min(outcome.level, _LEVEL_ROOM * abs(outcome.solution.t) * goal.level), DEEPEST))


def _slope(refiner: Refiner, goal: Goal, before: Solution | None) -> float:
    """The power curves the objective, so a gradient g leaves at most |g|^2 / (4 goal.power) of it to gain."""
    objective = 1 if before is None else abs(before.objective)
    return 2 * math.sqrt(goal.power * _LEFT_TO_GAIN * refiner.problem.tolerance * objective)


def hand_over(refiner: Refiner, solution: Solution) -> None:
    """Give the cone solver the weights and the directions that bind them."""
    refiner.take_over(solution.x, binding(solution, int(max(_LEAST_BINDING, _BINDING_SHARE * refiner.basis.size))))

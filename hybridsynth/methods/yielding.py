"""Designs to a yield: trials find the least margin with which enough of the arrays pass."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.brief import Brief
from ..analysis.yields import LOST_DB, USUAL_MARGIN, Outturn
from ..convex.refinement import NotFoundError, Outcome
from ..errors import InfeasibleError, InputError
from ..requirements.requirement import decibels
from ..requirements.tolerances import Tolerances, deviation, require_buildable
from ..results.result import Result
from .run import Run

Solved = tuple[Result, Outcome | None]
Solve = Callable[[Run, Brief, ArrayLike | None], Solved]  # from a start

# A margin is in multiples of the field's standard deviation.
_LONGEST_STEP = 1.5
_SAME_MARGIN = 0.005
_TRIES = 9  # most designs take two or three
_SPREAD = 0.6  # the margin between the median trial and the one at the pass rate, for a first slope
_NEAR = 0.08  # of that spread: more room than this is worth another try
_WATCHED = 6  # times the failures that are allowed: the worst trials, which alone are run again
_WATCHED_WITHIN = 0.5  # while the margin stays this near the one that picked them
_SECOND_AIMS = (0.8, 0.6, 0.4)  # of the failures aimed at, if the fresh trials reject a design


class _Try(NamedTuple):
    margin: float
    result: Result
    outcome: Outcome | None
    raised_db: float  # by how much the masks had to rise, to leave that margin
    room_db: float  # what the trial at the pass rate has left under the levels that were solved for
    spread_db: float

    @property
    def shortfall_db(self) -> float:
        return self.raised_db - self.room_db


def to_yield(run: Run, brief: Brief, solve: Solve, start: ArrayLike | None = None) -> Solved:
    """`solve` as it is, or if the limits have tolerances with the margin that those need."""
    tolerances = run.origin.limits.tolerances
    if tolerances is None:
        return solve(run, brief, start)
    require_buildable(tolerances, brief.array)
    if brief.joint is not None:
        raise InputError("joint=True refers to the starting beam, so smaller weights would pass any yield. Drop it.")
    search = _Search(run, brief, solve, tolerances)
    if not search.sigma or not brief.requirements:
        result, outcome = solve(search.plain, brief, start)
        return search.judged(result), outcome
    best = search.least(USUAL_MARGIN, start, 1)
    result = search.judged(best.result)
    for aim in _SECOND_AIMS:
        if result.verdict.met or best.shortfall_db > 0 or run.progress.spent >= 1:
            break
        best = search.least(best.margin + _NEAR * _SPREAD, start, aim)
        result = search.judged(best.result)
    if search.has_raised and best.shortfall_db > 0 and not result.verdict.met and run.progress.spent < 1:
        raise _out_of_reach(result, tolerances, best.shortfall_db)
    # Weights that pass only as the nearest miss have no slack to spend on the objective.
    return result, None if best.raised_db else best.outcome


class _Search:
    """The secant method on the margin. Every try meets the same trials, so that their luck cancels."""

    def __init__(self, run: Run, brief: Brief, solve: Solve, tolerances: Tolerances) -> None:
        self.origin = run.origin
        self.plain = replace(run, origin=replace(run.origin, limits=replace(run.origin.limits, tolerances=None)))
        self.brief = brief
        self.solve = solve
        self.tolerances = tolerances
        self.sigma = deviation(tolerances, brief.array)
        self.has_raised = False
        self.rounds = 0
        self._watched: tuple[float, np.ndarray, float] | None = None  # a margin, its worst trials and their spread

    def judged(self, result: Result) -> Result:
        """Under the user's limits. No bound covers a yield."""
        origin = replace(result.origin, limits=self.origin.limits)
        terms = Result.of(result.brief, result.weights, origin).terms
        stats = replace(result.stats, rounds=self.rounds or result.stats.rounds)
        return replace(result, origin=origin, terms=terms, stats=stats, bound_db=math.nan)

    def least(self, margin: float, start: ArrayLike | None, aim: float) -> _Try:
        """The try with the least margin that passes, or else the nearest. `aim` scales the failures aimed at."""
        tries: list[_Try] = []
        low, high = -math.inf, math.inf
        for count in range(_TRIES):
            try:
                tries.append(latest := self._tried(margin, start, aim))
            except NotFoundError:
                if not tries and (count == _TRIES - 1 or margin == 0 or self.plain.progress.spent >= 1):
                    raise
                high = margin
                margin = (max(low, 0) + high) / 2 if tries or count < _TRIES // 3 else 0
                continue
            start = start if latest.raised_db else latest.result.weights
            low, high = (margin, high) if latest.room_db < 0 else (low, margin)
            if _is_settled(tries) or high - max(low, 0) < _SAME_MARGIN or self.plain.progress.spent >= 1:
                break
            guess = _next_margin(tries)
            margin = guess if low < guess < high else (max(low, 0) + high) / 2
        return min(tries, key=lambda each: (max(each.shortfall_db, 0), each.margin))

    def _tried(self, margin: float, start: ArrayLike | None, aim: float) -> _Try:
        result, outcome = self.solve(self.plain, replace(self.brief, margin=margin * self.sigma), start)
        self.rounds += result.stats.rounds
        is_raised = outcome is not None and outcome.is_makeshift and outcome.goal.scales == "all"
        raised_db = max(decibels(outcome.solution.t), 0) if outcome is not None and is_raised else 0.0
        self.has_raised |= raised_db > 0
        claimed_db = math.inf if outcome is None or is_raised else decibels(outcome.level)
        outturn = Outturn(result.reading, self.tolerances)
        watched = self._watched
        if watched is not None and abs(margin - watched[0]) > _WATCHED_WITHIN:
            watched = None
        fixed, lowered = outturn.seen(np.arange(outturn.count) if watched is None else watched[1])
        rooms = np.minimum(-np.maximum(fixed - raised_db, lowered - claimed_db), LOST_DB)
        order = np.argsort(rooms)
        room_db = float(rooms[order[math.floor(aim * outturn.aimed_failures)]])
        if watched is None:
            spread_db = max(float(np.median(rooms)) - room_db, float(np.std(rooms[rooms > -LOST_DB / 2].tolist() or 0)))
            self._watched = watched = margin, order[: _WATCHED * outturn.allowed_failures], spread_db
        return _Try(margin, result, outcome, raised_db, room_db, max(watched[2], result.origin.tolerance_db))


def _is_settled(tries: list[_Try]) -> bool:
    """Near enough, or with room that no mask could take up."""
    last = tries[-1]
    is_idle = (
        len(tries) > 1
        and tries[-2].margin > last.margin
        and np.allclose(tries[-2].result.weights, last.result.weights, 1e-3, 0)
    )
    return last.room_db >= 0 and (last.room_db <= _NEAR * last.spread_db or is_idle)


def _next_margin(tries: list[_Try]) -> float:
    last = tries[-1]
    slope = last.spread_db / _SPREAD
    if len(tries) > 1:
        slope = max((last.room_db - tries[-2].room_db) / (last.margin - tries[-2].margin), 1e-9)
    step = (_NEAR * last.spread_db / 2 - last.room_db) / slope
    return max(last.margin + float(np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)), 0)


def _out_of_reach(result: Result, tolerances: Tolerances, shortfall_db: float) -> InfeasibleError:
    wanted = f"No weights keep the masks in {100 * tolerances.pass_rate:g}% of the arrays as built"
    if shortfall_db > LOST_DB / 2:
        return InfeasibleError(f"{wanted}, as too many lose their whole beam. Lower failures or pass_rate.", math.inf)
    reachable = " ".join(
        f"{finding.name[0].upper()}{finding.name[1:]} can be had at "
        f"{finding.limit_db + shortfall_db * (-1 if finding.role == 'floor' else 1):.2f} {finding.unit}."
        for finding in result.verdict.levels
    )
    return InfeasibleError(
        f"{wanted}: they must all give way by {shortfall_db:.2f} dB. {reachable} "
        "Relax the masks, lower pass_rate, tighten the hardware's tolerances or add elements.",
        shortfall_db,
    )

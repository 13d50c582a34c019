"""Run the chosen back end, check its answer, and fall back on the others if it is not good enough."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from . import clarabel, dense, osqp
from .program import Point, Program
from .whiten import whitened

_BACK_ENDS = {"dense": dense.solve, "clarabel": clarabel.solve, "osqp": osqp.solve}
_GOOD_ENOUGH = 1e-4  # about 0.001 dB
_LAST_RESORT = 1e-3  # still within the usual tolerance, and better than no answer
_WHITENED_UNKNOWNS = 3000  # beyond this the decomposition takes minutes
_CLARABEL_ENTRIES = 400_000  # beyond this many dense entries it takes minutes


class Route(NamedTuple):
    """How to start on a program: the user's `solver`, and whether the last program needed its rows whitened."""

    choice: str
    whiten: bool = False


class Answer(NamedTuple):
    point: Point
    back_end: str
    route: Route  # for the next program of the series


class _Attempt(NamedTuple):
    back_end: str
    whiten: bool
    warm: bool = False


def solve(program: Program, guess: Point, accuracy: float, route: Route, persist: bool = True) -> Answer | None:
    """A checked answer, or None. Without `persist` the program may be infeasible, so one back end is enough."""
    best = None
    for attempt in _attempts(program, route, bool(guess.z.any()), persist):
        if attempt.whiten and program.n > _WHITENED_UNKNOWNS:
            continue
        point = _run(attempt, program, guess, accuracy)
        if point.error <= max(2 * accuracy, _GOOD_ENOUGH):
            return Answer(point, attempt.back_end, Route(route.choice, attempt.whiten))
        if persist and point.error <= (_LAST_RESORT if best is None else best.point.error):
            best = Answer(point, attempt.back_end, route)
    return best


def _attempts(program: Program, route: Route, has_multipliers: bool, persist: bool) -> Iterator[_Attempt]:
    """From the quickest to the most robust."""
    first = "dense" if route.choice == "auto" else route.choice
    can_whiten = first != "osqp"  # whitened rows are dense, which it cannot afford
    yield _Attempt(first, route.whiten and can_whiten, warm=True)
    if first == "dense" and has_multipliers and not route.whiten:
        yield _Attempt("dense", whiten=False)
    if not persist:
        return
    if can_whiten and not route.whiten:
        yield _Attempt(first, whiten=True)
    if first != "dense" or route.whiten:
        yield _Attempt("dense", whiten=False)
    if first != "dense":
        yield _Attempt("dense", whiten=True)
    if route.choice == "auto" and program.rows.size < _CLARABEL_ENTRIES:
        yield _Attempt("clarabel", whiten=True)


def _run(attempt: _Attempt, program: Program, guess: Point, accuracy: float) -> Point:
    """The back end's point, with the error that we find in it."""
    start = guess if attempt.warm else Point(guess.x, np.zeros(len(guess.z)), np.zeros(len(guess.nu)))
    back_end = _BACK_ENDS[attempt.back_end]
    try:
        if attempt.whiten:
            return whitened(back_end, program, start, accuracy)
        point = back_end(program, start, accuracy)
    except np.linalg.LinAlgError:
        return Point(start.x, start.z, start.nu)
    return replace(point, error=program.error(point))

"""Run the chosen back end, check its answer, and fall back on the others if it is not good enough."""

from __future__ import annotations

import math

import numpy as np

from . import clarabel, dense, osqp
from .program import Point, Program
from .whiten import whitened

_BACK_ENDS = {"dense": dense.solve, "clarabel": clarabel.solve, "osqp": osqp.solve}
_GOOD_ENOUGH = 1e-4  # about 0.001 dB
_WHITENED_UNKNOWNS = 3000  # beyond this the decomposition takes minutes
_CLARABEL_ENTRIES = 400_000  # beyond this many dense entries it takes minutes


class BackEnds:
    """Solves a series of related programs, and notes which back ends gave the answers."""

    def __init__(self, choice: str) -> None:
        self.choice = choice
        self.first = "dense" if choice == "auto" else choice
        self.used: dict[str, None] = {}
        self.iterations = 0
        self.whiten = False

    def solve(self, program: Program, guess: Point, accuracy: float, persist: bool = True) -> Point | None:
        """A checked answer, or None. Without `persist` the program may be infeasible, so one try is enough."""
        cold = Point(guess.x, np.zeros(len(guess.z)), np.zeros(len(guess.nu)))
        attempts = [(self.first, self.whiten and self.first != "osqp", guess)]
        if self.first == "dense" and guess.z.any() and not self.whiten:
            attempts.append(("dense", False, cold))
        if persist:
            if self.first != "osqp" and not self.whiten:
                attempts.append((self.first, True, cold))
            if self.first != "dense" or self.whiten:
                attempts += [("dense", False, cold), ("dense", True, cold)][: 1 if self.first == "dense" else 2]
            if self.choice == "auto" and program.rows.size < _CLARABEL_ENTRIES:
                attempts.append(("clarabel", True, cold))
        best = None
        best_name = ""
        for name, whiten, start in attempts:
            if whiten and program.n > _WHITENED_UNKNOWNS:
                continue
            point = self._attempt(name, whiten, program, start, accuracy)
            if point.error < (best.error if best else math.inf):
                best = point
                best_name = name
            if point.error <= max(2 * accuracy, _GOOD_ENOUGH):
                self.whiten = whiten
                break
        if best is None or best.error > max(2 * accuracy, _GOOD_ENOUGH * (10 if persist else 1)):
            return None
        self.used[best_name] = None
        return best

    def _attempt(self, name: str, whiten: bool, program: Program, start: Point, accuracy: float) -> Point:
        try:
            if whiten:
                point = whitened(_BACK_ENDS[name], program, start, accuracy)
            else:
                point = _BACK_ENDS[name](program, start, accuracy)
                point.error = program.error(point)
        except np.linalg.LinAlgError:
            return Point(start.x, start.z, start.nu)
        self.iterations += point.iterations
        return point

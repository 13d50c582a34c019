"""The method of multipliers (Hestenes, Powell and Rockafellar): minimise the penalties, shift them, and repeat."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.quasi_newton import Memory, next_direction
from ..solvers.program import Point, Program
from .lagrangian import Lagrangian

_PAIRS = 10  # that L-BFGS remembers; more save no steps, as cones keep switching on and off
_WINDOW = 4  # the gain of this many steps tells how much a minimisation has left to gain
_PATIENCE = 0.3  # it ends when that is this share of what the next multipliers would gain,
_MORE_PATIENCE = 0.3  # or that times this, each time that they swing
_SWING = 4  # their gain, which should only fall, has then risen this many times
_NOTHING_LEFT = 1e-5  # of the accuracy: a gain that counts as none
_LITTLE_LEFT = 1e-2  # and one with which a solve may end
_MOST_STEPS = 300  # of one minimisation
_LEVELLING_RUNS = 4
_BEYOND_THE_SLOPE = 0.8  # each aims this far, to leave room for the error of the quick products


class Demand(NamedTuple):
    """How well to solve: to this error in at most so many shifts, and then to a gradient no longer than `slope`.

    Soft penalties soon find the multipliers and the objective, and stiff ones soon remove what is broken.
    """

    accuracy: float
    softness: float
    shifts: int
    slope: float = math.inf
    steps: int = 1000  # after which no shift follows


def solve(program: Program, guess: Point, units: np.ndarray, demand: Demand, tick: Callable[[], None]) -> Point:
    """The last point, however good. `units` are the amplitudes' natural sizes. `tick` may raise, to stop it."""
    lagrangian = Lagrangian(program, guess, units)
    lagrangian.stiffen(demand.softness)
    descent = _Descent(lagrangian, tick)
    patience = _PATIENCE
    least_pending = math.inf
    for shift in range(demand.shifts):
        if shift:
            lagrangian.cones.multiplier[:] = lagrangian.pushes
            lagrangian.stiffen(demand.softness)
        enough = demand.accuracy * lagrangian.scale
        left, pending = descent.minimise(patience, _NOTHING_LEFT * enough)
        is_solved = left < _LITTLE_LEFT * enough and lagrangian.error < demand.accuracy
        if is_solved or descent.count > demand.steps or not math.isfinite(pending):
            break
        if pending > _SWING * least_pending:
            patience *= _MORE_PATIENCE
            least_pending = pending
        least_pending = min(least_pending, pending)
    if demand.slope < math.inf:
        descent.level_out(demand.slope)
    return lagrangian.point()


class _Descent:
    """L-BFGS with exact line searches. Its memory outlasts a shift, which changes the curvature little."""

    def __init__(self, lagrangian: Lagrangian, tick: Callable[[], None]) -> None:
        self.lagrangian = lagrangian
        self.tick = tick
        curvature = float(np.median(lagrangian.cones.stiffness / lagrangian.firmness))
        self.memory = Memory.blank(_PAIRS, len(lagrangian.x), 1 / curvature)
        self.count = 0

    def _turn(self, length: float) -> float:
        """Find the next direction after a step of this length. Returns what the next multipliers would gain."""
        self.tick()
        gradient, pending = self.lagrangian.gradient()
        next_direction(self.memory, self.count, length, gradient, self.lagrangian.held)
        return pending

    def _step(self) -> tuple[float, float]:
        """Returns the step's gain, and that of the next multipliers."""
        length, gain = self.lagrangian.move(self.memory.direction)
        self.count += 1
        return gain, self._turn(length)

    def minimise(self, patience: float, nothing: float) -> tuple[float, float]:
        """Returns about what is left to gain, and what the next multipliers would gain."""
        self._turn(0.0)
        gains = []
        for count in range(1, _MOST_STEPS):
            gain, pending = self._step()
            gains.append(gain)
            left = sum(gains[-_WINDOW:])
            if count >= _WINDOW and not left >= max(patience * pending, nothing):
                break
        return left, pending

    def level_out(self, slope: float) -> None:
        """Until the exact gradient is no longer than `slope`, if a few runs get it there."""
        gradient = self.memory.gradient
        for _ in range(_LEVELLING_RUNS):
            self.lagrangian.correct()
            self._turn(0.0)
            if gradient @ gradient <= slope**2:
                return
            for _ in range(_MOST_STEPS):
                if not self._step()[0] or gradient @ gradient <= (_BEYOND_THE_SLOPE * slope) ** 2:
                    break
        self.lagrangian.correct()

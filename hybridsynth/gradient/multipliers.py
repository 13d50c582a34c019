"""The method of multipliers (Hestenes, Powell and Rockafellar): minimise the penalties, shift them, and repeat."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.quasi_newton import Memory
from ..kernels.stepping import Ending, take_steps
from ..solvers.program import Point, Program
from .lagrangian import Lagrangian

_PAIRS = 10  # that L-BFGS remembers; more save no steps, as cones keep switching on and off
_BURST = 3e6  # entries times steps between two chances to stop,
_DENSE_PER_ENTRY = 50  # where this many values of dense rows count as one
_PATIENCE = 0.3  # a minimisation ends when it has left to gain this share of what the next multipliers would gain,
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
    damping: float = 0.0  # which holds it near the guess


def solve(program: Program, guess: Point, units: np.ndarray, demand: Demand, tick: Callable[[], None]) -> Point:
    """The last point, however good. `units` are the amplitudes' natural sizes. `tick` may raise, to stop it."""
    lagrangian = Lagrangian(program, guess, units)
    lagrangian.stiffen(demand.softness)
    if demand.damping:
        lagrangian.damp(demand.damping)
    descent = _Descent(lagrangian, tick)
    patience = _PATIENCE
    least_pending = math.inf
    for shift in range(demand.shifts):
        if shift:
            lagrangian.cones.multiplier[:] = lagrangian.pushes
            lagrangian.stiffen(demand.softness)
        enough = demand.accuracy * lagrangian.scale
        left, pending = descent.run(Ending(patience, _NOTHING_LEFT * enough))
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
        self.memory = Memory.blank(_PAIRS, lagrangian.held, 1 / curvature)
        self.count = 0
        self.burst = math.ceil(_BURST / (len(lagrangian.s) + lagrangian.program.rows.size / _DENSE_PER_ENTRY))

    def run(self, ending: Ending, most: int = _MOST_STEPS) -> tuple[float, float]:
        """Returns about what is left to gain, and what the next multipliers would gain."""
        own = self.lagrangian
        gains = np.empty(most)
        done = 0
        while True:
            self.tick()
            stop = min(done + self.burst, most)
            done, left, pending, has_ended = take_steps(
                own.state, own.cones, own.plan, self.memory, ending, gains, done, stop
            )
            if has_ended or done == most:
                self.count += done
                return left, pending

    def level_out(self, slope: float) -> None:
        """Until the exact gradient is no longer than `slope`, if a few runs get it there."""
        for _ in range(_LEVELLING_RUNS):
            self.lagrangian.correct()
            self.run(Ending(), most=0)
            if np.linalg.norm(self.memory.gradient) <= slope:
                return
            self.run(Ending(slope=_BEYOND_THE_SLOPE * slope))
        self.lagrangian.correct()

"""Whole runs of steps on an augmented Lagrangian, so that neither Python nor its lock comes between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import penalties, quasi_newton, resampling
from .jit import composed_of
from .penalties import Cones, advance, push_back
from .quasi_newton import Memory, next_direction
from .resampling import Plan, add_rows, sample, sample_transposed

WINDOW = 4  # the gain of this many steps tells how much a minimisation has left to gain

composite = composed_of(penalties, quasi_newton, resampling)


class State(NamedTuple):
    """A point, and the program about it. The values are n amplitudes, the sampled rows, the dense ones and a zero."""

    x: np.ndarray
    s: np.ndarray
    slope: np.ndarray  # of the objective
    units: np.ndarray
    curvature: np.ndarray  # (n, n), or (1, n) for a diagonal
    dense: np.ndarray
    pushes: np.ndarray
    gradient: np.ndarray  # in units
    change: np.ndarray  # of the values; this and the rest are room to work in
    forces: np.ndarray
    on_scalars: np.ndarray
    step: np.ndarray
    curved: np.ndarray
    ds: np.ndarray
    line: np.ndarray


class Ending(NamedTuple):
    """A run ends when what it has left to gain is under `nothing`, or `patience` times the gain of the next
    multipliers; or when the gradient is no longer than `slope`."""

    patience: float = 0.0
    nothing: float = 0.0
    slope: float = 0.0


@composite
def find_gradient(state: State, cones: Cones, plan: Plan) -> float:
    """Set the pushes and the gradient. Returns what the pushes would gain as the next multipliers."""
    forces = state.forces
    n = state.dense.shape[1]
    pending = push_back(cones, state.s, state.pushes, forces, state.on_scalars)
    sample_transposed(plan, forces[n:], forces)
    add_rows(state.dense, forces[len(forces) - 1 - len(state.dense) :], forces)
    for k in range(len(state.x)):
        force = forces[k] if k < n else state.on_scalars[k - n]
        state.gradient[k] = (state.slope[k] + force) * state.units[k]
    return pending


@composite
def move(state: State, cones: Cones, plan: Plan, direction: np.ndarray) -> tuple[float, float]:
    """Go to the lowest point along the direction. Returns the length, and about the gain."""
    step, change, curved, curvature = state.step, state.change, state.curved, state.curvature
    rows, n = state.dense.shape
    for k in range(len(step)):
        step[k] = direction[k] * state.units[k]
    for k in range(n):
        change[k] = step[k]
        curved[k] = curvature[0, k] * step[k]
    if len(curvature) > 1:
        np.dot(curvature, step[:n], curved[:n])
    sample(plan, change, change[n:])
    if rows:
        np.dot(state.dense, change[:n], change[len(change) - 1 - rows : len(change) - 1])
    slope, bend = 0.0, 0.0
    for k in range(len(step)):
        slope += state.slope[k] * step[k]
        bend += curved[k] * step[k]
    length, gain = advance(cones, state.s, change, step[n:], slope, bend, state.ds, state.line)
    for k in range(len(step)):
        state.x[k] += length * step[k]
        state.slope[k] += length * curved[k]
    return length, gain


@composite
def take_steps(
    state: State, cones: Cones, plan: Plan, memory: Memory, ending: Ending, gains: np.ndarray, done: int, stop: int
) -> tuple[int, float, float, bool]:
    """Steps `done` to `stop` of a run, which note their gains.

    Returns the steps done, about what is left to gain, the gain of the next multipliers, and whether it has ended.
    """
    length = 0.0
    while True:
        pending = find_gradient(state, cones, plan)
        square = next_direction(memory, length, state.gradient)
        left = 0.0
        for earlier in range(max(done - WINDOW, 0), done):
            left += gains[earlier]
        has_settled = done >= WINDOW and not left > max(ending.patience * pending, ending.nothing)
        has_ended = has_settled or square <= ending.slope**2
        if has_ended or done == stop:
            return done, left, pending, has_ended
        length, gains[done] = move(state, cones, plan, memory.direction)
        done += 1

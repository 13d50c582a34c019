"""Our own back end: Mehrotra's primal-dual method with Nesterov-Todd scaling, on dense normal equations."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..kernels.cones import corrector, dual_step, longest_step, scaling
from .newton import NewtonSystem
from .program import SMALL_OBJECTIVE, Point, Program


def solve(program: Program, guess: Point, accuracy: float) -> Point:
    """The best iterate found; whether it is good enough is for the caller to check."""
    with np.errstate(all="ignore"):
        return _Solver(program, guess).run(accuracy)


class _Step(NamedTuple):
    x: np.ndarray
    nu: np.ndarray
    s: np.ndarray
    z: np.ndarray
    force: np.ndarray


class _Solver:
    """`force` is M^T z + E^T nu, which the optimum balances against the objective's gradient."""

    def __init__(self, program: Program, guess: Point) -> None:
        self.program = program
        self.system = NewtonSystem(program)
        self.x = guess.x.copy()
        self.nu = guess.nu.copy()
        self.s, self.z, self.primal = _interior(program, guess)
        self.force = program.transpose(self.z) + self.nu @ program.equalities
        self.w = np.empty(len(self.s))
        self.eta = np.empty(len(program.price))
        self.cones = (self.w, self.eta, program.start, program.price)
        self.work = np.empty((3, len(self.s)))

    def run(self, accuracy: float) -> Point:
        start = self.program.start
        best = Point(self.x, self.z, self.nu)
        least = math.inf
        stalled = 0
        iterations = 0
        while iterations < 100:
            if (error := self._error()) < best.error:
                best = Point(self.x, self.z, self.nu, error)
            progress = self.violation + self.gap + self.dual_size
            least, stalled = min(least, progress), 0 if progress < 0.95 * least else stalled + 1
            is_stuck = stalled > (3 if best.error < 1e-4 else 12) or not error < 1e100
            if error <= accuracy or is_stuck or self._infeasible():
                break
            iterations += 1
            scaling(self.s, self.z, start, self.w, self.eta)
            try:
                self.system.factor(self.w, self.eta)
            except np.linalg.LinAlgError:
                break
            guide = self._direction(-self.z, math.inf)
            length = min(1.0, self._longest(guide))
            centring = min(1.0, (self.s + length * guide.s) @ (self.z + length * guide.z) / self.gap) ** 3
            # After a short predictor, its second-order term is no guide.
            ds = guide.s * min(1, 4 * length)
            centre = centring * self.gap / len(self.eta)
            aim = np.empty(len(self.s))
            corrector(self.z, ds, guide.z, centre, self.w, self.eta, start, *self.work, aim)
            step = self._direction(aim, max(0.02 * self.gap, 0.1 * accuracy * self.scale))
            length = min(1.0, 0.99 * self._longest(step))
            self.x = self.x + length * step.x
            self.nu = self.nu + length * step.nu
            self.force = self.force + length * step.force
            self.s = self.s + length * step.s
            self.z = self.z + length * step.z
            self.primal = (1 - length) * self.primal
        best.iterations = iterations
        return best

    def _error(self) -> float:
        program = self.program
        x = self.x
        self.missed = program.rhs - program.equalities @ x
        curved = program.curve(x)
        self.unbalanced = self.force - curved - program.cost
        self.size = math.sqrt(x @ x)
        self.gap = float(self.s @ self.z)
        self.dual_size = math.sqrt(self.unbalanced @ self.unbalanced) * self.size
        self.violation = math.sqrt(self.primal @ self.primal + self.missed @ self.missed)
        self.scale = max(abs(program.objective(x, self.s, curved)), SMALL_OBJECTIVE)
        return max(5 * self.violation, (self.gap + self.dual_size) / self.scale)

    def _infeasible(self) -> bool:
        """Whether the multipliers rule out every x up to far beyond the present one (Farkas)."""
        proof = self.program.rhs @ self.nu - self.program.offset @ self.z
        if self.violation < 1e-7 or proof < 1e4 * self.scale:
            return False
        return bool(proof > 1e4 * math.sqrt(self.force @ self.force) * (self.size + 1))

    def _longest(self, step: _Step) -> float:
        return min(longest_step(self.s, step.s, self.program.start), longest_step(self.z, step.z, self.program.start))

    def _direction(self, aim: np.ndarray, allowed: float) -> _Step:
        """The Newton step with dz + W^-2 ds = aim, refined against the unfactored equations to within `allowed`."""
        program = self.program
        dz = np.empty(len(aim))
        dual_step(aim, self.primal.copy(), *self.cones, dz)
        force = program.transpose(dz)
        last = math.inf
        dx, dnu = self.system.solve(self.unbalanced + force, self.missed)
        for attempt in range(6):
            ds = self.primal + program.apply(dx)
            dual_step(aim, ds, *self.cones, dz)
            if allowed == math.inf:
                break
            force = program.transpose(dz) + dnu @ program.equalities
            right = self.unbalanced + force - program.curve(dx)
            missed = self.missed - program.equalities @ dx
            error = math.sqrt(right @ right) * (self.size + 1e-3) + math.sqrt(missed @ missed) * self.scale
            if error <= allowed or error > 0.7 * last or attempt == 5:
                break
            more_x, more_nu = self.system.solve(right, missed)
            dx = dx + more_x
            dnu = dnu + more_nu
            last = error
        if attempt > 1 or (attempt and error > allowed):
            self.system.sharpen()
        return _Step(dx, dnu, ds, dz, force)


def _interior(program: Program, guess: Point) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A centred s and z near the guess, and how far s is from its rows. The guess's multipliers make a warm start."""
    exact = program.slack(guess.x)
    heads = program.heads
    priced = program.price > 0
    s = exact.copy()
    tails = program.tails(exact)
    old = guess.z[heads]
    room = s[heads] - tails
    objective = abs(program.objective(guess.x, s))
    warm = old.any() and not priced.any()
    if warm:  # retreat from the boundary about as far as the new rows are broken
        margin = min(max(-0.5 * room.min(), 1e-3), 1.0)
        push = max(2 * old.mean(), 0.1 * objective / len(heads))
        mu = margin * push
        room = np.maximum(np.abs(room), margin * np.clip(push / (old + 1e-300), 0.6, 1))
    else:
        mu = max(objective, 1.0) / len(heads)
        room = np.where(priced, mu / (program.price + 1e-300), np.maximum(np.abs(room), 0.5))
    s[heads] = tails + room
    z = -s * np.repeat(mu / (room * (room + 2 * tails)), program.sizes)  # mu times the inverse of s
    z[heads] *= -1
    primal = exact - s
    if priced.any():
        z *= np.repeat(np.where(priced, program.price / z[heads], 1), program.sizes)
        primal[program.priced_heads] = 0
    return s, z + guess.z if warm else z, primal

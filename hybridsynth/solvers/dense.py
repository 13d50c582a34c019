"""Our own back end: Mehrotra's primal-dual method with Nesterov-Todd scaling, on dense normal equations."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..kernels.cones import corrector, dual_step, longest_step, scaling
from .newton import NewtonSystem
from .program import SMALL_OBJECTIVE, Point, Program

_ITERATIONS = 100  # a sound program takes 5 to 30
_HEADWAY = 0.95  # an iteration counts as progress if it leaves at most this share of the residuals
_PATIENCE = 12  # iterations without progress,
_PATIENCE_NEAR_THE_END = 3  # or once the error is under `_NEAR_THE_END`, where rounding is the likely cause
_NEAR_THE_END = 1e-4
_TO_THE_EDGE = 0.99  # of the longest step that stays in the cones
_VIOLATION_WEIGHT = 5  # against the relative gap: a broken row shows in the pattern, and a gap does not
_CERTAIN = 1e4  # how far a proof of infeasibility must outweigh its own residual
_REFINEMENTS = 5  # of one Newton step, while each leaves less than `_REFINING_PAYS` of the error
_REFINING_PAYS = 0.7
_COLD_ROOM = 0.5  # a cold start lies this far inside each cone, whose head is about 1
_LEAST_RETREAT = 1e-3  # a warm start at least this far, or the first steps are too short
_BINDING_RETREAT = 0.6  # and rows that pushed hard at this share of it, as they are likely to bind again


class _Iterate(NamedTuple):
    """`primal` is how far s is from its rows. `force` is M^T z + E^T nu, which balances the objective's gradient."""

    x: np.ndarray
    nu: np.ndarray
    s: np.ndarray
    z: np.ndarray
    force: np.ndarray
    primal: np.ndarray

    def after(self, step: _Iterate, length: float) -> _Iterate:
        return _Iterate(*(now + length * change for now, change in zip(self, step, strict=True)))


class _Residuals(NamedTuple):
    missed: np.ndarray  # of the equalities
    unbalanced: np.ndarray  # of the force
    size: float  # of x
    gap: float
    dual_gap: float  # what the unbalanced force may add to the gap
    violation: float
    scale: float  # of the objective

    @property
    def error(self) -> float:
        return max(_VIOLATION_WEIGHT * self.violation, (self.gap + self.dual_gap) / self.scale)

    @property
    def total(self) -> float:
        return self.violation + self.gap + self.dual_gap


def solve(program: Program, guess: Point, accuracy: float) -> Point:
    """The best iterate found; whether it is good enough is for the caller to check."""
    with np.errstate(all="ignore"):
        newton = _Newton(program)
        now = _interior(program, guess)
        best = Point(now.x, now.z, now.nu)
        least = math.inf
        stalled = 0
        for _ in range(_ITERATIONS):
            residuals = _residuals(program, now)
            if residuals.error < best.error:
                best = Point(now.x, now.z, now.nu, residuals.error)
            stalled = 0 if residuals.total < _HEADWAY * least else stalled + 1
            least = min(least, residuals.total)
            is_stuck = stalled > (_PATIENCE_NEAR_THE_END if best.error < _NEAR_THE_END else _PATIENCE)
            if not accuracy < residuals.error < 1e100 or is_stuck or _is_infeasible(program, now, residuals):
                break
            try:
                newton.factor(now)
            except np.linalg.LinAlgError:
                break
            predictor = newton.step(now, residuals, -now.z)
            step = newton.corrected(now, residuals, predictor, accuracy)
            now = now.after(step, min(1.0, _TO_THE_EDGE * _longest(program, now, step)))
    return best


def _residuals(program: Program, now: _Iterate) -> _Residuals:
    missed = program.rhs - program.equalities @ now.x
    curved = program.curve(now.x)
    unbalanced = now.force - curved - program.cost
    size = math.sqrt(now.x @ now.x)
    return _Residuals(
        missed,
        unbalanced,
        size,
        gap=float(now.s @ now.z),
        dual_gap=math.sqrt(unbalanced @ unbalanced) * size,
        violation=math.sqrt(now.primal @ now.primal + missed @ missed),
        scale=max(abs(program.objective(now.x, now.s, curved)), SMALL_OBJECTIVE),
    )


def _is_infeasible(program: Program, now: _Iterate, residuals: _Residuals) -> bool:
    """Whether the multipliers rule out every x up to far beyond the present one (Farkas)."""
    proof = program.rhs @ now.nu - program.offset @ now.z
    if residuals.violation < 1e-7 or proof < _CERTAIN * residuals.scale:
        return False
    return bool(proof > _CERTAIN * math.sqrt(now.force @ now.force) * (residuals.size + 1))


def _longest(program: Program, now: _Iterate, step: _Iterate) -> float:
    return min(longest_step(now.s, step.s, program.start), longest_step(now.z, step.z, program.start))


class _Newton:
    """Newton steps from one iterate, with the scaling and the factors of that iterate."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.system = NewtonSystem(program)
        self.w = np.empty(len(program.source))
        self.eta = np.empty(len(program.price))
        self.cones = (self.w, self.eta, program.start, program.price)
        self.work = np.empty((3, len(program.source)))

    def factor(self, now: _Iterate) -> None:
        scaling(now.s, now.z, self.program.start, self.w, self.eta)
        self.system.factor(self.w, self.eta)

    def corrected(self, now: _Iterate, residuals: _Residuals, predictor: _Iterate, accuracy: float) -> _Iterate:
        """Mehrotra's step: towards the centre as far as the predictor fell short, and with its curvature."""
        length = min(1.0, _longest(self.program, now, predictor))
        gap = (now.s + length * predictor.s) @ (now.z + length * predictor.z)
        centre = min(1.0, gap / residuals.gap) ** 3 * residuals.gap / len(self.eta)
        ds = predictor.s * min(1, 4 * length)  # after a short predictor, its second-order term is no guide
        aim = np.empty(len(now.s))
        corrector(now.z, ds, predictor.z, centre, self.w, self.eta, self.program.start, *self.work, aim)
        # The step's own error must be small beside the gap that it closes, or the accuracy that is asked for.
        return self.step(now, residuals, aim, allowed=max(residuals.gap / 50, accuracy * residuals.scale / 10))

    def step(self, now: _Iterate, residuals: _Residuals, aim: np.ndarray, allowed: float = math.inf) -> _Iterate:
        """The step with dz + W^-2 ds = aim, refined against the unfactored equations to within `allowed`."""
        program = self.program
        dz = np.empty(len(aim))
        dual_step(aim, now.primal.copy(), *self.cones, dz)
        force = program.transpose(dz)
        dx, dnu = self.system.solve(residuals.unbalanced + force, residuals.missed)
        last = math.inf
        for refinements in range(_REFINEMENTS + 1):
            ds = now.primal + program.apply(dx)
            dual_step(aim, ds, *self.cones, dz)
            if allowed == math.inf:
                break
            force = program.transpose(dz) + dnu @ program.equalities
            right = residuals.unbalanced + force - program.curve(dx)
            missed = residuals.missed - program.equalities @ dx
            error = math.sqrt(right @ right) * (residuals.size + 1e-3) + math.sqrt(missed @ missed) * residuals.scale
            if error <= allowed or error > _REFINING_PAYS * last or refinements == _REFINEMENTS:
                break
            more_x, more_nu = self.system.solve(right, missed)
            dx = dx + more_x
            dnu = dnu + more_nu
            last = error
        if refinements > 1 or (refinements and error > allowed):
            self.system.sharpen()
        return _Iterate(dx, dnu, ds, dz, force, -now.primal)


def _interior(program: Program, guess: Point) -> _Iterate:
    """A centred s and z near the guess. The guess's multipliers make a warm start."""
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
        margin = min(max(-0.5 * room.min(), _LEAST_RETREAT), 1.0)
        push = max(2 * old.mean(), 0.1 * objective / len(heads))
        mu = margin * push
        room = np.maximum(np.abs(room), margin * np.clip(push / (old + 1e-300), _BINDING_RETREAT, 1))
    else:
        mu = max(objective, 1.0) / len(heads)
        room = np.where(priced, mu / (program.price + 1e-300), np.maximum(np.abs(room), _COLD_ROOM))
    s[heads] = tails + room
    z = -s * np.repeat(mu / (room * (room + 2 * tails)), program.sizes)  # mu times the inverse of s
    z[heads] *= -1
    primal = exact - s
    if priced.any():
        z *= np.repeat(np.where(priced, program.price / z[heads], 1), program.sizes)
        primal[program.priced_heads] = 0
    z = z + guess.z if warm else z
    return _Iterate(guess.x, guess.nu, s, z, program.transpose(z) + guess.nu @ program.equalities, primal)

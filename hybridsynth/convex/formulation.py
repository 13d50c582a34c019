"""The one formulation behind all convex methods: a working set, the limits and a goal make a cone program."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import checks
from ..errors import InputError
from ..regions.directions import frame_about
from ..solvers.assembly import BEAM, LEAST, LEVEL, ONE, Assembly
from ..solvers.chain import BackEnds
from ..solvers.program import Point, Program
from ..terms.basis import Basis
from ..terms.working_set import WorkingSet
from .limit_rows import Blocks, add_limits, discs
from .problem import Problem
from .symmetry import Symmetry

DEEPEST = 1e-8  # minimax stops at -160 dB, short of where rounding would
LEAST_BEAM = 0.01  # a change may not cost the beam more than 40 dB, or zero weights would do
_NO_SLOPE = "With these groups and elements off, no weights give a null with a slope at the beam. Split the groups."


@dataclass(frozen=True)
class Goal:
    """Minimise t + power * (noise power) + prices . |x| + pull * (distance from the circle).

    t scales the "lowered" ceilings, or "all" fixed masks (to see whether they can be met), or nothing. The
    noise power is 1 / efficiency unless the problem has a covariance, or is that of the change.
    """

    scales: Literal["lowered", "all"] | None = None
    power: float = 0.0
    level: float = 1.0  # the lowered ceilings are at this times t
    slack: float = 1.0  # the fixed ceilings are at this times their level
    prices: np.ndarray | None = None  # for each block
    pull: float = 0.0
    hold_beam: bool = False  # keep F(beam) = 1 also in a change


@dataclass(frozen=True)
class Solution:
    x: np.ndarray
    t: float
    objective: float
    program: Program
    point: Point


class Formulation:
    def __init__(self, problem: Problem, symmetry: Symmetry) -> None:
        self.problem = problem
        self.symmetry = symmetry
        self.basis = basis = Basis(problem, symmetry)
        if basis.size > checks.MAX_UNKNOWNS:
            raise InputError(
                f"The problem has {basis.size:,} real unknowns after its symmetry, and the limit is "
                f"{checks.MAX_UNKNOWNS:,}. Use groups or amplitude_only, or a closed-form taper."
            )
        if not basis.size:
            raise InputError(_NO_SLOPE)
        self.working = WorkingSet(basis)
        self.back_ends = BackEnds(problem.settings.solver)
        self.free = Blocks.of(basis, np.arange(len(basis.leaders)))
        self.x = np.zeros(basis.size)  # the last iterate: the next start
        self.anchor: np.ndarray | None = None  # the iterate about which nonconvex parts are made linear
        self.joint = None  # rows and offsets, over their level
        if (joint := problem.brief.joint) is not None:
            rows, offset = basis.rows(joint.directions)
            self.joint = rows / 10 ** (joint.level_db / 20), offset / 10 ** (joint.level_db / 20)
        self.slope = None if problem.split is None else self._slopes(problem.split)
        self.noise = None
        if problem.noise is not None:
            checks.fits(basis.size**2, "A noise covariance", 'Use noise="white".')
            self.noise = basis.quadratic(problem.noise)
            uniform = basis.nearest(problem.weights(np.ones(len(problem.origin))))
            self.noise /= max(uniform @ self.noise @ uniform, 1e-3 * self.noise.diagonal().sum(), 1e-300)
        self._level = 1.0
        self._known: dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]] = {}
        self._last: tuple[tuple, np.ndarray, np.ndarray, np.ndarray] | None = None
        if self.slope is not None and not self.equalities([])[0].any():
            raise InputError(_NO_SLOPE)

    def restrict(self, blocks: np.ndarray) -> None:
        """Hold the other blocks' unknowns at zero."""
        self.free = Blocks.of(self.basis, np.sort(blocks))
        self._last = None
        self._known = {}

    def _slopes(self, split: np.ndarray) -> np.ndarray:
        """dF along the split and across it, per lobe, by central differences."""
        assert self.problem.brief.domain is not None
        beam = self.problem.brief.domain.beam
        reach = np.abs(self.problem.array._aperture.positions).max() + 0.1
        tangents = frame_about(beam, split)[:2]
        step = 1e-5 / reach
        rows = self.basis.rows(math.cos(step) * beam + math.sin(step) * np.vstack([tangents, -tangents]))[0]
        # Taking out the phase of the array's centre keeps the differences accurate far from the origin.
        rows *= np.exp(
            -2j * math.pi * math.sin(step) * np.vstack([tangents, -tangents]) @ self.problem.array._aperture.centre
        )[:, None]
        return (rows[:2] - rows[2:]) / (2 * step * math.pi * reach)

    def solve(self, goal: Goal, accuracy: float, persist: bool = True) -> Solution | None:
        scalars = self._scalars(goal)
        assembly = Assembly(len(self.free.kept))
        self._add_fixed(assembly, goal)
        fixed = assembly.entries
        placed = self._add_working_set(assembly, goal)
        equalities, rhs = self.equalities(scalars)
        program = assembly.program(scalars, equalities, rhs, *self._objective(goal, scalars))
        guess = Point(
            np.concatenate([self.x[self.free.kept], np.ones(len(scalars))]),
            np.zeros(assembly.entries),
            np.zeros(len(program.rhs)),
        )
        kind = (goal.scales, scalars, fixed, len(program.rhs))
        if self._last is not None and self._last[0] == kind:
            guess.x[program.n :], guess.z[:fixed], guess.nu = self._last[1:]
            for samples, entries in placed:
                guess.z[entries] = self.working.dual[samples, : entries.shape[1]]
        elif goal.scales is not None:  # a t above every row, so that the start is feasible
            guess.x[program.n] = 1.2 * max(
                1, program.tails(program.slack(guess.x))[program.heads >= fixed].max(initial=0)
            )
        if goal.scales == "lowered" and guess.z.any():
            guess.x[program.n] *= self._level / goal.level
        point = self.back_ends.solve(program, guess, accuracy, persist)
        if point is None:
            return None
        self._last = (kind, point.x[program.n :], point.z[:fixed], point.nu)
        self._level = goal.level
        self.working.dual[:] = 0
        for samples, entries in placed:
            self.working.dual[samples, : entries.shape[1]] = point.z[entries]
        self.x = np.zeros(self.basis.size)
        self.x[self.free.kept] = point.x[: program.n]
        t = float(point.x[program.n]) if goal.scales else 1.0
        return Solution(self.x, t, program.objective(point.x, program.slack(point.x)), program, point)

    def _scalars(self, goal: Goal) -> list[int]:
        problem = self.problem
        given_amplitudes = problem.is_change and problem.limits.phase_only
        wanted = (
            goal.scales is not None,
            problem.is_change and problem.brief.reference == "beam" and not goal.hold_beam,
            (problem.on_circle and not given_amplitudes) or problem.range_ratio is not None,
        )
        return [term for term, is_wanted in enumerate(wanted, 1) if is_wanted]

    def power(self, x: np.ndarray) -> float:
        """1 / efficiency, or the like for a change."""
        return float(self.basis.multiplicity @ x**2 * self.problem.power_unit)

    def phases(self) -> np.ndarray | None:
        return None if self.anchor is None else np.exp(1j * np.angle(self.basis.tapers(self.anchor)))

    def _add_fixed(self, assembly: Assembly, goal: Goal) -> None:
        none = np.array([-1])
        # Every program has this row, so none is without a cone.
        least = {"lowered": DEEPEST / goal.level, "all": 0.25, None: 0.0}[goal.scales]
        assembly.linear(LEVEL - least * ONE, none)
        if self.problem.is_change:
            assembly.linear(BEAM - LEAST_BEAM * ONE, none)
        add_limits(assembly, self.basis, self.free, self.phases())
        if goal.prices is not None:
            discs(
                assembly, 0 * ONE, self.free.columns, np.zeros(len(self.free.indices)), goal.prices[self.free.indices]
            )
        if self.joint is not None:
            rows = self.joint[0][:, self.free.kept]
            offset = self.joint[1]
            head = LEVEL if goal.scales == "all" else goal.slack * ONE
            source = assembly.sources(np.vstack([rows.real, rows.imag]))
            assembly.cones(head, source[None], 1.0, np.concatenate([offset.real, offset.imag]))

    def _add_working_set(self, assembly: Assembly, goal: Goal) -> list[tuple[np.ndarray, np.ndarray]]:
        """Returns each batch's samples and entries."""
        working = self.working
        placed = []
        rows = working.rows if len(self.free.kept) == self.basis.size else working.rows[:, self.free.kept]
        is_floor = working.has("floor")
        is_lowered = working.has("lowered")
        # With a free beam, t times it would not be linear; this form has the same t = 1.
        raised = LEVEL - ONE if goal.scales == "all" else (goal.slack - 1) * BEAM
        heads = np.where(is_lowered[:, None], LEVEL, BEAM + raised)
        gains = np.where(is_lowered, 1 / goal.level, 1)
        is_ceiling = ~is_floor & ~(is_lowered & (goal.scales == "all"))
        for samples, size in (
            (np.flatnonzero(is_ceiling & working.is_real), 1),
            (np.flatnonzero(is_ceiling & ~working.is_real), 2),
        ):
            if len(samples):
                parts = (np.real, np.imag)[:size]
                source = np.column_stack([assembly.sources(part(rows)[samples]) for part in parts])
                offset = np.column_stack([part(working.offset)[samples] for part in parts]) * gains[samples, None]
                placed.append((samples, assembly.cones(heads[samples], source, gains[samples, None], offset)))
        if self.anchor is not None and len(samples := np.flatnonzero(is_floor)):
            # Re(F / its phase at the anchor) >= level is enough for |F| >= level.
            turn = np.exp(-1j * np.angle(working.rows[samples] @ self.anchor + working.offset[samples]))
            terms = np.outer((working.offset[samples] * turn).real, ONE) - BEAM + raised
            placed.append((samples, assembly.linear(terms, assembly.sources((rows[samples] * turn[:, None]).real))))
        return placed

    def equalities(self, scalars: list[int]) -> tuple[np.ndarray, np.ndarray]:
        if (key := tuple(scalars)) not in self._known:
            self._known[key] = self._equalities(scalars)
        return self._known[key]

    def _equalities(self, scalars: list[int]) -> tuple[np.ndarray, np.ndarray]:
        n = len(self.free.kept)
        beam = self.working.beam
        if beam is None:
            return np.empty((0, n + len(scalars))), np.empty(0)
        row = beam[0][:, self.free.kept]
        offset = beam[1]
        if 2 in scalars:
            on_beam = -np.equal(scalars, 2).astype(float)
            if not self.problem.has_floors:
                return np.append(row.real, on_beam)[None], -offset.real
            # A floor needs |F(beam)| <= Re F(beam), so the beam's phase is held.
            rows = np.vstack([np.append(row.real, on_beam), np.append(row.imag, 0 * on_beam)])
            rhs = -np.append(offset.real, offset.imag)
            return _independent(rows, rhs)[:2]
        tries = [(row, 1 - offset)]
        if self.slope is not None:  # no slope across the split, if the array can tell the two ways apart
            slope = self.slope[:, self.free.kept]
            tries = [(np.vstack([row, slope[:count]]), np.array([0, 1j, 0][: count + 1])) for count in (2, 1)]
        for rows, rhs in tries:
            matrix, values, consistent = _independent(np.vstack([rows.real, rows.imag]), np.append(rhs.real, rhs.imag))
            if consistent:
                break
        else:  # 0 = 1, which no back end will solve
            matrix = np.zeros((1, n))
            values = np.ones(1)
        return np.hstack([matrix, np.zeros((len(matrix), len(scalars)))]), values

    def _objective(self, goal: Goal, scalars: list[int]) -> tuple[np.ndarray, np.ndarray, float]:
        problem = self.problem
        kept = self.free.kept
        shares = self.basis.multiplicity[kept] * problem.power_unit
        curvature = 2 * goal.power * shares
        if self.noise is not None and goal.scales is None:
            curvature = 2 * goal.power * self.noise[np.ix_(kept, kept)]
        linear = np.zeros(len(kept))
        terms = LEVEL * (goal.scales is not None)
        if goal.pull and (phases := self.phases()) is not None:
            # The mean of radius - Re(a / its phase at the anchor), which is 0 only on the circle.
            labels = self.basis.leaders[self.free.indices]
            present = self.free.columns >= 0
            share = goal.pull * shares[self.free.columns[:, 0]]
            turn = phases[labels]
            origin = problem.origin[labels]
            linear = -(share[:, None] * np.column_stack([turn.real, turn.imag]))[present]
            radius = share.sum() * LEAST if 3 in scalars else share @ np.abs(origin) * ONE
            terms = terms + radius - share @ (origin * turn.conj()).real * ONE
        return curvature, np.concatenate([linear, terms[scalars]]), float(terms[0])


def _independent(rows: np.ndarray, rhs: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """The same equations without those that repeat others, and whether these agreed."""
    left, sizes, right = np.linalg.svd(rows, full_matrices=False)
    kept = sizes > 1e-8 * sizes[0] + 1e-14
    values = left[:, kept].T @ rhs
    return right[kept] * sizes[kept, None], values, bool(np.linalg.norm(left[:, kept] @ values - rhs) < 1e-6)

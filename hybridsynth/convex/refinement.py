"""The refinement loop: solve on the working set, find the true peaks, add those that violate, repeat."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..progress import Progress
from ..requirements.requirement import Samples
from ..search.search import Search, Survey
from ..search.sweep import Effort
from .formulation import DEEPEST, Formulation, Goal, Solution
from .problem import Problem
from .start import first_iterate, plain
from .symmetry import Symmetry

ON_CIRCLE = 1e-5  # amplitudes this near their fixed value are put on it
_ROUNDS = 80
_CHEAP = 2e6  # multiplications in a normal matrix below which dropping rows saves nothing


@dataclass(frozen=True)
class Outcome:
    """A solution, judged over the continuous regions."""

    goal: Goal
    solution: Solution
    weights: np.ndarray
    peaks: Samples
    violation: float  # the most by which a peak exceeds what the solution allows it, in units of `aim`
    level: float  # the highest score of a lowered ceiling
    worst: float  # the highest score of a fixed mask

    @property
    def holds(self) -> bool:
        return self.violation <= 1


class NotFoundError(Exception):
    """A search failed. The method turns `best` into the design of a `SolverError`."""

    def __init__(self, message: str, best: Outcome | None) -> None:
        super().__init__(message)
        self.best = best


class Refiner:
    def __init__(self, problem: Problem, progress: Progress, symmetry: Symmetry) -> None:
        self.problem = problem
        self.progress = progress
        self.symmetry = symmetry
        self.rounds = 0
        self.form = Formulation(problem, self.symmetry)
        self.search = problem.brief.search(self.symmetry.wedge)
        if self.symmetry.wedge is not None and not self.search.sweeps:
            problem.brief.search()  # says which region is empty
        self.roles = self.form.working.roles
        self.accuracy = min(problem.tolerance / 25, 1e-4)
        # Floors come with a ripple that the tolerance would otherwise widen.
        self.aim = problem.tolerance / (20 if problem.has_floors else 4)
        if not self.has_fixed_masks and problem.is_convex:  # the bound will say whether that is near enough
            self.aim = problem.tolerance / 2.7
        self.plain_power = self.form.power(plain(self.form))
        self.level = first_iterate(self.form, self.search)

    @cached_property
    def whole_search(self) -> Search:
        return self.search if self.search.wedge is None else self.problem.brief.search()

    def refine(
        self, goal: Goal, accuracy: float | None = None, persist: bool = True, roughly_first: bool = True
    ) -> Outcome | None:
        """Rounds until the solution holds everywhere. None if a solve fails."""
        accuracy = accuracy or self.accuracy
        outcome = None
        rough = max(accuracy, 0.01) if self.search.sweeps and roughly_first else accuracy
        for count in range(_ROUNDS):
            outcome = self.round(goal, rough, persist, final=rough <= accuracy, drop=count < 20)
            if outcome is None:
                return None
            goal = self.rescaled(outcome)
            settled = True
            if goal.scales == "lowered":
                settled = goal.level > 0.9 * outcome.goal.level or outcome.level < 1.1 * DEEPEST
            if outcome.holds and settled and rough <= accuracy:
                break
            excess = outcome.violation * self.aim
            rough = accuracy if excess < 15 * self.problem.tolerance else min(rough, max(accuracy, excess / 30))
        return outcome

    def rescaled(self, outcome: Outcome) -> Goal:
        """The goal with its level at the one reached, which keeps t near 1 and the power's weight relative."""
        return (
            replace(outcome.goal, level=max(outcome.level, DEEPEST))
            if outcome.goal.scales == "lowered"
            else outcome.goal
        )

    def round(
        self, goal: Goal, accuracy: float, persist: bool = True, final: bool = False, drop: bool = False
    ) -> Outcome | None:
        solution = self.solve(goal, accuracy, persist)
        return None if solution is None else self.judge(goal, solution, final, drop)

    def solve(self, goal: Goal, accuracy: float, persist: bool = True) -> Solution | None:
        self.rounds += 1
        self.progress.step()
        return self.form.solve(goal, accuracy, persist)

    @property
    def has_fixed_masks(self) -> bool:
        return bool((self.roles != "lowered").any()) or self.problem.brief.joint is not None

    def off_circle(self, x: np.ndarray) -> float:
        """How far amplitudes that should be fixed are from their value, relative to the largest."""
        sizes, radii = self._radii(self.form.basis.tapers(x))
        return float(np.abs(sizes - radii).max() / radii.max()) if self.problem.on_circle else 0.0

    def _radii(self, tapers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sizes = np.abs(tapers)
        given = self.problem.is_change and self.problem.limits.phase_only
        return sizes, np.abs(self.problem.origin) + 1e-300 if given else np.where(sizes > 0, sizes.max(), 1e-300)

    def judge(self, goal: Goal, solution: Solution, final: bool = True, drop: bool = False) -> Outcome:
        """Search the solution's pattern, and add the peaks that violate to the working set."""
        weights = self._weights(solution.x)
        allowed = self._allowed(goal, solution.t)
        survey = self.search.survey(weights / self._response(weights))
        excess = (survey.highest / allowed).max(initial=0) - 1
        if final and excess <= self.aim:
            effort = Effort(tolerance=self.aim / 8)
            outcome = self._outcome(goal, solution, weights, survey, allowed, effort)
            if outcome.holds and not self.symmetry.exact and self.search.wedge is not None:
                survey = self.whole_search.survey(weights / self._response(weights))
                outcome = self._outcome(goal, solution, weights, survey, allowed, effort)
        else:  # far from the end, parabolas through the grid place the peaks well enough
            effort = Effort(tolerance=0, one_step=excess < 0.05)
            outcome = self._outcome(goal, solution, weights, survey, allowed, effort)
        if not outcome.holds or not final:
            self._exchange(outcome, allowed, drop)
        return outcome

    def _response(self, weights: np.ndarray) -> complex:
        return self.problem.brief.response(weights)

    def _weights(self, x: np.ndarray) -> np.ndarray:
        """The weights of x, with the solver's last rounding taken out of their limits."""
        problem = self.problem
        tapers = self.form.basis.tapers(x)
        if problem.limits.bounds is not None and not problem.is_change:
            sizes = np.abs(tapers)
            clipped = tapers * np.minimum(1, problem.upper / (sizes + 1e-300))
            if problem.limits.amplitude_only:
                clipped = np.clip(tapers.real, problem.lower, problem.upper)
            tapers = np.where(sizes > 0, clipped, 0)
        if problem.on_circle and self.off_circle(x) < ON_CIRCLE:
            tapers = self._radii(tapers)[1] * np.exp(1j * np.angle(tapers)) * (tapers != 0)
        return problem.weights(tapers)

    def _allowed(self, goal: Goal, t: float) -> np.ndarray:
        """The score that a solution claims for each requirement."""
        if goal.scales == "all":
            return np.where(self.roles == "lowered", math.inf, max(t, 1))
        return np.where(self.roles == "lowered", t * goal.level, goal.slack)

    def _outcome(
        self, goal: Goal, solution: Solution, weights: np.ndarray, survey: Survey, allowed: np.ndarray, effort: Effort
    ) -> Outcome:
        peaks = survey.peaks(allowed, effort)
        lowered = (self.roles == "lowered")[peaks.owner]
        violation = (peaks.score / allowed[peaks.owner] - 1).max(initial=-1) / self.aim
        level = peaks.score[lowered].max(initial=0)
        worst = peaks.score[~lowered].max(initial=0)
        return Outcome(goal, solution, weights, peaks, float(violation), float(level), float(worst))

    def _exchange(self, outcome: Outcome, allowed: np.ndarray, drop: bool) -> None:
        working = self.form.working
        size = self.form.basis.size
        ratio = outcome.peaks.score / allowed[outcome.peaks.owner]
        new = replace(outcome.peaks, score=ratio)[ratio > 1 + self.aim / 8]
        excess = outcome.violation * self.aim
        cost = len(working) * size * min(size, len(working))
        # More rows save rounds, but on a large problem they cost more than that.
        spacing, patience = (1, 50) if cost < 20 * _CHEAP else (3, 0.7)
        new = self.search.thin(new, spacing * (0.1 if excess < 0.02 else 0.3))[: max(200, len(working))]
        if drop and cost > _CHEAP:
            used = np.abs(working.rows @ outcome.solution.x + working.offset) / allowed[working.samples.owner]
            push = working.dual[:, 0]
            idle = (used < 1 - np.clip(patience * excess, 0.005, 0.2)) & (push < 0.1 * push.mean())
            working.keep(~idle | working.has("floor"))
        working.add(new)

"""The refinement loop: solve on the working set, find the true peaks, add those that violate, repeat."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import checks
from ..errors import InputError
from ..progress import Progress
from ..proof.prover import Proof
from ..requirements.samples import Samples
from ..results.result import Result, Stats
from ..search.sweep import Effort
from ..solvers.chain import Route
from ..terms.basis import Basis
from ..terms.floor import Floor
from ..terms.objectives import DEEPEST
from ..terms.stage import Goal, Stage
from ..terms.working_set import WorkingSet
from .exchange import exchanged
from .formulation import Solution, solved
from .problem import Problem
from .start import first_iterate
from .symmetry import Symmetry

_ROUNDS = 80  # sound problems take 3 to 20
_DROPPING_ROUNDS = 20  # after these no direction leaves the working set, so that the loop cannot cycle
_ROUGH = 0.01  # the accuracy of the first solves, whose peaks will move anyway
_ROUGH_UNTIL = 15  # tolerances of excess
_EXCESS_PER_ERROR = 30  # until then a solve's own error stays this far below the excess
_ACCURACY = 1e-4  # of an ordinary solve,
_ERROR_SHARE = 1 / 25  # unless that is over this share of the tolerance
LEVEL_SETTLED = 0.9  # a level that falls below this share of the last leaves the power's weight too large
_CLIMBS_PAY = 0.05  # the excess above which parabolas through the grid place the peaks well enough
_FINER = 8  # peaks are taken on this many times finer than the aim

# Shares of the tolerance by which a peak may exceed what the solution claims.
USUAL_AIM = 1 / 4
_AIM_WITH_FLOORS = 1 / 20  # they come with a ripple, which the tolerance would widen
_AIM_WITH_A_BOUND = 1 / 2.7  # the bound will say whether that is near enough


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solution, judged over the continuous regions."""

    solution: Solution
    weights: np.ndarray
    peaks: Samples
    excess: float  # the largest share by which a peak exceeds what the solution claims
    aim: float  # the excess that is allowed
    level: float  # the highest score of a lowered ceiling
    worst: float  # the highest score of a fixed mask
    proofs: list[Proof] | None  # if the quick search left nothing to add
    is_makeshift: bool = False  # it meets the masks, but no solve for the objective did

    @property
    def goal(self) -> Goal:
        return self.solution.goal

    @property
    def holds(self) -> bool:
        return self.excess <= self.aim

    @property
    def next_goal(self) -> Goal:
        """The goal with its level at the one reached, which keeps t near 1 and the power's weight relative."""
        return replace(self.goal, level=max(self.level, DEEPEST)) if self.goal.scales == "lowered" else self.goal

    @property
    def is_deepest(self) -> bool:
        """Whether the level has all but reached the depth at which minimax stops."""
        return self.level < DEEPEST / LEVEL_SETTLED


class NotFoundError(Exception):
    """A search failed. The method turns `best`, which keeps the limits, into the design of a `SolverError`."""

    def __init__(self, message: str, best: Result | None) -> None:
        super().__init__(message)
        self.best = best

    @classmethod
    def of(cls, what: str, best: Result | None, remedy: str) -> NotFoundError:
        """With what the best weights really miss."""
        fault = None if best is None else best.verdict.fault
        return cls(" ".join([what, *([] if fault is None else [f"The best weights {fault}."]), remedy]), best)


class Refiner:
    """Solves one problem for any goals. What it learns in one round, it keeps for all that follow.

    `earlier` is a refiner for a relaxed form of the problem, whose directions and count of rounds carry on.
    """

    def __init__(
        self, problem: Problem, progress: Progress, symmetry: Symmetry, earlier: Refiner | None = None
    ) -> None:
        self.problem = problem
        self.symmetry = symmetry
        self.basis = _basis(problem, symmetry)
        self.search = problem.brief.search(symmetry.wedge)
        if symmetry.wedge is not None and not self.search.sweeps:
            problem.brief.search()  # says which region is empty
        self.start = first_iterate(problem, self.basis, self.search)
        self.accuracy = min(_ERROR_SHARE * problem.tolerance, _ACCURACY)
        self.aim = problem.tolerance * _aim(problem)
        self.rounds: int = 0 if earlier is None else earlier.rounds
        known = [] if earlier is None else [earlier.working.samples]
        self.working: WorkingSet = WorkingSet.of(
            self.basis, Samples.join([problem.given.attained(self.start.samples), *known])
        )
        self._prover = problem.given.prover(problem.settings.tolerance_db)
        self._progress = progress
        self._last: Solution | None = None
        self._back_ends: dict[str, None] = {}

    def refine(
        self,
        goal: Goal,
        accuracy: float | None = None,
        *,
        start: np.ndarray | None = None,
        persist: bool = True,
        roughly_first: bool = True,
    ) -> Outcome | None:
        """Rounds until the solution holds everywhere, or until they run out. None if a solve fails."""
        final = accuracy or self.accuracy
        accuracy = max(final, _ROUGH) if self.search.sweeps and roughly_first else final
        outcome = None
        for count in range(_ROUNDS):
            solution = self.solve(goal, accuracy, start=None if count else start, persist=persist)
            if solution is None:
                return None
            outcome = self.examine(solution, final=accuracy <= final, drop=count < _DROPPING_ROUNDS)
            level_settled = outcome.next_goal.level > LEVEL_SETTLED * goal.level or outcome.is_deepest
            if outcome.holds and level_settled and accuracy <= final:
                break
            goal = outcome.next_goal
            is_near = outcome.excess < _ROUGH_UNTIL * self.problem.tolerance
            accuracy = final if is_near else min(accuracy, max(final, outcome.excess / _EXCESS_PER_ERROR))
        return outcome

    def solve(
        self, goal: Goal, accuracy: float, *, start: np.ndarray | None = None, persist: bool = True
    ) -> Solution | None:
        """The optimum on the working set, from x = start or else from the last solution."""
        self.rounds += 1
        self._progress.step()
        last = self._last
        if start is None:
            start = self.start.x if last is None else last.x
        route = Route(self.problem.settings.solver) if last is None else last.answer.route
        stage = Stage(self.basis, goal, self.working)
        solution = solved(self.problem.terms, stage, start, last, route, accuracy, persist)
        if solution is not None:
            self._last = solution
            self._back_ends[solution.answer.back_end] = None
            self.working = solution.working
        return solution

    def examine(self, solution: Solution, *, final: bool = True, drop: bool = False) -> Outcome:
        """Find the peaks of the solution's pattern, and add those that violate to the working set.

        The quick search goes first. If it finds none in a `final` round, the proof has the last word.
        """
        weights = self.problem.weights(self.basis.tapers(solution.x))
        scaled = self.problem.brief.to_solved(weights)
        claimed = np.array([term.claimed(solution.goal, solution.t) for term in self.problem.masks])
        aim = solution.goal.aim or self.aim

        def outcome_of(peaks: Samples, proofs: list[Proof] | None = None) -> Outcome:
            excess = float((peaks.score / claimed[peaks.owner]).max(initial=0) - 1)
            lowered = self.problem.brief.has_role("lowered")[peaks.owner]
            level, worst = (float(peaks.score[own].max(initial=0)) for own in (lowered, ~lowered))
            return Outcome(solution, weights, peaks, excess, aim, level, worst, proofs)

        survey = self.search.survey(scaled)
        on_the_grid = (survey.highest / claimed).max(initial=0) - 1
        is_near = on_the_grid < _CLIMBS_PAY or (final and on_the_grid <= aim)
        outcome = outcome_of(self.problem.given.attained(survey.peaks(claimed, Effort(tolerance=0, one_step=is_near))))
        if final and outcome.holds:
            wedge = self.symmetry.wedge if self.symmetry.exact else None
            proofs = self._prover.prove(scaled, claimed * (1 + aim), outcome.peaks if is_near else None, wedge)
            found = [part for proof in proofs for part in (proof.worst, proof.over)]
            outcome = outcome_of(Samples.join([outcome.peaks, *found] if is_near else found), proofs)
        if not outcome.holds or not final:
            self.working = exchanged(solution, self.search, outcome.peaks, claimed, aim / _FINER, drop)
        return outcome

    def stats(self, outcome: Outcome) -> Stats:
        return Stats(self.symmetry.order, outcome.solution.stage.n, len(self.working), self.rounds, self._solver)

    def nearest_miss(self, xs: Sequence[np.ndarray]) -> Result | None:
        """Of these x and the first, each brought within the limits, the one that misses the masks least."""
        problem = self.problem
        stats = Stats(self.symmetry.order, self.basis.size, len(self.working), self.rounds, self._solver)
        results = []
        for x in (*xs, self.start.x):
            weights = problem.enforced_weights(self.basis.tapers(x))
            with contextlib.suppress(InputError):  # weights with a null at the beam have no levels
                result = problem.result(weights, stats)
                if weights.any() and all(limit.met for limit in result.verdict.limits):
                    results.append(result)
        return max(results, key=lambda result: result.verdict.margin_db, default=None)

    @property
    def _solver(self) -> str:
        return " and ".join(self._back_ends) or "none"

    def result(self, outcome: Outcome) -> Result:
        return self.problem.result(outcome.weights, self.stats(outcome), outcome.proofs)


def _basis(problem: Problem, symmetry: Symmetry) -> Basis:
    basis = Basis(problem.tapering, symmetry.ties)
    if basis.size > checks.MAX_UNKNOWNS:
        raise InputError(
            f"The problem has {basis.size:,} real unknowns after its symmetry, and the limit is "
            f"{checks.MAX_UNKNOWNS:,}. Use groups or amplitude_only, or a closed-form taper."
        )
    return basis


def _aim(problem: Problem) -> float:
    if problem.is_convex and not problem.has_fixed_masks:
        return _AIM_WITH_A_BOUND
    return _AIM_WITH_FLOORS if problem.find(Floor) else USUAL_AIM

"""The refinement loop: solve on the working set, find the true peaks, add those that violate, repeat."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import checks
from ..errors import InputError
from ..progress import Progress
from ..proof.prover import Proof
from ..requirements.samples import Samples, rescaled
from ..results.result import Result, Stats
from ..search.sweep import Effort
from ..solvers import chain
from ..solvers.chain import Answer, Route
from ..terms.basis import Basis
from ..terms.floor import DrivenFloor, Floor
from ..terms.objectives import DEEPEST, Sparsity
from ..terms.stage import Goal, Stage
from ..terms.working_set import WrittenSet
from .exchange import exchanged
from .formulation import Engine, Solution, solved
from .problem import Problem
from .start import first_iterate
from .symmetry import Symmetry

LARGE = 200  # unknowns from which the gradient engine can beat the cone solver
_ROUNDS = 80  # sound problems take 3 to 20
_DROPPING_ROUNDS = 20  # after these no direction leaves the working set, so that the loop cannot cycle
_ROUGH = 0.01  # the accuracy of the first solves, whose peaks will move anyway
_ROUGH_UNTIL = 15  # tolerances of excess
_EXCESS_PER_ERROR = 30  # until then a solve's own error stays this far below the excess
_ACCURACY = 1e-4  # of an ordinary solve,
_ERROR_SHARE = 1 / 25  # unless that is over this share of the tolerance
LEVEL_SETTLED = 0.9  # a level that falls below this share of the last leaves the power's weight too large
_LEAST_ALLOWED = 0.01  # of its claim, however much of that a margin takes
_CLIMBS_PAY = 0.05  # the excess above which parabolas through the grid place the peaks well enough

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
    claimed: np.ndarray  # the score that the solution claims for each requirement
    excess: float  # the largest share by which a peak exceeds what the solution claims
    aim: float  # the excess that is allowed
    level: float  # the highest score of a lowered ceiling, or the drive
    worst: float  # the highest score of a fixed mask
    proofs: list[Proof] | None  # if the quick search left nothing to add
    is_makeshift: bool = False  # it meets the masks, but no solve for the objective did
    is_cut_short: bool = False  # by the time limit

    @property
    def strains(self) -> Samples:
        """The peaks, with scores relative to their claim."""
        return replace(self.peaks, score=self.peaks.score / self.claimed[self.peaks.owner])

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
        self.progress = progress
        self.symmetry = symmetry
        self.basis = _basis(problem, symmetry)
        self.search = problem.brief.search(symmetry.wedge, is_coarse=self.basis.size >= LARGE)
        if symmetry.wedge is not None and not self.search.sweeps:
            problem.brief.search()  # says which region is empty
        self.start = first_iterate(problem, self.basis, self.search)
        self.accuracy = min(_ERROR_SHARE * problem.tolerance, _ACCURACY)
        self.aim = problem.tolerance * _aim(problem)
        self.rounds: int = 0 if earlier is None else earlier.rounds
        self._known = [] if earlier is None else [earlier.working.samples]
        self._working: WrittenSet | None = None
        self._prover = problem.given.prover(problem.settings.tolerance_db)
        self._x = self.start.x
        self._last: Solution | None = None  # by a cone solver
        self._latest: Solution | None = None  # by either engine
        self._best: Outcome | None = None
        self._back_ends: dict[str, None] = {}

    @property
    def working(self) -> WrittenSet:
        """The cone solver's directions. Their rows are written on first use, as the gradient engine needs none."""
        if self._working is None:
            first = self.problem.given.attained(self.start.samples)
            self._working = WrittenSet.of(self.basis, Samples.join([first, *self._known]))
        return self._working

    def take_over(self, x: np.ndarray, samples: Samples) -> None:
        """Let the cone solver go on from where another engine stands, on these directions."""
        self._working = WrittenSet.of(self.basis, samples)
        self._x = x
        self._last = None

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
        last = self._last
        choice = self.problem.settings.solver
        route = Route("auto" if choice == "gradient" else choice) if last is None else last.answer.route
        engine = functools.partial(chain.solve, accuracy=accuracy, route=route, persist=persist)
        solution = self.round(Stage(self.basis, goal, self.working, self._x if start is None else start), last, engine)
        if solution is not None:
            assert isinstance(solution.working, WrittenSet)
            self._last = solution
            self._x = solution.x
            self._working = solution.working
        return solution

    def round(self, stage: Stage, before: Solution | None, engine: Engine) -> Solution | None:
        """One solve by either engine."""
        self.progress.tick()
        return self.counted(solved(self.problem.terms, stage, before, engine))

    def counted(self, solution: Solution | None) -> Solution | None:
        """Note that a solve has ended, and show it."""
        self.rounds += 1
        self.progress.round()
        if solution is not None:
            self._back_ends[solution.answer.back_end] = None
            self._latest = solution
        return solution

    def examine(self, solution: Solution, *, final: bool = True, drop: bool = False) -> Outcome:
        """Judge a cone solver's solution, and add the peaks that violate to the working set."""
        outcome = self.judge(solution, final)
        if not outcome.holds or not final:
            working = exchanged(solution, self.search, outcome.strains, outcome.claimed, outcome.aim, drop)
            assert isinstance(working, WrittenSet)
            self._working = working
        return outcome

    def judge(self, solution: Solution, final: bool) -> Outcome:
        """Find the peaks of the solution's pattern.

        The quick search goes first. If it finds none that violates in a `final` round, the proof has the last word.
        """
        problem = self.problem
        tapers = self.basis.tapers(solution.x)
        weights = problem.enforced_weights(tapers) if solution.is_by_gradient else problem.weights(tapers)
        scaled = problem.brief.to_solved(weights)
        claimed = np.array([term.claimed(solution.goal, solution.t) for term in problem.masks])
        aim = solution.goal.aim or self.aim
        drive = problem.drive_of(scaled)
        claimed_drive = max(solution.t * solution.goal.level, DEEPEST) if solution.goal.scales != "all" else drive or 1
        are_floors = problem.brief.has_role("floor")
        scales = np.array([1 / claimed_drive if isinstance(term, DrivenFloor) else 1.0 for term in problem.masks])

        norm = float(np.linalg.norm(scaled)) if problem.brief.margin else 0

        def outcome_of(peaks: Samples, proofs: list[Proof] | None = None) -> Outcome:
            if norm:  # the margin varies slowly, so the peaks stay where they are
                peaks = replace(peaks, score=peaks.score + norm * scales[peaks.owner] * problem.brief.strays(peaks))
            excess = float((peaks.score / claimed[peaks.owner]).max(initial=drive / claimed_drive) - 1)
            lowered = problem.brief.has_role("lowered")[peaks.owner]
            level, worst = (float(peaks.score[own].max(initial=0)) for own in (lowered, ~lowered))
            level = max(level, problem.drive_of(scaled, proofs))
            return Outcome(solution, weights, peaks, claimed, excess, aim, level, worst, proofs)

        survey = self.search.survey(scaled)
        allowed = np.maximum(claimed - norm * self._most_strays, _LEAST_ALLOWED * claimed) if norm else claimed
        on_the_grid = (rescaled(survey.highest, scales, are_floors) / allowed).max(initial=0) - 1
        is_near = on_the_grid < _CLIMBS_PAY or (final and (on_the_grid <= aim or norm > 0))
        peaks = problem.given.attained(survey.peaks(allowed, Effort(tolerance=0, one_step=is_near)))
        peaks = peaks.rescaled(scales, are_floors)
        outcome = outcome_of(peaks)
        if final and outcome.holds:
            wedge = self.symmetry.wedge if self.symmetry.exact else None
            proofs = self._prover.prove(scaled, claimed * (1 + aim), peaks if is_near else None, wedge, scales)
            found = [part for proof in proofs for part in (proof.worst, proof.over)]
            outcome = outcome_of(Samples.join([peaks, *found] if is_near else found), proofs)
        if problem.settings.time_limit is not None:
            self._best = min(outcome, self._best or outcome, key=self.merit)
        return outcome

    @functools.cached_property
    def _most_strays(self) -> np.ndarray:
        grid = self.search.grid(2)
        most = np.zeros(len(self.problem.masks))
        np.maximum.at(most, grid.owner, self.problem.brief.strays(grid))
        return most

    def merit(self, outcome: Outcome) -> tuple[float, float]:
        """Lower is better: first for the fixed masks and the limits, and then for the objective."""
        problem = self.problem
        solution = outcome.solution
        enforced = problem.enforced_weights(self.basis.tapers(solution.x))
        strain = np.abs(enforced - outcome.weights).max() / np.abs(outcome.weights).max()
        miss = max(max(outcome.worst - 1, 0) + strain, problem.tolerance / 2)
        if problem.find(Sparsity):
            return miss, len(np.unique(self.basis.block[solution.x != 0]))
        return miss, outcome.level if problem.brief.lowers or problem.drive else solution.power

    def unmoved(self, goal: Goal) -> Outcome | None:
        """The start, brought within the limits, if that is met."""
        problem = self.problem
        if not self.basis.weights(self.start.x).any():
            return None
        x = self.basis.nearest(problem.enforced_weights(self.basis.tapers(self.start.x)))
        stage = Stage(self.basis, goal, WrittenSet.of(self.basis, self.start.samples[:1]), x)
        solution = solved(problem.terms, stage, None, lambda _, guess: Answer(guess, "none", Route("auto")))
        assert solution is not None
        outcome = self.judge(solution, final=False)
        return outcome if self.result(outcome).verdict.met else None

    def salvaged(self, goal: Goal) -> Outcome:
        """When the time has run out, the best outcome so far that is met."""
        if self._latest is not None:
            self.judge(self._latest, final=False)
        best = self._best
        met = [best] if best is not None and self.result(best).verdict.met else []
        if met := [*met, *filter(None, [self.unmoved(goal)])]:
            return replace(min(met, key=self.merit), is_cut_short=True)
        raise NotFoundError.of(
            f"The time limit of {self.problem.settings.time_limit:g} s ran out before any weights met the masks.",
            self.nearest_miss([] if best is None else [best.solution.x]),
            "Raise time_limit.",
        )

    def stats(self, outcome: Outcome) -> Stats:
        return Stats(
            self.symmetry.order, outcome.solution.stage.n, len(outcome.solution.working), self.rounds, self._solver
        )

    def nearest_miss(self, xs: Sequence[np.ndarray]) -> Result | None:
        """Of these x and the first, each brought within the limits, the one that misses the masks least."""
        problem = self.problem
        stats = Stats(self.symmetry.order, self.basis.size, len(self._working or ()), self.rounds, self._solver)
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
        level = outcome.level if self.problem.brief.margin else 0
        return self.problem.result(outcome.weights, self.stats(outcome), outcome.proofs, level)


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

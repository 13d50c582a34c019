"""The fewest blocks that meet the masks: reweighted L1, then remove one and swap the rest until they fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..convex.descent import Descent, descend
from ..convex.optimum import optimum
from ..convex.problem import Problem
from ..convex.refinement import NotFoundError, Outcome, Refiner
from ..convex.symmetry import Symmetry
from ..progress import OutOfTimeError, Progress
from ..terms.bounds import Bounds
from ..terms.fixed_amplitudes import FixedAmplitudes
from ..terms.stage import Goal
from .reweighting import reweighted
from .surrogate import DRIFTING, SETTLING, Surrogate, reweighed

# Budgets are counts and not times, so that every run gives the same result. The effort multiplies them.
_STEPS = 500  # swaps at one count, once the masks are near
_FAR_STEPS = 40  # and while they are far, or `_FAR_STEPS_EACH` for each member if that is fewer
_FAR_STEPS_EACH = 8
_FAR = 1.3  # the surrogate's t beyond which they count as far
_HOPELESS = 1.5  # and its worst score beyond which a support is not worth a solve
_GROWING_BEAM = 1.15  # in a change the beam may grow, and the masks with it, which the surrogate does not know
_SOLVES = 30  # supports that are solved at one count,
_DESCENTS = 4  # or if each takes a descent
_GROWTH = 20  # a support that is too small gains one block for this many,
_GROWTH_BY_DESCENTS = 4  # or faster if each try takes a descent
_FIT_ROUNDS = 30  # for one support; a descent gets as many steps to bring amplitudes to their circles,
_FIT_STEPS = 3  # and otherwise these
_POLISH_STEPS = 20
_SETTLING_STEPS = 4
_FIT = Goal("all", power=1e-6)
_FIT_ACCURACY = 1e-4
_POLISH_ACCURACY = 1e-6
_WORK = 1.2e10  # multiplications in all
_WORK_OF_A_ROUND = 8e6  # Python's own share of a round, and of a swap, as multiplications
_WORK_OF_A_SWAP = 3e5
_TABU = (3, 12)  # steps for which a block that left may not come back
_STAY = 2  # and one that came may not leave


@dataclass(frozen=True)
class _Fit:
    """A support, solved. It meets the masks if it has an outcome."""

    support: np.ndarray
    x: np.ndarray
    outcome: Outcome | None


def fewest(
    problem: Problem, progress: Progress, threshold: float | None = None, conflicts: np.ndarray | None = None
) -> tuple[Refiner, Outcome]:
    """`conflicts` marks the pairs of labels that may not both be used."""
    relaxed = _relaxed(problem)
    first = Refiner(relaxed, progress, Symmetry())
    refiner = first if relaxed is problem else None
    try:
        outcome, sizes = reweighted(first, threshold)
        refiner = refiner or Refiner(problem, progress, Symmetry(), earlier=first)
        found = _selected(refiner, outcome.solution.x, sizes, conflicts, is_relaxed=refiner is not first)
    except OutOfTimeError:
        return refiner or first, (refiner or first).salvaged(Goal(power=1))
    given = None if problem.start is None else refiner.unmoved(Goal(power=1))
    if given is not None and refiner.merit(given)[1] < refiner.merit(found)[1]:
        return refiner, replace(given, is_cut_short=found.is_cut_short)
    return refiner, found


def _selected(
    refiner: Refiner, x: np.ndarray, sizes: np.ndarray, conflicts: np.ndarray | None, is_relaxed: bool
) -> Outcome:
    """From the blocks that reweighting has left with a size."""
    search = _Search(refiner, conflicts)
    fit = search.grown(search.fit(search.apart(sizes), x))
    if fit.outcome is None and conflicts is None and not is_relaxed:  # too ill-conditioned to do without any
        return optimum(refiner, Goal(power=1))
    if fit.outcome is None:
        raise NotFoundError.of(
            "The masks can be met, but the search found no set of elements that does so"
            + (" within min_spacing." if conflicts is not None else "."),
            refiner.nearest_miss([fit.x]),
            "Relax the limits or the masks, or move nulls away from the main lobe.",
        )
    try:
        while (smaller := search.pruned(fit)) is not None:
            fit = smaller
        return search.polished(fit)
    except OutOfTimeError:
        assert fit.outcome is not None
        return replace(fit.outcome, is_cut_short=True)


def _relaxed(problem: Problem) -> Problem:
    """Without the limits that keep an amplitude from shrinking to zero, or that are not convex."""
    limits = problem.limits
    if problem.tapering.is_change and limits.amplitude_only:
        return problem
    bounded = problem.find(Bounds)
    has_floor = bounded is not None and (bounded.of_labels(problem.tapering)[0] > 0).any()
    if not has_floor and not limits.phase_only and limits.dynamic_range_db is None:
        return problem
    bounds = limits.bounds
    if bounds is not None:
        bounds = (np.minimum(bounds[0], 0), bounds[1])
    elif limits.amplitude_only:
        bounds = (0, math.inf)
    return problem.with_limits(replace(limits, bounds=bounds, dynamic_range_db=None, phase_only=False))


class _Search:
    def __init__(self, refiner: Refiner, conflicts: np.ndarray | None) -> None:
        self.refiner = refiner
        self.conflicts = conflicts
        self.tried: set[bytes] = set()
        self.work = 0.0
        self.rng = np.random.default_rng(0)

    def fit(self, support: np.ndarray, x: np.ndarray) -> _Fit:
        refiner = self.refiner
        free = refiner.basis.support(support)
        self.tried.add(free.blocks.tobytes())
        rounds = refiner.rounds
        solve = self._refined if refiner.problem.is_convex else self._descended
        x, outcome = solve(replace(_FIT, support=free), x)
        normal_matrix = len(free.kept) ** 2 * (len(refiner.working) + 50)
        self.work += (refiner.rounds - rounds) * (4 * normal_matrix + _WORK_OF_A_ROUND)
        return _Fit(free.blocks, x * np.isin(np.arange(len(x)), free.kept), outcome)

    def _refined(self, goal: Goal, x: np.ndarray) -> tuple[np.ndarray, Outcome | None]:
        """A t above 1 on the working set settles it; only a t below needs the peak search."""
        for _ in range(_FIT_ROUNDS):
            if (solution := self.refiner.solve(goal, _FIT_ACCURACY, start=x, persist=False)) is None:
                break
            x = solution.x
            if solution.t > 1:
                break
            if (outcome := self.refiner.examine(solution)).holds:
                return x, outcome
        return x, None

    def _descended(self, goal: Goal, x: np.ndarray) -> tuple[np.ndarray, Outcome | None]:
        problem = self.refiner.problem
        steps = _FIT_ROUNDS if problem.find(FixedAmplitudes) else _FIT_STEPS
        run = descend(self.refiner, Descent.at(problem, goal, x), steps, finish=False)
        if run.outcome is not None and run.outcome.solution.t <= 1:
            run = descend(self.refiner, run, 0)
        if run.outcome is None:
            return x, None
        return run.outcome.solution.x, run.outcome if run.done and run.outcome.solution.t <= 1 else None

    def apart(self, sizes: np.ndarray) -> np.ndarray:
        """The blocks with a size, less any too near a larger one."""
        chosen: list[int] = []
        for block in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]:
            if self.conflicts is None or not self.conflicts[block, chosen].any():
                chosen.append(block)
        return np.array(chosen)

    def _settled(self, surrogate: Surrogate, support: np.ndarray) -> np.ndarray:
        """Weights that suit the support."""
        weights = surrogate.even()
        for _ in range(_SETTLING_STEPS):
            weights = reweighed(weights, surrogate.prices(support, weights).scores, SETTLING)
        return weights

    def grown(self, fit: _Fit) -> _Fit:
        """Add the most useful blocks until the masks are met; when none is free, swap."""
        while fit.outcome is None:
            surrogate = Surrogate(self.refiner, fit.x)
            support = fit.support
            weights = self._settled(surrogate, support)
            for _ in range(1 + len(support) // (_GROWTH if self.refiner.problem.is_convex else _GROWTH_BY_DESCENTS)):
                prices = surrogate.prices(support, weights).addition
                if self.conflicts is not None:
                    prices[self.conflicts[support].any(0)] = np.inf
                if np.isfinite(prices).any():
                    support = np.append(support, prices.argmin())
            if len(support) == len(fit.support):
                return self.swapped(surrogate, support, weights, fit.x) or fit
            fit = self.fit(support, fit.x)
        return fit

    def pruned(self, fit: _Fit) -> _Fit | None:
        """One with a block fewer that meets the masks, if the swaps find it."""
        if len(fit.support) == 1:
            return None
        surrogate = Surrogate(self.refiner, fit.x)
        weights = self._settled(surrogate, fit.support)
        support = np.delete(fit.support, surrogate.prices(fit.support, weights).removal.argmin())
        return self.swapped(surrogate, support, weights, fit.x)

    def swapped(self, surrogate: Surrogate, support: np.ndarray, weights: np.ndarray, x: np.ndarray) -> _Fit | None:
        """A tabu search over swaps on the surrogate, whose weights drift to the directions that are missed.

        Only supports that the surrogate cannot rule out are solved.
        """
        problem = self.refiner.problem
        blocks = surrogate.rows.shape[1]
        limit = _GROWING_BEAM if problem.tapering.is_change and problem.brief.requirements else 1.0
        support = support.copy()
        frozen = np.zeros(blocks)
        nearest = math.inf
        effort = problem.settings.effort
        solves = math.ceil(effort * (_SOLVES if problem.is_convex else _DESCENTS))
        for step in range(math.ceil(effort * min(_STEPS, 2 * len(support) * blocks))):
            self.refiner.progress.tick()
            stays_far = step > effort * min(_FAR_STEPS, _FAR_STEPS_EACH * len(support)) and nearest > _FAR * limit
            if self.work > effort * _WORK or not solves or stays_far:
                break
            self.work += len(surrogate.rows) * len(support) * (blocks + 6 * len(support)) + _WORK_OF_A_SWAP
            prices = surrogate.prices(support, weights)
            nearest = min(nearest, math.sqrt(prices.base))
            is_new = np.sort(support).tobytes() not in self.tried
            if is_new and prices.base < limit**2 and (step == 0 or prices.scores.max() < _HOPELESS * limit):
                self.tried.add(np.sort(support).tobytes())
                if surrogate.may_fit(support, weights, limit):
                    solves -= 1
                    if (fit := self.fit(support, x)).outcome is not None:
                        return fit
            swaps = prices.swap
            swaps[:, frozen > step] = swaps[frozen[support] > step] = np.inf
            if self.conflicts is not None:
                swaps[self.conflicts[support].sum(0) - self.conflicts[support] > 0] = np.inf
            member, block = np.unravel_index(swaps.argmin(), swaps.shape)
            if np.isfinite(swaps[member, block]):
                frozen[support[member]] = step + self.rng.integers(*_TABU)
                frozen[block] = step + _STAY
                support[member] = block
            weights = reweighed(weights, prices.scores, DRIFTING)
        return None

    def polished(self, fit: _Fit) -> Outcome:
        """Solve again on the survivors, for the least power or the least change."""
        assert fit.outcome is not None
        refiner = self.refiner
        goal = Goal(power=1 / refiner.basis.power(fit.x), support=refiner.basis.support(fit.support))
        if not refiner.problem.is_convex:
            run = descend(refiner, Descent.at(refiner.problem, goal, fit.x), _POLISH_STEPS)
            return run.outcome if run.done and run.outcome is not None else fit.outcome
        outcome = refiner.refine(goal, _POLISH_ACCURACY, start=fit.x, persist=False)
        return outcome if outcome is not None and outcome.holds else fit.outcome

"""The fewest blocks that meet the masks: reweighted L1, then remove one and swap the rest until they fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..convex.descent import Descent
from ..convex.formulation import Goal
from ..convex.optimum import optimum
from ..convex.problem import Problem
from ..convex.refinement import NotFoundError, Outcome, Refiner
from ..convex.symmetry import Symmetry
from ..progress import Progress
from .reweighting import reweighted
from .surrogate import Surrogate, reweighed

# Budgets are counts and not times, so that every run gives the same result.
_STEPS = 500  # swaps at one count, once the masks are near
_FAR_STEPS = 40  # and while they are far
_WORK = 1.2e10  # multiplications in all
_TABU = (3, 12)  # steps for which a block that left may not come back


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
    refiner = Refiner(relaxed, progress, Symmetry())
    outcome, sizes = reweighted(refiner, threshold)
    if relaxed is not problem:
        before = refiner
        refiner = Refiner(problem, progress, Symmetry())
        refiner.rounds = before.rounds
        refiner.form.working.add(before.form.working.samples)
    search = _Search(refiner, conflicts)
    fit = search.grown(search.fit(search.apart(sizes), outcome.solution.x))
    if fit.outcome is None and conflicts is None and relaxed is problem:  # too ill-conditioned to do without any
        refiner.form.restrict(np.arange(len(sizes)))
        return refiner, optimum(refiner, Goal(power=1))
    if fit.outcome is None:
        raise NotFoundError(
            "The masks can be met, but the search found no set of elements that does so"
            + " within min_spacing" * (conflicts is not None)
            + ". Relax the limits or the masks, or move nulls away from the main lobe.",
            outcome,
        )
    return refiner, search.polished(search.pruned(fit))


def _relaxed(problem: Problem) -> Problem:
    """Without the limits that keep an amplitude from shrinking to zero, or that are not convex."""
    limits = problem.limits
    if problem.is_change and problem.limits.amplitude_only:
        return problem
    if not problem.on_circle and problem.range_ratio is None and not (problem.lower > 0).any():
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
        self.form = refiner.form
        self.conflicts = conflicts
        self.tried: set[bytes] = set()
        self.work = 0.0
        self.rng = np.random.default_rng(0)

    def fit(self, support: np.ndarray, x: np.ndarray) -> _Fit:
        refiner = self.refiner
        form = self.form
        support = np.sort(support)
        self.tried.add(support.tobytes())
        form.restrict(support)
        form.x = x
        rounds = refiner.rounds
        goal = Goal("all", power=1e-6)
        outcome = None
        if not refiner.problem.is_convex:
            descent = Descent(refiner, goal, x).run(30 if refiner.problem.on_circle else 3, finish=False)
            if descent.outcome is not None and descent.outcome.solution.t <= 1 and descent.run(0).done:
                outcome = descent.outcome if descent.outcome.solution.t <= 1 else None
        else:
            # A t above 1 on the working set settles it; only a t below needs the peak search.
            for _ in range(30):
                if (solution := refiner.solve(goal, 1e-4, persist=False)) is None or solution.t > 1:
                    break
                if (judged := refiner.judge(goal, solution)).holds:
                    outcome = judged
                    break
        self.work += (refiner.rounds - rounds) * 4 * (len(form.free.kept) ** 2 * (len(form.working) + 50) + 2e6)
        return _Fit(support, form.x, outcome)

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
        for _ in range(4):
            weights = reweighed(weights, surrogate.prices(support, weights).scores, 1, 0.05)
        return weights

    def grown(self, fit: _Fit) -> _Fit:
        """Add the most useful blocks until the masks are met; when none is free, swap."""
        while fit.outcome is None:
            surrogate = Surrogate(self.refiner, fit.x)
            support = fit.support
            weights = self._settled(surrogate, support)
            for _ in range(1 + len(support) // (20 if self.refiner.problem.is_convex else 4)):
                prices = surrogate.prices(support, weights).addition
                if self.conflicts is not None:
                    prices[self.conflicts[support].any(0)] = np.inf
                if np.isfinite(prices).any():
                    support = np.append(support, prices.argmin())
            if len(support) == len(fit.support):
                return self.swapped(surrogate, support, weights, fit.x) or fit
            fit = self.fit(support, fit.x)
        return fit

    def pruned(self, fit: _Fit) -> _Fit:
        while len(fit.support) > 1:
            surrogate = Surrogate(self.refiner, fit.x)
            weights = self._settled(surrogate, fit.support)
            support = np.delete(fit.support, surrogate.prices(fit.support, weights).removal.argmin())
            if (smaller := self.swapped(surrogate, support, weights, fit.x)) is None:
                break
            fit = smaller
        return fit

    def swapped(self, surrogate: Surrogate, support: np.ndarray, weights: np.ndarray, x: np.ndarray) -> _Fit | None:
        """A tabu search over swaps on the surrogate, whose weights drift to the directions that are missed.

        Only supports that the surrogate cannot rule out are solved.
        """
        problem = self.refiner.problem
        blocks = surrogate.rows.shape[1]
        # In a change the beam may grow, and the masks with it, which the surrogate does not know.
        limit = 1.15 if problem.is_change and problem.brief.requirements else 1.0
        support = support.copy()
        frozen = np.zeros(blocks)
        nearest = math.inf
        solves = 30 if problem.is_convex else 4
        for step in range(min(_STEPS, 2 * len(support) * blocks)):
            if self.work > _WORK or not solves or (step > min(_FAR_STEPS, 8 * len(support)) and nearest > 1.3 * limit):
                break
            self.work += len(surrogate.rows) * len(support) * (blocks + 6 * len(support)) + 3e5
            prices = surrogate.prices(support, weights)
            nearest = min(nearest, math.sqrt(prices.base))
            is_new = np.sort(support).tobytes() not in self.tried
            if is_new and prices.base < limit**2 and (step == 0 or prices.scores.max() < 1.5 * limit):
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
                frozen[block] = step + 2
                support[member] = block
            weights = reweighed(weights, prices.scores, 0.5, 0.02)
        return None

    def polished(self, fit: _Fit) -> Outcome:
        """Solve again on the survivors, for the least power or the least change."""
        assert fit.outcome is not None
        self.form.restrict(fit.support)
        self.form.x = fit.x
        goal = Goal(power=1 / self.form.power(fit.x))
        if not self.refiner.problem.is_convex:
            descent = Descent(self.refiner, goal, fit.x).run(20)
            return descent.outcome if descent.done and descent.outcome is not None else fit.outcome
        outcome = self.refiner.refine(goal, 1e-6, persist=False)
        return outcome if outcome is not None and outcome.holds else fit.outcome

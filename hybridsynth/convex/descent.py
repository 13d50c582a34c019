"""Floors and limits on complex amplitudes are not convex. Fix the phases, solve, and repeat.

A floor on |F| becomes one on the part of F along its last phase, and the same for a floor on |w|. Fixed
amplitudes become discs, with a growing pull towards their rims.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .formulation import Goal
from .refinement import ON_CIRCLE, NotFoundError, Outcome, Refiner

_RESTORE = Goal("all", power=1e-5)


@dataclass
class Descent:
    """One run from one anchor, which can be taken up again."""

    refiner: Refiner
    goal: Goal
    anchor: np.ndarray
    feasible: bool = False
    pull: float = 0.0
    outcome: Outcome | None = None
    done: bool = False  # the outcome holds everywhere and keeps the limits

    def __post_init__(self) -> None:
        self.feasible = not self.refiner.has_fixed_masks or self.goal.scales == "all"
        if self.refiner.problem.on_circle:
            self.pull = 0.02 if self.refiner.problem.is_change and self.goal.scales is None else 0.3

    @property
    def merit(self) -> tuple[int, float]:
        """Lower is better."""
        if self.outcome is None:
            return 3, 0.0
        if self.outcome.goal.scales != self.goal.scales:
            return 2, self.outcome.solution.t
        return int(self.refiner.off_circle(self.anchor) > 0.1), self._value(self.outcome)

    @staticmethod
    def _value(outcome: Outcome) -> float:
        scale = outcome.goal.level if outcome.goal.scales == "lowered" else 1
        return outcome.solution.objective * scale

    def run(self, steps: int, finish: bool = True) -> Descent:
        """Up to `steps` new anchors; to finish, the anchor then stays put while the working set catches up."""
        refiner = self.refiner
        last = math.inf
        still = 0
        refiner.form.x = self.anchor
        self.done = False
        for step in range(steps + 40 * finish):
            refiner.form.anchor = self.anchor
            off_circle = refiner.off_circle(self.anchor)
            settled = (still >= 2 or step >= steps) and self.feasible and off_circle < ON_CIRCLE
            if settled and not finish:
                break
            goal = replace(self.goal if self.feasible else _RESTORE, pull=self.pull)
            accuracy = 1e-8 if self.pull and off_circle < 0.01 else refiner.accuracy
            outcome = refiner.round(
                goal, accuracy, goal.scales == "all" or not refiner.has_fixed_masks, settled, step < steps
            )
            if outcome is None:
                if goal.scales == "all" or not refiner.has_fixed_masks:
                    break
                self.feasible = False
                last = math.inf
                still = 0
                continue
            self.outcome = outcome
            value = self._value(outcome)
            off_circle = refiner.off_circle(outcome.solution.x)
            if settled and outcome.holds and off_circle < ON_CIRCLE:
                self.done = True
                break
            still = still + 1 if abs(value - last) < 0.2 * refiner.problem.tolerance * abs(value) + 1e-12 else 0
            last = value
            if not settled or off_circle >= ON_CIRCLE:
                self.anchor = outcome.solution.x
            if self.feasible:
                self.goal = replace(refiner.rescaled(outcome), pull=0)
            elif outcome.solution.t < 1:
                self.feasible = True
                last = math.inf
                still = 0
            elif still >= 3:
                break
            if self.feasible and off_circle >= ON_CIRCLE:
                self.pull *= 3 if still or step >= steps else 1.25
                if self.pull > 1e6:
                    break
        return self


def local_optimum(refiner: Refiner, goal: Goal) -> Outcome:
    """A few steps from each of several starts, and then the best of them to the end."""
    scouting = 25 if refiner.problem.on_circle else 8
    runs = [Descent(refiner, goal, anchor).run(scouting, finish=False) for anchor in _anchors(refiner)]
    runs.sort(key=lambda run: run.merit)
    for run in runs:
        if run.run(80).done and run.outcome is not None:
            return run.outcome
    best = min(runs, key=lambda run: run.merit).outcome
    reason = ""
    if best is not None and best.worst > 1:
        worst = refiner.problem.given.finding(
            best.peaks[[np.where(refiner.roles[best.peaks.owner] == "lowered", 0, best.peaks.score).argmax()]]
        )
        reason = f" The best misses {worst.name} by {-worst.margin_db:.2f} dB at {worst.where}."
    raise NotFoundError(
        "The search found no weights that meet the masks within the limits. Floors, phase_only and a dynamic "
        f"range on complex weights are not convex, so some may still exist.{reason} Relax the masks or the limits.",
        best,
    )


def _anchors(refiner: Refiner) -> Iterator[np.ndarray]:
    """Starting points whose phases differ in kind. A symmetric start tends to stay symmetric, and poor."""
    problem = refiner.problem
    basis = refiner.form.basis
    plain = refiner.form.x.copy()
    positions = problem.array._aperture.positions
    weights = (
        basis.weights(plain) if plain.any() or problem.is_change else problem.weights(np.ones(len(problem.origin)))
    )
    radius = np.linalg.norm(positions, axis=1) / (np.linalg.norm(positions, axis=1).max() or 1)
    tries = [weights]
    if problem.has_floors:
        # The phase of a defocused beam, and of single elements from the middle to the ends.
        tries += [weights * np.exp(1j * bend * radius**2) for bend in (2, 6)]
        floors = refiner.form.working.samples[refiner.form.working.has("floor")]
        strength = np.abs(problem.array._responses(floors.directions[:: 1 + len(floors) // 50])).mean(0) * problem.on
        able = np.flatnonzero(strength >= 0.7 * strength.max())
        along = able[np.argsort(positions[able] @ np.linalg.eigh(positions.T @ positions)[1][:, -1], kind="stable")]
        for element in dict.fromkeys(
            [able[radius[able].argmin()], along[len(along) // 4], along[len(along) // 10], along[0]]
        ):
            tries.append(weights * (np.arange(len(weights)) == element))
    if not problem.limits.amplitude_only and (problem.on_circle or problem.range_ratio is not None):
        rng = np.random.default_rng(0)
        spreads = (0.05, 0.3) if problem.is_change else (0.3, 0.6, 0.6)
        tries += [weights * np.exp(1j * spread * radius * rng.normal(size=len(weights))) for spread in spreads]
    return (basis.nearest(start) for start in tries)

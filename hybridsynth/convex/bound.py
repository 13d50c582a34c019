"""The lowest level, with a bound that proves it, and the slack spent on efficiency.

The optimum is flat: a little level buys a lot of efficiency. So the design minimises the level plus a small
multiple of 1 / efficiency. The bound comes from the multipliers of any solve, by weak duality.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .formulation import DEEPEST, Formulation, Goal, Solution
from .refinement import Outcome, Refiner

_LEAST_EFFICIENCY = 1e-6  # what a bound covers when the limits allow any
_LEAST_POWER = 1e-16


@dataclass(frozen=True)
class Bound:
    """No weights within the limits, and at least this efficient, get below this level."""

    level: float = 0.0
    efficiency: float = 0.0


def _most_power(form: Formulation) -> float:
    """The largest 1 / efficiency within the limits."""
    problem = form.problem
    basis = form.basis
    most = math.inf
    if problem.limits.min_efficiency is not None:
        most = 1 / problem.limits.min_efficiency
    labels = basis.leaders[basis.block]
    lower = problem.lower[labels]
    upper = problem.upper[labels]
    shares = basis.multiplicity * problem.power_unit
    if problem.range_ratio is not None:
        lower = np.maximum(lower, 0)
    if (
        problem.limits.amplitude_only
        and (lower >= 0).all()
        and problem.brief.reference == "beam"
        and form.working.beam is not None
    ):
        # a^2 <= a * upper, and the beam's field is a sum of the a.
        reach = form.working.beam[0][0].real
        if (reach > 0).all():
            most = min(most, (shares * np.minimum(upper, 1 / reach) / reach).max())
    sizes = np.maximum(np.abs(lower), np.abs(upper)) if problem.limits.amplitude_only else upper
    return min(most, float((shares * sizes**2 / np.bincount(basis.block)[basis.block]).sum()))


def dual_bound(form: Formulation, goal: Goal, solution: Solution, power: float) -> float:
    """The level below which no x with 1 / efficiency <= power gets, from the solution's multipliers.

    Any feasible point has z . s >= 0, which is linear in t, x and the least amplitude. What is left on x is
    bounded by Cauchy-Schwarz about the most efficient point that meets the equalities.
    """
    program = solution.program
    n = solution.program.n
    z = program.into_cones(solution.point.z)
    z[0] = 0  # the row that stops t at the deepest level is ours, not the problem's
    force = program.transpose(z)
    root = np.sqrt(form.basis.multiplicity * form.problem.power_unit)
    if not force[n] > 0:
        return 0.0
    equalities = program.equalities[:, :n] / root
    slope = force[:n] / root
    inverse = np.linalg.pinv(equalities)
    centre = inverse @ program.rhs
    slope_across = slope - inverse @ (equalities @ slope)
    most = (
        program.offset @ z + slope @ centre + np.linalg.norm(slope_across) * math.sqrt(max(power - centre @ centre, 0))
    )
    most += np.abs(force[n + 1 :]).sum() * math.sqrt(power) / root.min()
    return max(float(-most / force[n]) * goal.level, 0.0)


def _bound(form: Formulation, goal: Goal, solution: Solution, most: float) -> Bound:
    # Where the solution is itself superdirective, the bound reaches as far as it does.
    power = min(most, max(1 / _LEAST_EFFICIENCY, 1.0001 * form.power(solution.x)))
    return Bound(dual_bound(form, goal, solution, power), 0.0 if power >= most else 1 / power)


def certified(refiner: Refiner, design: Outcome) -> tuple[Outcome, Bound]:
    """From a design that holds, one within the tolerance of a bound; failing that, the best of each."""
    form = refiner.form
    tolerance = refiner.problem.tolerance
    most = _most_power(refiner.form)
    bound = _bound(form, design.goal, design.solution, most)
    reach = math.sqrt(min(most, 1 / _LEAST_EFFICIENCY))

    def close(outcome: Outcome) -> bool:
        return outcome.level <= max(bound.level * (1 + 0.98 * tolerance), 1.1 * DEEPEST)

    # With next to no weight on efficiency the multipliers give a tight bound, long before the weights settle.
    goal = replace(design.goal, power=0.02 * tolerance / reach)
    ragged = None
    accuracy = 5 * refiner.accuracy / reach
    for _ in range(60):
        if close(design) or (solution := refiner.solve(goal, accuracy)) is None:
            break
        latest = _bound(form, goal, solution, most)
        stalled = bound.level <= latest.level < bound.level * (1 + tolerance / 10)
        if latest.efficiency < bound.efficiency or latest.level > bound.level:
            bound = latest
        if close(design):
            break
        if refiner.aim > tolerance / 4:  # settle the design further before anything else
            refiner.aim = tolerance / 4
            if design.level < bound.level * (1 + 1.3 * tolerance):
                settled = refiner.refine(design.goal, roughly_first=False)
                design = settled if settled is not None and settled.holds else design
                if close(design):
                    break
        outcome = refiner.judge(goal, solution)
        accuracy = refiner.accuracy / reach / 2
        ragged = outcome if outcome.holds else ragged
        if stalled and design.level < bound.level * (1 + 2 * tolerance):
            thriftier = refiner.refine(replace(design.goal, power=design.goal.power / 2.5))
            design = thriftier if thriftier is not None and thriftier.holds else design
        price = goal.power * form.power(solution.x) / solution.t
        if outcome.violation < 20 and price > 0.02 * tolerance and goal.power > _LEAST_POWER:
            goal = replace(goal, power=max(goal.power * min(0.3, 0.005 * tolerance / price), _LEAST_POWER))
        elif outcome.holds and outcome.level > 0.9 * goal.level:
            break
        goal = replace(goal, level=max(min(outcome.level, design.level), DEEPEST))
    if close(design) or ragged is None:
        return design, bound
    # The design gave up too much level, so ask for the most efficient weights just above the bound.
    level = max(bound.level * (1 + 0.7 * tolerance), ragged.solution.t * ragged.goal.level * (1 + 0.3 * tolerance))
    efficient = refiner.refine(Goal(power=1 / form.power(ragged.solution.x), level=level, slack=goal.slack))
    if efficient is not None and efficient.holds and close(efficient):
        return efficient, bound
    return min(design, ragged, key=lambda outcome: outcome.level), bound

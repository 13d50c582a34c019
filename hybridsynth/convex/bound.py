"""A level that no weights get below, from the multipliers of any solve, by weak duality."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..requirements.requirement import decibels
from ..terms.assembly import Scalar
from .formulation import Solution

LEAST_EFFICIENCY = 1e-6  # what a bound covers when the limits allow any


class Bound(NamedTuple):
    """No weights within the limits, and at least this efficient, get below this level."""

    level: float
    efficiency: float

    @property
    def level_db(self) -> float:
        return decibels(self.level) if self.level else -math.inf

    def or_better(self, other: Bound) -> Bound:
        """The one that covers more weights, or failing that the higher."""
        return other if other.efficiency < self.efficiency or other.level > self.level else self


def bound_from(solution: Solution, most_power: float) -> Bound:
    """`most_power` is the largest 1 / efficiency that the limits allow."""
    # Where the solution is itself superdirective, the bound reaches a little further than it does.
    power = min(most_power, max(1 / LEAST_EFFICIENCY, 1.0001 * solution.power))
    return Bound(_dual_bound(solution, power), 0.0 if power >= most_power else 1 / power)


def _dual_bound(solution: Solution, power: float) -> float:
    """The level below which no x with 1 / efficiency <= power gets.

    Any feasible point has z . s >= 0, which is linear in t, x and the least amplitude. What is left on x is
    bounded by Cauchy-Schwarz about the most efficient point that meets the equalities.
    """
    program = solution.program
    stage = solution.stage
    z = program.into_cones(solution.answer.point.z)
    z[stage.guards] = 0
    force = program.transpose(z)
    on_level = force[stage.column(Scalar.LEVEL)]
    if not on_level > 0:
        return 0.0
    root = np.sqrt(stage.basis.shares)
    equalities = program.equalities[:, : stage.n] / root
    slope = force[: stage.n] / root
    inverse = np.linalg.pinv(equalities)
    centre = inverse @ program.rhs
    slope_across = slope - inverse @ (equalities @ slope)
    most = program.offset @ z + slope @ centre
    most += np.linalg.norm(slope_across) * math.sqrt(max(power - centre @ centre, 0))
    if Scalar.LEAST in stage.unknowns:  # which is at most the largest amplitude
        most += abs(force[stage.column(Scalar.LEAST)]) * math.sqrt(power) / root.min()
    return max(float(-most / on_level) * solution.goal.level, 0.0)

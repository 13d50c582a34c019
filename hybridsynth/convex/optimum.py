"""The optimum of a goal, or the reason why there is none."""

from __future__ import annotations

from dataclasses import replace

from ..analysis.cautions import grating_lobe
from ..errors import InfeasibleError, InputError
from ..progress import Progress
from ..requirements.requirement import decibels
from .descent import local_optimum
from .formulation import Goal
from .problem import Problem
from .refinement import NotFoundError, Outcome, Refiner
from .symmetry import Symmetry, find_symmetry

_FREE_SEARCH = 200  # labels up to which a nonconvex search can afford to break the symmetry


def refiner_for(problem: Problem, progress: Progress) -> Refiner:
    """Symmetry costs a convex problem nothing. A nonconvex one loses most by a pattern forced to be real."""
    symmetry = Symmetry()
    if problem.settings.symmetry and (problem.is_convex or len(problem.origin) > _FREE_SEARCH):
        symmetry = find_symmetry(problem, conjugates=problem.is_convex or problem.limits.amplitude_only)
    return Refiner(problem, progress, symmetry)


def optimum(refiner: Refiner, goal: Goal, accuracy: float | None = None) -> Outcome:
    """Weights that meet every fixed mask everywhere, with the least of the goal's objective."""
    if not refiner.problem.is_convex:
        return local_optimum(refiner, goal)
    outcome = refiner.refine(goal, accuracy, persist=not refiner.has_fixed_masks)
    if outcome is not None and outcome.holds:
        return outcome
    nearest = _nearest_miss(refiner)
    if nearest.solution.t > 1 + refiner.problem.tolerance / 2:
        raise _infeasible(refiner, nearest)
    # The masks can be met, if only just: a little of the tolerance gives the solver room.
    slack = max(1, nearest.solution.t * (1 + refiner.aim / 2))
    power = max(1, refiner.form.power(nearest.solution.x))
    outcome = refiner.refine(replace(goal, slack=slack, power=goal.power / (1 if goal.scales else power)), accuracy)
    if outcome is None or not outcome.holds:
        raise NotFoundError(
            f"No back end solved the problem accurately: its weights are superdirective, with an efficiency near "
            f"{1 / power:.0e}. A null or a mask that reaches into the main lobe does that, and so does close "
            "spacing. Move the masks away from the beam, or set Limits(min_efficiency=...) or bounds.",
            outcome or nearest,
        )
    return outcome


def _nearest_miss(refiner: Refiner) -> Outcome:
    """The least t by which all fixed masks must rise, however inefficient the weights."""
    goal = Goal("all", power=1e-5, hold_beam=True)
    found = None
    while (outcome := refiner.refine(goal)) is not None:
        found = outcome
        price = goal.power * refiner.form.power(outcome.solution.x) / outcome.solution.t
        if outcome.solution.t < 1 or price < 0.003 * refiner.problem.tolerance or goal.power < 1e-15:
            break
        goal = replace(goal, power=goal.power / 100)
    if found is None:
        raise InputError(
            "No weights keep all the limits at once and still give the beam, whatever the masks. "
            "Relax bounds, dynamic_range_db or min_efficiency."
        )
    return found


def _infeasible(refiner: Refiner, nearest: Outcome) -> InfeasibleError:
    brief = refiner.problem.given
    working = refiner.form.working
    shortfall = decibels(nearest.solution.t)
    if brief.joint is not None and working.dual[:, 0].sum() < 0.5:
        culprit = brief.joint.finding(brief.array, nearest.weights)
    else:  # the direction that pushes back hardest
        culprit = brief.finding(working.samples[[working.dual[:, 0].argmax()]])
    message = (
        f"No weights meet the masks: they must all rise by {shortfall:.3f} dB. The tightest is {culprit.name}, "
        f"at {culprit.where}. "
    )
    remedy = "Raise the masks, move them further from the beam, relax the limits or add elements."
    return InfeasibleError(message + (grating_lobe(brief, nearest.peaks) or remedy), shortfall)

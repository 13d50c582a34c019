"""The optimum of a goal, or the reason why there is none."""

from __future__ import annotations

from dataclasses import replace

from ..analysis.cautions import grating_lobe
from ..analysis.reading import Reading
from ..errors import InfeasibleError, InputError
from ..progress import Progress
from ..requirements.requirement import decibels
from ..terms.joint_null import JointNull
from ..terms.mask import finding_at
from ..terms.stage import MEET_THE_MASKS, Goal
from .descent import local_optimum
from .problem import Problem
from .refinement import NotFoundError, Outcome, Refiner
from .symmetry import Symmetry, find_symmetry

_FREE_SEARCH = 200  # labels up to which a nonconvex search can afford to break the symmetry
_NEGLIGIBLE_PRICE = 0.003  # of the tolerance: the power then no longer holds t up
_LEAST_POWER = 1e-15  # a smaller weight is lost in rounding
_STEP_OF_POWER = 0.01


def refiner_for(problem: Problem, progress: Progress) -> Refiner:
    """Symmetry costs a convex problem nothing. A nonconvex one loses most by a pattern forced to be real."""
    symmetry = Symmetry()
    if problem.settings.symmetry and (problem.is_convex or len(problem.tapering) > _FREE_SEARCH):
        symmetry = find_symmetry(problem, conjugates=problem.is_convex or problem.tapering.is_real)
    return Refiner(problem, progress, symmetry)


def optimum(refiner: Refiner, goal: Goal, accuracy: float | None = None) -> Outcome:
    """Weights that meet every fixed mask everywhere, with the least of the goal's objective."""
    problem = refiner.problem
    if not problem.is_convex:
        return local_optimum(refiner, goal)
    outcome = refiner.refine(goal, accuracy, persist=not problem.has_fixed_masks)
    if outcome is not None and outcome.holds:
        return outcome
    nearest = _nearest_miss(refiner)
    if nearest.solution.t > 1 + problem.tolerance / 2:
        raise _infeasible(problem, nearest)
    # The masks can be met, if only just: a little of the tolerance gives the solver room.
    slack = max(1, nearest.solution.t * (1 + refiner.aim / 2))
    power = max(1, nearest.solution.power)
    outcome = refiner.refine(replace(goal, slack=slack, power=goal.power / (1 if goal.scales else power)), accuracy)
    if outcome is None or not outcome.holds:
        raise NotFoundError(
            f"No back end solved the problem accurately: its weights are superdirective, with an efficiency near "
            f"{1 / power:.0e}. A null or a mask that reaches into the main lobe does that, and so does close "
            "spacing. Move the masks away from the beam, or set Limits(min_efficiency=...) or bounds.",
            refiner.result(outcome or nearest),
        )
    return outcome


def _nearest_miss(refiner: Refiner) -> Outcome:
    """The least t by which all fixed masks must rise, however inefficient the weights."""
    goal = replace(MEET_THE_MASKS, hold_beam=True)
    found = None
    while (outcome := refiner.refine(goal)) is not None:
        found = outcome
        is_free = outcome.solution.price < _NEGLIGIBLE_PRICE * refiner.problem.tolerance
        if outcome.solution.t < 1 or is_free or goal.power < _LEAST_POWER:
            break
        goal = replace(goal, power=goal.power * _STEP_OF_POWER)
    if found is None:
        raise InputError(
            "No weights keep all the limits at once and still give the beam, whatever the masks. "
            "Relax bounds, dynamic_range_db or min_efficiency."
        )
    return found


def _infeasible(problem: Problem, nearest: Outcome) -> InfeasibleError:
    brief = problem.given
    working = nearest.solution.working
    shortfall = decibels(nearest.solution.t)
    push = working.dual[:, 0]  # with that of a joint null, these add up to 1
    if (joint := problem.find(JointNull)) is not None and push.sum() < 0.5:
        culprit = joint.judge(Reading(brief, nearest.weights))
    else:
        culprit = finding_at(brief, working.samples[[push.argmax()]], problem.settings.tolerance_db)
    message = (
        f"No weights meet the masks: they must all rise by {shortfall:.3f} dB. The tightest is {culprit.name}, "
        f"at {culprit.where}. "
    )
    remedy = "Raise the masks, move them further from the beam, relax the limits or add elements."
    return InfeasibleError(message + (grating_lobe(brief, nearest.peaks) or remedy), shortfall)

"""The optimum of a goal, or the reason why there is none."""

from __future__ import annotations

from dataclasses import replace

from ..analysis.cautions import grating_lobe
from ..analysis.reading import Reading
from ..checks import MAX_UNKNOWNS
from ..errors import InfeasibleError, InputError
from ..progress import OutOfTimeError, Progress
from ..requirements.requirement import decibels
from ..terms.joint_null import JointNull
from ..terms.mask import finding_at
from ..terms.objectives import LEAST_POWER
from ..terms.stage import MEET_THE_MASKS, Goal
from . import by_gradient
from .bound import bound_from
from .formulation import Solution
from .local import local_optimum
from .problem import Problem
from .refinement import NotFoundError, Outcome, Refiner
from .symmetry import Symmetry, find_symmetry

_FREE_SEARCH = 200  # labels up to which a nonconvex search can afford to break the symmetry
_NEGLIGIBLE_PRICE = 0.003  # of the tolerance: the power then no longer holds t up
_CUT_OF_POWER = 0.01  # for each further try to meet the masks
_ROOM = 1 / 2  # of the tolerance: masks that are missed by less count as met


def refiner_for(problem: Problem, progress: Progress) -> Refiner:
    """Symmetry costs a convex problem nothing. A nonconvex one uses it only where it needs the relief."""
    symmetry = Symmetry()
    labels = len(problem.tapering)
    is_by_cones = not by_gradient.can_finish(problem) or problem.settings.solver not in ("auto", "gradient")
    needs_relief = is_by_cones and labels > _FREE_SEARCH and problem.start is None
    is_worth_it = problem.is_convex or needs_relief or 2 * labels > MAX_UNKNOWNS
    if problem.settings.symmetry and is_worth_it:
        symmetry = find_symmetry(problem, conjugates=problem.is_convex or problem.tapering.is_real)
    return Refiner(problem, progress, symmetry)


def in_time(refiner: Refiner, goal: Goal, accuracy: float | None = None) -> Outcome:
    """The `optimum`, or if the time runs out the best outcome so far."""
    try:
        return optimum(refiner, goal, accuracy)
    except OutOfTimeError:
        return refiner.salvaged(goal)


def optimum(refiner: Refiner, goal: Goal, accuracy: float | None = None) -> Outcome:
    """Weights that meet every fixed mask everywhere, with the least of the goal's objective."""
    problem = refiner.problem
    if not problem.is_convex:
        return local_optimum(refiner, goal)
    if by_gradient.suits(refiner) and (outcome := by_gradient.refine(refiner, goal)) is not None:
        if by_gradient.is_finished(refiner, outcome):
            return outcome
        by_gradient.hand_over(refiner, outcome.solution)
    outcome = refiner.refine(goal, accuracy, persist=not problem.has_fixed_masks)
    if outcome is not None and outcome.holds:
        return outcome
    nearest = _nearest_miss(refiner)
    if nearest.solution.t > 1 + _ROOM * problem.tolerance:
        if problem.brief.margin:  # trials will tell whether the masks need as much
            return replace(nearest, is_makeshift=True)
        raise _infeasible(problem, nearest)
    # The masks can be met, if only just: a little of the tolerance gives the solver room.
    slack = max(1, nearest.solution.t * (1 + refiner.aim / 2))
    power = max(1, nearest.solution.power)
    outcome = refiner.refine(replace(goal, slack=slack, power=goal.power / (1 if goal.scales else power)), accuracy)
    if outcome is not None and (outcome.holds or refiner.result(outcome).verdict.met):
        return outcome
    if refiner.result(nearest).verdict.met:
        return replace(nearest, is_makeshift=True)
    raise NotFoundError.of(
        "No back end reached weights that meet the masks everywhere, nor showed that there are none.",
        refiner.nearest_miss([each.solution.x for each in (outcome, nearest) if each is not None]),
        "Move the masks away from the beam, or set Limits(min_efficiency=...) or bounds.",
    )


def _nearest_miss(refiner: Refiner) -> Outcome:
    """The least t by which all fixed masks must rise, however inefficient the weights."""
    goal = replace(MEET_THE_MASKS, hold_beam=True)
    found = None
    while (outcome := refiner.refine(goal)) is not None:
        found = outcome
        is_free = outcome.solution.price < _NEGLIGIBLE_PRICE * refiner.problem.tolerance
        if outcome.solution.t < 1 or is_free or goal.power * _CUT_OF_POWER < LEAST_POWER / 10:
            break
        goal = replace(goal, power=goal.power * _CUT_OF_POWER)
    if found is None:
        raise InputError(
            "No weights keep all the limits at once and still give the beam, whatever the masks. "
            "Relax bounds, dynamic_range_db, min_efficiency or active_reflection_db."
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
        culprit = finding_at(brief, working.samples[[push.argmax()]], met=False)
    message = (
        f"No weights meet the masks{_scope(problem, nearest.solution)}: they must all rise by {shortfall:.3f} dB. "
        f"The tightest is {culprit.name}, at {culprit.where}. "
    )
    remedy = "Raise the masks, move them further from the beam, relax the limits or add elements."
    return InfeasibleError(message + (grating_lobe(brief, nearest.peaks) or remedy), shortfall)


def _scope(problem: Problem, solution: Solution) -> str:
    """Which weights the multipliers rule out. Beyond them there may be superdirective ones that do meet the masks."""
    bound = bound_from(solution, problem.most_power(solution.stage.basis))
    efficiency = bound.efficiency if bound.level > 1 else 1 / solution.power
    if not efficiency:
        return " within the limits"
    if problem.tapering.is_change or problem.brief.reference != "beam":
        return f", among those up to {efficiency**-0.5:.0e} times the usual size"
    return f", among those of efficiency {efficiency:.0e} or more"

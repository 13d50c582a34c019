"""The lowest level, within the tolerance of a bound, with that tolerance spent on efficiency.

The optimum is flat: a little level buys a lot of efficiency. So the design minimises the level plus a small
multiple of 1 / efficiency. A probe, with next to no weight on efficiency, gives a tight bound long before its
own weights settle.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

from ..progress import OutOfTimeError
from ..terms.objectives import DEEPEST, LEAST_POWER
from ..terms.stage import Goal
from . import by_gradient
from .bound import LEAST_EFFICIENCY, Bound, bound_from
from .optimum import in_time
from .refinement import LEVEL_SETTLED, USUAL_AIM, Outcome, Refiner

_PROBES = 60  # nearly every problem needs one or two
_GENTLEST_CUT = 0.3  # each cut in the probe's weight leaves at most this share
_THRIFT = 2.5  # a design that gave up too much level tries again with its weight divided by this
_THRIFTS = 3  # such tries by the gradient engine
_UNKNOWNS_PER_IDLE_PROBE = 250  # the dearer the cone solver, the longer the gradient engine may try in vain
_NEARLY_HOLDS = 20  # aims of excess, within which the probe's price means something
_PROBE_ACCURACY = 1 / 2  # of the usual, over the weights' size: the bound pays for residuals by that size
_FIRST_PROBE_ACCURACY = 5  # the first is often tight enough all the same

# In multiples of the tolerance.
_EFFICIENCY_WEIGHT = 7.5  # on large apertures this spends about half of the tolerance
_GRADIENT_EFFICIENCY_WEIGHT = 4
_LOCAL_EFFICIENCY_WEIGHT = 0.75  # with no bound to show what more would cost
_CLOSE = 0.98  # a level this near its bound is done
_WORTH_SETTLING = 1.3  # and one this near may get there by a finer aim,
_WORTH_THRIFT = 2  # or by less weight on efficiency
_WORTH_A_RETRY = 10  # or by more rounds of the gradient engine
_STALLED = 0.1  # a bound that rises by less has stopped
_PROBE_PRICE = 0.02  # the most that the power may count in a probe's objective
_CUT_PRICE = 0.005  # and what it is cut to
_ABOVE_BOUND = 0.7  # the last resort asks for the most efficient weights this far above the bound,
_ABOVE_PROBE = 0.3  # and at least this far above the probe


def lowest(refiner: Refiner) -> tuple[Outcome, Bound | None]:
    """The design, and its bound if the problem is convex and keeps no margin."""
    problem = refiner.problem
    weight = _EFFICIENCY_WEIGHT if problem.is_convex else _LOCAL_EFFICIENCY_WEIGHT
    aim = None
    if problem.is_convex and by_gradient.suits(refiner):  # whose bound leaves less of the tolerance to the design
        weight = _GRADIENT_EFFICIENCY_WEIGHT
        aim = USUAL_AIM * problem.tolerance
    power = weight * problem.tolerance / max(refiner.start.plain_power, 1)
    design = in_time(refiner, Goal("lowered", power=power, level=refiner.start.level, aim=aim))
    if not problem.is_convex or problem.brief.margin or design.is_makeshift or design.is_cut_short:
        return design, None
    pairs: list[tuple[Outcome, Bound]] = []
    try:
        pairs.extend(_certified(refiner, design))
    except OutOfTimeError:
        design, bound = pairs[-1]
        return replace(design, is_cut_short=True), bound
    return pairs[-1]


def _certified(refiner: Refiner, design: Outcome) -> Iterator[tuple[Outcome, Bound]]:
    """From a design that holds, ever nearer pairs of a design and a bound, until they are within the tolerance."""
    tolerance = refiner.problem.tolerance
    most_power = refiner.problem.most_power(refiner.basis, design.level)
    size = math.sqrt(min(most_power, 1 / LEAST_EFFICIENCY))  # of the weights that the bound covers
    bound = bound_from(design.solution, most_power)
    yield design, bound
    if design.solution.is_by_gradient:
        design, bound = yield from _certified_by_gradient(refiner, design, bound, most_power, size)
    probe: Goal | None = replace(design.goal, power=_PROBE_PRICE * tolerance / size, aim=USUAL_AIM * tolerance)
    ragged = None  # the last probe that held: as low as can be, but inefficient
    for count in range(_PROBES):
        if probe is None or _is_close(design, bound, tolerance):
            break
        accuracy = (_PROBE_ACCURACY if count else _FIRST_PROBE_ACCURACY) * refiner.accuracy / size
        if (solution := refiner.solve(probe, accuracy)) is None:
            break
        latest = bound_from(solution, most_power)
        stalled = bound.level <= latest.level < bound.level * (1 + _STALLED * tolerance)
        bound = bound.or_better(latest)
        if count == 0:
            design = _settled(refiner, design, bound)
        yield design, bound
        if _is_close(design, bound, tolerance):
            break
        outcome = refiner.examine(solution)
        ragged = outcome if outcome.holds else ragged
        if stalled and not design.solution.is_by_gradient and _is_worth_thrift(design, bound, tolerance):
            thriftier = replace(design.goal, power=design.goal.power / _THRIFT, aim=probe.aim)
            design = _holding(refiner.refine(thriftier)) or design
        probe = _next_probe(outcome, design, tolerance)
    if ragged is not None and not _is_close(design, bound, tolerance):
        design = _just_above(refiner, ragged, bound) or min(design, ragged, key=lambda outcome: outcome.level)
    yield design, bound


def _certified_by_gradient(
    refiner: Refiner, design: Outcome, bound: Bound, most_power: float, size: float
) -> Generator[tuple[Outcome, Bound], None, tuple[Outcome, Bound]]:
    """As far as the gradient engine gets. If that is not close, the cone solver is set to go on."""
    tolerance = refiner.problem.tolerance
    last = design.solution
    thrifts = _THRIFTS
    power = design.goal.power
    idle = 0  # probes in a row that have not raised the bound
    for last in by_gradient.probes(refiner, design, size):
        latest = bound_from(last, most_power)
        is_rising = latest.level > bound.level * (1 + _STALLED * tolerance)
        bound = bound.or_better(latest)
        yield design, bound
        design = design if idle else _settled(refiner, design, bound)
        while thrifts and not is_rising and _is_worth_a_retry(design, bound, tolerance):
            thrifts -= 1
            power /= _THRIFT if design.level < bound.level * (1 + _WORTH_SETTLING * tolerance) else _THRIFT**2
            goal = replace(design.goal, power=power, aim=USUAL_AIM * tolerance)
            thriftier = _holding(by_gradient.refine(refiner, goal, design.solution))
            design = thriftier if thriftier is not None and thriftier.level < design.level else design
        if _is_close(design, bound, tolerance):
            return design, bound
        idle = 0 if is_rising else idle + 1
        if idle > refiner.basis.size / _UNKNOWNS_PER_IDLE_PROBE:
            break
    by_gradient.hand_over(refiner, last)
    return design, bound


def _is_close(outcome: Outcome, bound: Bound, tolerance: float) -> bool:
    return outcome.level <= bound.level * (1 + _CLOSE * tolerance) or outcome.is_deepest


def _is_worth_thrift(design: Outcome, bound: Bound, tolerance: float) -> bool:
    return not _is_close(design, bound, tolerance) and design.level < bound.level * (1 + _WORTH_THRIFT * tolerance)


def _is_worth_a_retry(design: Outcome, bound: Bound, tolerance: float) -> bool:
    """By the gradient engine, whose rounds may have stalled. On a large array the cone solver would take minutes."""
    return not _is_close(design, bound, tolerance) and design.level < bound.level * (1 + _WORTH_A_RETRY * tolerance)


def _holding(outcome: Outcome | None) -> Outcome | None:
    return outcome if outcome is not None and outcome.holds else None


def _settled(refiner: Refiner, design: Outcome, bound: Bound) -> Outcome:
    """The design refined to the usual aim, if it had a looser one and that may be all that it lacks."""
    tolerance = refiner.problem.tolerance
    aim = USUAL_AIM * tolerance
    is_near = design.level < bound.level * (1 + _WORTH_SETTLING * tolerance)
    if design.aim <= aim or not is_near or _is_close(design, bound, tolerance):
        return design
    goal = replace(design.goal, aim=aim)
    if design.solution.is_by_gradient:
        return _holding(by_gradient.tighten(refiner, goal, design.solution)) or design
    return _holding(refiner.refine(goal, roughly_first=False)) or design


def _next_probe(last: Outcome, design: Outcome, tolerance: float) -> Goal | None:
    """The probe with less weight on efficiency if that still counts; None once it has nothing more to tell."""
    goal = last.goal
    price = last.solution.price
    if last.excess < _NEARLY_HOLDS * last.aim and price > _PROBE_PRICE * tolerance and goal.power > LEAST_POWER:
        cut = min(_GENTLEST_CUT, _CUT_PRICE * tolerance / price)
        goal = replace(goal, power=max(goal.power * cut, LEAST_POWER))
    elif last.holds and last.level > LEVEL_SETTLED * goal.level:
        return None
    return replace(goal, level=max(min(last.level, design.level), DEEPEST))


def _just_above(refiner: Refiner, ragged: Outcome, bound: Bound) -> Outcome | None:
    """The most efficient weights at a level just above the bound."""
    tolerance = refiner.problem.tolerance
    probe = ragged.solution
    level = max(
        bound.level * (1 + _ABOVE_BOUND * tolerance), probe.t * probe.goal.level * (1 + _ABOVE_PROBE * tolerance)
    )
    goal = Goal(power=1 / probe.power, level=level, slack=probe.goal.slack, aim=probe.goal.aim)
    efficient = _holding(refiner.refine(goal))
    return efficient if efficient is not None and _is_close(efficient, bound, tolerance) else None

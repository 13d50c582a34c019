"""A result's bound, with a warning if its figure is further from that than the tolerance."""

from __future__ import annotations

from dataclasses import replace

from ..convex.bound import Bound
from ..convex.refinement import Outcome
from ..requirements.masks import UNITS
from ..requirements.requirement import decibels
from ..results.result import Result
from ..terms.objectives import DEEPEST

_INACCURATE = "The solver's accuracy ran out"
_NOT_EXACT = "The gain masks leave power unspent, so the search for where to spend it is not convex"


def with_bound(result: Result, bound: Bound, outcome: Outcome) -> Result:
    """On the level of the lowered ceilings."""
    result = _bounded(result, bound, bound.level_db)
    if result.lowered_db <= bound.level_db + result.origin.tolerance_db or outcome.is_cut_short:
        return result
    reason = f"The search stops at {decibels(DEEPEST):g} dB" if outcome.is_deepest else _INACCURATE
    return result.warning(f"{reason}: the level is {result.lowered_db:.3f} dB and its bound {bound.level_db:.3f} dB.")


def with_upper_bound(result: Result, bound: Bound, outcome: Outcome, reference: str) -> Result:
    """On the "gain" or the "eirp", from a bound on the drive."""
    result = _bounded(result, bound, result.brief.uniform_db(reference) - bound.level_db)
    name, found = ("gain", result.gain_dbi) if reference == "gain" else ("EIRP", result.eirp_dbw)
    if found >= result.bound_db - result.origin.tolerance_db or outcome.is_cut_short:
        return result
    reason = _NOT_EXACT if outcome.goal.pull else _INACCURATE
    return result.warning(
        f"{reason}: the {name} is {found:.3f} {UNITS[reference]} and its bound {result.bound_db:.3f}."
    )


def _bounded(result: Result, bound: Bound, bound_db: float) -> Result:
    return replace(result, origin=replace(result.origin, bound_efficiency=bound.efficiency), bound_db=bound_db)

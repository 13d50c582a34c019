"""The terms that a user's masks and limits stand for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.brief import Brief
from ..analysis.reading import Reading
from ..errors import InputError
from ..requirements.limits import elements_on, group_names
from ..requirements.origin import Origin
from ..requirements.requirement import Requirement
from ..requirements.tolerances import require_buildable
from .bounds import Bounds
from .ceiling import Ceiling, Lowered
from .drive import FullDrive
from .dynamic_range import DynamicRange
from .efficiency import LeastEfficiency
from .fixed_amplitudes import FixedAmplitudes, NoDynamicRange
from .floor import CoverageFloor, DrivenFloor, Floor
from .joint_null import JointNull
from .margin import Yield
from .mask import MaskTerm
from .reflection import ActiveReflection
from .structure import AmplitudeOnly, Groups, Off, Spacing
from .term import Limit, Term
from .verdict import Verdict


def pattern_terms(brief: Brief) -> list[MaskTerm | JointNull]:
    masks: list[MaskTerm | JointNull] = [_kind_of(part)(owner) for owner, part in enumerate(brief.requirements)]
    return masks if brief.joint is None else [JointNull(brief.joint), *masks]


def _kind_of(requirement: Requirement) -> type[MaskTerm]:
    if requirement.role != "floor":
        return Ceiling if requirement.role == "ceiling" else Lowered
    if requirement.on_beam:
        return CoverageFloor
    return Floor if requirement.reference == "beam" else DrivenFloor


def limit_terms(brief: Brief, origin: Origin) -> list[Limit]:
    """Limits that refer to the field at the beam are left out where there is none."""
    limits = origin.limits
    on = elements_on(limits, len(brief.array))
    binds = on, origin.selects
    is_real = limits.amplitude_only
    terms: list[Limit] = []
    if not on.all():
        terms.append(Off("off", *binds))
    if origin.min_spacing:
        terms.append(Spacing("min_spacing", *binds, origin.min_spacing))
    if is_real:
        terms.append(AmplitudeOnly("amplitude_only", *binds))
    if limits.groups is not None:
        terms.append(Groups("groups", *binds, group_names(limits, len(on)), is_real))
    if limits.bounds is not None and brief.reference != "peak":
        lower, upper = (_each(side, len(on)) for side in limits.bounds)
        terms.append(Bounds("bounds", *binds, lower, upper, is_real))
    if limits.phase_only:
        terms.append(FixedAmplitudes("phase_only", *binds, None if origin.start is None else np.abs(origin.start)))
    if limits.dynamic_range_db == 0 and not is_real:
        terms.append(NoDynamicRange("dynamic_range_db", *binds, None))
    elif limits.dynamic_range_db is not None:
        terms.append(
            DynamicRange("dynamic_range_db", *binds, limits.dynamic_range_db, is_real, origin.start is not None)
        )
    return terms + list(_power_terms(brief, origin, on))


def _power_terms(brief: Brief, origin: Origin, on: np.ndarray) -> Iterator[Limit]:
    limits = origin.limits
    binds = on, origin.selects
    if limits.min_efficiency is not None and brief.reference in ("beam", "coverage"):
        yield LeastEfficiency("min_efficiency", *binds, limits.min_efficiency)
    if limits.tolerances is not None:
        require_buildable(limits.tolerances, brief.array)
        yield Yield("tolerances", *binds, limits.tolerances)
    if origin.method == "max_eirp":
        yield FullDrive("full drive", *binds)
    if limits.active_reflection_db is not None:
        rating = brief.array.rating
        rating.require("reflection", "active_reflection_db")
        assert rating.scattering is not None
        from_zero = limits.bounds is not None and np.min(limits.bounds[0]) >= 0
        is_positive = limits.amplitude_only and (from_zero or limits.dynamic_range_db is not None)
        is_positive = bool(is_positive) and origin.start is None
        yield ActiveReflection(
            "active_reflection_db", *binds, limits.active_reflection_db, rating.scattering, is_positive
        )


def judged_terms(brief: Brief, origin: Origin) -> tuple[Term, ...]:
    """Those that a design is judged by."""
    masks = (term for term in pattern_terms(brief) if not isinstance(term, CoverageFloor))
    return *masks, *(term for term in limit_terms(brief, origin) if term.name not in origin.given_up)


def verdict_on(terms: Sequence[Term], reading: Reading) -> Verdict:
    findings = (term.judge(reading) for term in terms if not isinstance(term, Lowered))
    return Verdict(tuple(finding for finding in findings if finding is not None))


def _each(side: ArrayLike, count: int) -> np.ndarray:
    if np.shape(side) not in ((), (1,), (count,)):
        raise InputError(f"Each side of bounds must be one number or {count}, not {np.shape(side)}.")
    return np.asarray(side, float) + np.zeros(count)

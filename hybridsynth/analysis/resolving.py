"""From a user's masks and beam to requirements, or the reason why they make no sense."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import checks
from ..arrays.components import COMPONENTS
from ..arrays.model import ArrayModel
from ..errors import InputError
from ..regions.directions import angles, describe
from ..regions.domain import Domain
from ..regions.fixed import Azimuth, Cut, Points, Sector
from ..regions.footprint import Footprint
from ..regions.grids import ON_EDGE
from ..regions.region import Difference, Intersection, Region
from ..regions.shapes import Shape, distance_to, edge_probes, is_empty
from ..requirements.grading import Grading
from ..requirements.masks import Level, Mask
from ..requirements.profile import Profile
from ..requirements.requirement import Requirement, Role, decibels
from ..search.search import resolution_of

_AT_BEAM = 1e-6  # radians: a region this near the beam holds it
_BLIND = 0.1  # elements with less than this share of their field over a coverage cannot be steered to its middle
_DARK = 1e-8  # and with less than this they have none
_MIDDLE_PROBES = 200
_ROUNDING_DB = 1e-9


def shapes_of(array: ArrayModel, region: Region, domain: Domain | None, name: str) -> list[Shape]:
    """Refuse a difference or an intersection that leaves nothing."""
    resolution = resolution_of(array)
    shapes = []
    for part in region.parts:
        shapes += (own := part.shapes(domain))
        if isinstance(part, Difference | Intersection) and all(is_empty(shape, resolution) for shape in own):
            cause = "takes all of the first region away" if isinstance(part, Difference) else "has nothing in common"
            raise InputError(f"The region of {name} is empty: {part!r} {cause}. Check their order and their angles.")
    return shapes


def domain_about(array: ArrayModel, coverage: Region) -> Domain:
    """For a region as the beam. Steering phases point at its middle."""
    footprint = Footprint(shapes_of(array, coverage, None, "beam"), resolution_of(array))
    if not len(footprint.probes):
        raise InputError(f"The coverage {coverage!r} is empty. Check its angles.")
    probes = footprint.probes[:: 1 + len(footprint.probes) // _MIDDLE_PROBES]
    array.gains.require_data(probes)
    seen = array.gains.typical(footprint.probes, ("co",))
    if seen.min() <= _DARK * seen.max():
        where = describe(*map(float, angles(footprint.probes[seen.argmin()])))
        raise InputError(
            f"No element has a co-polar field at {where}, which lies in "
            f"the coverage {coverage!r}. Keep the coverage to where the elements radiate."
        )
    middle = footprint.middle
    candidates = np.vstack([probes[:1] if middle is None else middle, probes])
    strengths = np.linalg.norm(array.gains(candidates), axis=1)
    has_data = array.coverage is None or distance_to(array.coverage, candidates[0]) <= ON_EDGE
    is_seen = has_data and strengths[0] >= _BLIND * strengths.max()
    return array.domain(candidates[0 if is_seen else 1 + strengths[1:].argmax()], footprint)


def resolved(
    array: ArrayModel, domain: Domain | None, noun: str, mask: Mask, role: Role, offset_db: float
) -> Iterator[Requirement]:
    """The mask's ceiling, in its `role`, and its floor."""
    name = f"{noun} on {mask.region!r}"
    if mask.component != "co":
        name = f"{COMPONENTS[mask.component].adjective} {name}"
    shapes = shapes_of(array, mask.region, domain, name)
    plain = Requirement(name, shapes, component=mask.component, reference=mask.reference, offset_db=offset_db)
    for level in (mask.max_db, mask.min_db):
        if isinstance(level, Profile) and level.over == "theta" and np.min(level.angles) < 0:
            _require_signed(array, domain, mask.region, name)
    holds_co = "co" in array.parts_of(mask.component)
    if mask.max_db is not None:
        ceiling = _graded(array, domain, replace(plain, role=role, target=mask.target), mask.max_db)
        if domain is not None and holds_co:
            beside = _beside_a_direction if domain.footprint is None else _beside_a_coverage
            ceiling = beside(array, domain, ceiling, mask.min_db is not None)
        if ceiling.below_beam and ceiling.is_level:
            checks.level(ceiling.level_db, f"The level of {name}")
        yield ceiling
    if mask.min_db is not None:
        yield _graded(array, domain, replace(plain, name=f"the floor of {name}", role="floor"), mask.min_db)


def _require_signed(array: ArrayModel, domain: Domain | None, region: Region, name: str) -> None:
    """Or the negative half of a profile over theta would hold nowhere. A compound has the angles of its first."""
    for part in region.parts:
        if isinstance(part, Difference | Intersection):
            _require_signed(array, domain, part.whole if isinstance(part, Difference) else part.first, name)
        elif not isinstance(part, Cut | Sector | Azimuth | Points):
            thetas = (shape.angles(edge_probes(shape, resolution_of(array)))[0] for shape in part.shapes(domain))
            if not any((theta < 0).any() for theta in thetas):
                raise InputError(
                    f"The profile of {name} has negative angles, but theta is never negative in {part!r}. "
                    'Use Cut regions, or a profile over "off_axis".'
                )


def _graded(array: ArrayModel, domain: Domain | None, requirement: Requirement, level: Level) -> Requirement:
    if not isinstance(level, Profile):
        return replace(requirement, level_db=level)
    if level.over == "off_axis" and domain is None:
        raise InputError(
            f'The profile of {requirement.name} is over the angle off the beam, but beam=None. Give over="theta".'
        )
    grading = Grading(level, requirement.role == "floor", domain)
    return replace(
        requirement, level_db=grading, steps=list(grading.steps_in(requirement.shapes, resolution_of(array)))
    )


def _beside_a_direction(array: ArrayModel, domain: Domain, ceiling: Requirement, has_floor: bool) -> Requirement:
    if has_floor or ceiling.target is not None or ceiling.reference != "beam":
        return ceiling
    if distance_to(ceiling.shapes, domain.beam) < _AT_BEAM:
        raise InputError(
            f"The region of {ceiling.name} holds the beam {describe(*domain.angles(domain.beam))}, "
            "where the level is 0 dB by definition. Leave the main lobe out, as hs.Outside does."
        )
    return replace(ceiling, below_beam=True)


def _beside_a_coverage(array: ArrayModel, domain: Domain, ceiling: Requirement, has_floor: bool) -> Requirement:
    """On the coverage a ceiling limits the ripple, so it must be positive there."""
    footprint = domain.footprint
    assert footprint is not None
    if ceiling.target is not None:
        raise InputError(f"A coverage fixes no phase, so {ceiling.name} can have no target. Use min_db and max_db.")
    edges = [edge_probes(shape, resolution_of(array)) for shape in ceiling.shapes]
    are_covered = [distance_to(footprint.shapes, own) < _AT_BEAM for own in edges]
    is_ripple = all(flags.all() for flags in are_covered)
    on_beam = False
    for shape, own, flags in zip(ceiling.shapes, edges, are_covered, strict=True):
        if len(shared := np.vstack([own[flags], footprint.probes[shape.contains(footprint.probes)]])):
            on_beam = True
            levels = np.broadcast_to(ceiling.level_and_target(shape, shared)[0], len(shared))
            is_too_low = decibels(levels.min()) < -_ROUNDING_DB if ceiling.role == "ceiling" else not is_ripple
            if is_too_low and ceiling.reference == "beam":
                raise InputError(
                    f"The region of {ceiling.name} meets the coverage at "
                    f"{describe(*domain.angles(shared[levels.argmin()]))}, where the level is 0 dB or more by "
                    "definition. Leave the coverage and its skirt out, as `region & hs.Outside(radius)` does."
                )
    return replace(ceiling, on_beam=on_beam, below_beam=not (on_beam or has_floor or ceiling.reference != "beam"))

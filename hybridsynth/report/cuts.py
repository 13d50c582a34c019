"""Which cuts through the pattern show a design best."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..regions.directions import Z, across, angles, unit_vectors
from ..regions.fixed import Azimuth, Cut, Points
from ..regions.moving import Outside
from ..regions.region import Region
from ..regions.shapes import distance_to
from ..requirements.requirement import Requirement
from .arcs import NEAR, Arc, azimuth_cut, great_circle, theta_cut
from .levels import Levels
from .planes import plane_axes

_MOST = 4


def _through(levels: Levels, direction: np.ndarray) -> Arc:
    """The cut through a direction and broadside, or on a solid array through the poles."""
    domain = levels.domain
    if domain.kind == "solid":
        return great_circle(Z, across(Z, direction), 180)
    reach = 90 if direction @ domain.side > -NEAR else 180
    return great_circle(domain.side, across(domain.side, direction, domain.uv_frame[0]), reach)


def _stated(region: Region, levels: Levels) -> Iterator[Arc]:
    """The cuts in which a region was stated."""
    for part in region.parts:
        if isinstance(part, Outside) and part.within is not None:
            yield from _stated(part.within, levels)
        elif isinstance(part, Azimuth) and part.theta % 180:
            yield azimuth_cut(part.theta)
        elif isinstance(part, Cut):
            yield _spanning(part.phi, np.array([part.start, part.stop]), levels)
        elif isinstance(part, Points):
            if not np.ptp(part.phi) and (len(part.phi) > 1 or part.theta[0] != 90):
                yield _spanning(part.phi[0], part.theta, levels)
            elif not np.ptp(part.theta) and part.theta[0] % 180:
                yield azimuth_cut(part.theta[0])


def _spanning(phi: float, theta: np.ndarray, levels: Levels) -> Arc:
    domain = levels.domain
    if domain.kind != "solid" and domain.side[2] > NEAR and np.abs(theta).max() <= 90:
        return theta_cut(phi, (-90, 90))
    if domain.kind == "line" and theta.min() >= 0 and theta.max() <= 180:
        return theta_cut(phi, (0, 180))
    return theta_cut(phi, (-180, 180))


def _principal(levels: Levels) -> Iterator[Arc]:
    """The cuts through the beam that suit the array's shape."""
    domain = levels.domain
    beam = levels.domain.beam
    if domain.kind == "line":
        yield great_circle(domain.side, domain.axis, 90)
        return
    radii = np.linalg.norm(levels.array.positions - levels.array.positions.mean(0), axis=1)
    is_ring = len(radii) > 4 and np.ptp(radii) < 1e-3 * radii.max() and abs(domain.axis[2]) > 1 - NEAR
    in_azimuth = (domain.kind == "solid" or is_ring) and math.hypot(*beam[:2]) > 0.1
    if in_azimuth:
        yield azimuth_cut(float(angles(beam)[0]))
    yield (first := _through(levels, beam))
    if in_azimuth:
        return
    if domain.kind == "solid" or beam @ domain.side < 0.1:
        yield great_circle(beam, np.cross(first.zero, first.quarter), 180)
    elif beam @ domain.side > 1 - 1e-12:
        frame = domain.uv_frame
        t = np.linspace(-90, 90, 41)
        along_u, along_v = (10 ** (levels.at(unit_vectors(t, phi) @ frame) / 20) for phi in (0, 90))
        # Where the second principal cut would repeat the first, the diagonal tells more.
        yield _through(levels, frame[0] + frame[1] if np.allclose(along_u, along_v, atol=1e-4) else frame[1])
    else:
        # Steering shifts the pattern in (u, v), so a lattice's high sidelobes stay at the beam's u and v.
        plane, _ = plane_axes(domain.side)
        for name, fixed, along in zip("uv", plane, plane[::-1], strict=True):
            offset = float(beam @ fixed)
            title = f"Cut at {name} = {round(offset, 3) + 0:g}"
            size = math.sqrt(1 - offset**2)
            angle = f"angle about the {name} axis"
            yield Arc(title, angle, offset * fixed, size * domain.side, size * along, (-90, 90))


def chosen_cuts(levels: Levels) -> list[Arc]:
    """The stated cuts, the principal ones, and more for requirements that are unseen or not met."""
    brief = levels.brief
    arcs: list[Arc] = []
    for region in brief.regions:
        for arc in _stated(region, levels):
            _add(arcs, arc)
    del arcs[_MOST - 1 :]
    shows_beam = any(brief.beam is None or arc.holds(levels.domain.beam[None]) for arc in arcs)
    if not shows_beam or not _only_curves(levels):
        for arc in _principal(levels):
            _add(arcs, arc)
    usual = len(arcs)
    owners = {requirement.name: requirement for requirement in brief.requirements}  # a joint bound has none
    for finding in sorted(levels.result.levels, key=lambda finding: finding.margin_db):
        worst = unit_vectors(*finding.direction)
        if not np.isfinite(worst).all() or any(arc.holds(worst[None]) for arc in arcs):
            continue
        owner = owners.get(finding.name)
        if not finding.met or owner is None or not any(_meets(arc, owner) for arc in arcs):
            arc = _through(levels, worst)
            _add(arcs, replace(arc, title=f"{arc.title}, through a worst direction"))
    extra = arcs[usual:][: _MOST // 2]
    return arcs[: min(usual, _MOST - len(extra))] + extra


def _add(arcs: list[Arc], new: Arc) -> None:
    """Add a cut unless another holds it. It takes the place of one that it holds."""
    for index, arc in enumerate(arcs):
        if arc.holds(new.directions(np.linspace(*new.span, 7))):
            return
        if new.holds(arc.directions(np.linspace(*arc.span, 7))):
            arcs[index] = new
            return
    arcs.append(new)


def _meets(arc: Arc, requirement: Requirement) -> bool:
    directions = arc.directions(np.linspace(*arc.span, 721))
    return bool((distance_to(requirement.shapes, directions) < NEAR).sum() > 2)


def _only_curves(levels: Levels) -> bool:
    shapes = (shape for part in levels.brief.requirements for shape in part.shapes)
    return not levels.brief.uses_domain and not any(shape.is_area for shape in shapes)

"""Which cuts through the pattern show a design best."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..regions.directions import Z, across, angles, separation, unit_vectors
from ..regions.fixed import Azimuth, Cut, Points
from ..regions.grids import Curve
from ..regions.moving import Arc, Outside
from ..regions.region import Region
from ..regions.shapes import distance_to
from ..requirements.requirement import Requirement
from .coverage_view import MARGIN_LOBES, near_the_coverage
from .levels import Levels
from .planes import plane_axes
from .traces import NEAR, Trace, azimuth_cut, great_circle, theta_cut

_MOST = 4
_SMALL = 0.5  # radians, of a coverage that cuts close in on
_SIDE_BY_SIDE = 0.25  # lobes


def _through(levels: Levels, direction: np.ndarray) -> Trace:
    """The cut through a direction and broadside, or on a solid array through the poles."""
    domain = levels.domain
    if domain.kind == "solid":
        return great_circle(Z, across(Z, direction), 180)
    reach = 90 if direction @ domain.side > -NEAR else 180
    return great_circle(domain.side, across(domain.side, direction, domain.uv_frame[0]), reach)


def _stated(region: Region, levels: Levels) -> Iterator[Trace]:
    """The cuts in which a region was stated."""
    for part in region.parts:
        if isinstance(part, Outside) and part.within is not None:
            yield from _stated(part.within, levels)
        elif isinstance(part, Arc):
            yield _along(part, levels)
        elif isinstance(part, Azimuth) and part.theta % 180:
            yield azimuth_cut(part.theta)
        elif isinstance(part, Cut):
            yield _spanning(part.phi, np.array([part.start, part.stop]), levels)
        elif isinstance(part, Points):
            if not np.ptp(part.phi) and (len(part.phi) > 1 or part.theta[0] != 90):
                yield _spanning(part.phi[0], part.theta, levels)
            elif not np.ptp(part.theta) and part.theta[0] % 180:
                yield azimuth_cut(part.theta[0])


def _along(arc: Arc, levels: Levels) -> Trace:
    """Against the angle off the beam, as far as the domain goes."""
    domain = levels.domain
    title = f"Cut along the arc at a skew of {arc.skew:g}°"
    whole = Trace(title, "angle off the beam", np.zeros(3), domain.beam, arc.tangent(domain.beam))
    parts = Curve(whole.directions, -arc.stop, arc.stop, 1).within(lambda at: distance_to(domain.shapes, at))
    span = min(part.start for part in parts), max(part.stop for part in parts)
    return replace(whole, span=span, off_beam=max(arc.start, math.degrees(levels.resolution.lobe) / 2))


def _spanning(phi: float, theta: np.ndarray, levels: Levels) -> Trace:
    domain = levels.domain
    if domain.kind != "solid" and domain.side[2] > NEAR and np.abs(theta).max() <= 90:
        return theta_cut(phi, (-90, 90))
    if domain.kind == "line" and theta.min() >= 0 and theta.max() <= 180:
        return theta_cut(phi, (0, 180))
    return theta_cut(phi, (-180, 180))


def principal_cuts(levels: Levels) -> Iterator[Trace]:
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
    first = _through(levels, beam)
    is_oblique = domain.kind == "flat" and 0.1 <= beam @ domain.side <= 1 - 1e-12
    if domain.footprint is None or not is_oblique:  # the middle of a coverage marks no special plane
        yield first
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
            yield Trace(title, angle, offset * fixed, size * domain.side, size * along, (-90, 90))


def chosen_cuts(levels: Levels) -> list[Trace]:
    """The stated cuts, the principal ones, and more for requirements that are unseen or not met."""
    brief = levels.brief
    traces: list[Trace] = []
    for region in brief.regions:
        for trace in _stated(region, levels):
            _add(traces, trace, levels)
    del traces[_MOST - 1 :]
    shows_beam = any(brief.beam is None or trace.holds(levels.domain.beam[None]) for trace in traces)
    if not shows_beam or not _only_curves(levels):
        for trace in principal_cuts(levels):
            _add(traces, _closer(trace, levels), levels)
    usual = len(traces)
    owners = {requirement.name: requirement for requirement in brief.requirements}  # a joint bound has none
    for finding in sorted(levels.result.levels, key=lambda finding: finding.margin_db):
        worst = unit_vectors(*finding.direction)
        if not np.isfinite(worst).all() or any(trace.holds(worst[None]) for trace in traces):
            continue
        owner = owners.get(finding.name)
        if not finding.met or owner is None or brief.coverage or not any(_meets(trace, owner) for trace in traces):
            trace = _through(levels, worst)
            trace = replace(trace, title=f"{trace.title}, through a worst direction")
            _add(traces, _closer(trace, levels), levels, is_exact=not finding.met)
    extra = traces[usual:][: _MOST // 2]
    return traces[: min(usual, _MOST - len(extra))] + extra


def _closer(trace: Trace, levels: Levels) -> Trace:
    """Only as much of it as passes a small coverage and its neighbours."""
    if (near := near_the_coverage(levels)) is None:
        return trace
    t = np.linspace(*trace.span, 3601)
    middle = near.mean(0) / np.linalg.norm(near.mean(0))
    reach = separation(near, middle).max() + MARGIN_LOBES * levels.resolution.lobe
    t = t[separation(trace.directions(t), middle) <= reach]
    return replace(trace, span=(t[0], t[-1])) if reach < _SMALL and len(t) > 1 else trace


def _add(traces: list[Trace], new: Trace, levels: Levels, is_exact: bool = False) -> None:
    """Add a cut unless another shows the same. It takes the place of one that it holds."""
    for index, trace in enumerate(traces):
        if trace.holds(new.directions(np.linspace(*new.span, 7))):
            return
        if new.holds(trace.directions(np.linspace(*trace.span, 7))):
            traces[index] = trace if trace.off_beam else new
            return
        if not is_exact and _looks_the_same(new, trace, levels):
            return
    traces.append(new)


def _looks_the_same(new: Trace, trace: Trace, levels: Levels) -> bool:
    """Whether the two lie side by side, or the pattern and its masks are alike along both."""
    if np.abs(np.subtract(new.span, trace.span)).max() > math.degrees(levels.resolution.lobe):
        return False
    if new.runs_along(trace, _SIDE_BY_SIDE * levels.resolution.lobe):
        return True
    first, second = (each.directions(np.linspace(*each.span, 181)) for each in (new, trace))
    shapes = [shape for part in levels.brief.requirements for shape in part.shapes]
    if any((shape.contains(first) != shape.contains(second)).any() for shape in shapes):
        return False
    fields = [10 ** ((levels.at(each) - levels.beam_db) / 20) for each in (first, second)]
    return np.allclose(fields[0], fields[1], atol=1e-4)


def _meets(trace: Trace, requirement: Requirement) -> bool:
    directions = trace.directions(np.linspace(*trace.span, 721))
    return bool((distance_to(requirement.shapes, directions) < NEAR).sum() > 2)


def _only_curves(levels: Levels) -> bool:
    shapes = (shape for part in levels.brief.requirements for shape in part.shapes)
    return not levels.brief.uses_domain and not any(shape.is_area for shape in shapes)

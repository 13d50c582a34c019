"""Regions that move with the beam. Every angle is in degrees."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .. import checks
from ..errors import InputError
from .directions import frame_about, spherical_basis
from .domain import Domain
from .figures import Border, Side
from .footprint import Halo
from .pieces import TURN
from .region import Region, as_region
from .shapes import BeyondEllipse, Box, Overlap, Shape

_IN_THE_PLANE = 1e-6  # radians between an arc and the half-plane of a line


@dataclass(frozen=True)
class Outside(Region):
    """The directions further than `radius` degrees from the beam, or from all of it if that is a region.

    A pair (rx, ry) leaves out the ellipse with half-axes sin(rx), sin(ry) in (u, v); on an array that
    is not flat, these run along theta and phi at the beam. `within` is the region
    to take them from. By default it leaves out mirror images of the beam: it is the half-plane through the
    axis and the beam for a line, the beam's half-space for a flat array, and otherwise the whole sphere.
    """

    radius: float | tuple[float, float]
    within: Region | None = None

    def __post_init__(self) -> None:
        name = "Outside's radius"
        single = np.ndim(self.radius) == 0
        radii = (checks.number(self.radius, name),) if single else checks.pair(self.radius, name)
        if min(radii) <= 0:
            raise InputError(f"{name} must be positive, or the region holds the beam; it is {min(radii):g}.")
        if max(radii) >= 180 or (not single and max(radii) > 90):
            raise InputError(f"{name} of {max(radii):g} degrees leaves the region empty. Give a smaller one.")
        within = None if self.within is None else as_region(self.within, "Outside's within")
        self._store(radius=radii[0] if single else radii, within=within)

    @property
    def uses_domain(self) -> bool:
        return self.within is None or self.within.uses_domain

    def shapes(self, domain: Domain | None) -> list[Shape]:
        if domain is None:
            raise InputError(f"{self!r} needs a beam to lie outside of. Give beam=, or state another region.")
        bases = domain.shapes if self.within is None else domain.covered(self.within.shapes(domain))
        if domain.footprint is not None:
            if isinstance(self.radius, tuple):
                raise InputError(f"{self!r} is an ellipse about one direction. With a region as beam, give one radius.")
            apart = Side(Border(Halo(domain.footprint, math.radians(self.radius)), is_inside=False))
            return [Overlap(base, apart) for base in bases]
        if isinstance(self.radius, tuple):
            hole = BeyondEllipse(domain.beam, np.sin(np.radians(self.radius)), domain.uv_frame)
            return [Overlap(base, hole) for base in bases]
        beyond = Box((math.radians(self.radius), math.pi), (0, TURN), frame_about(domain.beam))
        return [shape for base in bases for shape in _clipped(base, beyond, domain.beam)]

    def __repr__(self) -> str:
        radius = "({:g}, {:g})".format(*self.radius) if isinstance(self.radius, tuple) else f"{self.radius:g}"
        return f"Outside({radius})" if self.within is None else f"Outside({radius}, within={self.within!r})"


def _clipped(base: Shape, beyond: Box, beam: np.ndarray) -> list[Shape]:
    """The overlap; where the base is a cap about the beam, it is a plain ring."""
    if not (isinstance(base, Box) and base.is_area and base.full and base.theta[0] == 0 and base.frame is not None):
        return [Overlap(base, beyond)]
    if base.theta[1] < math.pi and np.abs(base.frame[2] - beam).max() > 1e-14:
        return [Overlap(base, beyond)]
    return [Box((beyond.theta[0], base.theta[1]), beyond.phi, beyond.frame)] if beyond.theta[0] <= base.theta[1] else []


@dataclass(frozen=True)
class Arc(Region):
    """From `start` to `stop` degrees off the beam, both ways along a great circle through it.

    With a `skew` of 0 that circle runs along theta, and with 90 along phi. Like `Outside`, it leaves out
    mirror images of the beam.
    """

    start: float
    stop: float = 180
    _: KW_ONLY
    skew: float = 0

    def __post_init__(self) -> None:
        start = checks.number(self.start, "Arc's start, an angle off the beam,", 0, 180)
        stop = checks.number(self.stop, "Arc's stop", start, 180)
        self._store(start=start, stop=stop, skew=checks.number(self.skew, "Arc's skew"))

    @property
    def uses_domain(self) -> bool:
        return True

    def tangent(self, beam: np.ndarray) -> np.ndarray:
        """The way along the arc at the beam, a unit vector."""
        along_theta, along_phi = spherical_basis(beam)
        return math.cos(math.radians(self.skew)) * along_theta + math.sin(math.radians(self.skew)) * along_phi

    def shapes(self, domain: Domain | None) -> list[Shape]:
        if domain is None or domain.footprint is not None:
            raise InputError(f"{self!r} runs through one beam direction. Give beam=(theta, phi), or use a Cut.")
        frame = frame_about(domain.beam, self.tangent(domain.beam))
        theta = math.radians(self.start), math.radians(self.stop)
        if domain.kind != "line":
            halves = (Box(theta, (way, way), frame) for way in (0, math.pi))
            return [Overlap(half, part) for half in halves for part in domain.shapes]
        if abs(frame[1] @ domain.axis) > _IN_THE_PLANE:
            along_theta, along_phi = spherical_basis(domain.beam)
            skew = math.degrees(math.atan2(along_phi @ domain.axis, along_theta @ domain.axis))
            raise InputError(f"{self!r} leaves {domain}, to which a line keeps. Give skew={round(skew, 6) % 180:.9g}.")
        return [Overlap(part, Box(theta, (0, TURN), frame)) for part in domain.shapes]

    def __repr__(self) -> str:
        stop = f", {self.stop:g}" if self.stop != 180 else ""
        return f"Arc({self.start:g}{stop}" + (f", skew={self.skew:g})" if self.skew else ")")

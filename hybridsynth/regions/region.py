"""Continuous sets of directions. Every angle is in degrees."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from .directions import angle_arrays, frame_about, unit_vectors
from .domain import Domain
from .grids import ON_EDGE
from .pieces import TURN
from .shapes import BeyondEllipse, Box, Dots, Overlap, Shape, distance_to


class Region(ABC):
    """A set of directions. `a | b` joins two."""

    @abstractmethod
    def shapes(self, domain: Domain | None) -> list[Shape]:
        """The region's geometry. `Outside` needs the domain of an array and its beam."""

    @property
    def parts(self) -> tuple[Region, ...]:
        """The regions that were joined to make this one."""
        return (self,)

    def contains(self, directions: np.ndarray) -> np.ndarray:
        """Whether each unit vector of (m, 3) belongs."""
        return distance_to(self.shapes(None), directions) <= ON_EDGE

    def __or__(self, other: Region) -> Region:
        return Union(self.parts + as_region(other, "What is joined to a region").parts)

    def _store(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


Regions = Region | Sequence[Region]  # a list of regions stands for their union


def as_region(value: Any, name: str) -> Region:
    """A region from one, or from a list of them."""
    parts = value if isinstance(value, list | tuple) and value else [value]
    if not all(isinstance(part, Region) for part in parts):
        raise InputError(
            f"{name} must be a region, such as hs.Outside(10), hs.Cut(20, 40) or hs.Points([20, 40]), "
            f"not {value!r:.80}."
        )
    return parts[0] if len(parts) == 1 else Union(tuple(piece for part in parts for piece in part.parts))


def _box(theta: tuple[float, float], phi: tuple[float, float]) -> list[Shape]:
    return [Box((math.radians(theta[0]), math.radians(theta[1])), (math.radians(phi[0]), math.radians(phi[1])))]


def _span(value: Any, name: str, may_wrap: bool = False) -> tuple[float, float]:
    start, stop = checks.pair(value, name)
    if stop < start and not may_wrap:
        raise InputError(f"{name} runs from {start:g} down to {stop:g}, so the region is empty. Swap them.")
    if stop - start > 360 + 1e-12 or start - stop >= 360:
        raise InputError(f"{name} runs from {start:g} to {stop:g}; give at most one turn, in rising order.")
    return start, stop


@dataclass(frozen=True)
class Union(Region):
    members: tuple[Region, ...]

    @property
    def parts(self) -> tuple[Region, ...]:
        return self.members

    def shapes(self, domain: Domain | None) -> list[Shape]:
        return [shape for member in self.members for shape in member.shapes(domain)]

    def __repr__(self) -> str:
        return " | ".join(map(repr, self.members))


@dataclass(frozen=True)
class Cut(Region):
    """Signed theta from `start` to `stop` degrees, in the plane `phi`."""

    start: float = -90
    stop: float = 90
    phi: float = 0

    def __post_init__(self) -> None:
        start, stop = _span((self.start, self.stop), "Cut's theta")
        self._store(start=start, stop=stop, phi=checks.number(self.phi, "Cut's phi"))

    def shapes(self, domain: Domain | None) -> list[Shape]:
        return _box((self.start, self.stop), (self.phi, self.phi))

    def __repr__(self) -> str:
        return f"Cut({self.start:g}, {self.stop:g}" + (f", phi={self.phi:g})" if self.phi else ")")


@dataclass(frozen=True)
class Azimuth(Region):
    """phi from `start` anticlockwise to `stop` degrees, at one `theta`. Azimuth(350, 10) crosses the seam."""

    start: float = -180
    stop: float = 180
    theta: float = 90

    def __post_init__(self) -> None:
        start, stop = _span((self.start, self.stop), "Azimuth's phi", may_wrap=True)
        self._store(start=start, stop=stop, theta=checks.number(self.theta, "Azimuth's theta", -180, 180))

    def shapes(self, domain: Domain | None) -> list[Shape]:
        return _box((self.theta, self.theta), (self.start, self.stop))

    def __repr__(self) -> str:
        return f"Azimuth({self.start:g}, {self.stop:g}" + (f", theta={self.theta:g})" if self.theta != 90 else ")")


@dataclass(frozen=True)
class Sector(Region):
    """A range of `theta` by a range of `phi`, each (start, stop) in degrees. phi may cross the seam."""

    theta: tuple[float, float] = (0, 180)
    phi: tuple[float, float] = (0, 360)

    def __post_init__(self) -> None:
        theta = _span(self.theta, "Sector's theta")
        for value in theta:
            checks.number(value, "Sector's theta", -180, 180)
        self._store(theta=theta, phi=_span(self.phi, "Sector's phi", may_wrap=True))

    def shapes(self, domain: Domain | None) -> list[Shape]:
        return _box(self.theta, self.phi)

    def __repr__(self) -> str:
        return "Sector(theta=({:g}, {:g}), phi=({:g}, {:g}))".format(*self.theta, *self.phi)


@dataclass(frozen=True)
class Cone(Region):
    """The directions within `radius` degrees of (`theta`, `phi`)."""

    theta: float
    phi: float
    radius: float

    def __post_init__(self) -> None:
        self._store(
            theta=checks.number(self.theta, "Cone's theta", -180, 180),
            phi=checks.number(self.phi, "Cone's phi"),
            radius=checks.number(self.radius, "Cone's radius", 0, 180),
        )

    def shapes(self, domain: Domain | None) -> list[Shape]:
        frame = frame_about(unit_vectors(self.theta, self.phi))
        return [Box((0, math.radians(self.radius)), (0, TURN if self.radius else 0), frame)]

    def __repr__(self) -> str:
        return f"Cone({self.theta:g}, {self.phi:g}, {self.radius:g})"


class Points(Region):
    """Just these directions. `theta` and `phi` are in degrees, and broadcast."""

    def __init__(self, theta: ArrayLike, phi: ArrayLike = 0) -> None:
        self.theta, self.phi = (values.flatten() for values in angle_arrays(theta, phi))
        if not self.theta.size:
            raise InputError("Points has no directions, so the region is empty. Give at least one theta.")
        self.theta.flags.writeable = self.phi.flags.writeable = False

    def shapes(self, domain: Domain | None) -> list[Shape]:
        return [Dots(unit_vectors(self.theta, self.phi), self.theta, self.phi)]

    def __repr__(self) -> str:
        if len(self.theta) > 4:
            return f"Points({len(self.theta)} directions)"
        theta, phi = (", ".join(f"{value:g}" for value in values) for values in (self.theta, self.phi))
        return f"Points([{theta}], [{phi}])" if self.phi.any() else f"Points([{theta}])"


@dataclass(frozen=True)
class Outside(Region):
    """The directions further than `radius` degrees from the beam.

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

    def shapes(self, domain: Domain | None) -> list[Shape]:
        if domain is None:
            raise InputError(f"{self!r} needs a beam to lie outside of. Give beam=, or state another region.")
        bases = domain.shapes if self.within is None else domain.covered(self.within.shapes(domain))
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

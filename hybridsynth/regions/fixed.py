"""Regions that stay where they are, wherever the beam points. Every angle is in degrees."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from .directions import X, Y, Z, angle_arrays, frame_about, from_uv, unit_vectors
from .domain import Domain
from .figures import Border, Side
from .pieces import TURN
from .polygons import MOST_CORNERS, Outlined
from .region import Region
from .shapes import Box, Dots, Overlap, Shape

Span = tuple[float, float]

_ABOUT_X = np.array([Y, Z, X])
_ABOUT_Y = np.array([Z, X, Y])
_CLEARANCE = 1e-3  # radians between a window and the sides of a box that only bounds it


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
class Polygon(Region):
    """The corners (`theta`, `phi`), in degrees and in either order round, joined by great circles.

    It is the smaller side of that outline, which may be concave but may not cross itself.
    """

    theta: ArrayLike
    phi: ArrayLike

    def __post_init__(self) -> None:
        theta, phi = angle_arrays(self.theta, self.phi)
        if theta.ndim != 1 or not 3 <= len(theta) <= MOST_CORNERS:
            raise InputError(
                f"Polygon takes flat lists of 3 to {MOST_CORNERS:,} corners as theta and phi, not shape {theta.shape}."
            )
        checks.number(theta[np.abs(theta).argmax()], "Polygon's theta", -180, 180)
        self._store(theta=tuple(theta.tolist()), phi=tuple(phi.tolist()))
        self.shapes(None)  # which refuses a bad outline

    @cached_property
    def _figure(self) -> Outlined:
        return Outlined(unit_vectors(self.theta, self.phi))

    def shapes(self, domain: Domain | None) -> list[Shape]:
        return [Side(Border(self._figure, is_inside=True))]

    def __repr__(self) -> str:
        theta, phi = np.ravel(self.theta), np.ravel(self.phi)
        return f"Polygon({len(theta)} corners from ({theta[0]:.4g}, {phi[0]:.4g}))"


@dataclass(frozen=True, kw_only=True)
class Window(Region):
    """A box in front of a panel that faces +z. Give one of the two pairs of ranges, each (start, stop).

    `horizontal` by `vertical`, in degrees, is the directions (cos v sin h, sin v, cos v cos h). `u` by `v` is a
    box in the sines (u, v), with z >= 0. A range that is left out is the whole of the front.
    """

    horizontal: Span | None = None
    vertical: Span | None = None
    u: Span | None = None
    v: Span | None = None

    def __post_init__(self) -> None:
        if (self.horizontal is None and self.vertical is None) == (self.u is None and self.v is None):
            raise InputError("Window takes horizontal and vertical, in degrees, or else u and v. Give one pair.")
        for name, most in (("horizontal", 360), ("vertical", 90), ("u", 1), ("v", 1)):
            if (given := getattr(self, name)) is not None:
                span = _span(given, f"Window's {name}")
                self._store(**{name: tuple(checks.number(end, f"Window's {name}", -most, most) for end in span)})
        if math.hypot(*(np.clip(0, *span or (0, 0)) for span in (self.u, self.v))) >= 1:
            raise InputError(f"{self!r} lies beyond the unit circle, so it is empty. u and v are sines.")

    def shapes(self, domain: Domain | None) -> list[Shape]:
        if self.u is None and self.v is None:
            left, right = np.radians(self.horizontal or (-90, 90)).tolist()
            low, high = np.radians(self.vertical or (-90, 90)).tolist()
            return [Box((math.pi / 2 - high, math.pi / 2 - low), (left, right), _ABOUT_Y)]
        u, v = self.u or (-1, 1), self.v or (-1, 1)
        if u[0] == u[1] and v[0] == v[1]:
            return Points(*from_uv(u[0], v[0])).shapes(None)
        strips = [_strip(u, v, _ABOUT_X), _strip(v, (-u[1], -u[0]), np.array([-X, Z, Y]))]
        return [Overlap(*sorted(strips, key=lambda strip: strip.is_area))]

    def __repr__(self) -> str:
        spans = ((name, getattr(self, name)) for name in ("horizontal", "vertical", "u", "v"))
        return "Window({})".format(", ".join("{}=({:.4g}, {:.4g})".format(name, *s) for name, s in spans if s))


def _strip(along: Span, across: Span, frame: np.ndarray) -> Box:
    """The front between two sines along the frame's z, kept near a range of those along its x."""
    theta = math.acos(along[1]), math.acos(along[0])
    radii = np.sin([*theta, np.clip(math.pi / 2, *theta)]) + 1e-300
    turns = np.arccos(np.clip(np.outer(across, 1 / radii), -1, 1))
    return Box(theta, (max(turns.min() - _CLEARANCE, 0), min(turns.max() + _CLEARANCE, math.pi)), frame)

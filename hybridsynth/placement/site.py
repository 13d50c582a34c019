"""Where elements may stand: a line, a disc or a polygon. Lengths are in wavelengths, from the site's centre."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..kernels.placing import Ground, beyond_outline

_ROUNDING = 1e-12  # relative
_CIRCLE = 128  # corners that stand for one
_GOLDEN = (math.sqrt(5) - 1) / 2
_COPIES = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
_FEWEST_FREE = 5  # elements in each copy
_LATTICE_SHIFTS = 4  # along each of its axes,
_LATTICE_TURNS = 6  # and along so many of the longest sides
_ROOMY = 0.6  # of the capacity by area: up to here the elements fit with ease
_DEPTHS = 80  # that are tried for a point inside a polygon,
_SHALLOWEST = 1e-10  # down to this share of its reach
_START_PACKING = 0.97  # of the spacing, that of a start where it is densest


@dataclass(frozen=True, eq=False)
class Site:
    """A line or a disc has a `radius`, and a polygon `corners` that run anticlockwise."""

    spacing: float
    radius: float = 0.0
    is_line: bool = False
    corners: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    @cached_property
    def rim(self) -> np.ndarray:
        if self.is_line:
            return np.array([[-self.radius, 0], [self.radius, 0]])
        return self.radius * _round(np.arange(_CIRCLE) / _CIRCLE) if self.radius else self.corners

    @property
    def area(self) -> float:
        return math.pi * self.radius**2 if self.radius else signed_area(self.corners)

    def ground(self, count: int, copies: int = 1, margin: float = 0.0) -> Ground:
        """`margin` is a share of the spacing, which it adds to that and keeps from the outline."""
        turns = _round(np.arange(copies) / copies).round(15)
        spacing = self.spacing * (1 + margin)
        return Ground(turns, count, spacing, self.radius, self.corners, margin * self.spacing, self.is_line)

    def holds(self, positions: np.ndarray) -> np.ndarray:
        slack = _ROUNDING * np.abs(self.rim).max()
        if self.radius:
            return np.hypot(*positions.T) <= self.radius + slack
        ground = self.ground(1)
        return np.array([beyond_outline(ground, x, y)[0] <= slack for x, y in positions], bool)

    def takes(self, positions: np.ndarray) -> bool:
        """Whether they keep the outline and the spacing."""
        return bool(self.holds(positions).all()) and least_spacing(positions) >= self.spacing * (1 - _ROUNDING)

    def copies_for(self, count: int) -> list[int]:
        """The orders of the turns that keep the site, and that the count allows with one at the centre or none."""
        may_centre = bool(self.holds(np.zeros((1, 2)))[0])
        allowed = (k for k in _COPIES[1:] if count % k <= may_centre and count // k >= _FEWEST_FREE)
        return [1, *(k for k in allowed if self._is_kept_by(k))]

    def _is_kept_by(self, copies: int) -> bool:
        if self.radius:
            return copies == 2 or not self.is_line
        corners = self.corners @ [1, 1j]
        turned = np.roll(corners * np.exp(2j * math.pi / copies), len(corners) // copies)
        return bool(np.abs(turned - corners).max() <= _ROUNDING * np.abs(corners).max())

    def is_roomy_for(self, count: int) -> bool:
        return not self.is_line and count * self.spacing**2 <= _ROOMY * self.area and 4 * self.spacing**2 < self.area

    @property
    def most_conceivable(self) -> int:
        """No more can fit: by Oler's inequality, on the convex hull."""
        if self.is_line:
            return len(self.packed)
        from scipy.spatial import ConvexHull

        hull = ConvexHull(self.rim / (math.cos(math.pi / _CIRCLE) if self.radius else 1) / self.spacing)
        return math.floor(2 / math.sqrt(3) * hull.volume + hull.area / 2 + 1 + 1e-9)

    @cached_property
    def packed(self) -> np.ndarray:
        """As many positions as a regular pattern can fit."""
        if self.is_line:
            count = math.floor(2 * self.radius / self.spacing * (1 + _ROUNDING)) + 1
            return np.column_stack([(np.arange(count) - (count - 1) / 2) * self.spacing, np.zeros(count)])
        candidates = [self._rings()] if self.radius else []
        sides = self.rim @ [1, 1j] - np.roll(self.rim @ [1, 1j], 1)
        longest = np.argsort(-np.abs(sides), kind="stable")[: 1 if self.radius else _LATTICE_TURNS]
        reach = math.ceil(2.4 * self.reach / self.spacing) + 1
        along, across = (each.ravel() for each in np.mgrid[-reach : reach + 1, -reach : reach + 1])
        shifts = np.arange(_LATTICE_SHIFTS) / _LATTICE_SHIFTS
        for side, slant, a, b in itertools.product(longest, (1j, np.exp(1j * math.pi / 3)), shifts, shifts):
            points = (along + a + (across + b) * slant) * self.spacing * sides[side] / abs(sides[side])
            points = np.column_stack([points.real, points.imag]) + (0 if self.radius else self.rim[side])
            points = points[((points >= self.rim.min(0) - 1e-9) & (points <= self.rim.max(0) + 1e-9)).all(1)]
            candidates.append(points[self.holds(points)])
        return max(candidates, key=len)

    def _rings(self) -> np.ndarray:
        rings = []
        for radius in np.arange(self.radius, -_ROUNDING, -self.spacing):
            count = (
                math.floor(math.pi / math.asin(self.spacing / (2 * radius)) + 1e-9) if 2 * radius >= self.spacing else 1
            )
            rings.append(radius * _round(np.arange(count) / count))
        return np.vstack(rings)

    def spanned(self, count: int) -> np.ndarray:
        """Positions along the rim, which reach as far every way as any layout can."""
        if self.is_line:
            return np.linspace(self.rim[0], self.rim[1], count)
        return self.rim

    @property
    def reach(self) -> float:
        """From the centre to the furthest point."""
        return float(np.hypot(*self.rim.T).max())

    def reach_to_pack(self, count: int) -> float:
        return self.spacing * (count / 2 if self.is_line else math.sqrt(count / math.pi))

    def room(self, reach: float = math.inf) -> float:
        """The length or the area, or about as much of it as lies within that reach."""
        return 2 * min(reach, self.radius) if self.is_line else min(self.area, math.pi * reach**2)

    def tapered(self, count: int, copies: int, taper: float, phase: float, reach: float = math.inf) -> np.ndarray:
        """The free positions of a sunflower, or a row, whose density falls by `taper` nepers to the rim or `reach`."""
        free = count // copies
        fullest = self.room(reach) / (_START_PACKING * self.spacing) ** (1 if self.is_line else 2) / count

        def radii(shares: np.ndarray) -> np.ndarray:
            return _radii(shares, taper, fullest, self.is_line)

        def sunflower(seeds: int) -> np.ndarray:
            centred = count % copies / copies
            shares = (np.arange(seeds) + 0.5 + centred) / (seeds + centred)
            return radii(shares)[:, None] * _round((np.arange(seeds) * _GOLDEN + phase) / copies)

        if self.is_line:
            places = (np.arange(count) + 0.5) / count * 2 - 1
            x = np.sign(places) * radii(np.abs(places)) * min(reach, self.radius)
            return np.column_stack([x, np.zeros(count)])[-free:]
        if self.radius:
            return min(reach, self.radius) * sunflower(free)
        # A sunflower over the polygon's ellipse, with more seeds until enough fall inside.
        stretch = np.linalg.cholesky(self.corners.T @ self.corners / len(self.corners))
        stretch *= np.linalg.norm(np.linalg.solve(stretch, self.corners.T), axis=0).max()
        left, axes, right = np.linalg.svd(stretch)
        stretch = left * np.minimum(axes, reach) @ right
        middle = self._deepest if reach < axes[0] and copies == 1 else np.zeros(2)
        seeds = free
        while (is_inside := self.holds(points := middle + sunflower(seeds) @ stretch.T)).sum() < free:
            seeds += max(1, (free - int(is_inside.sum())) * seeds // free // 2)
        return points[is_inside][:free]

    @cached_property
    def _deepest(self) -> np.ndarray:
        """A point well inside the polygon: some way in from the middle of one of its sides."""
        ground = self.ground(1)
        sides = np.roll(self.corners, -1, axis=0) - self.corners
        inwards = sides[:, ::-1] * [-1, 1] / np.hypot(*sides.T)[:, None]
        longest = np.argsort(-np.hypot(*sides.T), kind="stable")[:_LATTICE_TURNS]
        depths = self.reach * np.geomspace(1, _SHALLOWEST, _DEPTHS)[:, None, None]
        points = ((self.corners + sides / 2)[longest] + depths * inwards[longest]).reshape(-1, 2)
        return min([np.zeros(2), *points], key=lambda point: beyond_outline(ground, *point)[0])


def _radii(shares: np.ndarray, taper: float, fullest: float, is_line: bool) -> np.ndarray:
    """Within which those shares of the elements lie, up to 1. The density stays within `fullest` times its mean."""
    radii = np.linspace(0, 1, 400)
    ring = np.ones(len(radii)) if is_line else radii
    density = np.exp(-taper * radii**2)
    for _ in range(20):
        density = np.minimum(density / np.average(density, weights=ring), max(fullest, 1))
    within = np.cumsum(density * ring)
    return np.interp(shares, (within - within[0]) / (within[-1] - within[0]), radii)


def _round(turns: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(2 * math.pi * turns), np.sin(2 * math.pi * turns)])


def signed_area(corners: np.ndarray) -> float:
    x, y = corners.T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def least_spacing(positions: np.ndarray) -> float:
    from scipy.spatial import KDTree

    return float(KDTree(positions).query(positions, 2)[0][:, 1].min())

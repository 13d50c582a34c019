"""Grids fine enough to show every lobe of an array's pattern."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..checks import MAX_DIRECTIONS
from ..errors import InputError

ON_EDGE = 1e-9  # radians: a direction this near a region belongs to it
SAMPLES_PER_LOBE = 4
_PROJECTED = 1.6  # times as many in (u, v), where no lobe is wider than the narrowest
_FEWEST = 8  # along half of such an axis
_FLAT = 0.05  # wavelengths
_BESIDE = 1e-12  # a corner, so that rounding cannot put a point on its other side
_CROSSING_PROBES = (33, 721)  # along a short curve, and along one of a radian or more
Distance = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Axis:
    """Samples of one parameter. An infinite limit marks an open end, whose last sample is only a neighbour."""

    values: np.ndarray
    low: float = -math.inf
    high: float = math.inf
    free: bool = True  # False for a fixed value or an index

    @cached_property
    def spacing(self) -> np.ndarray:
        return np.gradient(self.values)

    @classmethod
    def fixed(cls, value: float) -> Axis:
        return cls(np.array([float(value)]), free=False)


@dataclass(frozen=True)
class Patch:
    """Directions chart(a, b) over a grid; with `distance`, only those where it is not positive count."""

    chart: Callable[[Any, Any], np.ndarray]
    axes: tuple[Axis, Axis]
    distance: Distance | None = None
    is_smooth: bool = True  # whether a smooth pattern stays so in (a, b)

    @classmethod
    def of_points(cls, directions: np.ndarray) -> Patch:
        index = Axis(np.arange(len(directions), dtype=float), free=False)
        return cls(lambda a, b: directions[a.astype(int)], (index, Axis.fixed(0)))


@dataclass(frozen=True)
class Curve:
    chart: Callable[..., np.ndarray]
    start: float
    stop: float
    lobe: float  # the parameter's change over one lobe
    closed: bool = False
    distance: Distance | None = None
    corners: tuple[float, ...] = ()  # rising parameters at which it bends or jumps

    def smooth_parts(self) -> list[tuple[float, float]]:
        """The ranges of the parameter between its corners."""
        if not self.corners:
            return [(self.start, self.stop)]
        cuts = [self.start, *(corner for corner in self.corners if self.start < corner < self.stop), self.stop]
        return [(start + _BESIDE, stop - _BESIDE) for start, stop in pairwise(cuts) if stop - start > 2 * _BESIDE]

    def patches(self, resolution: Resolution) -> list[Patch]:
        """Along it, and at its corners, where a maximum need not be level."""
        if self.stop - self.start < 1e-7:
            axis = Axis.fixed((self.start + self.stop) / 2)
        else:
            axis = resolution.axis(self.start, self.stop, self.lobe, (self.closed, self.closed), alone=True)
        along = Patch(lambda a, b: self.chart(a), (axis, Axis.fixed(0)), self.distance, is_smooth=not self.corners)
        ends = np.ravel(self.smooth_parts() if self.corners else [])
        return [along, Patch.of_points(self.chart(ends))] if len(ends) else [along]

    def within(self, distance: Distance) -> list[Curve]:
        """The parts on which `distance` is not positive."""
        length = self.stop - self.start
        fewest = int(np.clip(_CROSSING_PROBES[1] * length, *_CROSSING_PROBES))
        t = np.linspace(self.start, self.stop, fewest + allowed(8 * length / self.lobe))
        t = np.union1d(t, np.ravel(self.smooth_parts())) if self.corners else t
        inside = distance(self.chart(t)) <= ON_EDGE / 2
        if inside.all():
            return [self]
        change = np.flatnonzero(inside[1:] != inside[:-1])
        good, bad = t[change + inside[change + 1]], t[change + inside[change]]
        rows = np.arange(len(change))
        for _ in range(5 if len(change) else 0):  # each pass narrows every crossing 128 times
            trial = good[:, None] + (bad - good)[:, None] * (np.arange(129) / 128)
            outside = distance(self.chart(trial.ravel())).reshape(trial.shape) > ON_EDGE / 2
            outside[:, 0] = False
            outside[:, -1] = True
            first = outside.argmax(1)
            good, bad = trial[rows, first - 1], trial[rows, first]
        ends = np.concatenate([t[:1][inside[:1]], good, t[-1:][inside[-1:]]]).reshape(-1, 2)
        if self.closed and inside[0] and inside[-1]:
            ends = np.vstack([[ends[-1, 0] - (self.stop - self.start), ends[0, 1]], ends[1:-1]])
        return [replace(self, start=start, stop=stop, closed=False) for start, stop in ends]


def allowed(count: Any) -> int:
    if count > MAX_DIRECTIONS:
        raise InputError(
            f"The aperture is too many wavelengths wide: searching the region takes {count:.3g} directions, "
            f"and the limit is {MAX_DIRECTIONS:,}. Check the unit of the positions and the frequency, or "
            "state a smaller region."
        )
    return math.ceil(count)


@dataclass(frozen=True)
class Resolution:
    """How fast a pattern can vary, and how many samples each lobe gets."""

    positions: np.ndarray  # in wavelengths, from the point that phases refer to
    element_size: float  # the diameter, in wavelengths, that would explain the element's own variation
    per_lobe: float = SAMPLES_PER_LOBE
    may_project: bool = False  # a flat array may get a grid in (u, v): far smaller, but sparse towards the horizon
    band_rate: float = 1  # how much faster than with the angle it can vary with the frequency

    def _lobe(self, diameter: float) -> float:
        # Beyond pi * diameter, angular harmonics die out over a range that grows as its cube root.
        diameter += self.element_size
        return 1 / (diameter + 0.5 * diameter ** (1 / 3) + 1)

    @cached_property
    def lobe(self) -> float:
        """The angle between neighbouring lobes, at their narrowest."""
        return self._lobe(2 * math.sqrt(np.einsum("ij,ij->i", self.positions, self.positions).max()))

    def lobe_about(self, axis: np.ndarray, sine: float) -> float:
        """The turn about `axis` that crosses one lobe, on the cone where sin(theta) = sine."""
        squares = np.einsum("ij,ij->i", self.positions, self.positions) - (self.positions @ axis) ** 2
        return self._lobe(2 * sine * math.sqrt(max(squares.max(), 0)))

    def projected(self, frame: np.ndarray, reach: float) -> tuple[Axis, Axis] | None:
        """Even samples of u and v from -reach to reach, if the elements lie in the plane of the frame's first rows."""
        *widths, thickness = 2 * np.abs(self.positions @ frame.T).max(0)
        if not self.may_project or thickness > _FLAT:
            return None
        counts = [allowed(max(_PROJECTED * self.per_lobe * reach / self._lobe(width), _FEWEST)) for width in widths]
        u, v = (Axis(np.arange(-count - 2, count + 3) * (reach / count)) for count in counts)
        return u, v

    def axis(
        self, start: float, stop: float, lobe: float, open_ends: tuple[bool, bool] = (False, False), alone: bool = False
    ) -> Axis:
        """Samples that crowd towards closed ends, as the lobes of a Chebyshev pattern do.

        A curve is cheap, so an axis that stands `alone` gets more.
        """
        per_lobe = self.per_lobe * (3 if alone else 1)
        least = self.per_lobe * (min(len(self.positions), 24) + 4 if alone else 4)
        half = (stop - start) / 2
        sides = []
        for is_open in open_ends:
            crowding = 0 if is_open else min(3 * lobe, 4 * half)
            reach = math.sqrt(half * (half + 2 * crowding))
            count = allowed(max(least, per_lobe * reach / lobe))
            depth = np.hypot(crowding, np.arange(count + 1) * (reach / count)) - crowding
            sides.append(np.concatenate([-depth[1:2], depth]) if is_open else depth)
        values = np.concatenate([start + sides[0], stop - sides[1][-2::-1]])
        return Axis(values, -math.inf if open_ends[0] else start, math.inf if open_ends[1] else stop)


def grid_size(*axes: Axis) -> int:
    """The number of directions in a grid, which must be within the limit."""
    return allowed(math.prod(len(axis.values) for axis in axes))

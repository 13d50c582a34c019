"""The local maxima of one requirement's score over one patch and the band."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays.pattern import GridFields, Pattern
from ..kernels.ascent import crests
from ..regions.grids import ON_EDGE, Axis, Patch, Resolution, grid_size
from ..regions.shapes import Shape
from ..requirements.requirement import Requirement
from ..requirements.samples import Samples
from .climb import Climb, Score
from .seams import find_seams
from .wedge import Wedge

GRID_LOSS = 0.75  # a lobe's best sample is at least this share of its peak

_RIDGE_LOSS = 0.9  # and a parabola across a ridge reaches this share


class Effort(NamedTuple):
    """Along a ridge the grid's own maxima fall anywhere, so only a search with `ridges` is complete."""

    ridges: bool = True
    tolerance: float = 1e-6  # relative; with 0, parabolas place the peaks
    one_step: bool = False  # and then one Newton step


def distinct(coordinates: np.ndarray, cell: float, score: np.ndarray) -> np.ndarray:
    """The index of the best point in each occupied cell, best first."""
    order = np.argsort(-score, kind="stable")
    cells = np.rint(coordinates[order] / cell + 0.137).astype(np.int64)
    keys = cells @ np.array([1, 2_000_003, 4_000_037_000_011, 810_000_043_000_000_027])[: cells.shape[1]]
    return order[np.sort(np.unique(keys, return_index=True)[1])]


def _band_axis(band: tuple[float, float] | None, patch: Patch, resolution: Resolution) -> Axis:
    if band is None or band[0] == band[1]:
        return Axis.fixed(band[0] if band else 1)
    lobe = resolution.lobe / resolution.band_rate
    if not any(axis.free for axis in patch.axes):
        return resolution.axis(*band, lobe, alone=True)
    count = max(5, math.ceil(resolution.per_lobe * (band[1] - band[0]) / lobe) + 1)
    return Axis(np.linspace(*band, count), *band)


class Sweep:
    def __init__(
        self,
        requirement: Requirement,
        owner: int,
        shape: Shape,
        patch: Patch,
        resolution: Resolution,
        band: tuple[float, float] | None,
        wedge: Wedge | None,
    ) -> None:
        self.requirement = requirement
        self.owner = owner
        self.shape = shape
        self.patch = patch
        self.wedge = wedge
        self.axes = (*patch.axes, _band_axis(band, patch, resolution))
        self.banded = band is not None
        self.lobe = resolution.lobe
        self.free = [i for i, axis in enumerate(self.axes) if axis.free]
        self.low, self.high = (np.array([getattr(self.axes[i], end) for i in self.free]) for end in ("low", "high"))
        self.step = resolution.lobe / resolution.per_lobe
        grid_size(*self.axes)
        self._lay_grid()
        self._fields = GridFields(self.directions, self.scale if self.banded else None)

    def _lay_grid(self) -> None:
        """Keep the points in or near the region and the wedge, each with the indices of its neighbours."""
        a, b, band = (axis.values for axis in self.axes)
        directions = self.patch.chart(a[:, None], b[None, :])
        directions = np.broadcast_to(directions, (len(a), len(b), 3)).reshape(-1, 3)
        beyond = np.zeros(len(directions)) if self.wedge is None else self.wedge.distance(directions)
        outside = np.zeros(len(directions), bool)
        if self.patch.distance is not None:
            distance = self.patch.distance(directions)
            beyond = np.maximum(beyond, distance)
            outside = distance > ON_EDGE
        reach = self.step if any(axis.free for axis in self.patch.axes) else ON_EDGE
        # A lobe that peaks just inside may have its best sample just outside.
        may_start = np.repeat(beyond <= reach, len(band)).reshape(len(a), len(b), len(band))
        for i in self.free:
            ends = np.moveaxis(may_start, i, 0)
            ends[0] &= math.isfinite(self.axes[i].low)
            ends[-1] &= math.isfinite(self.axes[i].high)
        starts = np.flatnonzero(may_start)
        index = np.unravel_index(starts, may_start.shape)
        strides = (len(b) * len(band), len(band), 1)
        neighbours = np.empty((len(starts), len(self.free), 2), np.int64)
        for column, i in enumerate(self.free):
            neighbours[:, column, 0] = np.where(index[i] > 0, starts - strides[i], -1)
            neighbours[:, column, 1] = np.where(index[i] < may_start.shape[i] - 1, starts + strides[i], -1)
        needed = np.append(may_start.ravel(), False)
        needed[neighbours.ravel()] = True
        kept = np.flatnonzero(needed[:-1])
        renumbered = np.full(len(needed), -1, np.int64)
        renumbered[kept] = np.arange(len(kept))
        self.places = renumbered[starts]
        self.neighbours = renumbered[neighbours]
        self.index = np.array(index).T
        self.directions = directions[kept // len(band)]
        self.scale = band[kept % len(band)]
        self.inside = self.places[~outside[starts // len(band)]]
        self._add_seams()
        limits: tuple[Any, Any] = (
            self.requirement.level_and_target(self.shape, self.directions) if len(kept) else (1, 0)
        )
        self.level, self.target = limits

    def _add_seams(self) -> None:
        """Append the points on the level's steps, at each frequency, to the grid."""
        requirement = self.requirement
        chart = self.patch.chart
        band = self.axes[2].values
        self.seams = np.empty(0, int)
        self.seam_starts = np.empty((0, len(self.free)))
        if not requirement.may_step or not len(self.places):
            return
        ends = tuple(float(axis.values[end]) for axis in self.patch.axes for end in (0, -1))
        if (key := (requirement.shapes.index(self.shape), ends)) not in requirement.seams:
            found = find_seams(lambda a, b: requirement.strictness(self.shape, chart(a, b)), self.patch.axes)
            requirement.seams[key] = found
        points = requirement.seams[key]
        directions = chart(*points.T).reshape(-1, 3)
        wanted = np.ones(len(points), bool)
        if self.patch.distance is not None and len(points):
            wanted &= self.patch.distance(directions) <= ON_EDGE
        if self.wedge is not None:
            wanted &= self.wedge.distance(directions) <= self.step
        rows = np.repeat(np.flatnonzero(wanted), len(band))
        scale = np.tile(band, wanted.sum())
        self.seams = len(self.scale) + np.arange(len(rows))
        self.seam_starts = np.column_stack([points[rows], scale])[:, self.free]
        self.directions = np.vstack([self.directions, directions[rows]])
        self.scale = np.append(self.scale, scale)
        self.inside = np.append(self.inside, self.seams)

    def scores(self, pattern: Pattern) -> np.ndarray:
        return self.requirement.score(self._fields.of(pattern), self.level, self.target)

    def grid_samples(self, places: np.ndarray, scores: np.ndarray | None = None) -> Samples:
        level, target = (np.broadcast_to(values, len(self.scale))[places] for values in (self.level, self.target))
        score = np.zeros(len(places)) if scores is None else scores[places]
        owner = np.full(len(places), self.owner)
        return Samples(self.directions[places], self.scale[places], level, target + 0j, score, owner)

    def peaks(self, pattern: Pattern, scores: np.ndarray, least: float, effort: Effort) -> Samples:
        """The local maxima whose score may reach `least`."""
        least = -math.inf if self.requirement.role == "floor" else least
        if not self.free:
            return self.grid_samples(self.inside[scores[self.inside] >= GRID_LOSS * least], scores)
        size = len(self.places)
        free = len(self.free)
        count = np.empty(size, np.int64)
        shift = np.empty((size, free))
        top = np.empty(size)
        crests(scores, self.places, self.neighbours, count, shift, top)
        chosen = np.flatnonzero((count == free) & (scores[self.places] >= GRID_LOSS * least))
        summits = len(chosen)
        if effort.ridges and free > 1:
            share = GRID_LOSS if self.requirement.varies else _RIDGE_LOSS if effort.tolerance else 0.99
            ridge = np.flatnonzero((count == free - 1) & (top >= share * least))
            if len(ridge) > 20:  # a polar grid crowds them near the pole
                where = np.column_stack([self.directions[self.places[ridge]], self.scale[self.places[ridge]]])
                ridge = ridge[distinct(where, self.step / 2, top[ridge])]
            chosen = np.concatenate([chosen, ridge])
        if not len(chosen):
            climbed = Samples.join([])
        elif effort.tolerance or effort.one_step:
            # A start on a ridge has only to search its own stretch.
            leash = np.where(np.arange(len(chosen)) < summits, math.inf, 1.5)
            climbed = self._climb(pattern, chosen, shift[chosen], effort, leash, least)
        else:
            climbed = self._estimated(pattern, scores, chosen, shift[chosen], top[chosen])
        if len(self.seams):
            climbed = Samples.join([climbed, self._seam_peaks(pattern, scores, least, effort)])
        if self.patch.distance is not None:
            climbed = climbed[self.patch.distance(climbed.directions) <= ON_EDGE]
        # A plateau has no crest, and the best sample is a floor under any result.
        best = self.inside[[scores[self.inside].argmax()]] if len(self.inside) else self.inside
        if not len(best) or climbed.score.max(initial=-math.inf) >= scores[best[0]]:
            return climbed
        return Samples.join([climbed, self.grid_samples(best, scores)])

    def _seam_peaks(self, pattern: Pattern, scores: np.ndarray, least: float, effort: Effort) -> Samples:
        high = np.flatnonzero(scores[self.seams] >= GRID_LOSS * least)
        places = self.seams[high]
        kept = distinct(np.column_stack([self.directions[places], self.scale[places]]), self.step, scores[places])
        if not len(kept) or not (effort.tolerance or effort.one_step):
            return self.grid_samples(places[kept], scores)
        fixed = [axis.values[0] for axis in self.axes]
        starts = self.seam_starts[high[kept]]
        steps = np.array([np.median(self.axes[i].spacing) for i in self.free])
        # A wide search finds a lobe within a narrow step, and close ones its corners. Steps mostly run along
        # an axis, and a search along that alone slides on them without falling off.
        alone = np.eye(len(steps))[: 2 * (len(steps) > 1)]
        for share in (1, 0.2, *(0.3 * alone), 0.05, *(0.02 * alone)):
            climb = Climb(self._score(pattern, fixed), np.tile(share * steps, (len(starts), 1)), self.low, self.high)
            starts = climb.zoom(starts, climb.unit)
            reached = climb.score(starts[:, None], False)[:, 0]
            starts = starts[reached >= min(0.9 * least, reached.max())]
        return self._samples(pattern, starts, fixed)

    def _score(self, pattern: Pattern, fixed: list[float]) -> Score:
        return lambda points, near: self._evaluate(pattern, points, fixed, near)[-1].reshape(points.shape[:2])

    def _samples(self, pattern: Pattern, points: np.ndarray, fixed: list[float]) -> Samples:
        directions, scale, level, target, scores = self._evaluate(pattern, points[:, None], fixed, False)
        ones = np.ones(len(points))
        owner = np.full(len(points), self.owner)
        return Samples(directions, scale * ones, level * ones, target * ones + 0j, scores, owner)

    def _estimated(
        self, pattern: Pattern, scores: np.ndarray, chosen: np.ndarray, shift: np.ndarray, top: np.ndarray
    ) -> Samples:
        """The peaks where the parabolas put them. These would mislead beside a step in the level."""
        samples = self.grid_samples(self.places[chosen], scores)
        if self.requirement.has_function:
            return samples
        a, b, scale = (axis.values[at] for axis, at in zip(self.axes, self.index[chosen].T, strict=True))
        for i, moved in zip(self.free, self._starts(chosen, shift).T, strict=True):
            (a, b, scale)[i][:] = moved
        moved = replace(samples, directions=self.patch.chart(a, b), scale=scale, score=top)
        element = pattern.array.element
        is_smooth = self.patch.is_smooth and (element is None or (element.analytic and pattern.array.gains.kinds == 1))
        if not self.requirement.is_level:
            moved = replace(moved, level=self.requirement.level_and_target(self.shape, moved.directions)[0])
        elif is_smooth:
            return moved
        # Beside a kink they would show a peak that is not there, round after round.
        field = pattern.at(moved.directions, scale if self.banded else None)
        moved = replace(moved, score=self.requirement.score(field, moved.level, moved.target))
        is_higher = moved.score > samples.score
        return Samples.join([moved[is_higher], samples[~is_higher]])

    def _starts(self, chosen: np.ndarray, shift: np.ndarray) -> np.ndarray:
        x = np.empty(shift.shape)
        for column, i in enumerate(self.free):
            axis = self.axes[i]
            at = self.index[chosen, i]
            x[:, column] = axis.values[at] + shift[:, column] * axis.spacing[at] * (not self.requirement.has_function)
        return np.minimum(np.maximum(x, self.low), self.high)

    def _units(self, chosen: np.ndarray) -> np.ndarray:
        """The change of each parameter that makes about one grid step."""
        unit = np.empty((len(chosen), len(self.free)))
        for column, i in enumerate(self.free):
            axis = self.axes[i]
            span = axis.values[-1] - axis.values[0]
            own = np.maximum(axis.spacing[self.index[chosen, i]], span / len(axis.values) / 4)
            if i == 1:  # near a pole, a step in phi goes nowhere
                beside = self.directions[np.maximum(self.neighbours[chosen, column], 0)]
                apart = np.abs(beside[:, 1] - beside[:, 0]).sum(1) + 1e-12
                own *= np.clip(self.step / apart, 1, np.maximum(min(0.2, span / 8) / own, 1))
            unit[:, column] = own
        return unit

    def _climb(
        self, pattern: Pattern, chosen: np.ndarray, shift: np.ndarray, effort: Effort, leash: np.ndarray, least: float
    ) -> Samples:
        index = self.index[chosen]
        x = self._starts(chosen, shift)
        unit = self._units(chosen)
        # Separate points take their index along as a parameter that the climb does not see.
        groups: list[Any] = [slice(None)]
        if not self.axes[0].free and len(self.axes[0].values) > 1:
            groups = [np.flatnonzero(index[:, 0] == dot) for dot in np.unique(index[:, 0])]
        parts = []
        for group in groups:
            fixed = [axis.values[at] for axis, at in zip(self.axes, index[group][0], strict=True)]
            climb = Climb(self._score(pattern, fixed), unit[group], self.low, self.high)
            top = (
                climb.fully(x[group], effort.tolerance, leash[group], least)
                if effort.tolerance
                else climb.once(x[group])
            )
            if len(top):
                parts.append(self._samples(pattern, top, fixed))
        return Samples.join(parts)

    def _evaluate(self, pattern: Pattern, points: np.ndarray, fixed: list[float], clustered: bool) -> tuple[Any, ...]:
        """Directions, scales, levels, targets and scores at points (m, s, free axes), all flattened."""
        a, b, scale = (points[..., self.free.index(i)] if i in self.free else fixed[i] for i in range(3))
        directions = self.patch.chart(a if 0 in self.free else np.full(points.shape[:2], a), b)
        flat = directions.reshape(-1, 3)
        scales = np.broadcast_to(scale, points.shape[:2]) if self.banded else None
        if clustered:
            field = pattern.near(directions, scales).ravel()
        else:
            field = pattern.at(flat, None if scales is None else scales.ravel())
        level, target = self.requirement.level_and_target(self.shape, flat)
        return flat, np.ravel(scale), level, target, self.requirement.score(field, level, target)

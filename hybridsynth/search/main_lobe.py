"""Which local maxima are sidelobes: the summits that no path above half power joins to the peak."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays.pattern import Pattern
from ..regions.directions import separation, spherical_basis
from ..regions.grids import ON_EDGE
from ..regions.pieces import TURN
from ..regions.shapes import Shape, distance_to
from ..requirements.samples import Samples
from .search import resolution_of

HALF_POWER = math.sqrt(0.5)

_PATH_SAMPLES = 8  # to a lobe
_NODES_PER_LOBE = 3  # of the net that follows a main lobe round bends
_NEIGHBOURS = 8  # of a node in that net
_RADII = 2.0 ** np.arange(8) / 40  # in lobes, of the circles that tell a summit from a slope
_LEVEL = 1e-5  # a circle whose top is within this share of its centre tells nothing
_ON_THE_WAY = (0.25, 0.5, 0.75)  # shares of the way to that top
_VALLEY = 0.9  # a way that sinks below this share of the centre has left its ridge
_FIRST_TURNS = np.arange(12) * (TURN / 12)  # enough to show most slopes
_TURNS = np.arange(48) * (TURN / 48)
_CRESTS = 3  # the best directions on a circle, about which it is probed more finely,
_ZOOMS = 4  # so many times
_ZOOM = np.linspace(-1, 1, 9)
_AT_ONCE = 4  # candidates that get the whole test together


class MainLobe:
    """The main lobe of a pattern within the shapes of a domain. `axis` is that of a line, or the normal of a plane.

    A summit within one of the `shaped` regions is ripple, and belongs to it too.
    """

    def __init__(
        self, pattern: Pattern, shapes: list[Shape], axis: np.ndarray, peak: np.ndarray, shaped: Sequence[Shape] = ()
    ) -> None:
        self.shaped = shaped
        self.pattern = pattern
        self.shapes = shapes
        self.axis = axis
        self.peak = peak
        self.lobe = resolution_of(pattern.array).lobe
        self.half_power = HALF_POWER * float(self._size(peak))

    def _size(self, directions: np.ndarray) -> np.ndarray:
        return np.abs(self.pattern.at(directions.reshape(-1, 3))).reshape(directions.shape[:-1])

    def holds(self, directions: np.ndarray) -> np.ndarray:
        """Flags for the unit vectors (m, 3) that a path above half power joins to the peak."""
        joined = np.zeros(len(directions), bool)
        near = separation(directions, self.peak) < 2 * self.lobe
        joined[near] = self._are_bridged(directions[near], self.peak[None])
        if not joined.all():
            from scipy.spatial import KDTree

            rest = directions[~joined]
            count = min(_NEIGHBOURS // 2, len(self._net))
            distance, nearest = (part.ravel() for part in KDTree(self._net).query(rest, count))
            bridged = distance < 2 * self.lobe
            bridged[bridged] = self._are_bridged(np.repeat(rest, count, axis=0)[bridged], self._net[nearest[bridged]])
            joined[~joined] = bridged.reshape(-1, count).any(1)
        return joined

    def _are_bridged(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """Whether the pattern stays above half power along each great circle, of at most two lobes."""
        longest = separation(starts, stops).max(initial=0)
        shares = np.linspace(0, 1, 3 + math.ceil(_PATH_SAMPLES * longest / self.lobe))[:, None, None]
        path = starts + shares * (stops - starts)
        path /= np.linalg.norm(path, axis=-1, keepdims=True) + 1e-300
        return self._size(path).min(0) > self.half_power

    @cached_property
    def _net(self) -> np.ndarray:
        """Directions all over the main lobe, the peak among them."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components
        from scipy.spatial import KDTree

        pieces = (piece for shape in self.shapes for piece in shape.pieces())
        nodes = np.vstack([piece.directions(*piece.cells(self.lobe / _NODES_PER_LOBE).centre) for piece in pieces])
        nodes = nodes[self._size(nodes) > self.half_power]
        nodes = np.vstack([self.peak, nodes[distance_to(self.shapes, nodes) <= ON_EDGE]])
        distance, second = KDTree(nodes).query(nodes, np.arange(1, 2 + _NEIGHBOURS))
        is_near = distance < self.lobe
        first, second = np.nonzero(is_near)[0], second[is_near]
        linked = self._are_bridged(nodes[first], nodes[second])
        links = coo_array((np.ones(linked.sum()), (first[linked], second[linked])), shape=(len(nodes),) * 2)
        labels = connected_components(links.tocsr(), directed=False)[1]
        return nodes[labels == labels[0]]

    def highest_summit(self, candidates: Samples) -> Samples | None:
        """The highest of them that is a sidelobe."""
        candidates = candidates[np.argsort(-candidates.score)]
        turns = np.broadcast_to(_FIRST_TURNS, (len(candidates), len(_FIRST_TURNS)))
        around = self._on_circles(candidates.directions, _RADII[0], turns)
        candidates = candidates[around.max(1, initial=0) <= candidates.score * (1 + _LEVEL)]
        is_apart = np.ones(len(candidates), bool)
        bright = candidates.score > self.half_power
        is_apart[bright] = ~self.holds(candidates.directions[bright])
        candidates = candidates[is_apart]
        if self.shaped and len(candidates):
            candidates = candidates[~self._are_ripple(candidates)]
        for start in range(0, len(candidates), _AT_ONCE):
            some = candidates[start : start + _AT_ONCE]
            if (is_summit := self._are_summits(some)).any():
                return some[[is_summit.argmax()]]
        return None

    def _are_ripple(self, candidates: Samples) -> np.ndarray:
        """Flags for those within a shaped region, or on a lobe that reaches into one above its own half power."""
        turns = np.broadcast_to(_FIRST_TURNS, (len(candidates), len(_FIRST_TURNS)))
        radii = np.arange(2 * _PATH_SAMPLES + 1) / _PATH_SAMPLES
        rays = np.array([self._circles(candidates.directions, radius, turns) for radius in radii])
        on_the_lobe = np.minimum.accumulate(self._size(rays)) > HALF_POWER * candidates.score[:, None]
        distance = distance_to(self.shaped, rays)
        # No ray would hit a point or a line, so one that passes within a step of it will do.
        if thin := [shape for shape in self.shaped if not shape.is_area]:
            distance = np.minimum(distance, distance_to(thin, rays) - self.lobe / _PATH_SAMPLES)
        return (on_the_lobe & (distance <= ON_EDGE)).any((0, 2))

    def _are_summits(self, candidates: Samples) -> np.ndarray:
        """About a summit, the tops of growing circles fall before they rise, or rise only beyond a valley.

        One small circle would not do: a fan beam's crest falls too gently for it.
        """
        is_summit = np.ones(len(candidates), bool)
        unsure = np.arange(len(candidates))
        for radius in _RADII:
            own = candidates[unsure]
            top, turn = self._circle_tops(own.directions, radius)
            rise = top / own.score - 1
            on_the_way = [self._on_circles(own.directions, radius * share, turn)[:, 0] for share in _ON_THE_WAY]
            is_summit[unsure[(rise > _LEVEL) & (np.min(on_the_way, axis=0) > _VALLEY * own.score)]] = False
            if not len(unsure := unsure[np.abs(rise) <= _LEVEL]):
                break
        return is_summit

    def _circle_tops(self, centres: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """The highest |F| on each circle, and its turn (m, 1)."""
        sizes = self._on_circles(centres, radius, np.broadcast_to(_TURNS, (len(centres), len(_TURNS))))
        turns = _TURNS[np.argsort(-sizes, axis=1)[:, :_CRESTS]].reshape(-1, 1)
        centres = np.repeat(centres, _CRESTS, axis=0)
        reach = _TURNS[1]
        for _ in range(_ZOOMS):
            turns = turns + reach * _ZOOM
            sizes = self._on_circles(centres, radius, turns)
            turns = np.take_along_axis(turns, sizes.argmax(1)[:, None], axis=1)
            reach *= _ZOOM[1] - _ZOOM[0]
        tops = sizes.max(1).reshape(-1, _CRESTS)
        return tops.max(1), np.take_along_axis(turns.reshape(tops.shape), tops.argmax(1)[:, None], axis=1)

    def _on_circles(self, centres: np.ndarray, radius: float, turns: np.ndarray) -> np.ndarray:
        """|F| at `_circles`, and 0 beyond the domain."""
        points = self._circles(centres, radius, turns)
        return self._size(points) * (distance_to(self.shapes, points) <= ON_EDGE)

    def _circles(self, centres: np.ndarray, radius: float, turns: np.ndarray) -> np.ndarray:
        """The directions at `turns` (m, k) round each centre, `radius` lobes from it.

        A turn of 0 points along the axis, or failing that along theta, so that it stays on a domain that is a cut.
        """
        first = self.axis - (centres @ self.axis)[:, None] * centres
        first = np.where(np.linalg.norm(first, axis=1, keepdims=True) > 1e-7, first, spherical_basis(centres)[0])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        aside = np.cos(turns)[..., None] * first[:, None] + np.sin(turns)[..., None] * np.cross(centres, first)[:, None]
        angle = min(radius * self.lobe, 1)
        return math.cos(angle) * centres[:, None] + math.sin(angle) * aside

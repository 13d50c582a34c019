"""One requirement's score over one piece of its region and the band: bounds on cells, and witnesses in them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays.enclosed import EnclosedPattern
from ..arrays.pattern import Pattern
from ..enclosures.cells import Cells
from ..enclosures.enclosure import Enclosure
from ..enclosures.functions import exp, phasor
from ..enclosures.relief import Extreme, Relief
from ..regions.bearings import Bearings
from ..regions.directions import Z
from ..regions.grids import SAMPLES_PER_LOBE, allowed
from ..regions.pieces import Piece, widest_sine
from ..regions.shapes import Shape
from ..requirements.grading import Grading
from ..requirements.requirement import Requirement
from ..requirements.samples import Samples
from ..search.search import resolution_of

THETA, PHI, SCALE = range(3)  # the parameters of a cell

USUAL_DEPTH = 30  # the sum of the amplitudes over the field that matters, for ordinary sidelobes
_NEPER = math.log(10) / 20  # of one dB
_CELLS_PER_LOBE = 1.6  # at first; fewer would all be split, and more would be wasted on low lobes
_FIRST_CELLS = 800  # up to here more cells cost next to nothing, and save a round
_ROWS_AT_ONCE = 6000  # cells times kinds that stay in the processor's cache,
_FEWEST_AT_ONCE = 200  # unless that leaves Python too much of the work
_ROUNDING = 1e-15  # of an edge
_AT_A_POLE = 0.02  # a cell that touches a pole is never narrower in theta's logarithm, so phi gets only this fine


class Assessment(NamedTuple):
    """Of the cells that may hold part of the region. The last axis of each field runs over them."""

    centre: np.ndarray
    half: np.ndarray
    bound: np.ndarray  # on the score
    estimate: np.ndarray  # of its maximum
    points: np.ndarray  # the parameters at which that is expected
    pressed: np.ndarray  # for each edge, whether the maximum is expected on it
    coarseness: np.ndarray  # along each parameter; the coarsest is split first


class Terrain:
    """`field` encloses the pattern, less the requirement's target if that is the field of other weights."""

    def __init__(
        self,
        pattern: Pattern,
        field: EnclosedPattern,
        requirement: Requirement,
        owner: int,
        shape: Shape,
        piece: Piece,
        band: tuple[float, float] | None,
    ) -> None:
        self.pattern = pattern
        self.field = field
        self.requirement = requirement
        self.owner = owner
        self.shape = shape
        self.piece = piece
        self.band = band
        self.array = array = field.array
        self.target = 0 if callable(requirement.target) else requirement.target or 0
        resolution = resolution_of(array, band[1] if band else 1, absolute_phase=self.target != 0)
        self.lobe = resolution.lobe
        self.widening = resolution.lobe_about(Z if piece.frame is None else piece.frame[2], 1) / self.lobe  # along phi
        element = array.element
        self.horizons = array.gains.facings if element is not None and element.has_horizon else np.empty((0, 3))
        is_plain = element is None or (element.is_round and array.gains.kinds == 1)
        level = requirement.level_db
        has_table = isinstance(level, Grading) and level.axis != "off_axis"
        self.varies_at_poles = not is_plain or has_table or callable(level)
        # A profile over the piece's own angles: cells are cut at its corners, and follow its slopes.
        self.table = level if isinstance(level, Grading) and has_table and piece.frame is None else None
        self.batch = max(_ROWS_AT_ONCE // array.gains.kinds, _FEWEST_AT_ONCE)

    def first_cells(self, least: float) -> Cells:
        """`least` is about the size of the field that matters. The higher that is, the larger a cell can be."""
        depth = self.field.amplitude / (least + 1e-300)
        size = self.lobe / (_CELLS_PER_LOBE * np.clip(depth / USUAL_DEPTH, 1 / USUAL_DEPTH, 1) ** (1 / 4))
        cells = self._cells(size)
        if cells.free and (room := _FIRST_CELLS / (len(cells) * self.array.gains.kinds)) > 2:
            cells = self._cells(size / room ** (1 / len(cells.free)))
        if self.table is None:
            return cells
        index = THETA if self.table.axis == "theta" else PHI
        return cells.cut(index, self.piece.from_written(self.table.axis, self.table.corners[0]))

    def _cells(self, size: float) -> Cells:
        low, high = self.band or (1, 1)
        directions = self.piece.cells(size, size * self.widening)
        count = allowed((high - low) / size)
        allowed(len(directions) * max(count, 1) * (SAMPLES_PER_LOBE / _CELLS_PER_LOBE) ** len(directions.free))
        return directions.times(Cells.along(low, high, count))

    def relief(self, cells: Cells, least: float) -> tuple[Cells, Relief, np.ndarray]:
        """The cells that may hold part of the piece, |F - target| / level over their rows, and each row's cell.

        `least` is about the size of the field that matters.
        """
        cells, bearings, edges = within(self.piece, cells, THETA)
        phasing = self.array.phasing
        k = phasing.enclose(bearings.vector, None if self.band is None else cells.parameter(SCALE))
        field, rows = self.field.enclose(bearings, k, least)
        if self.target:  # the field's phases refer to the aperture's centre
            field = field - phasor(k.mapped(-2 * math.pi * phasing.aperture.centre))[rows] * self.target
        level = self._inverse_level(cells, bearings)
        if len(rows) > len(cells):
            edges = [edge[rows] for edge in edges]
        field = field * (level if isinstance(level, float) else level[rows])
        may_dip = self.requirement.role == "floor" and len(rows) > len(cells) and not self.field.steps
        return cells, Relief(field, edges, _shared_heading(field.centre, rows) if may_dip else None), rows

    def _inverse_level(self, cells: Cells, bearings: Bearings) -> Enclosure | np.ndarray | float:
        level = self.requirement.level_db
        if isinstance(level, float | int):
            return 10 ** ((self.requirement.offset_db - level) / 20)
        if THETA not in cells.free and PHI not in cells.free:
            return 1 / self.requirement.level_and_target(self.shape, self.piece.directions(*cells.centre[:2]))[0]
        assert isinstance(level, Grading)
        return exp((level.enclose(self.piece, bearings) - self.requirement.offset_db) * -_NEPER)

    def assess(self, cells: Cells, least: float) -> Assessment:
        cells, relief, rows = self.relief(cells, least)
        return self.assessed(cells, relief, rows, self.coarseness(cells))

    def assessed(self, cells: Cells, relief: Relief, rows: np.ndarray, coarseness: np.ndarray) -> Assessment:
        if self.requirement.role == "floor":
            low = relief.lowest()
            top = Extreme(2 - low.bound, 2 - low.estimate, low.where, low.pressed)
        else:
            top = relief.highest()
        if len(rows) > len(cells):  # each cell is as bad as its worst row
            order = np.lexsort((-top.bound, rows))
            top = Extreme(*(part[..., order[np.searchsorted(rows[order], np.arange(len(cells)))]] for part in top))
        points = cells.at(np.nan_to_num(top.where))
        return Assessment(cells.centre, cells.half, top.bound, top.estimate, points, top.pressed, coarseness)

    def coarseness(self, cells: Cells) -> np.ndarray:
        """About how many lobes each cell spans along each parameter."""
        coarseness = extents(cells) / self.lobe
        coarseness[PHI] /= self.widening
        if self.varies_at_poles:  # phi then matters as much there, and theta by its logarithm
            theta, half = cells.centre[THETA], cells.half[THETA]
            furthest = np.minimum(theta, math.pi - theta) + half
            coarseness[THETA] += half / (furthest + 1e-300) * np.where(furthest < 2.5 * half, _AT_A_POLE, 1)
            coarseness[PHI] += cells.half[PHI]
        if self.table is not None:
            level = self.table.enclose_angles(*self.piece.as_written(cells.parameter(THETA), cells.parameter(PHI)))
            coarseness[list(cells.free)] += np.abs(level.linear) * (_NEPER / math.pi)  # a lobe turns by pi
        return coarseness

    def sizes(self, cells: Cells) -> np.ndarray:
        """Half of each cell's width, in radians or in multiples of the frequency."""
        follows_phi = self.table is not None and self.table.axis == "phi"  # even at a pole
        return (cells.half if follows_phi else extents(cells)).max(0)

    def witnesses(self, points: np.ndarray, pressed: np.ndarray, sizes: np.ndarray) -> Samples:
        """True scores at or near the points, for those that lie in the region. `sizes` are those of their cells."""
        directions, source = self.candidates(points, pressed, sizes)
        if not len(directions):
            return Samples.join([])
        self.array.gains.require_data(directions)
        scale = points[SCALE, source]
        level, target = self.requirement.level_and_target(self.shape, directions)
        score = self.requirement.score(self.pattern.at(directions, scale if self.band else None), level, target)
        ones = np.ones(len(score))
        return Samples(directions, scale, level * ones, target * ones + 0j, score, np.full(len(score), self.owner))

    def candidates(self, points: np.ndarray, pressed: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Directions in the region, and the point that each comes from. Maxima often lie on an edge or a horizon."""
        directions = self.piece.directions(points[THETA], points[PHI])
        on_edges = directions.copy()
        for edge, is_pressed in zip(self.piece.edges, pressed, strict=False):
            if (moves := is_pressed | edge.is_beyond(on_edges)).any():
                on_edges[moves] = edge.nearest(on_edges[moves])
        moved = np.flatnonzero((on_edges != directions).any(1))
        found = [(directions, np.arange(len(directions))), (on_edges[moved], moved)]
        if len(self.horizons):
            heights = on_edges @ self.horizons.T
            nearest = np.abs(heights).argmin(1)
            height = heights[np.arange(len(nearest)), nearest]
            near = np.flatnonzero(np.abs(height) < np.minimum(3 * sizes, 0.5))
            flat = on_edges[near] - height[near, None] * self.horizons[nearest[near]]
            found.append((flat / np.linalg.norm(flat, axis=1, keepdims=True), near))
        directions, source = map(np.concatenate, zip(*found, strict=True))
        inside = self.shape.contains(directions)
        return directions[inside], source[inside]


def _shared_heading(centres: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A mean of rows can be smaller than any of them, but not its part along one heading: that of the smallest row."""
    order = np.lexsort((np.linalg.norm(centres, axis=0), rows))
    smallest = order[np.searchsorted(rows[order], rows)]
    return (centres[:, smallest] + 1e-100) * (np.bincount(rows)[rows] > 1)


def extents(cells: Cells) -> np.ndarray:
    """`half`, with phi as an arc."""
    half = cells.half.copy()
    half[PHI] *= widest_sine(cells, THETA)
    return half


def within(piece: Piece, cells: Cells, theta: int) -> tuple[Cells, Bearings, list[Enclosure]]:
    """The cells that no edge of the piece rules out, their bearings and the edges over them.

    The piece's angles are the parameters `theta` and the next.
    """
    bearings = piece.bearings(cells.parameter(theta), cells.parameter(theta + 1))
    edges = [edge.excess(bearings) for edge in piece.edges]
    if not (kept := ~is_beyond(edges, len(cells))).all():
        cells = cells[kept]
        bearings = bearings[kept]
        edges = [edge[kept] for edge in edges]
    return cells, piece.inside(bearings), edges


def is_beyond(edges: Sequence[Enclosure], count: int) -> np.ndarray:
    """Flags for the cells that lie wholly on the wrong side of an edge, by more than rounding."""
    beyond = np.any([np.zeros(count, bool), *(edge.range[0] > _ROUNDING for edge in edges)], axis=0)
    # Two edges that run side by side, as a difference leaves them, may each let in what the other does not.
    for first, second in itertools.combinations(edges, 2):
        opposed = (first.range[1] > 0) & (second.range[1] > 0) & ((first.linear * second.linear).sum(0) < 0)
        if len(cells := np.flatnonzero(opposed & ~beyond)):
            share = first.slope[cells] / (first.slope[cells] + second.slope[cells])
            beyond[cells] = (first[cells] * (1 - share) + second[cells] * share).range[0] > _ROUNDING
    return beyond

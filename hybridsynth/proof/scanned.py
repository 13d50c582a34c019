"""The score of a taper over every beam of a scan: |A(d)| |f(r)| / |f(b)|, for a sidelobe r = b + d of the beam b.

The offsets d are directions of the scan's stand-in array, whose field is A.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays.enclosed import EnclosedPattern
from ..arrays.pattern import Pattern
from ..enclosures.cells import Cells
from ..enclosures.enclosure import Enclosure
from ..enclosures.functions import cos_and_sin, power, reciprocal
from ..enclosures.relief import Relief
from ..regions.bearings import Bearings
from ..regions.pieces import Piece, widest_sine
from ..regions.shapes import Shape
from ..requirements.samples import Samples
from ..requirements.scan import LEAST_RATIO, Scan
from .terrain import THETA, Assessment, Terrain, extents, within

_SIDELOBE = 3  # the first of two further parameters: theta and phi of r
_NEGLIGIBLE = 0.25  # a factor with less than this share of the other's error is not split


class ScanTerrain(Terrain):
    """For an element whose worst beam is known: the one at the edge of the scan, straight across from the sidelobe."""

    def __init__(
        self, pattern: Pattern, field: EnclosedPattern, owner: int, shape: Shape, piece: Piece, scan: Scan
    ) -> None:
        super().__init__(pattern, field, scan.requirements[owner], owner, shape, piece, None)
        self.scan = scan
        self.given = scan.given[owner]
        self.level = scan.level(owner)
        self.varies_at_poles = False

    def assess(self, cells: Cells, least: float) -> Assessment:
        cells, offsets, edges = within(self.piece, cells, THETA)
        factor, rows = self.field.enclose(offsets, offsets.vector, least)
        sine = self._sine(offsets) * self.scan.stretch - self.scan.sine
        gain = self._gains(_from_plane(Enclosure.stack([sine, sine * 0]), self.scan.frame), self.given.component)
        at_beam = self.scan.gain(np.array([self.scan.sine, 0]), "co")
        relief = Relief(gain * factor * (1 / (self.level * at_beam)), edges)
        return self.assessed(cells, relief, rows, self.coarseness(cells))

    def _sine(self, offsets: Bearings) -> Enclosure:
        theta = offsets.angles[0]
        return cos_and_sin(theta)[1].within(*(np.sin(np.minimum(end, math.pi / 2)) for end in theta.range))

    def _gains(self, bearings: Bearings, component: str) -> Enclosure:
        real = self.scan.real
        return real.gains.enclose(bearings, real.parts_of(component))[:, 0]

    def witnesses(self, points: np.ndarray, pressed: np.ndarray, sizes: np.ndarray) -> Samples:
        directions, source = self.candidates(points, pressed, sizes)
        if not len(directions):
            return Samples.join([])
        offsets = self.scan.offsets(directions)
        beams = self._beams(offsets, points[:, source])
        level = self.level / np.maximum(self.scan.ratio(offsets, beams, self.given.component), LEAST_RATIO)
        score = np.abs(self.pattern.at(directions)) / level
        ones = np.ones(len(score))
        return Samples(directions, ones, level, 0j * ones, score, np.full(len(score), self.owner))

    def _beams(self, offsets: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self.scan.opposite_beams(offsets)


class AnyScanTerrain(ScanTerrain):
    """For any element. The sidelobe's own angles, over the piece `side`, are two more parameters of each cell.

    They keep the element smooth up to its horizon, which the beam's (u, v) would not.
    """

    def __init__(
        self, pattern: Pattern, field: EnclosedPattern, owner: int, shape: Shape, piece: Piece, scan: Scan, side: Piece
    ) -> None:
        super().__init__(pattern, field, owner, shape, piece, scan)
        self.side = side

    def first_cells(self, least: float) -> Cells:
        return self.piece.cells(self.lobe).times(Cells.along(1, 1, 1)).times(self.side.cells(math.pi))

    def assess(self, cells: Cells, least: float) -> Assessment:
        scan = self.scan
        cells = cells[~self._are_beyond_scan(cells)]
        cells = within(self.side, cells, _SIDELOBE)[0] if self.side.edges else cells
        cells, offsets, edges = within(self.piece, cells, THETA)
        _, sidelobes, side_edges = within(self.side, cells, _SIDELOBE)
        beams = sidelobes.vector.mapped(scan.frame[:2]) - offsets.vector[:2] * scan.stretch
        edges += [*side_edges, (beams * beams).sum() - scan.sine**2]
        at_beam = self._gains(_from_plane(beams, scan.frame, scan.sine), "co")
        ratio = self._gains(sidelobes, self.given.component) * reciprocal(at_beam[0])
        factor, rows = self.field.enclose(offsets, offsets.vector, least)
        relief = Relief(ratio * factor * (1 / self.level), edges)
        return self.assessed(cells, relief, rows, self._coarseness(cells, factor[0], ratio))

    def _are_beyond_scan(self, cells: Cells) -> np.ndarray:
        """Flags for the cells whose beams all lie outside the scan, from their centres and widths alone."""
        offsets = self.scan.offsets(self.piece.directions(*cells.centre[:2]))
        beams = self.side.directions(*cells.centre[_SIDELOBE:]) @ self.scan.frame[:2].T - offsets
        half = self._extents(cells)
        reach = self.scan.stretch * np.hypot(*half[:2]) + np.hypot(*half[_SIDELOBE:])
        return np.linalg.norm(beams, axis=1) - reach > self.scan.sine

    def _extents(self, cells: Cells) -> np.ndarray:
        half = extents(cells)
        half[_SIDELOBE + 1] *= widest_sine(cells, _SIDELOBE)
        return half

    def sizes(self, cells: Cells) -> np.ndarray:
        return self._extents(cells).max(0)

    def _coarseness(self, cells: Cells, factor: Enclosure, ratio: Enclosure) -> np.ndarray:
        """Split for the array factor or for the element, whichever is known less well."""
        of_factor = (factor.error + factor.bend * ratio.slope.max(0) / 2) * np.abs(ratio.centre).max(0)
        of_element = (
            ratio.error.max(0) + ratio.bend.max(0) * factor.slope / (np.abs(factor.centre) + factor.reach)
        ) * (np.abs(factor.centre) + factor.reach)
        half = self._extents(cells)
        half[_SIDELOBE + 1] += cells.half[_SIDELOBE + 1] / 8  # a polarisation turns with phi, even at the pole
        coarseness = half / half.max(0) * ~(of_element < _NEGLIGIBLE * of_factor)
        own = half[:2] / half[:2].max(0) * ~(of_factor < _NEGLIGIBLE * of_element)
        coarseness[:2] = np.maximum(coarseness[:2], own)
        return coarseness

    def _beams(self, offsets: np.ndarray, points: np.ndarray) -> np.ndarray:
        sidelobes = self.side.directions(*points[_SIDELOBE:]) @ self.scan.frame[:2].T
        return self.scan.nearest_beams(offsets, sidelobes - offsets)


def _from_plane(uv: Enclosure, frame: np.ndarray, most: float = 1.0) -> Bearings:
    """The directions in front of the plane of `frame` with these (u, v), of which only those up to `most` count."""
    height = power((1 - (uv * uv).sum()).within(1 - most**2, 1), 0.5)
    local = Enclosure.stack([uv[0], uv[1], height])
    low, high = (np.array([uv[0].range[end], uv[1].range[end], height.range[end]]) for end in (0, 1))

    def span(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = normals @ frame.T
        middle, reach = own @ (low + high) / 2, np.abs(own) @ (high - low) / 2
        return middle - reach, middle + reach

    return Bearings(local.mapped(frame.T), span)

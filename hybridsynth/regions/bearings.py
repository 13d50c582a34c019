"""The directions of each of many cells, in the forms that elements, edges and levels ask for."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..enclosures.enclosure import Enclosure
from ..enclosures.functions import arctan2, power
from .directions import Z

Span = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_ARCCOS_ROUNDING = 3e-8  # radians, next to a pole


class Bearings:
    """`vector` encloses the unit vectors, with shape (3, ..., cells).

    `span` gives the range of n . r for normals n (..., 3), tighter than `vector` would. `own_angles` are theta in
    0..pi and phi, where these are the cells' own parameters and so stay smooth at the poles.
    """

    def __init__(self, vector: Enclosure, span: Span, own_angles: tuple[Enclosure, Enclosure] | None = None) -> None:
        self.vector = vector
        self.span = span
        self.own_angles = own_angles

    def __getitem__(self, cells: np.ndarray) -> Bearings:
        """Those of some of the cells."""

        def span(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            low, high = self.span(normals)
            return low[..., cells], high[..., cells]

        own = self.own_angles
        return Bearings(self.vector[..., cells], span, None if own is None else (own[0][cells], own[1][cells]))

    def along(self, normal: np.ndarray) -> Enclosure:
        """normal . r, for one unit vector."""
        value = self.vector.mapped(normal)
        return Enclosure(value.terms, value.error, self.span(normal))

    def turned(self, turns: np.ndarray) -> Bearings:
        """In each of the frames whose axes are the columns of `turns`, (3, 3) or for flat cells (frames, 3, 3)."""
        vector = self.vector.mapped(np.moveaxis(turns, -1, 0))
        return Bearings(vector, lambda normal: self.span(normal @ turns.swapaxes(-1, -2)))

    @cached_property
    def angles(self) -> tuple[Enclosure, Enclosure]:
        """theta and phi, in radians. Phi is continuous over each cell, and may lie in any turn."""
        if self.own_angles is not None:
            return self.own_angles
        x, y, z = self.vector[0], self.vector[1], self.along(Z)
        low, high = (np.arccos(np.clip(end, -1, 1)) for end in z.range[::-1])
        ranged = Enclosure.between(
            np.maximum(low - _ARCCOS_ROUNDING, 0), np.minimum(high + _ARCCOS_ROUNDING, math.pi), z.dimensions
        )
        return arctan2(power(x * x + y * y, 0.5), z).or_tighter(ranged), arctan2(y, x)

"""Boxes in the parameters of a search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .enclosure import Enclosure


@dataclass(frozen=True)
class Cells:
    """Each parameter lies within `half` of `centre`; both are (parameters, cells). `free` lists those that vary."""

    centre: np.ndarray
    half: np.ndarray
    free: tuple[int, ...]

    @classmethod
    def of(cls, centre: np.ndarray, half: np.ndarray) -> Cells:
        return cls(centre, half, tuple(np.flatnonzero(half.any(1)).tolist()))

    @classmethod
    def along(cls, low: float, high: float, count: int) -> Cells:
        """Equal parts of the range of one parameter, or its one value."""
        count = count if high > low else 1
        half = np.full((1, count), (high - low) / count / 2)
        return cls.of(low + half * (2 * np.arange(count) + 1), half)

    def __len__(self) -> int:
        return self.centre.shape[1]

    def __getitem__(self, chosen: np.ndarray | slice) -> Cells:
        return Cells(self.centre[:, chosen], self.half[:, chosen], self.free)

    def times(self, other: Cells) -> Cells:
        """Each of these with each of the other's, whose parameters follow."""
        mine = self[np.repeat(np.arange(len(self)), len(other))]
        theirs = other[np.tile(np.arange(len(other)), len(self))]
        free = (*self.free, *(len(self.centre) + parameter for parameter in other.free))
        return Cells(np.vstack([mine.centre, theirs.centre]), np.vstack([mine.half, theirs.half]), free)

    def parameter(self, index: int) -> Enclosure:
        centre = self.centre[index]
        half = self.half[index]
        value = Enclosure.constant(centre, len(self.free))
        if index in self.free:
            value.terms[1 + self.free.index(index)] = half
        return Enclosure(value.terms, value.error, (centre - half, centre + half))

    def at(self, x: np.ndarray) -> np.ndarray:
        """The parameters at the coordinates x (free, cells) of each cell."""
        points = self.centre.copy()
        points[list(self.free)] += x * self.half[list(self.free)]
        return points

    def cut(self, index: int, places: np.ndarray) -> Cells:
        """With each cell cut wherever one parameter takes one of these rising values."""
        low, high = self.centre[index] - self.half[index], self.centre[index] + self.half[index]
        first = np.searchsorted(places, low, "right")
        ways = np.maximum(np.searchsorted(places, high, "left") - first, 0) + 1
        each, place = parts_of(ways)
        ends = np.append(places, 0)
        low = np.where(place == 0, low[each], ends[first[each] + place - 1])
        high = np.where(place == ways[each] - 1, high[each], ends[first[each] + place])
        parts = self[each]
        parts.centre[index] = (low + high) / 2
        parts.half[index] = (high - low) / 2
        return parts

    def split(self, halvings: np.ndarray) -> Cells:
        """Each cell halved so many times along each parameter, for `halvings` (parameters, cells)."""
        centre = self.centre
        half = self.half
        parent = np.arange(len(self))
        for index in self.free:
            ways = 2 ** halvings[index, parent]
            each, place = parts_of(ways)
            parent = parent[each]
            centre = centre[:, each]
            half = half[:, each]
            half[index] /= ways[each]
            centre[index] += half[index] * (2 * place + 1 - ways[each])
        return Cells(centre, half, self.free)


def parts_of(ways: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For wholes that each go into so many parts: the whole of each part, and its place in that."""
    each = np.repeat(np.arange(len(ways)), ways)
    return each, np.arange(len(each)) - (np.cumsum(ways) - ways)[each]

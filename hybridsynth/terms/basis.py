"""The real unknowns x that are left of the tapers once symmetry and limits have tied them together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arrays.pattern import responses
from ..kernels.fields import Mixing
from .tapering import Tapering

T = TypeVar("T")


def _orbits(count: int, images: list[np.ndarray], signs: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Each label's first fellow in its orbit, and its sign relative to that one: 0 if it must vanish."""
    # Node 2 i stands for +a[i] and node 2 i + 1 for -a[i]; each node learns the least that it equals.
    least = np.arange(2 * count)
    steps = [
        np.column_stack([2 * image + (sign < 0), 2 * image + (sign > 0)]).ravel()
        for image, sign in zip(images, signs, strict=True)
    ]
    while steps:
        before = least
        for step in steps:
            least = np.minimum(least, least[step])
        if np.array_equal(least, before):
            break
    return least[::2] // 2, np.sign(least[1::2] - least[::2])


class Tie(NamedTuple):
    """a[image[label]] = sign * a[label], or its conjugate."""

    image: np.ndarray
    sign: int
    conjugate: bool


class Basis:
    """a[label] = start[label] + factors[label] . x[columns[label]].

    Each orbit is a block of one or two neighbouring unknowns: the real part of its taper, then the imaginary.
    """

    def __init__(self, tapering: Tapering, ties: Sequence[Tie] = ()) -> None:
        self.tapering = tapering
        count = len(tapering)
        images = [tie.image for tie in ties]
        first, real = _orbits(count, images, [tie.sign for tie in ties])
        flips = [tie.sign * (-1) ** tie.conjugate for tie in ties]
        imaginary = np.zeros(count) if tapering.is_real else _orbits(count, images, flips)[1]
        self.factors = np.column_stack([real, 1j * imaginary])
        self.leaders = np.flatnonzero((first == np.arange(count)) & self.factors.any(1))  # a label for each block
        present = self.factors[self.leaders] != 0
        self.size = int(present.sum())
        self.block_columns = _numbered(present)
        self.block = np.nonzero(present)[0]  # of each column
        columns = np.zeros((count, 2), int)
        columns[self.leaders] = np.maximum(self.block_columns, 0)
        self.columns = columns[first]
        labels = np.maximum(tapering.labels, 0)
        each = self.factors[labels] * (tapering.unit * tapering.phase * tapering.on)[:, None]
        self.mixing = Mixing.of(self.columns[labels], each, self.size)
        # sum |a|^2 = x . (multiplicity x) for a change from zero
        self.multiplicity = np.bincount(self.mixing.columns, minlength=self.size).astype(float)
        self.shares = self.multiplicity * tapering.power_unit  # of each x^2 in 1 / efficiency
        self.start = tapering.weights(tapering.start)
        self.whole = self.support(np.arange(len(self.leaders)))
        self._kept: dict[Callable[[Basis], Any], Any] = {}

    def once(self, work: Callable[[Basis], T]) -> T:
        """work(self), kept for the next round."""
        if work not in self._kept:
            self._kept[work] = work(self)
        return self._kept[work]

    def support(self, blocks: np.ndarray) -> Support:
        blocks = np.sort(blocks)
        columns = self.block_columns[blocks]
        return Support(blocks, _numbered(columns >= 0), columns[columns >= 0])

    def tapers(self, x: np.ndarray) -> np.ndarray:
        return self.tapering.start + (self.factors * x[self.columns]).sum(1)

    def weights(self, x: np.ndarray) -> np.ndarray:
        return self.tapering.weights(self.tapers(x))

    def nearest(self, weights: np.ndarray) -> np.ndarray:
        """The x whose weights are nearest these."""
        terms = (self.mixing.factors.conj() * (weights - self.start)[self.mixing.elements]).real
        return np.bincount(self.mixing.columns, terms, self.size) / (self.multiplicity * self.tapering.unit**2)

    def power(self, x: np.ndarray) -> float:
        """1 / efficiency, or the like for a change."""
        return float(self.shares @ x**2)

    @cached_property
    def beam(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The `rows` of the beam, if that is one direction."""
        domain = self.tapering.brief.domain
        return None if domain is None or domain.footprint is not None else self.rows(domain.beam[None])

    def rows(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(A, b) with the co-polar F = A x + b at the directions."""
        return self.split(lambda mixing: responses(self.tapering.array, directions, mixing))

    def split(self, fields: Callable[[Mixing], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """(A, b) from a function that gives the fields of the columns of a mixing."""
        rows = fields(self.mixing)
        if not self.tapering.is_change:
            return rows, np.zeros(rows.shape[:-1], complex)
        return rows, fields(Mixing.of(np.zeros((1, 1), int), self.start[:, None], 1))[..., 0]

    def quadratic(self, covariance: np.ndarray) -> np.ndarray:
        """Q with w^T R conj(w) = x^T Q x."""
        matrix = self.mixing.matrix()
        return np.ascontiguousarray((matrix.T @ (covariance @ matrix.conj())).real)


class Support(NamedTuple):
    """The blocks that are free to change. The others stay at their start, which is zero unless this is a change."""

    blocks: np.ndarray
    columns: np.ndarray  # (blocks, 2), counted among the free ones; -1 is none
    kept: np.ndarray  # the basis's columns


def _numbered(present: np.ndarray) -> np.ndarray:
    return np.where(present, np.cumsum(present).reshape(-1, 2) - 1, -1)

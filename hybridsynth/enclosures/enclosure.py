"""A quantity over each of many cells: a quadratic in the cell's coordinates, and a bound on what that leaves out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

Factor = np.ndarray | complex  # a constant over each cell


class Enclosure:
    """For every x in [-1, 1]^d, the quantity lies within `error` of the quadratic with these `terms`.

    `terms` runs over 1, each x_i, and each x_i x_j with i <= j. Its other axes are those of `error`, of which the
    last runs over the cells. A real quantity may also be known to lie within `limits`, (low, high).
    """

    __array_ufunc__ = None  # so that an array times an enclosure comes here

    def __init__(
        self, terms: np.ndarray, error: np.ndarray, limits: tuple[np.ndarray, np.ndarray] | None = None
    ) -> None:
        self.terms = terms
        self.error = error
        self.limits = limits
        self.dimensions = (math.isqrt(8 * len(terms) + 1) - 3) // 2

    @classmethod
    def constant(cls, value: np.ndarray, dimensions: int, error: np.ndarray | float = 0.0) -> Enclosure:
        terms = np.zeros(((dimensions + 1) * (dimensions + 2) // 2, *value.shape), value.dtype)
        terms[0] = value
        return cls(terms, error + np.zeros(value.shape))

    @classmethod
    def between(cls, low: np.ndarray, high: np.ndarray, dimensions: int) -> Enclosure:
        """A real quantity of which nothing more is known."""
        middle = cls.constant((low + high) / 2, dimensions, (high - low) / 2)
        return cls(middle.terms, middle.error, (low, high))

    @classmethod
    def stack(cls, parts: Sequence[Enclosure]) -> Enclosure:
        """Along a new first axis."""
        return cls(np.stack([part.terms for part in parts], axis=1), np.stack([part.error for part in parts]))

    @property
    def centre(self) -> np.ndarray:
        return self.terms[0]

    @property
    def linear(self) -> np.ndarray:
        return self.terms[1 : 1 + self.dimensions]

    @cached_property
    def slope(self) -> np.ndarray:
        """The most that the linear terms can add."""
        return np.abs(self.linear).sum(0)

    @cached_property
    def bend(self) -> np.ndarray:
        """The most that the quadratic terms can add."""
        return np.abs(self.terms[1 + self.dimensions :]).sum(0)

    @property
    def reach(self) -> np.ndarray:
        """How far the quantity can be from `centre`."""
        return self.slope + self.bend + self.error

    @cached_property
    def range(self) -> tuple[np.ndarray, np.ndarray]:
        """(low, high) of a real quantity."""
        if self.limits is not None:
            return self.limits
        reach = self.reach
        return self.centre - reach, self.centre + reach

    def within(self, low: np.ndarray | float, high: np.ndarray | float) -> Enclosure:
        """With more that is known of its range."""
        own = self.range
        return Enclosure(self.terms, self.error, (np.clip(own[0], low, high), np.clip(own[1], low, high)))

    def widened(self, error: np.ndarray) -> Enclosure:
        return Enclosure(self.terms, self.error + error)

    def where(self, flags: np.ndarray, other: Enclosure) -> Enclosure:
        """Itself where flagged, and elsewhere the other."""
        return Enclosure(np.where(flags, self.terms, other.terms), np.where(flags, self.error, other.error))

    def or_tighter(self, other: Enclosure) -> Enclosure:
        """In each cell, the one of two enclosures of one quantity that has the smaller error. NaN is the larger."""
        is_tighter = self.error <= other.error
        chosen = self if is_tighter.all() else self.where(is_tighter, other)
        return Enclosure(chosen.terms, chosen.error, other.limits)

    def __getitem__(self, index: Any) -> Enclosure:
        index = index if isinstance(index, tuple) else (index,)
        limits = None if self.limits is None else (self.limits[0][index], self.limits[1][index])
        return Enclosure(self.terms[(slice(None), *index)], self.error[index], limits)

    def reshape(self, *shape: int) -> Enclosure:
        limits = None if self.limits is None else (self.limits[0].reshape(shape), self.limits[1].reshape(shape))
        return Enclosure(self.terms.reshape(len(self.terms), *shape), self.error.reshape(shape), limits)

    def sum(self, axis: int = 0) -> Enclosure:
        return Enclosure(self.terms.sum(axis + 1), self.error.sum(axis))

    def mapped(self, matrix: np.ndarray) -> Enclosure:
        """matrix (..., k) times a vector along the first axis, whose place the matrix's other axes take."""
        flat = matrix.reshape(-1, matrix.shape[-1])
        vector = self.reshape(len(self.error), math.prod(self.error.shape[1:]))
        product = Enclosure(flat @ vector.terms, np.abs(flat) @ vector.error)
        return product.reshape(*matrix.shape[:-1], *self.error.shape[1:])

    def __add__(self, other: Enclosure | Factor) -> Enclosure:
        if isinstance(other, Enclosure):
            return Enclosure(_padded(self, other.error) + _padded(other, self.error), self.error + other.error)
        terms = self.terms.astype(np.result_type(self.terms, other))
        terms[0] += other
        limits = (
            None if self.limits is None or terms.dtype == complex else (self.limits[0] + other, self.limits[1] + other)
        )
        return Enclosure(terms, self.error, limits)

    def __mul__(self, other: Enclosure | Factor) -> Enclosure:
        if not isinstance(other, Enclosure):
            terms = _padded(self, np.asarray(other)) * other
            if self.limits is None or terms.dtype == complex:
                return Enclosure(terms, self.error * np.abs(other))
            ends = self.limits[0] * other, self.limits[1] * other
            return Enclosure(terms, self.error * np.abs(other), (np.minimum(*ends), np.maximum(*ends)))
        a, b = _padded(self, other.error), _padded(other, self.error)
        terms = a[0] * b
        terms[1:] += b[0] * a[1:]
        add_products(terms, a[1 : 1 + self.dimensions], b[1 : 1 + self.dimensions])
        # The terms of third and fourth order, and each error times all of the other factor.
        error = self.slope * other.bend + self.bend * (other.slope + other.bend)
        error += self.error * (np.abs(other.centre) + other.reach)
        error += other.error * (np.abs(self.centre) + self.slope + self.bend)
        return Enclosure(terms, error)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Enclosure:
        return self * -1

    def __sub__(self, other: Enclosure | Factor) -> Enclosure:
        return self + -other

    def __rsub__(self, other: Factor) -> Enclosure:
        return -self + other

    def through(self, value: np.ndarray, first: np.ndarray, second: np.ndarray, third: np.ndarray | float) -> Enclosure:
        """f(self), from f, f' and f'' at `centre` and a bound on |f'''| from there to any of its values."""
        terms = first * self.terms
        terms[0] = value
        add_products(terms, second / 2 * self.linear, self.linear)
        rest = self.bend + self.error
        reach = self.slope + rest
        error = np.abs(first) * self.error + np.abs(second) * rest * (self.slope + rest / 2)
        return Enclosure(terms, error + third * (reach * reach * reach / 6))


def _padded(enclosure: Enclosure, other: np.ndarray) -> np.ndarray:
    """Its terms, with axes added so that each broadcasts against the other."""
    return enclosure.terms[(slice(None), *[None] * (other.ndim - enclosure.error.ndim))]


def add_products(terms: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    """Add (a . x) (b . x) to the quadratic terms."""
    dimensions = len(a)
    start = 1 + dimensions
    for i in range(dimensions):
        stop = start + dimensions - i
        terms[start:stop] += a[i] * b[i:]
        if i + 1 < dimensions:
            terms[start + 1 : stop] += b[i] * a[i + 1 :]
        start = stop

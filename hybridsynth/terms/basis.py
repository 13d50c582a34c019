"""The real unknowns x that are left of the tapers once symmetry and limits have tied them together."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays.pattern import responses
from ..convex.problem import Problem
from ..convex.symmetry import Symmetry
from ..kernels.fields import Mixing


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


class Basis:
    """a[label] = origin[label] + factors[label] . x[columns[label]].

    Each orbit is a block of one or two neighbouring unknowns: the real part of its taper, then the imaginary.
    """

    def __init__(self, problem: Problem, symmetry: Symmetry) -> None:
        self.problem = problem
        count = len(problem.origin)
        images = [generator.image for generator in symmetry.generators]
        first, real = _orbits(count, images, [generator.sign for generator in symmetry.generators])
        flips = [generator.sign * (-1) ** generator.move.conjugate for generator in symmetry.generators]
        imaginary = np.zeros(count) if problem.limits.amplitude_only else _orbits(count, images, flips)[1]
        self.factors = np.column_stack([real, 1j * imaginary])
        self.leaders = np.flatnonzero((first == np.arange(count)) & self.factors.any(1))  # a label for each block
        present = self.factors[self.leaders] != 0
        self.size = int(present.sum())
        self.block_columns = np.where(present, np.cumsum(present).reshape(-1, 2) - 1, -1)
        self.columns = np.zeros((count, 2), int)
        self.columns[self.leaders] = np.maximum(self.block_columns, 0)
        self.columns = self.columns[first]
        self.block = np.nonzero(present)[0]  # of each column
        labels = np.maximum(problem.labels, 0)
        each = self.factors[labels] * (problem.unit * problem.phase * problem.on)[:, None]
        self.mixing = Mixing.of(self.columns[labels], each, self.size)
        # sum |a|^2 = x . (multiplicity x) for a change from zero
        self.multiplicity = np.bincount(self.mixing.columns, minlength=self.size).astype(float)
        self.start = problem.weights(problem.origin)

    def tapers(self, x: np.ndarray) -> np.ndarray:
        return self.problem.origin + (self.factors * x[self.columns]).sum(1)

    def weights(self, x: np.ndarray) -> np.ndarray:
        return self.problem.weights(self.tapers(x))

    def nearest(self, weights: np.ndarray) -> np.ndarray:
        """The x whose weights are nearest these."""
        terms = (self.mixing.factors.conj() * (weights - self.start)[self.mixing.elements]).real
        return np.bincount(self.mixing.columns, terms, self.size) / (self.multiplicity * self.problem.unit**2)

    def rows(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(A, b) with the co-polar F = A x + b at the directions."""
        return self.split(lambda mixing: responses(self.problem.array, directions, mixing))

    def split(self, fields: Callable[[Mixing], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """(A, b) from a function that gives the fields of the columns of a mixing."""
        rows = fields(self.mixing)
        if not self.problem.is_change:
            return rows, np.zeros(len(rows), complex)
        return rows, fields(Mixing.of(np.zeros((1, 1), int), self.start[:, None], 1))[:, 0]

    def quadratic(self, covariance: np.ndarray) -> np.ndarray:
        """Q with w^T R conj(w) = x^T Q x."""
        from scipy.sparse import csr_array

        mixing = self.mixing
        matrix = csr_array((mixing.factors, mixing.columns, mixing.first), shape=(len(covariance), self.size))
        return np.ascontiguousarray((matrix.T @ (covariance @ matrix.conj())).real)

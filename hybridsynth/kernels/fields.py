"""Array factors, their derivatives and orbit sums. Positions are in wavelengths.

k is (m, 3); or (m, 4) for positions that have a fourth coordinate, which stands for a delay.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .lattices import Lattice, VirtualLattice
from .phasors import BLOCK, phase_sums, sinc_sums
from .threads import spread

_LATTICE_PAYS = 200_000  # terms in a sum, below which building the lattice's table costs more than it saves


class Mixing(NamedTuple):
    """A sparse (elements, width) matrix in compressed rows."""

    first: np.ndarray
    columns: np.ndarray
    factors: np.ndarray
    width: int

    @classmethod
    def of(cls, columns: np.ndarray, factors: np.ndarray, width: int) -> Mixing:
        """From (elements, terms) arrays that give each element's columns and factors; zeros are left out."""
        used = factors != 0
        first = np.zeros(len(factors) + 1, np.int64)
        np.cumsum(used.sum(1), out=first[1:])
        columns = np.broadcast_to(columns, factors.shape)[used].astype(np.int64)
        return cls(first, columns, factors[used].astype(complex), width)

    @property
    def elements(self) -> np.ndarray:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def matrix(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((self.factors, self.columns, self.first), shape=(len(self.first) - 1, self.width))


class Aperture:
    """Sums over fixed positions, with phases that refer to their `centre`."""

    def __init__(self, positions: np.ndarray) -> None:
        self.centre = (positions.min(0) + positions.max(0)) / 2
        self.positions = np.ascontiguousarray(positions - self.centre)
        self.axes = np.flatnonzero(self.positions.any(0))

    def sums(self, k: np.ndarray, mixing: Mixing) -> np.ndarray:
        """exp(j 2 pi k . p) times `mixing`: shape (m, width)."""
        k = np.require(k, float, ["C", "W"])
        out = np.empty((len(k), mixing.width), complex)

        def task(start: int, stop: int) -> None:
            work = np.empty((5, BLOCK))
            parts = np.zeros((2, mixing.width, BLOCK))
            phase_sums(k[start:stop], self.positions, *mixing[:3], out[start:stop], work, *parts)

        spread(task, len(k), len(k) * (0.7 * len(self.positions) + 0.2 * len(mixing.factors)))
        return out

    def factors(self, k: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The array factor of each column of `weights` (n, q): shape (m, q)."""
        if self._separates(k) and self._lattice is not None:
            columns = [self._lattice.factor(k, self.axes, column) for column in weights.T]
            return columns[0][:, None] if len(columns) == 1 else np.stack(columns, axis=1)
        n, width = weights.shape
        entries = np.arange(n * width + 1)
        factors = np.array(weights, complex, order="C").ravel()
        return self.sums(k, Mixing(entries[::width].copy(), entries[:-1] % width, factors, width))

    def adjoint(self, k: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """For each element, the sum of shares exp(j 2 pi k . p)."""
        if not len(k):
            return np.zeros(len(self.positions), complex)
        swapped = Aperture(k)
        sums = swapped.sums(self.positions, Mixing.of(np.zeros((1, 1), int), shares[:, None], 1))[:, 0]
        return sums * np.exp(2j * np.pi * (self.positions @ swapped.centre))

    def derivatives(self, k: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The array factor (m,), and its gradient (m, 3) and Hessian (m, 3, 3) with respect to k.

        Along a path k(t), the chain rule turns these into angular derivatives.
        """
        powers, gradient, hessian = self._powers
        sums = np.zeros((len(k), powers.shape[1] + 1), complex)  # the last column stays 0, for absent axes
        sums[:, :-1] = self.factors(k, weights[:, None] * powers)
        return sums[:, 0], sums[:, gradient], sums[:, hessian]

    def monomial_sums(self, k: np.ndarray, weights: np.ndarray, powers: np.ndarray) -> np.ndarray | None:
        """The derivatives (count, m) of the array factor with these `powers` (count, 2) along its two axes.

        None unless the elements lie on a lattice and there are enough directions for that to pay.
        """
        if len(k) * len(self.positions) * len(powers) < 4 * _LATTICE_PAYS or not isinstance(self._lattice, Lattice):
            return None
        return self._lattice.derivatives(k[:, self.axes], weights, int(powers.max()))[powers[:, 0], powers[:, 1]]

    def mean_power(self, weights: np.ndarray) -> float:
        """The mean of |array factor|^2 over the sphere."""
        xyz = np.ascontiguousarray(self.positions.T)
        weights = weights.astype(complex)
        n = len(weights)
        out = np.empty(n, complex)
        spread(lambda start, stop: sinc_sums(start, stop, xyz, weights, out), n, 1.5 * n * n)
        return float(np.vdot(weights, out).real)

    @cached_property
    def _powers(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        slopes = 2j * np.pi * self.positions
        powers = [np.ones(len(slopes))]
        gradient = np.full(slopes.shape[1], -1)
        hessian = np.full((slopes.shape[1],) * 2, -1)
        for i in self.axes:
            gradient[i] = len(powers)
            powers.append(slopes[:, i])
            for j in self.axes[self.axes >= i]:
                hessian[i, j] = hessian[j, i] = len(powers)
                powers.append(slopes[:, i] * slopes[:, j])
        return np.column_stack(powers), gradient, hessian

    @cached_property
    def _lattice(self) -> Lattice | VirtualLattice | None:
        """The quickest separable form, if the elements lie in a coordinate plane and it beats the direct sum."""
        if len(self.axes) != 2:
            return None
        real = Lattice(self.positions[:, self.axes])
        virtual = VirtualLattice(self.positions[:, self.axes])
        quickest = real if real.cost <= virtual.cost else virtual
        return quickest if quickest.cost < 0.8 * len(self.positions) else None

    @property
    def cost(self) -> float:
        """The work for one direction of many, in terms of the direct sum."""
        return len(self.positions) if self._lattice is None else self._lattice.cost

    def _separates(self, k: np.ndarray) -> bool:
        if len(k) * len(self.positions) < _LATTICE_PAYS or self._lattice is None:
            return False
        return isinstance(self._lattice, Lattice) or (
            len(k) > 8 * len(self.positions) and max(k.max(), -k.min()) <= 1 + 1e-9
        )

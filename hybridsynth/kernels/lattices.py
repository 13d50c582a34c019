"""Sums over elements in a coordinate plane, which separate into waves along its two axes."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .phasors import waves
from .threads import WORTH_THREADS, serial_blas, spread

_CACHED = 20_000  # values of one partial sum that stay in the processor's cache beside the waves
_ROUNDING = 2e-14  # of the sum of the amplitudes, and well within what the proof allows for


def _nanoseconds(rows: int, columns: int) -> float:
    """For one direction, on the scale on which the direct sum takes 1 for each element."""
    return 0.05 * rows * columns + 0.5 * (rows + columns)


def _parts(table: np.ndarray) -> tuple[np.ndarray, complex]:
    """The real and imaginary part of table / turn, and that turn. Conjugate pairs of weights need only the first."""
    turn = complex(np.exp(0.5j * np.angle((table * table).sum())))
    turned = table / turn
    if np.abs(turned.imag).sum() <= _ROUNDING * np.abs(turned.real).sum():
        return turned.real[None].copy(), turn
    return np.stack([table.real, table.imag]), 1


def _summed(k: np.ndarray, axes: np.ndarray, x: np.ndarray, y: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Columns 2 a and 2 a + 1 of the table go with cos and sin of 2 pi k[:, axes[0]] x[a]; rows likewise with y.

    Only the waves that the table uses are summed: a symmetric taper needs just the cosines.
    """
    sizes = np.abs(table)
    used = sizes > 1e-15 * sizes.max()
    rows, columns = np.flatnonzero(used.any(1)), np.flatnonzero(used.any(0))
    table = table[rows][:, columns]
    out = np.zeros(len(k), complex)
    parts, turn = _parts(table)
    flat = parts.reshape(-1, max(len(columns), 1))
    results = out.view(float).reshape(-1, 2).T
    # A slice takes no copy, and the usual cases are all the waves or every second one.
    pick_rows, pick_columns = (_as_slice(picked) for picked in (rows, columns))

    # Short chunks keep the waves in the cache; long ones keep threads from queueing for the interpreter.
    work = len(k) * (_nanoseconds(*table.shape) + len(x) + len(y))
    longest = min(max(400_000 // (2 * len(x) + 2 * len(y) + len(flat)), 504), 4088)
    chunks = math.ceil(len(k) / 504) if work < WORTH_THREADS else 2 * math.ceil(len(k) / longest / 2)
    chunk = 8 * math.ceil(len(k) / chunks / 8)

    def task(start: int, stop: int) -> None:
        along_x, along_y = np.zeros((2 * len(x), chunk)), np.zeros((2 * len(y), chunk))
        sums = np.empty((len(flat), chunk))
        totals = np.empty((len(parts), chunk))
        for first in range(start, stop, chunk):
            last = min(first + chunk, stop)
            waves(k[first:last, axes[0]].copy(), x, along_x)
            waves(k[first:last, axes[1]].copy(), y, along_y)
            np.matmul(flat, along_x[pick_columns], out=sums)
            np.einsum("pbi,bi->pi", sums.reshape(len(parts), -1, chunk), along_y[pick_rows], out=totals)
            results[: len(parts), first:last] = totals[:, : last - first]

    if len(rows):
        with serial_blas():
            spread(task, len(k), work, chunk)
    return out if turn == 1 else np.multiply(out, turn, out=out)


def _derivatives(k: np.ndarray, x: np.ndarray, y: np.ndarray, table: np.ndarray, order: int) -> np.ndarray:
    """Of `_summed`, for k (m, 2): entry [a, b] of (order + 1, order + 1, m) is a times along x and b times along y.

    Only those with a + b <= order are set. The dear sum along x is taken once for each a, and serves every b.
    """
    sizes = np.abs(table)
    used = sizes > 1e-15 * sizes.max()
    rows = np.flatnonzero(used.any(1))
    parts, turn = _parts(table[rows])
    out = np.zeros((order + 1, order + 1, len(k)), complex)
    results = np.moveaxis(out.view(float).reshape(*out.shape, 2), -1, 0)[: len(parts)]
    pick_rows, pick_columns = _as_slice(rows), _as_slice(np.flatnonzero(used.any(0)))
    flat = parts[..., pick_columns].reshape(len(parts) * len(rows), -1)
    chunk = min(max(_CACHED // len(flat), 64), len(k))

    def task(start: int, stop: int) -> None:
        for first in range(start, stop, chunk):
            own = slice(first, min(first + chunk, stop))
            along_x, along_y = _waves(k[own, 0], x, order), _waves(k[own, 1], y, order)[:, pick_rows]
            for a in range(order + 1):
                sums = (flat @ along_x[a, pick_columns]).reshape(len(parts), len(rows), -1)
                results[:, a, : order + 1 - a, own] = np.einsum("pri,bri->pbi", sums, along_y[: order + 1 - a])

    if len(rows):
        with serial_blas():
            spread(task, len(k), len(k) * (order + 1) * _nanoseconds(len(flat), table.shape[1]) * 3, chunk)
    return out if turn == 1 else np.multiply(out, turn, out=out)


def _waves(k: np.ndarray, distances: np.ndarray, order: int) -> np.ndarray:
    """The cosines and sines as `waves` gives them, and then each of their derivatives with respect to k."""
    out = np.empty((order + 1, 2 * len(distances), len(k)))
    waves(k.copy(), distances, out[0])
    rates = 2 * math.pi * distances[:, None]
    for n in range(order):
        np.multiply(out[n, 1::2], -rates, out=out[n + 1, ::2])
        np.multiply(out[n, ::2], rates, out=out[n + 1, 1::2])
    return out


def _as_slice(indices: np.ndarray) -> Any:
    steps = np.diff(indices)
    return slice(indices[0], indices[-1] + 1, steps[0]) if len(steps) and (steps == steps[0]).all() else indices


class _Coordinate(NamedTuple):
    """The distinct distances from the centre along one axis, and each element's distance and side."""

    distances: np.ndarray
    rank: np.ndarray
    side: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, rounding: float) -> _Coordinate:
        order = np.argsort(size := np.abs(values))
        new = np.diff(size[order], prepend=-1) > rounding
        rank = np.empty(len(values), int)
        rank[order] = np.cumsum(new) - 1
        return cls(size[order][new], rank, np.sign(values))


class Lattice:
    """Elements (n, 2) that share few rows and columns: exp(j a) = cos |a| + j side sin |a| along each axis."""

    def __init__(self, positions: np.ndarray) -> None:
        rounding = 8 * np.finfo(float).eps * np.abs(positions).max()
        self.x, self.y = (_Coordinate.of(values, rounding) for values in positions.T)
        self.shape = 2 * len(self.y.distances), 2 * len(self.x.distances)
        self.cost = _nanoseconds(*self.shape)

    @cached_property
    def _to_table(self) -> Any:
        from scipy.sparse import csc_array

        x = self.x
        y = self.y
        sine = np.array([0, 1])
        n = len(self.x.rank)
        cells = (2 * y.rank[:, None, None] + sine[:, None]) * self.shape[1] + 2 * x.rank[:, None, None] + sine
        factors = (1j * y.side[:, None, None]) ** sine[:, None] * (1j * x.side[:, None, None]) ** sine
        return csc_array((factors.ravel(), cells.ravel(), 4 * np.arange(n + 1)), (math.prod(self.shape), n))

    def factor(self, k: np.ndarray, axes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return _summed(k, axes, self.x.distances, self.y.distances, (self._to_table @ weights).reshape(self.shape))

    def derivatives(self, k: np.ndarray, weights: np.ndarray, order: int) -> np.ndarray:
        table = (self._to_table @ weights).reshape(self.shape)
        return _derivatives(k, self.x.distances, self.y.distances, table, order)


class VirtualLattice:
    """Any elements (n, 2), for |k| <= 1: each one's phase is interpolated from those at Chebyshev nodes."""

    def __init__(self, positions: np.ndarray) -> None:
        self.positions = positions
        self.reach = np.abs(positions).max(0)
        # The error falls like a Bessel function of the node count, here to 1e-14.
        turns = 2 * math.pi * self.reach
        self.halves = np.ceil((turns + 9 * turns ** (1 / 3) + 4) / 2).astype(int)
        fits = len(positions) * self.halves.sum() < 1e7  # the shares are held for each element
        self.cost = _nanoseconds(*2 * self.halves.astype(float)) if fits else math.inf

    @cached_property
    def _axes(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each axis, the positive nodes and each element's shares (n, 2 nodes) of their cosines and sines."""
        found = []
        for values, reach, half in zip(self.positions.T, self.reach, self.halves, strict=True):
            angles = (np.arange(2 * half) + 0.5) * math.pi / (2 * half)
            nodes = reach * np.cos(angles[:half])
            gaps = values[:, None] - np.concatenate([nodes, -nodes[::-1]])
            shares = (-1) ** np.arange(2 * half) * np.sin(angles) / np.where(gaps == 0, 1e-200, gaps)
            shares /= shares.sum(1, keepdims=True)
            right, left = shares[:, :half], shares[:, : half - 1 : -1]
            found.append((nodes, np.stack([right + left, 1j * (right - left)], axis=-1).reshape(len(values), -1)))
        return found

    def factor(self, k: np.ndarray, axes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        (x, along_x), (y, along_y) = self._axes
        with serial_blas():
            table = (along_y.T * weights) @ along_x
        return _summed(k, axes, x, y, table)

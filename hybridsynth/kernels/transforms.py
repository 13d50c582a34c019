"""The array factor of real unknowns x at scattered k, and its adjoint, without the matrix: a non-uniform transform.

exp(j 2 pi k p) is interpolated from a grid in k, with a bell whose spectrum is divided out beforehand. On the grid it
separates into waves along the two axes. Elements off any lattice are first spread onto one, with the same bell.
The error is about 1e-4 of the sum of the amplitudes, so callers use it for changes and take the rest exactly.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .fields import Aperture, Mixing
from .lattices import Lattice
from .resampling import WIDTH, Plan

_OVERSAMPLING = 2
_SHARPNESS = 2.3 * WIDTH  # of the bell exp(sqrt(1 - z^2)), after Barnett, Magland and af Klinteberg (2019)
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(4 * WIDTH)
_UNUSED = 1e-9  # of the largest entry: symmetric unknowns leave only rounding in the other waves
_FLOPS_PER_NANOSECOND = 60  # of a small matrix product in single precision


def _bell(steps: np.ndarray) -> np.ndarray:
    return np.exp(_SHARPNESS * (np.sqrt(np.maximum(1 - (2 * steps / WIDTH) ** 2, 0)) - 1))


def _spectrum(turns_per_step: np.ndarray) -> np.ndarray:
    steps = _NODES * WIDTH / 2
    return np.cos(2 * math.pi * turns_per_step[:, None] * steps) @ (_bell(steps) * _NODE_WEIGHTS * WIDTH / 2)


def _neighbours(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For places in grid steps, the first of the grid points about each, and their shares (m, WIDTH)."""
    first = np.ceil(places - WIDTH / 2)
    return first.astype(np.int64), _bell((first - places)[:, None] + np.arange(WIDTH))


class _Waves(NamedTuple):
    """Wave 2 a is the cosine of 2 pi k distances[a], and wave 2 a + 1 the sine. Only those in `used` are kept."""

    distances: np.ndarray
    used: np.ndarray
    spacing: float  # of the lattice that the elements were spread onto, or 0

    @property
    def step(self) -> float:
        """Of the grid in k."""
        return 1 / (2 * _OVERSAMPLING * self.distances.max())

    def about(self, k: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The waves (points, used) on the part of the grid that k needs, and each k's first point and shares."""
        first, shares = _neighbours(k / self.step)
        grid = np.arange(first.min(), first.max() + WIDTH) * self.step
        distances = self.distances[self.used // 2]
        waves = np.cos(2 * math.pi * grid[:, None] * distances - self.used % 2 * math.pi / 2)
        if self.spacing:
            shares /= _spectrum(k * self.spacing)[:, None]
        return (waves / _spectrum(distances * self.step)).astype(np.float32), first - first.min(), shares


def _on_waves(places: np.ndarray, sides: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For nodes (n, q) by their distance's index and their side: the waves (n, 2 q) and the factors on them."""
    return np.hstack([2 * places, 2 * places + 1]), np.hstack([shares, 1j * sides * shares])


def _spread(values: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distances of an even lattice, and `_on_waves` of the coordinates spread onto it."""
    first, shares = _neighbours(values / spacing)
    nodes = first[:, None] + np.arange(WIDTH)
    return np.arange(np.abs(nodes).max() + 1) * spacing, *_on_waves(np.abs(nodes), np.sign(nodes), shares)


def _nanoseconds(waves: np.ndarray, reach: np.ndarray, entries: float, highest: float) -> float:
    """For one channel, from the waves and the reach along each axis, and the entries of the sparse matrix."""
    points = 4 * _OVERSAMPLING * reach * highest + WIDTH
    return float(2 * points[0] * waves[1] * (waves[0] + points[1]) / _FLOPS_PER_NANOSECOND + entries)


class Transform:
    """For elements in a coordinate plane and |k| up to `highest`. It gives the array factor times `turn`.

    If symmetry makes that real, there is one channel; otherwise two.
    """

    def __init__(self, aperture: Aperture, mixing: Mixing, highest: float) -> None:
        self.aperture = aperture
        self.weights = mixing.matrix()  # from x
        self.axes = aperture.axes[::-1]  # y first, as in the tables
        positions = aperture.positions[:, self.axes]
        spacing = _spacing_for(positions, highest)
        if spacing:
            along = [_spread(values, spacing) for values in positions.T]
        else:
            lattice = Lattice(positions)
            ones = np.ones((len(positions), 1))
            along = [
                (own.distances, *_on_waves(own.rank[:, None], own.side[:, None], ones))
                for own in (lattice.x, lattice.y)
            ]
        (y, y_waves, y_factors), (x, x_waves, x_factors) = along
        cells = y_waves[:, :, None] * 2 * len(x) + x_waves[:, None]
        matrix = _tables(cells, y_factors[:, :, None] * x_factors[:, None], 4 * len(x) * len(y), self.weights)
        self.turn = complex(np.exp(-0.5j * np.angle((matrix.data**2).sum())))
        values = matrix.data * self.turn
        parts = np.stack([values.real, values.imag])
        channel, entry = np.nonzero(np.abs(parts) > _UNUSED * np.abs(parts).max())
        order = np.argsort(matrix.col[entry], kind="stable")
        channel, entry = channel[order], entry[order]
        (y_used, row), (x_used, column) = (
            np.unique(each, return_inverse=True) for each in np.divmod(matrix.row[entry], 2 * len(x))
        )
        self.waves = _Waves(y, y_used, spacing), _Waves(x, x_used, spacing)
        self.shape = int(channel.max()) + 1, len(y_used), len(x_used)
        self.column_powers = np.bincount(mixing.columns, np.abs(mixing.factors) ** 2, mixing.width)
        self.sparse = (
            np.searchsorted(matrix.col[entry], np.arange(mixing.width + 1)).astype(np.uint32),
            np.ravel_multi_index((channel, row, column), self.shape).astype(np.uint32),
            parts[channel, entry].astype(np.float32),
        )

    @property
    def channels(self) -> int:
        return self.shape[0]


def _spacing_for(positions: np.ndarray, highest: float) -> float:
    """That of the quicker lattice: 0 for the elements' own rows and columns, or else an even one."""
    reach = np.abs(positions).max(0)
    spacing = 1 / (2 * _OVERSAMPLING * highest)
    own = _nanoseconds(np.array(Lattice(positions).shape[::-1]), reach, 4 * len(positions), highest)
    even = _nanoseconds(2 * reach / spacing + WIDTH, reach, 4 * WIDTH**2 * len(positions), highest)
    return 0.0 if own <= even else spacing


def _tables(cells: np.ndarray, factors: np.ndarray, size: int, weights: Any) -> Any:
    """The sparse (size, width) matrix from x to the complex table, given each element's cells and factors."""
    from scipy.sparse import csc_array

    count = len(cells)
    each = csc_array((factors.ravel(), cells.ravel(), np.arange(count + 1) * cells[0].size), (size, count))
    return (each @ weights).tocoo()


class Sampled:
    """The rows of a transform at k (m, 3), each times its gain: those of the first channel, then those of the second.

    Its methods are exact. The `plan` gives quick products in single precision; it holds room to work in, so it
    serves one thread.
    """

    def __init__(self, transform: Transform, k: np.ndarray, gains: np.ndarray) -> None:
        self.transform = transform
        self.k = k
        self.gains = gains

    def __len__(self) -> int:
        return len(self.gains) * self.transform.channels

    def factors(self, weights: np.ndarray) -> np.ndarray:
        """The array factor of any weights, times the gains and the transform's turn."""
        return self.gains * self.transform.turn * self.transform.aperture.factors(self.k, weights[:, None])[:, 0]

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        values = self.factors(self.transform.weights @ x)
        return np.concatenate([values.real, values.imag][: self.transform.channels])

    def transposed(self, values: np.ndarray) -> np.ndarray:
        """values rows."""
        transform = self.transform
        halves = values.reshape(transform.channels, -1)
        shares = np.array([1, -1j])[: len(halves)] @ halves * self.gains * transform.turn
        used = np.flatnonzero(shares)
        return (transform.aperture.adjoint(self.k[used], shares[used]) @ transform.weights).real

    def row_powers(self, units: np.ndarray) -> np.ndarray:
        """About |row * units|^2, for each row."""
        transform = self.transform
        return np.tile(self.gains**2 * (transform.column_powers @ units**2 / transform.channels), transform.channels)

    @cached_property
    def plan(self) -> Plan:
        transform = self.transform
        if not len(self):
            return Plan.empty()
        along = [waves.about(self.k[:, axis]) for waves, axis in zip(transform.waves, transform.axes, strict=True)]
        (y, rows, y_shares), (x, columns, x_shares) = along
        return Plan(
            *transform.sparse,
            y_waves=y,
            x_waves=np.ascontiguousarray(x.T),
            corners=rows * len(x) + columns,
            shares=np.stack([y_shares * self.gains[:, None], x_shares], 1).astype(np.float32),
            table=np.empty(transform.shape, np.float32),
            halfway=np.empty((transform.shape[1], len(x)), np.float32),
            grid=np.empty((len(y), len(x)), np.float32),
        )

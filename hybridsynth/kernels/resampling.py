"""A pattern at scattered points from tables of waves, in single precision: two matrix products and an interpolation.

Each channel, the real or the imaginary part, has a table (y waves, x waves) and a grid (y points, x points).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .jit import part, summing_kernel

WIDTH = 5  # grid points along each axis that a point is interpolated from


class Plan(NamedTuple):
    """The flat tables are S x, for a sparse S in compressed columns: `first`, `cells` and `factors`."""

    first: np.ndarray
    cells: np.ndarray
    factors: np.ndarray
    y_waves: np.ndarray  # (y points, y waves)
    x_waves: np.ndarray  # (x waves, x points)
    corners: np.ndarray  # the first grid point of each of m points
    shares: np.ndarray  # (m, 2, WIDTH), along y and along x
    table: np.ndarray  # and the rest is room to work in
    halfway: np.ndarray
    grid: np.ndarray

    @classmethod
    def empty(cls) -> Plan:
        """One with no channel."""
        none = np.zeros(0, np.uint32)
        line, sheet, stack = (np.zeros((0,) * rank, np.float32) for rank in (1, 2, 3))
        return cls(none, none, line, sheet, sheet, np.zeros(0, np.int64), stack, stack, sheet, sheet)


@summing_kernel
def sample(plan: Plan, x: np.ndarray, out: np.ndarray) -> None:
    """out (channels m) from x."""
    first, cells, factors, y_waves, x_waves, corners, shares, table, halfway, grid = plan
    flat = table.reshape(-1)
    for cell in range(len(flat)):
        flat[cell] = 0
    for column in range(len(first) - 1):
        for entry in range(first[column], first[column + 1]):
            flat[cells[entry]] += factors[entry] * x[column]
    for channel in range(len(table)):
        np.dot(table[channel], x_waves, halfway)
        np.dot(y_waves, halfway, grid)
        _interpolate(grid.reshape(-1), grid.shape[1], corners, shares, out[channel * len(corners) :])


@summing_kernel
def sample_transposed(plan: Plan, values: np.ndarray, x: np.ndarray) -> None:
    """Add the transpose of `sample`, applied to the values, to x."""
    first, cells, factors, y_waves, x_waves, corners, shares, table, halfway, grid = plan
    for channel in range(len(table)):
        _spread(values[channel * len(corners) :], grid.shape[1], corners, shares, grid.reshape(-1))
        np.dot(y_waves.T, grid, halfway)
        np.dot(halfway, x_waves.T, table[channel])
    flat = table.reshape(-1)
    for column in range(len(first) - 1):
        total = x[column]
        for entry in range(first[column], first[column + 1]):
            total += factors[entry] * flat[cells[entry]]
        x[column] = total


@part
def _interpolate(grid: np.ndarray, stride: int, corners: np.ndarray, shares: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(corners)):
        total = np.float32(0)
        for row in range(WIDTH):
            line = np.float32(0)
            for column in range(WIDTH):
                line += shares[i, 1, column] * grid[np.uint64(corners[i] + row * stride + column)]
            total += shares[i, 0, row] * line
        out[i] = total


@part
def _spread(values: np.ndarray, stride: int, corners: np.ndarray, shares: np.ndarray, grid: np.ndarray) -> None:
    for point in range(len(grid)):
        grid[point] = 0
    for i in range(len(corners)):
        if values[i] == 0:  # as it is for every idle direction
            continue
        for row in range(WIDTH):
            line = values[i] * shares[i, 0, row]
            for column in range(WIDTH):
                grid[np.uint64(corners[i] + row * stride + column)] += shares[i, 1, column] * line


@summing_kernel
def add_rows(rows: np.ndarray, values: np.ndarray, x: np.ndarray) -> None:
    """x += values rows, for dense rows of which most are idle."""
    for i in range(len(rows)):
        value = values[i]
        if value != 0:
            for column in range(rows.shape[1]):
                x[column] += value * rows[i, column]

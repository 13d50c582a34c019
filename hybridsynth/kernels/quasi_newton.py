"""Directions of descent by limited-memory BFGS (Nocedal, 1980), within the null space of a few equalities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .jit import part, summing_kernel


class Memory(NamedTuple):
    """A ring of the last steps and of the changes that they made in the gradient, in single precision."""

    steps: np.ndarray
    changes: np.ndarray
    inverse_products: np.ndarray  # 1 / (step . change), or 0 for a pair that is not used
    shares: np.ndarray  # room to work in
    scale: np.ndarray  # (1,): the inverse curvature that is assumed beyond the pairs
    gradient: np.ndarray  # the last one
    direction: np.ndarray  # and the last of these

    @classmethod
    def blank(cls, pairs: int, size: int, scale: float) -> Memory:
        steps, changes = np.zeros((2, pairs, size), np.float32)
        gradient, direction = np.zeros((2, size), np.float32)
        return cls(steps, changes, np.zeros(pairs), np.zeros(pairs), np.array([scale]), gradient, direction)


@part
def _dot(a: np.ndarray, b: np.ndarray) -> np.float32:
    total = np.float32(0)
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@part
def _add(factor: float, a: np.ndarray, to: np.ndarray) -> None:
    single = np.float32(factor)
    for k in range(len(a)):
        to[k] += single * a[k]


@summing_kernel
def next_direction(memory: Memory, count: int, length: float, gradient: np.ndarray, held: np.ndarray) -> None:
    """Note pair number `count`, a step of this length along the last direction, and turn the direction.

    `held` has orthonormal rows, along which nothing may move. A length of 0 notes nothing.
    """
    steps, changes, inverse_products, shares, scale, last, direction = memory
    pairs = len(steps)
    for row in range(len(held)):
        _add(-_dot(held[row], gradient), held[row], gradient)
    newest = count % pairs
    if length > 0:
        step, change = steps[newest], changes[newest]
        for k in range(len(gradient)):
            step[k] = np.float32(length) * direction[k]
            change[k] = gradient[k] - last[k]
        product = _dot(step, change)
        inverse_products[newest] = 1 / product if product > 0 else 0.0
        if product > 0:
            scale[0] = product / _dot(change, change)
    for k in range(len(gradient)):
        last[k] = gradient[k]
        direction[k] = -gradient[k]
    for age in range(pairs):
        pair = (newest - age + pairs) % pairs
        shares[pair] = inverse_products[pair] * _dot(steps[pair], direction)
        _add(-shares[pair], changes[pair], direction)
    factor = np.float32(scale[0])
    for k in range(len(direction)):
        direction[k] *= factor
    for age in range(pairs):
        pair = (newest + 1 + age) % pairs
        _add(shares[pair] - inverse_products[pair] * _dot(changes[pair], direction), steps[pair], direction)
    for row in range(len(held)):
        _add(-_dot(held[row], direction), held[row], direction)

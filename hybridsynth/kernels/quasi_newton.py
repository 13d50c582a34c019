"""Directions of descent by limited-memory BFGS (Nocedal, 1980), within the null space of a few equalities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .jit import part, summing_kernel

_FLAT = 1e-7  # of the assumed curvature: less is rounding, whose inverse would overflow


class Memory(NamedTuple):
    """A ring of the last steps and of the changes that they made in the gradient, in single precision."""

    steps: np.ndarray
    changes: np.ndarray
    inverse_products: np.ndarray  # 1 / (step . change), or 0 for a pair that is not used
    shares: np.ndarray  # room to work in
    scale: np.ndarray  # (1,): the inverse curvature that is assumed beyond the pairs
    gradient: np.ndarray  # the last one
    direction: np.ndarray  # and the last of these
    newest: np.ndarray  # (1,): the place of the last pair
    held: np.ndarray  # orthonormal rows, along which nothing may move

    @classmethod
    def blank(cls, pairs: int, held: np.ndarray, scale: float) -> Memory:
        steps, changes = np.zeros((2, pairs, held.shape[1]), np.float32)
        gradient, direction = np.zeros((2, held.shape[1]), np.float32)
        products, shares = np.zeros((2, pairs))
        return cls(steps, changes, products, shares, np.array([scale]), gradient, direction, np.zeros(1, int), held)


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
def next_direction(memory: Memory, length: float, gradient: np.ndarray) -> float:
    """Note a step of this length along the last direction, unless it is 0, and turn the direction.

    Returns the square of the gradient within the null space.
    """
    steps, changes, inverse_products, shares, scale, last, direction, place, held = memory
    pairs = len(steps)
    for row in range(len(held)):
        _add(-_dot(held[row], gradient), held[row], gradient)
    newest = place[0] = (place[0] + (length > 0)) % pairs
    if length > 0:
        step, change = steps[newest], changes[newest]
        for k in range(len(gradient)):
            step[k] = np.float32(length) * direction[k]
            change[k] = gradient[k] - last[k]
        product = _dot(step, change)
        is_curved = product * scale[0] > _FLAT * _dot(step, step)
        inverse_products[newest] = 1 / product if is_curved else 0.0
        if is_curved:
            scale[0] = product / _dot(change, change)
        elif product >= 0 and length > 1:  # no cone has pushed back yet
            scale[0] *= length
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
    return _dot(gradient, gradient)

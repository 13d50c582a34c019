"""Where a level that is given as a function steps or bends. A maximum can sit there with no crest to show it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..regions.grids import Axis

_PROBES = {1: 50_000, 2: 600_000}  # over a patch, by its dimension
_BEND_DB = 0.01
_CLEAR = 1e-8  # radians from a step, so that rounding cannot put a point on its other side


def find_seams(strictness: Callable[[np.ndarray, np.ndarray], np.ndarray], axes: tuple[Axis, Axis]) -> np.ndarray:
    """Parameters (m, 2) just on the stricter side of each step of strictness(a, b), which is in dB."""
    free = [i for i, axis in enumerate(axes) if axis.free]
    if not free:
        return np.empty((0, 2))
    ends = [(axis.values[0], axis.values[-1]) for axis in axes]
    spacing = (math.prod(ends[i][1] - ends[i][0] for i in free) / _PROBES[len(free)]) ** (1 / len(free))
    spacing = max(spacing, 2e-5 if len(free) == 1 else 1e-3)
    counts = [max(len(axis.values), int((high - low) / spacing)) for axis, (low, high) in zip(axes, ends, strict=True)]
    probes = np.stack(np.meshgrid(*(np.linspace(*ends[i], counts[i]) for i in (0, 1)), indexing="ij"), axis=-1)
    values = strictness(*probes.reshape(-1, 2).T).reshape(counts)
    found = []
    for i in free:
        points = np.moveaxis(probes, i, 0)
        change = np.diff(np.moveaxis(values, i, 0), axis=0)
        bends = np.abs(np.diff(change, axis=0, prepend=change[:1], append=change[-1:]))
        sharp = (np.maximum(bends[:-1], bends[1:]) > _BEND_DB) & (change != 0)
        before = points[:-1][sharp]
        after = points[1:][sharp]
        rises = change[sharp, None] > 0
        if len(before):
            found.append(_bisected(strictness, np.where(rises, after, before), np.where(rises, before, after)))
    return np.concatenate(found) if found else np.empty((0, 2))


def _bisected(strictness: Callable[..., np.ndarray], strict: np.ndarray, lax: np.ndarray) -> np.ndarray:
    start = strict
    middle_level = (strictness(*strict.T) + strictness(*lax.T)) / 2
    for _ in range(22):
        middle = (strict + lax) / 2
        is_strict = (strictness(*middle.T) >= middle_level)[:, None]
        strict, lax = np.where(is_strict, middle, strict), np.where(is_strict, lax, middle)
    return strict + np.clip(start - strict, -_CLEAR, _CLEAR)

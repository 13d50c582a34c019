"""Starting points for a search that is not convex. A symmetric start tends to stay symmetric, and poor."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..arrays.pattern import responses
from ..terms.floor import Floor
from ..terms.term import Limit
from .refinement import Refiner

_DEFOCUS = (2, 6)  # radians of phase at the rim: a slightly and a widely broadened beam
_SHARES_OF_MATCHED = (0.65, 0.85, 1.1)
_ABLE = 0.7  # an element with this share of the best one's field under the floors can start there alone
_FLOOR_PROBES = 50
_SCATTER = (0.3, 0.6, 0.6)  # radians of random phase at the rim
_SCATTER_OF_A_CHANGE = (0.05, 0.3)  # which should stay near its start


def anchors(refiner: Refiner) -> Iterator[list[np.ndarray]]:
    """Fields of starts x, whose phases differ in kind. More effort adds fields, and leaves the first as it is."""
    problem = refiner.problem
    tapering = problem.tapering
    weights = tapering.weights(np.ones(len(tapering)))
    if problem.start is None and (refiner.start.x.any() or tapering.is_change):
        weights = refiner.basis.weights(refiner.start.x)
    distance = np.linalg.norm(tapering.array.aperture.positions, axis=1)
    radius = distance / (distance.max() or 1)
    rng = np.random.default_rng(0)

    def scattered(weights: np.ndarray, spread: float) -> np.ndarray:
        return weights * np.exp(1j * spread * radius * rng.normal(size=len(weights)))

    starts = [weights]
    if problem.find(Floor):
        starts += [weights * np.exp(1j * bend * radius**2) for bend in _defocus(refiner)]
        starts += [weights * (np.arange(len(weights)) == element) for element in _lone_elements(refiner, radius)]
    spreads = _SCATTER_OF_A_CHANGE if tapering.is_change else _SCATTER
    if any(isinstance(term, Limit) and not term.is_convex for term in problem.terms):
        starts += [scattered(weights, spread) for spread in spreads]
    count = math.ceil(problem.settings.effort * len(starts))
    more = [scattered(starts[k % len(starts)], rng.choice(spreads)) for k in range(len(starts), count)]
    every = [refiner.basis.nearest(start) for start in (starts + more)[:count]]
    for first in range(0, count, len(starts)):
        yield every[first : first + len(starts)]


def _defocus(refiner: Refiner) -> list[float]:
    """Radians of phase at the rim. On a large aperture, about that which spreads its rays as widely as the floors."""
    floors = _floor_directions(refiner)
    positions = refiner.problem.brief.array.aperture.positions
    matched = math.pi * np.abs((floors - floors.mean(0)) @ positions.T).max()
    return [share * matched for share in _SHARES_OF_MATCHED] if matched > _DEFOCUS[-1] else list(_DEFOCUS)


def _floor_directions(refiner: Refiner) -> np.ndarray:
    samples = refiner.start.samples
    floors = samples.directions[refiner.problem.brief.has_role("floor")[samples.owner]]
    return floors[:: 1 + len(floors) // _FLOOR_PROBES]


def _lone_elements(refiner: Refiner, radius: np.ndarray) -> list[int]:
    """Elements from the middle to one end, each of which gives the floors a phase by itself."""
    tapering = refiner.problem.tapering
    strength = np.abs(responses(tapering.array, _floor_directions(refiner))).mean(0) * tapering.on
    able = np.flatnonzero(strength >= _ABLE * strength.max())
    positions = tapering.array.aperture.positions
    longest_axis = np.linalg.eigh(positions.T @ positions)[1][:, -1]
    along = able[np.argsort(positions[able] @ longest_axis, kind="stable")]
    return list(dict.fromkeys([able[radius[able].argmin()], along[len(along) // 4], along[len(along) // 10], along[0]]))

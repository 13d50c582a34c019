"""Starting points for a search that is not convex. A symmetric start tends to stay symmetric, and poor."""

from __future__ import annotations

import numpy as np

from ..arrays.pattern import responses
from ..terms.floor import Floor
from ..terms.term import Limit
from .refinement import Refiner

_DEFOCUS = (2, 6)  # radians of phase at the rim: a slightly and a widely broadened beam
_ABLE = 0.7  # an element with this share of the best one's field under the floors can start there alone
_FLOOR_PROBES = 50
_SCATTER = (0.3, 0.6, 0.6)  # radians of random phase at the rim
_SCATTER_OF_A_CHANGE = (0.05, 0.3)  # which should stay near its start


def anchors(refiner: Refiner) -> list[np.ndarray]:
    """Values of x whose phases differ in kind."""
    problem = refiner.problem
    tapering = problem.tapering
    weights = tapering.weights(np.ones(len(tapering)))
    if refiner.start.x.any() or tapering.is_change:
        weights = refiner.basis.weights(refiner.start.x)
    distance = np.linalg.norm(tapering.array.aperture.positions, axis=1)
    radius = distance / (distance.max() or 1)
    starts = [weights]
    if problem.find(Floor):
        starts += [weights * np.exp(1j * bend * radius**2) for bend in _DEFOCUS]
        starts += [weights * (np.arange(len(weights)) == element) for element in _lone_elements(refiner, radius)]
    if any(isinstance(term, Limit) and not term.is_convex for term in problem.terms):
        rng = np.random.default_rng(0)
        spreads = _SCATTER_OF_A_CHANGE if tapering.is_change else _SCATTER
        starts += [weights * np.exp(1j * spread * radius * rng.normal(size=len(weights))) for spread in spreads]
    return [refiner.basis.nearest(start) for start in starts]


def _lone_elements(refiner: Refiner, radius: np.ndarray) -> list[int]:
    """Elements from the middle to one end, each of which gives the floors a phase by itself."""
    tapering = refiner.problem.tapering
    samples = refiner.working.samples
    floors = samples.directions[tapering.brief.has_role("floor")[samples.owner]]
    strength = np.abs(responses(tapering.array, floors[:: 1 + len(floors) // _FLOOR_PROBES])).mean(0) * tapering.on
    able = np.flatnonzero(strength >= _ABLE * strength.max())
    positions = tapering.array.aperture.positions
    longest_axis = np.linalg.eigh(positions.T @ positions)[1][:, -1]
    along = able[np.argsort(positions[able] @ longest_axis, kind="stable")]
    return list(dict.fromkeys([able[radius[able].argmin()], along[len(along) // 4], along[len(along) // 10], along[0]]))

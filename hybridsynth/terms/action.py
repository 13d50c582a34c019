"""A move of the directions and the elements, which each term is asked about before it counts as a symmetry."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.brief import Brief
from ..arrays.gains import spiral
from ..arrays.model import ArrayModel
from ..regions.grids import allowed
from ..requirements.requirement import Requirement
from ..search.search import Search, resolution_of
from .tapering import Tapering

_NUDGES = 1e-6 * np.array([[0, 0, 0], [0.8, 0.5, 0.33], [-0.8, -0.5, -0.33], [0.3, -0.7, 0.65], [-0.3, 0.7, -0.65]])
# A sliver of a region that lies between these probes is too thin to move a bound by 0.001 dB.
_EDGE_PROBES = 360  # along each edge,
_PROBES_PER_LOBE = 40  # or on a large array this many
_SAME_DB = 1e-4
_NO_LEVEL = 1000.0  # dB, where no requirement holds
FORMULA_PROBES = 40  # directions that settle the symmetry of a smooth formula
_MOST_PROBES = 3000  # and of data or a user's function,
_PROBED_VALUES = 400_000  # unless there are many patterns


def same(a: np.ndarray, b: np.ndarray, tolerance: float = 1e-10) -> bool:
    return bool(np.abs(a - b).max(initial=0) <= tolerance * np.abs(a).max(initial=0))


class RegionProbes:
    """Directions on and to either side of the edges of a brief's regions, laid once for all moves.

    A move may swap requirements of one role, component and reference, so those are probed together.
    """

    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self._laid: dict[tuple[str, ...], tuple[np.ndarray, np.ndarray]] = {}
        self._kept: dict[tuple[tuple[str, ...], bytes], bool] = {}

    def are_kept(self, requirement: Requirement, matrix: np.ndarray) -> bool:
        """Whether the move keeps the strictest level that the requirement and its peers set in each direction."""
        kind = _kind(requirement)
        if (key := (kind, matrix.tobytes())) not in self._kept:
            peers = [part for part in self.brief.requirements if _kind(part) == kind]
            is_sure = all(peer.is_kept_by(matrix) for peer in peers)
            self._kept[key] = is_sure or self._probes_agree(kind, peers, matrix)
        return self._kept[key]

    def _probes_agree(self, kind: tuple[str, ...], peers: list[Requirement], matrix: np.ndarray) -> bool:
        if kind not in self._laid:
            probes = _probes(self.brief.array, peers)
            self._laid[kind] = probes, _levels(peers, probes)
        probes, levels = self._laid[kind]
        return bool(np.abs(_levels(peers, probes @ matrix.T) - levels).max(initial=0) < _SAME_DB)


def _kind(requirement: Requirement) -> tuple[str, ...]:
    return requirement.role, requirement.component, requirement.reference


def _probes(array: ArrayModel, requirements: list[Requirement]) -> np.ndarray:
    resolution = resolution_of(array)
    parts = [np.empty((0, 3))]
    for shape in (shape for requirement in requirements for shape in requirement.shapes):
        for curve in shape.curves(resolution):
            count = max(_EDGE_PROBES, allowed(_PROBES_PER_LOBE * (curve.stop - curve.start) / curve.lobe))
            along = np.linspace(curve.start, curve.stop, count)
            parts.append(curve.chart(np.append(along, [curve.start - 1e-6, curve.stop + 1e-6])))
        for patch in [] if shape.is_area else shape.interior(resolution):
            parts.append(patch.chart(patch.axes[0].values, patch.axes[1].values).reshape(-1, 3))
    probes = (np.concatenate(parts)[:, None] + _NUDGES).reshape(-1, 3)
    if any(requirement.varies for requirement in requirements):  # a function may differ anywhere
        probes = np.concatenate([probes, Search(array, requirements).grid().directions])
    return probes / np.sqrt((probes * probes).sum(1))[:, None]


def _levels(requirements: list[Requirement], directions: np.ndarray) -> np.ndarray:
    """The strictest level in dB at each direction."""
    strictest = np.full(len(directions), _NO_LEVEL)
    for part in requirements:
        for shape in part.shapes:
            if (inside := shape.contains(directions)).any():
                level = 20 * np.log10(part.level_and_target(shape, directions[inside])[0])
                strictest[inside] = np.minimum(strictest[inside], -level if part.role == "floor" else level)
    return strictest


@dataclass(frozen=True, eq=False)
class Action:
    """Directions move by `matrix`. The elements that are on go to `elements`, and the labels to `labels`.

    With `conjugate` the positions move by -matrix, and the tapers are conjugated.
    """

    tapering: Tapering
    probes: RegionProbes
    matrix: np.ndarray
    conjugate: bool
    elements: np.ndarray
    labels: np.ndarray
    tolerance: float  # relative, on the elements' fields

    def keeps_matrix(self, matrix: np.ndarray) -> bool:
        """Whether a matrix (n, n) between the elements' tapers goes with the move."""
        on = self.tapering.on
        before = matrix[np.ix_(on, on)]
        return same(matrix[np.ix_(self.elements, self.elements)], before.conj() if self.conjugate else before, 1e-12)

    def keeps_delays(self) -> bool:
        """Whether the true time delays go with the move, but for one that all elements share."""
        if (delays := self.tapering.array.delays) is None or self.tapering.brief.band is None:
            return True
        change = delays.periods[self.elements] - (-1) ** self.conjugate * delays.periods[self.tapering.on]
        return bool(np.ptp(change) <= self.tolerance)

    def keeps_part(self, part: str) -> bool:
        """Whether the elements' co- or cross-polar fields go with the move."""
        return self._keeps_co if part == "co" else self._keeps(part)

    @cached_property
    def _keeps_co(self) -> bool:
        return self._keeps("co")

    def _keeps(self, part: str) -> bool:
        """Whether f[image](R r) is f(r), or its conjugate, up to a phase that all elements share."""
        array = self.tapering.array
        domain = self.tapering.brief.domain
        assert domain is not None
        gains = array.gains
        on = self.tapering.on
        # The phase with which each element's taper reaches the beam, less that of its pattern.
        steered = self.tapering.phase * np.exp(2j * math.pi * (array.positions @ domain.beam) / array.wavelength)
        if gains.kinds == 1:
            ratio = steered[self.elements] / (steered[on].conj() if self.conjugate else steered[on])
            if not same(ratio, ratio[:1], self.tolerance):
                return False
        if array.element is None:
            return True
        count = int(np.clip(_PROBED_VALUES // gains.kinds, FORMULA_PROBES, _MOST_PROBES))
        probes = np.vstack([domain.beam, spiral(FORMULA_PROBES if array.element.analytic else count)])
        before, after = gains(probes, part), gains(probes @ self.matrix.T, part)
        if gains.kinds > 1:
            before = before[:, gains.kind[on]] * steered[on]
            after = after[:, gains.kind[self.elements]] * steered[self.elements]
        before = before.conj() if self.conjugate else before
        shared = np.exp(1j * np.angle((after * before.conj()).sum(1, keepdims=True)))
        return same(after, before * shared, self.tolerance)

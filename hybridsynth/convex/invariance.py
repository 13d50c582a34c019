"""Whether one move of the directions is a symmetry: it must permute the elements, and every term must agree."""

from __future__ import annotations

import math

import numpy as np

from ..terms.action import Action, RegionProbes, same
from ..terms.basis import Tie
from .problem import Problem

_FIRST_FEW = 4  # most wrong moves fail on this many elements


class Invariance:
    """`positions` are those of the elements that are on, about their mean, and are known to `tolerance`."""

    def __init__(self, problem: Problem) -> None:
        from scipy.spatial import KDTree

        self.terms = problem.terms
        self.tapering = problem.tapering
        self.probes = RegionProbes(problem.brief)
        array = problem.brief.array
        self.on = np.flatnonzero(self.tapering.on)
        positions = array.aperture.positions[self.on]
        self.positions = positions - positions.mean(0)
        self.tolerance = 1e-10 + 1e-14 * np.abs(array.positions).max() / array.wavelength
        # Elements in one place are paired off in their order.
        self.rank = np.zeros(len(positions))
        self.tree = KDTree(np.column_stack([self.positions, self.rank]), balanced_tree=False)
        if len(pairs := self.tree.query_pairs(self.tolerance, output_type="ndarray")):
            self.rank = np.bincount(pairs.max(1), minlength=len(positions)).astype(float)
            self.tree = KDTree(np.column_stack([self.positions, self.rank]))

    def tie(self, matrix: np.ndarray, conjugate: bool) -> Tie | None:
        """How the move ties the tapers together, or None if it is no symmetry."""
        action = self._action(matrix, conjugate)
        if action is None or not all(term.is_kept_by(action) for term in self.terms):
            return None
        return Tie(action.labels, math.prod(term.sign_under(action) for term in self.terms), conjugate)

    def _action(self, matrix: np.ndarray, conjugate: bool) -> Action | None:
        """None unless elements go to elements, groups to groups, and the starting tapers to themselves."""
        moved = np.column_stack([self.positions @ matrix.T * (-1) ** conjugate, self.rank])
        for count in (_FIRST_FEW, len(moved)):
            distance, image = self.tree.query(moved[:count], distance_upper_bound=self.tolerance)
            if np.isinf(distance).any():
                return None
        labels = self.tapering.labels[self.on]
        mapped = np.empty(len(self.tapering), int)
        mapped[labels] = labels[image]
        if not np.array_equal(mapped[labels], labels[image]) or np.bincount(mapped).max() > 1:
            return None
        start = self.tapering.start
        if not same(start[mapped], start.conj() if conjugate else start):
            return None
        return Action(self.tapering, self.probes, matrix, conjugate, self.on[image], mapped, 100 * self.tolerance)

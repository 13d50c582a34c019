"""Whether one move of the directions is a symmetry of positions, limits, elements, regions and objective."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..arrays.gains import spiral
from ..regions.shapes import Box
from ..search.search import resolution_of
from .problem import Problem

_NUDGES = 1e-6 * np.array([[0, 0, 0], [0.8, 0.5, 0.33], [-0.8, -0.5, -0.33], [0.3, -0.7, 0.65], [-0.3, 0.7, -0.65]])


def _same(a: np.ndarray, b: np.ndarray, tolerance: float = 1e-10) -> bool:
    return bool(np.abs(a - b).max(initial=0) <= tolerance * np.abs(a).max(initial=0))


class Invariance:
    def __init__(self, problem: Problem) -> None:
        from scipy.spatial import KDTree

        self.problem = problem
        self.brief = problem.brief
        self.gains = problem.array._gains
        self.on = np.flatnonzero(problem.on)
        positions = problem.array._aperture.positions[self.on]
        self.positions = positions - positions.mean(0)
        reach = np.abs(problem.array.positions).max() / problem.array.wavelength
        self.tolerance = 1e-10 + 1e-14 * reach
        # Elements in one place are paired off in their order.
        self.rank = np.zeros(len(positions))
        self.tree = KDTree(np.column_stack([self.positions, self.rank]), balanced_tree=False)
        if len(pairs := self.tree.query_pairs(self.tolerance, output_type="ndarray")):
            self.rank = np.bincount(pairs.max(1), minlength=len(positions)).astype(float)
            self.tree = KDTree(np.column_stack([self.positions, self.rank]))
        element = problem.array.element
        self.exact = (element is None or element.analytic) and not any(part.varies for part in self.brief.requirements)

    def action(self, matrix: np.ndarray, conjugate: bool) -> tuple[np.ndarray, int] | None:
        """The image of each label and the sign that its taper takes, or None if this is no symmetry."""
        problem = self.problem
        moved = np.column_stack([self.positions @ matrix.T * (-1) ** conjugate, self.rank])
        for count in (4, len(moved)):  # most wrong moves fail on the first few elements
            distance, image = self.tree.query(moved[:count], distance_upper_bound=self.tolerance)
            if np.isinf(distance).any():
                return None
        labels = problem.labels[self.on]
        mapped = np.empty(len(problem.origin), int)
        mapped[labels] = labels[image]
        sign = 1.0
        if problem.split is not None:  # the slope is imaginary, so a conjugate flips it too
            sign = problem.split @ matrix @ problem.split * (-1) ** conjugate
        holds = (
            abs(abs(sign) - 1) < 1e-9
            and np.array_equal(mapped[labels], labels[image])
            and np.bincount(mapped).max() == 1
            and np.array_equal(problem.lower[mapped], problem.lower)
            and np.array_equal(problem.upper[mapped], problem.upper)
            and _same(problem.origin[mapped], problem.origin.conj() if conjugate else problem.origin)
            and self._keeps_regions(matrix)
            and self._keeps_elements(matrix, self.on[image], conjugate)
            and self._keeps_noise(self.on[image], conjugate)
        )
        return (mapped, round(sign)) if holds else None

    @cached_property
    def _probes(self) -> tuple[np.ndarray, np.ndarray]:
        """Directions on and to either side of every edge, or all over for a function, and the levels there."""
        resolution = resolution_of(self.problem.array)
        parts = [np.empty((0, 3))]
        for requirement in self.brief.requirements:
            for shape in requirement.shapes:
                for curve in shape.curves(resolution):
                    along = np.concatenate(
                        [np.linspace(curve.start, curve.stop, 24), [curve.start - 1e-6, curve.stop + 1e-6]]
                    )
                    parts.append(curve.chart(along))
                if not shape.is_area:
                    patches = shape.interior(resolution)
                    parts += [
                        patch.chart(patch.axes[0].values, patch.axes[1].values).reshape(-1, 3) for patch in patches
                    ]
        probes = (np.concatenate(parts)[:, None] + _NUDGES).reshape(-1, 3)
        if any(part.varies for part in self.brief.requirements):
            probes = np.concatenate([probes, self.brief.search().grid().directions])
        probes /= np.sqrt((probes * probes).sum(1))[:, None]
        return probes, self._levels(probes)

    def _levels(self, directions: np.ndarray) -> np.ndarray:
        """For each kind of requirement, the strictest level in dB at each direction; 1000 where there is none."""
        levels: dict[tuple[str, str], np.ndarray] = {}
        for part in self.brief.requirements:
            strictest = levels.setdefault((part.role, part.component), np.full(len(directions), 1000.0))
            for shape in part.shapes:
                if (inside := shape.contains(directions)).any():
                    level = 20 * np.log10(part.limits(shape, directions[inside])[0])
                    strictest[inside] = np.minimum(strictest[inside], -level if part.role == "floor" else level)
        return np.array(list(levels.values()))

    @cached_property
    def _is_round(self) -> bool:
        """Whether every region is a ring about the beam, with one level, which any move keeps."""
        assert self.brief.domain is not None
        parts = self.brief.requirements
        beam = self.brief.domain.beam
        return not any(part.varies for part in parts) and all(
            isinstance(shape, Box) and shape.full and shape.frame is not None and _same(shape.frame[2], beam, 1e-14)
            for part in parts
            for shape in part.shapes
        )

    def _keeps_regions(self, matrix: np.ndarray) -> bool:
        if (joint := self.brief.joint) is not None:
            mine, moved = (
                points[np.lexsort(points.round(9).T)] for points in (joint.directions, joint.directions @ matrix.T)
            )
            if not _same(mine, moved):
                return False
        if self._is_round:
            return True
        probes, levels = self._probes
        return bool(np.abs(self._levels(probes @ matrix.T) - levels).max(initial=0) < 1e-4)

    @cached_property
    def _steered(self) -> np.ndarray:
        """The phase with which each element's taper reaches the beam, less that of its pattern."""
        assert self.brief.domain is not None
        array = self.problem.array
        return self.problem.phase * np.exp(2j * math.pi * (array.positions @ self.brief.domain.beam) / array.wavelength)

    def _keeps_elements(self, matrix: np.ndarray, image: np.ndarray, conjugate: bool) -> bool:
        """Whether f[image](R r) is f(r), or its conjugate, up to a phase that all elements share."""
        gains = self.gains
        steered = self._steered
        element = self.problem.array.element
        tolerance = 100 * self.tolerance
        if gains.kinds == 1:
            ratio = steered[image] / (steered[self.on].conj() if conjugate else steered[self.on])
            if not _same(ratio, ratio[:1], tolerance):
                return False
        if element is None:
            return True
        assert self.brief.domain is not None
        count = 40 if element.analytic else max(40, min(3000, 400_000 // gains.kinds))
        probes = np.vstack([self.brief.domain.beam, spiral(count)])
        for component in {"co", *(part.component for part in self.brief.requirements)}:
            before, after = gains(probes, component), gains(probes @ matrix.T, component)
            if gains.kinds > 1:
                before = before[:, gains.kind[self.on]] * steered[self.on]
                after = after[:, gains.kind[image]] * steered[image]
            before = before.conj() if conjugate else before
            shared = np.exp(1j * np.angle((after * before.conj()).sum(1, keepdims=True)))
            if not _same(after, before * shared, tolerance):
                return False
        return True

    def _keeps_noise(self, image: np.ndarray, conjugate: bool) -> bool:
        if (noise := self.problem.noise) is None:
            return True
        noise = noise * np.outer(self.problem.phase, self.problem.phase.conj())
        before = noise[np.ix_(self.on, self.on)]
        return _same(noise[np.ix_(image, image)], before.conj() if conjugate else before, 1e-12)

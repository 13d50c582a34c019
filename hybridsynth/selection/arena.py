"""The blocks of elements that one symmetry ties together, with their fields laid out for the swap search."""

from __future__ import annotations

import math

import numpy as np

from .. import checks
from ..convex.problem import Problem
from ..convex.symmetry import Symmetry
from ..kernels.swaps import Board
from ..requirements.samples import Samples
from ..search.search import Search
from ..search.sweep import Effort
from ..terms.basis import Basis
from ..terms.working_set import WrittenSet

_PER_LOBE = (6, 4, 3, 2)  # samples: the finest of these whose rows fit into
_MOST_ENTRIES = 8e6  # this many values, or failing that
_MOST_OF_ALL = 8e7  # as many of the coarsest as fit into this
_CELL = 0.5  # of a lobe
_CHUNK = 1e6  # entries that are worked out at once
_NEWTON = Effort(tolerance=0, one_step=True)
_HIGH = 0.9  # of the highest peak: others that join the samples
_MOST_PEAKS = 300
_ORDER = {"lowered": 0, "ceiling": 1, "floor": 2}


class Arena:
    """`block` is that of each element, or -1 if it must stay off. `spacing` is in the unit of the positions."""

    def __init__(self, problem: Problem, symmetry: Symmetry, spacing: float | None) -> None:
        self.problem = problem
        self.symmetry = symmetry
        self.basis = basis = Basis(problem.tapering, symmetry.ties)
        self.block = np.full(len(problem.tapering.on), -1)
        self.block[basis.mixing.elements] = basis.mixing.columns
        self.sizes = np.bincount(basis.mixing.columns, minlength=basis.size)
        assert basis.beam is not None
        self.gains = basis.beam[0][0].real.copy()
        self.conflicts = self._conflicts(spacing)
        self.search = problem.brief.search(symmetry.wedge, is_coarse=True)
        self._samples = self._grid()
        self._rows = self._rows_of(self._samples)

    @property
    def directions(self) -> int:
        return len(self._samples)

    def _conflicts(self, spacing: float | None) -> np.ndarray:
        """A block that conflicts with itself can never be on."""
        from scipy.spatial import KDTree

        if not spacing:
            return np.zeros((0, 0), bool)
        checks.fits(self.basis.size**2, "min_spacing", "Use fewer candidates.")
        usable = np.flatnonzero(self.block >= 0)
        pairs = KDTree(self.problem.given.array.positions[usable]).query_pairs(
            spacing * (1 - 1e-12), output_type="ndarray"
        )
        first, second = self.block[usable][pairs.T]
        conflicts = np.zeros((self.basis.size,) * 2, bool)
        conflicts[first, second] = conflicts[second, first] = True
        conflicts[conflicts.diagonal()] = conflicts[:, conflicts.diagonal()] = True
        return conflicts

    def _grid(self) -> Samples:
        brief = self.problem.brief
        coarse = self.search.thin(self.search.grid(), 1 / _PER_LOBE[-1])
        dimensions = max(len(sweep.free) for sweep in self.search.sweeps)
        entries = len(coarse) * self.basis.size
        fitting = (each for each in _PER_LOBE if entries * (each / _PER_LOBE[-1]) ** dimensions <= _MOST_ENTRIES)
        if (per_lobe := next(fitting, None)) is None:
            if entries > _MOST_OF_ALL:  # the highest for all elements on, to which those that rise are added
                coarse = self.search.thin(self.search.survey(self.weights(self.gains > 0)).samples(), 1 / _PER_LOBE[-1])
            return coarse[: int(_MOST_OF_ALL / self.basis.size)]
        search = Search(brief.array, brief.requirements, None, self.symmetry.wedge, per_lobe=per_lobe, may_project=True)
        grid = search.survey(self.weights(self.gains > 0)).samples()
        return search.thin(grid, 1 / per_lobe / math.sqrt(dimensions or 1))

    def _rows_of(self, samples: Samples) -> np.ndarray:
        """Shape (blocks, channels, m). A target is relative to the beam, so each block takes its share of it."""
        parts = []
        for chunk in np.array_split(np.arange(len(samples)), math.ceil(len(samples) * self.basis.size / _CHUNK)):
            written = WrittenSet.of(self.basis, samples[chunk])
            rows = (written.rows + written.offset[..., None] * self.gains).T
            halves = [rows.real] if written.is_real.all() else [rows.real, rows.imag]
            parts.append(np.concatenate(halves, axis=1).astype(np.float32))
        return _joined(parts)

    def board(self) -> Board:
        samples = self._samples
        roles = np.array([_ORDER[part.role] for part in self.problem.brief.requirements])[samples.owner]
        wedge = self.symmetry.wedge
        where = samples.directions if wedge is None else wedge.fold(samples.directions)
        keys = np.column_stack([roles, samples.owner, np.floor(where / (_CELL * self.search.sweeps[0].lobe))])
        order = np.lexsort(keys.T[::-1])
        self._samples = samples[order]
        self._rows = np.take(self._rows, order, axis=2)
        cells = np.r_[0, np.flatnonzero(np.diff(keys[order], axis=0).any(1)) + 1, len(order)]
        ceilings, floors = np.searchsorted(roles[order], [1, 2]).tolist()
        return Board(self._rows, self.gains, self.sizes, ceilings, floors, cells, self.conflicts)

    def learn(self, peaks: Samples) -> None:
        """Take on true peaks, which lay between the samples."""
        if len(peaks := self.search.thin(peaks, 1 / _PER_LOBE[0] ** 2)[:_MOST_PEAKS]):
            self._samples = Samples.join([self._samples, peaks])
            self._rows = _joined([self._rows, self._rows_of(peaks)])

    def weights(self, on: np.ndarray) -> np.ndarray:
        """For the brief that is solved, with a field of 1 at its beam."""
        return self.basis.weights(on / (self.gains @ on or 1))

    def peaks(self, on: np.ndarray) -> Samples:
        """The highest of each requirement, with their true scores."""
        survey = self.search.survey(self.weights(on))
        peaks = survey.peaks(_HIGH * survey.highest, _NEWTON)
        return self.problem.given.attained(peaks)


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    channels = max(part.shape[1] for part in parts)
    return np.concatenate([np.pad(part, ((0, 0), (0, channels - part.shape[1]), (0, 0))) for part in parts], axis=2)

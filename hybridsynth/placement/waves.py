"""The requirements as the array factor of a flat layout sees them: a gain at each wave (u, v) from the beam."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..analysis.brief import Brief
from ..arrays.model import ArrayModel
from ..kernels.placing import Lobes
from ..requirements.samples import Samples
from ..search.search import Search
from ..search.sweep import Effort, distinct

_NEWTON = Effort(tolerance=0, one_step=True)
_NEARER = 1e-2  # of like samples in a cell, that nearest the beam stays: it may lie on the main lobe's skirt
_HIGH = 0.9  # of the highest peak

Both = tuple[Lobes, Lobes]  # the lowered samples and the fixed ones


class Waves:
    """The brief is that of any layout of the same element that spans the site."""

    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self.solved = brief.solved
        self.search = self.solved.search(is_coarse=True)
        self.lobe = self.search.sweeps[0].lobe * (1 if brief.scan is None else brief.scan.stretch)
        self._grids: dict[float, Samples] = {}

    def grid(self, per_lobe: float, copies: int) -> Both:
        """A layout of so many turned copies repeats its pattern, so one wedge with the strictest gains will do."""
        if per_lobe not in self._grids:
            search = Search(self.solved.array, self.solved.requirements, per_lobe=per_lobe, may_project=True)
            self._grids[per_lobe] = Samples.join([sweep.grid_samples(sweep.inside) for sweep in search.sweeps])
        samples = self._grids[per_lobe]
        k, gains = self._of(samples)
        k = np.abs(k) * np.exp(1j * (np.angle(k) % (2 * math.pi / math.lcm(copies, 2))))
        has_extent = np.array([any(shape.points is None for shape in part.shapes) for part in self.solved.requirements])
        apart = np.where(has_extent[samples.owner], samples.owner, -1 - np.arange(len(k)))
        cell = self.lobe / per_lobe
        kept = np.sort(
            distinct(np.column_stack([k.real, k.imag, apart * cell]), cell, np.abs(gains) * (1 - _NEARER * np.abs(k)))
        )
        kept = kept[np.argsort(np.abs(k[kept]), kind="stable")]
        return self._split(samples[kept], k[kept], gains[kept])

    def nearest(self, per_lobe: float) -> float:
        """How far from the beam the ceilings begin."""
        sizes = [np.hypot(lobes.u, lobes.v)[lobes.gains > 0] for lobes in self.grid(per_lobe, 1)]
        return float(max(np.concatenate(sizes).min(initial=2), 1e-9))

    def _of(self, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
        """u + j v, and the gain."""
        brief = self.solved
        assert brief.domain is not None
        scan = self.brief.scan
        k = (
            samples.directions - brief.domain.beam
            if scan is None
            else scan.offsets(samples.directions) @ scan.frame[:2]
        )
        gains = replace(brief, margin=1 / brief.gains[0]).strays(samples)
        is_line = self.brief.array.outline.kind == "line"
        return k[:, 0] + 1j * k[:, 1] * (not is_line), np.where(brief.has_role("floor")[samples.owner], -gains, gains)

    def _split(self, samples: Samples, k: np.ndarray, gains: np.ndarray) -> Both:
        is_lowered = self.solved.has_role("lowered")[samples.owner]
        lowered, fixed = (
            Lobes(*(each[own].astype(np.float32) for each in (k.real, k.imag, gains)))
            for own in (is_lowered, ~is_lowered)
        )
        return lowered, fixed

    def peaks(self, positions: np.ndarray) -> Both:
        """The true ones that are nearly the highest of their requirements, for positions (n, 2) in wavelengths."""
        array = self.solved.array
        places = np.pad(positions, ((0, 0), (0, 1)))
        if (scan := self.brief.scan) is not None:
            places = places @ scan.frame.T * scan.stretch
        moved = ArrayModel(places, 1.0, array.element, None, array.gains.polarization)
        moved.outline = array.outline
        brief = self.solved.on(moved)
        survey = self.search.on(moved).survey(brief.to_solved(brief.steering))
        peaks = self.brief.attained(
            survey.peaks(_HIGH * np.minimum(survey.highest, np.where(brief.has_role("lowered"), math.inf, 1)), _NEWTON)
        )
        return self._split(peaks, *self._of(peaks))

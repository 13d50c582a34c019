"""The directions at which the masks are imposed so far, with their rows."""

from __future__ import annotations

import numpy as np

from .. import checks
from ..requirements.requirement import Samples
from .basis import Basis


class WorkingSet:
    """rows x + offset is (F - target) / level, turned in phase. Where that makes it real, `is_real` is set."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self.brief = basis.problem.brief
        self.samples = Samples.join([])
        self.rows = np.empty((0, basis.size), complex)
        self.offset = np.empty(0, complex)
        self.is_real = np.empty(0, bool)
        self.dual = np.empty((0, 3))
        self.beam = None if self.brief.domain is None else basis.rows(self.brief.domain.beam[None])
        self.roles = np.array([part.role for part in self.brief.requirements], str)

    def __len__(self) -> int:
        return len(self.samples)

    def has(self, role: str) -> np.ndarray:
        return (self.roles == role)[self.samples.owner]

    def evaluate(self, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
        rows, offset = self.basis.split(lambda mixing: self.brief.responses(samples, mixing))
        if self.beam is not None and self.basis.problem.is_change and samples.target.any():
            # A target is relative to F(beam), which is free here.
            rows = rows - samples.target[:, None] * self.beam[0]
            offset = offset - samples.target * self.beam[1]
        else:
            offset = offset - samples.target
        rows /= samples.level[:, None]
        return rows, offset / samples.level

    def add(self, samples: Samples) -> None:
        if not len(samples):
            return
        remedy = "Use fewer elements or Points, groups, or a problem with more symmetry."
        checks.fits(4 * (len(self) + len(samples)) * self.basis.size, "The working set of directions", remedy)
        rows, offset = self.evaluate(samples)
        turn = np.exp(-0.5j * np.angle(np.einsum("ij,ij->i", rows, rows) + offset**2))
        rows *= turn[:, None]
        offset = offset * turn
        stray = np.einsum("ij,ij->i", rows.imag, rows.imag) + offset.imag**2
        is_real = stray <= 1e-20 * (np.einsum("ij,ij->i", rows.real, rows.real) + offset.real**2 + 1e-6)
        self.samples = Samples.join([self.samples, samples])
        self.rows = np.concatenate([self.rows, rows])
        self.offset = np.concatenate([self.offset, offset])
        self.is_real = np.concatenate([self.is_real, is_real])
        self.dual = np.concatenate([self.dual, np.zeros((len(samples), 3))])

    def keep(self, kept: np.ndarray) -> None:
        self.samples = self.samples[kept]
        self.rows, self.offset, self.is_real, self.dual = (
            part[kept] for part in (self.rows, self.offset, self.is_real, self.dual)
        )

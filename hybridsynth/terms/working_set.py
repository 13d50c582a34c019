"""The directions at which the masks are imposed so far, with their rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..requirements.samples import Samples
from .basis import Basis

_ROUNDING = 1e-20  # of a row's power: an imaginary part this small is none


@dataclass(frozen=True)
class WorkingSet:
    """rows x + offset is (F - target) / level in each part, turned in phase. Where that is real, `is_real` is set."""

    samples: Samples
    rows: np.ndarray  # (m, parts, unknowns)
    offset: np.ndarray  # (m, parts)
    is_real: np.ndarray
    dual: np.ndarray  # the multipliers of each sample's cone at the last solve, its head first

    @classmethod
    def of(cls, basis: Basis, samples: Samples) -> WorkingSet:
        _require_room(basis, len(samples))
        rows, offset = relative_rows(basis, samples)
        turn = np.exp(-0.5j * np.angle(np.einsum("mpn,mpn->mp", rows, rows) + offset**2))
        rows *= turn[..., None]
        offset = offset * turn
        real, imag = (
            np.einsum("mpn,mpn->m", part(rows), part(rows)) + (part(offset) ** 2).sum(1) for part in (np.real, np.imag)
        )
        is_real = imag <= _ROUNDING * (real + 1e-6)
        return cls(samples, rows, offset, is_real, np.zeros((len(samples), 1 + 2 * rows.shape[1])))

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, kept: np.ndarray) -> WorkingSet:
        return WorkingSet(self.samples[kept], self.rows[kept], self.offset[kept], self.is_real[kept], self.dual[kept])

    def extended(self, basis: Basis, samples: Samples) -> WorkingSet:
        if not len(samples):
            return self
        _require_room(basis, len(self) + len(samples))
        new = WorkingSet.of(basis, samples)
        return WorkingSet(
            Samples.join([self.samples, samples]),
            np.concatenate([self.rows, new.rows]),
            np.concatenate([self.offset, new.offset]),
            np.concatenate([self.is_real, new.is_real]),
            np.concatenate([self.dual, new.dual]),
        )

    def fields(self, x: np.ndarray) -> np.ndarray:
        """(F - target) / level: shape (m, parts)."""
        return (self.rows.reshape(-1, len(x)) @ x).reshape(self.offset.shape) + self.offset


def _require_room(basis: Basis, count: int) -> None:
    remedy = "Use fewer elements or Points, groups, or a problem with more symmetry."
    checks.fits(4 * count * basis.size, "The working set of directions", remedy)


def relative_rows(basis: Basis, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    """(A, b) with (F - target) / level = A x + b, of shapes (m, parts, unknowns) and (m, parts)."""
    rows, offset = basis.split(lambda mixing: basis.tapering.brief.rows(samples, mixing))
    if basis.beam is not None and basis.tapering.is_change and samples.target.any():
        # A target is relative to F(beam), which is free here.
        rows[:, 0] -= samples.target[:, None] * basis.beam[0]
        offset[:, 0] -= samples.target * basis.beam[1]
    else:
        offset[:, 0] -= samples.target
    rows /= samples.level[:, None, None]
    return rows, offset / samples.level[:, None]

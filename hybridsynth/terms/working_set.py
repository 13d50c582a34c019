"""The directions at which the masks are imposed so far, with their rows."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import checks
from ..kernels.transforms import Sampled
from ..requirements.samples import Samples
from .basis import Basis

_ROUNDING = 1e-20  # of a row's power: an imaginary part this small is none


class Tails(NamedTuple):
    """At these places of a working set, |F - target| / level is the norm of value[source] + offset, each (m, k)."""

    samples: np.ndarray
    source: np.ndarray
    offset: np.ndarray


@dataclass(frozen=True)
class WorkingSet(ABC):
    samples: Samples
    dual: np.ndarray  # the multipliers of each sample's cone at the last solve, its head first

    def __len__(self) -> int:
        return len(self.samples)

    @abstractmethod
    def __getitem__(self, kept: np.ndarray) -> WorkingSet: ...

    @abstractmethod
    def extended(self, basis: Basis, samples: Samples) -> WorkingSet: ...

    @abstractmethod
    def fields(self, x: np.ndarray) -> np.ndarray:
        """(F - target) / level, each turned in phase: shape (m, parts)."""

    @abstractmethod
    def tails(self, samples: np.ndarray, basis: Basis, sources: Callable[[np.ndarray], np.ndarray]) -> Iterator[Tails]:
        """For places that have one owner. `sources` takes on dense rows."""

    @property
    def sampled(self) -> Sampled | None:
        """The rows, if they are not written out."""
        return None


@dataclass(frozen=True)
class WrittenSet(WorkingSet):
    """rows x + offset is (F - target) / level in each part, turned in phase. Where that is real, `is_real` is set."""

    rows: np.ndarray  # (m, parts, unknowns)
    offset: np.ndarray  # (m, parts)
    is_real: np.ndarray

    @classmethod
    def of(cls, basis: Basis, samples: Samples) -> WrittenSet:
        _require_room(basis, len(samples))
        rows, offset = relative_rows(basis, samples)
        turn = np.exp(-0.5j * np.angle(np.einsum("mpn,mpn->mp", rows, rows) + offset**2))
        rows *= turn[..., None]
        offset = offset * turn
        real, imag = (
            np.einsum("mpn,mpn->m", part(rows), part(rows)) + (part(offset) ** 2).sum(1) for part in (np.real, np.imag)
        )
        is_real = imag <= _ROUNDING * (real + 1e-6)
        return cls(samples, np.zeros((len(samples), 1 + 2 * rows.shape[1])), rows, offset, is_real)

    def __getitem__(self, kept: np.ndarray) -> WrittenSet:
        return WrittenSet(self.samples[kept], self.dual[kept], self.rows[kept], self.offset[kept], self.is_real[kept])

    def extended(self, basis: Basis, samples: Samples) -> WrittenSet:
        if not len(samples):
            return self
        _require_room(basis, len(self) + len(samples))
        new = WrittenSet.of(basis, samples)
        return WrittenSet(
            Samples.join([self.samples, samples]),
            np.concatenate([self.dual, new.dual]),
            np.concatenate([self.rows, new.rows]),
            np.concatenate([self.offset, new.offset]),
            np.concatenate([self.is_real, new.is_real]),
        )

    def fields(self, x: np.ndarray) -> np.ndarray:
        return (self.rows.reshape(-1, len(x)) @ x).reshape(self.offset.shape) + self.offset

    def tails(self, samples: np.ndarray, basis: Basis, sources: Callable[[np.ndarray], np.ndarray]) -> Iterator[Tails]:
        """A field that is real needs half the rows."""
        parts = len(basis.tapering.brief.parts[self.samples.owner[samples[0]]])
        is_real = self.is_real[samples]
        for some, halves in ((samples[is_real], [np.real]), (samples[~is_real], [np.real, np.imag])):
            if len(some):
                pieces = list(itertools.product(halves, range(parts)))
                source = [sources(half(self.rows)[some, part]) for half, part in pieces]
                offset = [half(self.offset)[some, part] for half, part in pieces]
                yield Tails(some, np.column_stack(source), np.column_stack(offset))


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

"""Directions at which requirements are imposed or judged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Samples:
    directions: np.ndarray  # (m, 3)
    scale: np.ndarray  # the frequency, as a multiple of the design frequency
    level: np.ndarray
    target: np.ndarray
    score: np.ndarray
    owner: np.ndarray  # the index of the requirement

    def __len__(self) -> int:
        return len(self.scale)

    def __getitem__(self, keep: Any) -> Samples:
        return Samples(*(getattr(self, name)[keep] for name in _COLUMNS))

    @classmethod
    def join(cls, parts: Sequence[Samples]) -> Samples:
        if len(parts) == 1:
            return parts[0]
        if not parts:
            empty = np.empty(0)
            return cls(np.empty((0, 3)), empty, empty, empty.astype(complex), empty, empty.astype(int))
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS))


_COLUMNS = tuple(column.name for column in fields(Samples))

"""Directions at which requirements are imposed or judged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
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

    def rescaled(self, factors: np.ndarray, are_floors: np.ndarray) -> Samples:
        """With the scores that they would have if each requirement's field were multiplied by its factor."""
        return replace(self, score=rescaled(self.score, factors[self.owner], are_floors[self.owner]))

    @classmethod
    def join(cls, parts: Sequence[Samples]) -> Samples:
        if len(parts) == 1:
            return parts[0]
        if not parts:
            empty = np.empty(0)
            return cls(np.empty((0, 3)), empty, empty, empty.astype(complex), empty, empty.astype(int))
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS))


_COLUMNS = tuple(column.name for column in fields(Samples))


def rescaled(score: np.ndarray, factor: np.ndarray, is_floor: np.ndarray) -> np.ndarray:
    return np.where(is_floor, factor * score + 2 * (1 - factor), factor * score)

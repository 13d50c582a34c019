"""Targets that vary, but are data. Unlike a user's function, they can be proved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays.array import Array


@dataclass(frozen=True, eq=False)
class FieldOf:
    """The field of given weights, as a target. A class, unlike a closure, can go to another process."""

    array: Array
    weights: np.ndarray
    component: str

    def __call__(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        return self.array.field(self.weights, theta, phi, self.component)

"""The components of the field that a mask can bound."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Component(NamedTuple):
    """Its level is the 2-norm of its `parts`, each of which is linear in the weights."""

    parts: tuple[str, ...]
    adjective: str


COMPONENTS = {
    "co": Component(("co",), "co-polar"),
    "cross": Component(("cross",), "cross-polar"),
    "total": Component(("co", "cross"), "total"),
}


def combined(component: str, fields: Sequence[np.ndarray]) -> np.ndarray:
    """The complex field of a component that has one part, and the size of any other."""
    if len(COMPONENTS[component].parts) == 1:
        return fields[0]
    return np.sqrt(sum(np.abs(field) ** 2 for field in fields))


def heading(fields: np.ndarray) -> np.ndarray:
    """Unit vectors u (m, parts) with u . F = |F|, for fields (m, parts). Where F = 0, u is the first part."""
    sizes = np.linalg.norm(fields, axis=1, keepdims=True)
    return np.where(sizes > 0, fields.conj() / (sizes + 1e-300), np.eye(fields.shape[1])[0])

"""The smallest change that brings the 2-norm of a few fields down to a bound."""

from __future__ import annotations

import numpy as np


def smallest_change(rows: np.ndarray, fields: np.ndarray, bound: float) -> np.ndarray | None:
    """The x of least norm with |fields + rows x| <= bound, real if the rows are; None if there is none.

    With rows = U S V^H and c = U^H fields, the residual is c / (1 + m S^2) for the multiplier m, and the
    reciprocal of its norm is so nearly linear in m that Newton's method needs a few steps.
    """
    right, sizes, left = np.linalg.svd(rows.conj().T, full_matrices=False)
    kept = sizes > 1e-15 * sizes[0]
    right = right[:, kept]
    sizes = sizes[kept]
    left = left[kept]
    parts = left @ fields
    room = bound**2 - np.linalg.norm(fields - parts @ left.conj()) ** 2
    if room <= 0:
        return None
    powers = np.abs(parts) ** 2
    squares = sizes**2
    multiplier = 0.0
    for _ in range(200):
        damping = 1 / (1 + multiplier * squares)
        residual = powers @ damping**2
        if residual <= room * (1 + 1e-12):
            return -right @ (multiplier * sizes * damping * parts)
        multiplier += residual * ((residual / room) ** 0.5 - 1) / (powers @ (squares * damping**3))
    return None

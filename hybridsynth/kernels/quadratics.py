"""How high a quadratic gets over the box [-1, 1]^d."""

from __future__ import annotations

import numpy as np

from .jit import kernel

_SWEEPS = 4  # of coordinate ascent; the bound holds after any number


@kernel
def box_tops(terms: np.ndarray, top: np.ndarray, where: np.ndarray, work: np.ndarray) -> None:
    """An upper bound `top` (m,) on each quadratic, and a point `where` (d, m) at or near its maximum.

    `terms` (t, m) runs over 1, each x_i, and each x_i x_j with i <= j. `work` is (d + 2, d).

    About that point q = value + g . e - e . A e. Elimination finds how much each diagonal entry of A lacks of
    making it positive semidefinite, and what it lacks is all that the quadratic part can add.
    """
    d = len(where)
    g, x = work[d], work[d + 1]
    for cell in range(len(top)):
        k = 1 + d
        for i in range(d):
            g[i] = terms[1 + i, cell]
            x[i] = 0.0
            for j in range(i, d):
                work[i, j] = work[j, i] = -terms[k, cell] * (1.0 if i == j else 0.5)
                k += 1
        value = terms[0, cell]
        for turn in range(_SWEEPS * d):
            i = turn % d
            at_zero = g[i] + 2 * work[i, i] * x[i]  # the slope along x_i where x_i = 0
            new = at_zero / (2 * work[i, i]) if abs(at_zero) < 2 * work[i, i] else 1.0 if at_zero > 0 else -1.0
            step = new - x[i]
            value += step * (g[i] - work[i, i] * step)
            x[i] = new
            for j in range(d):
                g[j] -= 2 * work[i, j] * step
        done = 0  # a bit for each coordinate that is eliminated
        for _ in range(d):
            i = -1
            for j in range(d):
                if not done >> j & 1 and (i < 0 or work[j, j] > work[i, i]):
                    i = j
            done |= 1 << i
            pivot = work[i, i] if work[i, i] > 1e-300 else 1e-300
            for j in range(d):
                if not done >> j & 1 and abs(work[i, j]) > pivot:
                    pivot = abs(work[i, j])
            lack = pivot - work[i, i]
            up, down = 1 - x[i], -1 - x[i]
            up, down = up * (g[i] + lack * up), down * (g[i] + lack * down)
            value += up if up > down else down
            where[i, cell] = x[i]
            for j in range(d):
                for k in range(d):
                    if not (done >> j | done >> k) & 1:
                        work[j, k] -= work[j, i] * (work[i, k] / pivot)
        top[cell] = value

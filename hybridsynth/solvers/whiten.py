"""A change of unknowns that makes the rows orthonormal.

Normal equations square the condition number, which very deep levels and superdirective optima cannot afford.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .program import Point, Program


def whitened(solve: Callable[[Program, Point, float], Point], program: Program, guess: Point, accuracy: float) -> Point:
    n = program.n
    used = np.flatnonzero(program.source >= 0)
    source = program.source[used]
    dense = program.source[used] >= n
    rows = np.zeros((len(used), n))
    rows[dense] = program.rows[source[dense] - n]
    rows[np.flatnonzero(~dense), source[~dense]] = 1
    rows *= program.gain[used, None]
    curvature = np.diag(program.curvature) if program.curvature.ndim == 1 else program.curvature
    values, vectors = np.linalg.eigh(curvature)
    root = (vectors * np.sqrt(np.maximum(values, 1e-16 * values.max() + 1e-30))).T
    stack = np.vstack([rows, program.equalities[:, :n], root])
    left, sizes, right = np.linalg.svd(stack, full_matrices=False)
    basis = right.T / sizes
    # The new origin is the least-squares point, so that large offsets cancel here and not in the solver.
    scalars = guess.x[n:]
    centred = np.where(
        np.isin(used, program.heads), (program.offset + program.lead @ scalars)[used] - 1, program.offset[used]
    )
    wanted = np.concatenate([-centred, program.rhs - program.equalities[:, n:] @ scalars, np.zeros(n)])
    origin = np.concatenate([basis @ (wanted @ left), np.zeros(len(scalars))])
    gradient = program.curve(origin) + program.cost
    source = np.full(len(program.source), -1)
    source[used] = n + np.arange(len(used))
    changed = replace(
        program,
        rows=np.ascontiguousarray(left[: len(used)]),
        source=source,
        gain=np.ones(len(source)),
        offset=program.offset + program.apply(origin),
        equalities=np.hstack([left[len(used) : -n], program.equalities[:, n:]]),
        rhs=program.rhs - program.equalities @ origin,
        curvature=left[-n:].T @ left[-n:],
        cost=np.concatenate([gradient[:n] @ basis, gradient[n:]]),
        constant=program.constant + origin @ (gradient + program.cost) / 2,
    )
    start = Point(np.concatenate([np.zeros(n), scalars]), np.zeros(len(guess.z)), np.zeros(len(guess.nu)))
    point = solve(changed, start, accuracy)
    # The error is judged here, where rounding in the residuals is small. The peak search checks the field.
    x = origin + np.concatenate([basis @ point.x[:n], point.x[n:]])
    return Point(x, point.z, point.nu, changed.error(point))

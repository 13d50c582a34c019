"""OSQP, for problems whose constraints are all linear. It starts from the guess's unknowns and multipliers."""

from __future__ import annotations

import threading
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .program import Point, Program

# OSQP keeps the caller's Ctrl-C handler in one global, so two solves at once would lose it.
_ONE_AT_A_TIME = threading.Lock()
_ITERATIONS = 20_000  # at one tolerance
_ALL_ITERATIONS = 3 * _ITERATIONS  # beyond this the dense solver finishes sooner


def solve(program: Program, guess: Point, accuracy: float) -> Point:
    with _ONE_AT_A_TIME:
        return _solve(program, guess, accuracy)


def _solve(program: Program, guess: Point, accuracy: float) -> Point:
    if (program.sizes > 2).any():
        raise InputError(
            'solver="osqp" takes only linear constraints, and this problem has second-order cones: its '
            'pattern or its weights are complex, or it sets min_efficiency or joint. Use solver="auto".'
        )
    import osqp
    from scipy import sparse

    # |tail| <= head is the two rows head + tail >= 0 and head - tail >= 0; a priced head is a new unknown.
    entries = len(program.source)
    pairs = program.heads[program.sizes == 2]
    free = program.priced_heads
    where = (
        np.concatenate([np.arange(entries), pairs, pairs + 1]),
        np.concatenate([np.arange(entries), pairs + 1, pairs]),
    )
    signs = np.ones(len(where[0]))
    signs[pairs + 1] = -1
    split = sparse.csr_matrix((signs, where), shape=(entries, entries))
    cones = split @ sparse.hstack([program.matrix(), sparse.identity(entries, format="csc")[:, free]])
    equalities = sparse.csr_matrix(np.hstack([program.equalities, np.zeros((len(program.rhs), len(free)))]))
    curvature = sparse.diags(program.curvature) if program.curvature.ndim == 1 else sparse.csc_matrix(program.curvature)
    curvature = sparse.csc_matrix(sparse.triu(curvature))
    curvature.resize(cones.shape[1], cones.shape[1])
    solver = osqp.OSQP()
    solver.setup(
        P=curvature,
        q=np.concatenate([program.cost, program.price[program.price > 0]]),
        A=sparse.csc_matrix(sparse.vstack([cones, equalities])),
        l=np.concatenate([-(split @ program.offset), program.rhs]),
        u=np.concatenate([np.full(entries, np.inf), program.rhs]),
        verbose=False,
        eps_abs=1e-3,
        eps_rel=1e-3,
        max_iter=_ITERATIONS,
        adaptive_rho_interval=50,  # by count and not by the clock, so that runs repeat
    )
    rows = split @ guess.z / np.repeat(program.sizes, program.sizes)
    solver.warm_start(x=np.concatenate([guess.x, program.slack(guess.x)[free]]), y=-np.concatenate([rows, guess.nu]))
    # Its "solved" refers to its own residuals, so tighten them until our check agrees.
    best = Point(guess.x * np.nan, guess.z, guess.nu)
    iterations = 0
    for tolerance in 10.0 ** np.arange(-4, -11, -1):
        solver.update_settings(eps_abs=tolerance, eps_rel=tolerance)
        result = solver.solve(raise_error=False)
        iterations += result.info.iter
        if result.info.status == "interrupted":
            raise KeyboardInterrupt
        if "infeasible" in result.info.status:
            break
        point = Point(
            np.array(result.x[: len(guess.x)]), -(split.T @ result.y[:entries]), -np.array(result.y[entries:])
        )
        point = replace(point, error=program.error(point))
        best = min(best, point, key=lambda candidate: candidate.error)
        if best.error <= accuracy or iterations > _ALL_ITERATIONS:
            break
    return best

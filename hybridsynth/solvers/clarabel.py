"""Clarabel through CVXPY: a back end to choose, and the fallback."""

from __future__ import annotations

import numpy as np

from .program import Point, Program


def solve(program: Program, guess: Point, accuracy: float) -> Point:
    import cvxpy as cp

    x = cp.Variable(len(program.cost))
    matrix = program.matrix()
    amplitudes = x[: program.n]
    objective = program.cost @ x
    if program.curvature.ndim == 1:
        from scipy.sparse import diags

        curvature = diags(program.curvature, format="csc")
    else:
        curvature = (program.curvature + program.curvature.T) / 2
    objective += cp.quad_form(amplitudes, curvature, assume_PSD=True) / 2
    groups = []
    constraints = []
    kinds = 2 * program.sizes + (program.price > 0)
    for kind in np.unique(kinds):
        size, priced = divmod(kind, 2)
        entries = program.heads[kinds == kind] + np.arange(size)[:, None]
        s = matrix[entries.ravel()] @ x + program.offset[entries.ravel()]
        s = cp.reshape(s, entries.shape, order="C")
        head = cp.Variable(entries.shape[1]) if priced else s[0]
        if priced:
            objective += program.price[kinds == kind] @ head
        constraints.append(head >= 0 if size == 1 else cp.SOC(head, s[1:], axis=0))
        groups.append(entries)
    equalities = [program.equalities @ x == program.rhs] if len(program.rhs) else []
    problem = cp.Problem(cp.Minimize(objective), constraints + equalities)
    # Its absolute gap of 1e-8 would stop it early on a small objective. Solving step by step avoids CVXPY's
    # warning of an inaccurate result, which we judge ourselves and could not silence in one thread alone.
    options = {"tol_gap_abs": 1e-13, "tol_gap_rel": min(accuracy / 10, 1e-8)}
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts=options)
    solution = chain.invert(chain.solve_via_data(problem, data, solver_opts=options), inverse)
    if solution.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        return Point(guess.x * np.nan, guess.z, guess.nu)
    problem.unpack(solution)
    z = np.empty(len(program.source))
    for entries, constraint in zip(groups, constraints, strict=True):
        parts = [constraint.dual_value] if len(entries) == 1 else constraint.dual_value
        z[entries] = np.vstack([np.reshape(part, (-1, entries.shape[1])) for part in parts])
    nu = -np.atleast_1d(equalities[0].dual_value) if equalities else guess.nu
    return Point(np.array(x.value), z, nu)

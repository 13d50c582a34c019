"""Two of the real jobs in CVXPY, on a grid of four samples to a lobe. Nothing here imports the package."""

import warnings

import cvxpy as cp
import numpy as np
from peers import vectors

_POLYGON = 16  # sides that stand for a disc in a linear program


def _lattice(side):
    x, y = np.meshgrid(*[(np.arange(side) - (side - 1) / 2) / 2] * 2)
    return np.column_stack([x.ravel(), y.ravel()])


def _grid(side):
    """Unit vectors over the half-space. A lobe is 2 / side wide in u and in v."""
    u, v = (each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, 4 * side + 1)] * 2))
    visible = u**2 + v**2 <= 1
    return np.column_stack([u, v, np.sqrt(np.maximum(1 - u**2 - v**2, 0))])[visible]


def _solve(problem, options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(**options)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise cp.SolverError(problem.status)


def steered(side, options):
    """The level on the grid. Opposite elements have conjugate tapers, which halves the unknowns and makes F real."""
    beam = vectors(35, 20)[0]
    directions = _grid(side)
    directions = directions[directions @ beam <= np.cos(np.radians(192 / side))]
    half = _lattice(side)[: side * side // 2]
    phases = 2 * np.pi * (directions - beam)[:, :2] @ half.T
    rows = np.hstack([np.cos(phases), -np.sin(phases)]) * directions[:, 2:] / beam[2] / len(half)
    tapers, level = cp.Variable((len(half), 2)), cp.Variable()
    if options["solver"] in ("PIQP", "HIGHS"):
        turns = 2 * np.pi * np.arange(_POLYGON) / _POLYGON
        bounds = tapers @ np.array([np.cos(turns), np.sin(turns)]) <= 2
    else:
        bounds = cp.norm(tapers, axis=1) <= 2
    field = rows @ cp.vec(tapers, order="F")
    constraints = [field <= level, field >= -level, bounds, cp.sum(tapers[:, 0]) == len(half)]
    _solve(cp.Problem(cp.Minimize(level), constraints), options)
    return 20 * np.log10(level.value)


def flat_top(side, options):
    """The level on the grid, and the solves: fix the phases under the floor, solve, and repeat until it stands.

    It has the best start that we know, one element near the middle. The weights are real, so half the sky is enough.
    """
    directions = _grid(side)
    directions = directions[directions[:, 1] >= 0]
    positions = _lattice(side)
    rows = np.exp(2j * np.pi * directions[:, :2] @ positions.T)
    theta = np.degrees(np.arccos(directions[:, 2]))
    top, sides = rows[theta <= 15], rows[theta >= 25]
    weights, level = cp.Variable(side * side), cp.Variable()
    ceilings = [cp.abs(top @ weights) <= 10 ** (0.5 / 20), cp.abs(sides @ weights) <= level]
    field = top[:, np.linalg.norm(positions, axis=1).argmin()]
    levels = [np.inf]
    while len(levels) < 3 or levels[-2] - levels[-1] > 0.02:
        along = (top * np.exp(-1j * np.angle(field))[:, None]).real
        _solve(cp.Problem(cp.Minimize(level), [*ceilings, along @ weights >= 10 ** (-0.5 / 20)]), options)
        field = top @ weights.value
        levels.append(20 * np.log10(level.value))
    return levels[-1], len(levels) - 1

"""The first iterate and the first working set."""

from __future__ import annotations

import numpy as np

from ..closed_form.response import damped_change
from ..requirements.requirement import Samples
from ..search.search import ROUGH, Search
from .formulation import Formulation

_STEPS = 3
_DEPTH = 0.12  # of the highest lobe: where closed-form control tries to put those that are to be lowered


def first_iterate(form: Formulation, search: Search) -> float:
    """Set the formulation's x and working set. Returns the level that the lowered ceilings start at."""
    problem = form.problem
    working = form.working
    form.x = plain(form)
    peaks, level = _peaks(form, search, form.x)
    if problem.settings.warm_start and problem.is_convex and not problem.is_change and len(peaks):
        form.x, peaks, level = _warm(form, search, peaks, level)
    # Few directions bind on a large array, so its set starts smaller than the number of unknowns.
    count = max(int(np.clip(2 * form.basis.size, 150, 300)), form.basis.size // 4)
    working.add(search.thin(peaks, 0.5)[:count])
    # A floor or a target has no peaks to start from.
    shaped = np.array([part.role == "floor" or part.target is not None for part in problem.brief.requirements], bool)
    if shaped.any():
        grid = search.grid(3)
        working.add(search.thin(grid[shaped[grid.owner]], 0.5))
    return level


def plain(form: Formulation) -> np.ndarray:
    """The most efficient x that gives the beam, or no change."""
    if form.problem.is_change or form.working.beam is None:
        return np.zeros(form.basis.size)
    rows, rhs = form.equalities([])
    shares = rows / form.basis.multiplicity
    return np.linalg.lstsq(shares @ rows.T, rhs, rcond=None)[0] @ shares


def _peaks(form: Formulation, search: Search, x: np.ndarray) -> tuple[Samples, float]:
    peaks = search.survey(form.basis.weights(x)).peaks(0, ROUGH)
    return peaks, float(peaks.score[(form.working.roles == "lowered")[peaks.owner]].max(initial=0)) or 1.0


def _warm(form: Formulation, search: Search, peaks: Samples, level: float) -> tuple[np.ndarray, Samples, float]:
    """Closed-form steps, each the smallest change that puts the highest lobes where they are wanted.

    The lobes then lie nearer where the optimum will have them. A sparse or irregular array cannot lower them
    all at once, and keeps its plain start.
    """
    wanted = np.where(form.working.roles == "lowered", _DEPTH * level, 1)
    high = search.thin(peaks[peaks.score > 0.5 * wanted[peaks.owner]], 0.5)[:60]
    if not len(high):
        return form.x, peaks, level
    rows, offset = form.working.evaluate(high)
    root = np.sqrt(form.basis.multiplicity)
    x = form.x
    change = damped_change(np.vstack([rows.real, rows.imag]) / root, form.equalities([])[0] / root)
    for _ in range(_STEPS):
        fields = rows @ x + offset
        excess = fields * np.minimum(wanted[high.owner] / (np.abs(fields) + 1e-300) - 1, 0)
        x = x + change @ np.concatenate([excess.real, excess.imag]) / root
    moved, new_level = _peaks(form, search, x)
    if (moved.score / wanted[moved.owner]).max() > 0.8 * (peaks.score / wanted[peaks.owner]).max():
        return form.x, peaks, level
    return x, moved, new_level

"""Zhang's iterative synthesis: put the worst lobes on their masks, and repeat."""

from __future__ import annotations

import math

import numpy as np

from ..analysis.brief import Brief
from ..regions.shapes import distance_to
from ..requirements.samples import Samples
from ..search.search import Search
from ..search.sweep import Effort
from .response import nearest_solution, real_system, wanted_fields

_STEPS = 400
_PATIENCE = 40  # steps without headway


def controlled(brief: Brief, weights: np.ndarray, held: np.ndarray, aim: float) -> tuple[np.ndarray, int]:
    """The first weights with every score below `aim`, or else the best; and the number of steps taken."""
    search = brief.search()
    best = (math.inf, weights)
    improved = 0
    weights = _opened(brief, search, weights / brief.response(weights), held)
    for step in range(_STEPS):
        weights = weights / brief.response(weights)
        survey = search.survey(weights)
        peaks = survey.peaks(1.0, Effort(False, 0) if survey.highest.max(initial=0) > aim else Effort())
        worst = peaks.score.max(initial=0)
        if worst <= aim and np.abs((held @ weights).real).max(initial=0) < 1e-6:
            return weights, step
        improved = step if worst - 1 < 0.95 * (best[0] - 1) else improved
        best = min(best, (worst, weights), key=lambda pair: pair[0])
        if step - improved > _PATIENCE:
            break
        weights = _step(brief, weights, search.thin(peaks[peaks.score > 1], 0.25)[: max(1, len(weights) // 2)], held)
    return best[1], step


def _opened(brief: Brief, search: Search, weights: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Weights with no null under a floor, which steps that keep each point's phase could never fill.

    They are the least-squares fit to the floors, with the phase of a source at the array's centre, and to zero
    elsewhere.
    """
    roles = brief.has_role("floor")
    if not roles.any() or search.survey(weights).highest[roles].max() < 1.7:
        return weights
    grid = search.thin(search.grid(), 0.3)
    floors = [shape for part in brief.requirements if part.role == "floor" for shape in part.shapes]
    is_floor = roles[grid.owner]
    grid = grid[is_floor | (distance_to(floors, grid.directions) > 1e-9)]
    offset = grid.directions - (0 if brief.domain is None else brief.domain.beam)
    phases = np.exp(2j * math.pi * offset @ brief.array.aperture.centre)
    shares = np.where(roles[grid.owner], 10, 1) / grid.level
    rows = brief.rows_along(grid, weights)
    wanted = np.where(roles[grid.owner], 1.06 * grid.level * phases, grid.target)
    fitted = np.linalg.lstsq(rows * shares[:, None], wanted * shares, rcond=1e-3)[0]
    return _with_beam(brief, fitted / brief.response(fitted), held)


def _with_beam(brief: Brief, weights: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The nearest weights with F(beam) = 1 and a level axis."""
    if brief.domain is None:
        return weights
    return nearest_solution(*real_system(brief.at_beam[None], np.ones(1), held), weights, 1e-12)


def _step(brief: Brief, weights: np.ndarray, peaks: Samples, held: np.ndarray) -> np.ndarray:
    """The smallest change that puts each peak a little inside its mask."""
    rows = brief.rows_along(peaks, weights)
    inside = 0.99 if brief.is_shaped else 0.97
    is_floor = brief.has_role("floor")[peaks.owner]
    levels = peaks.level * np.where(is_floor, 1 / inside, inside)
    fields = peaks.target + levels * np.exp(1j * np.angle(rows @ weights - peaks.target))
    if brief.domain is not None:
        fields = np.where(peaks.target == 0, wanted_fields(weights, brief.at_beam, rows, levels), fields)
        rows = np.vstack([brief.at_beam, rows])
        fields = np.append(1, fields)
    # Peaks that crowd together are fitted in the mean; the beam and its axis are kept regardless.
    return _with_beam(brief, nearest_solution(*real_system(rows, fields, held), weights, 0.02), held)

"""The first iterate and the first working set."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays.pattern import responses
from ..closed_form.response import damped_change
from ..requirements.samples import Samples
from ..search.search import ROUGH, Search
from ..terms.basis import Basis
from ..terms.working_set import relative_rows
from .problem import Problem

_STEPS = 3  # closed-form steps; more move the lobes no nearer the optimum's
_DEPTH = 0.12  # of the highest lobe: where closed-form control tries to put those that are to be lowered
_CONTROLLED = 60  # the highest lobes, which the steps move
_WORTH_KEEPING = 0.8  # the steps must leave the worst lobe under this share of its height
_APART = 0.5  # of a lobe, between the first directions
_FIRST_DIRECTIONS = (150, 300)  # two for each unknown, within these
_UNKNOWNS_PER_DIRECTION = 4  # few directions bind on a large array, so there its set starts smaller
_SHAPED_STRIDE = 3  # of the search grid, under a floor or a target
_COVERAGE_PROBES = 300
_ROUNDING = 1e-12  # of the beam


class Start(NamedTuple):
    x: np.ndarray
    samples: Samples
    level: float  # of the lowered ceilings at x
    plain_power: float  # 1 / efficiency of the most efficient weights


def first_iterate(problem: Problem, basis: Basis, search: Search) -> Start:
    """The user's start, or the most efficient weights, moved by closed-form steps if that helps; and their peaks."""
    plain = _most_efficient(problem, basis)
    x = plain if problem.start is None else _nearest(problem, basis, problem.start, plain)
    peaks = search.survey(basis.weights(x)).peaks(0, ROUGH)
    may_warm = problem.settings.warm_start and problem.is_convex and not problem.tapering.is_change
    if may_warm and x is plain and len(peaks):
        x, peaks = _warmed(problem, basis, search, x, peaks)
    count = max(int(np.clip(2 * basis.size, *_FIRST_DIRECTIONS)), basis.size // _UNKNOWNS_PER_DIRECTION)
    samples = [search.thin(peaks, _APART)[:count]]
    # A floor or a target has no peaks to start from.
    shaped = np.array([part.role == "floor" or part.target is not None for part in problem.brief.requirements], bool)
    if shaped.any():
        grid = search.grid(_SHAPED_STRIDE)
        samples.append(search.thin(grid[shaped[grid.owner]], _APART))
    power = basis.power(plain) if problem.brief.coverage is None else _beams_to_cover(problem, samples[-1])
    level = _level(problem, peaks)
    if problem.drive is not None:
        level = max(level, problem.drive_of(basis.weights(x)), math.sqrt(power))
    return Start(x, Samples.join(samples), level, power)


def _beams_to_cover(problem: Problem, floors: Samples) -> float:
    """About how many separate beams a coverage holds. Each takes its share of the power."""
    directions = floors.directions[floors.owner == 0]
    rows = responses(problem.brief.array, directions[:: 1 + len(directions) // _COVERAGE_PROBES])
    rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    return float(1 / (np.abs(rows @ rows.conj().T) ** 2).mean()) if rows.any() else 1.0


def _most_efficient(problem: Problem, basis: Basis) -> np.ndarray:
    """The x of least power that gives the beam, or no change."""
    if problem.tapering.is_change or basis.beam is None:
        return np.zeros(basis.size)
    rows, values = problem.beam.equalities(basis, basis.whole)
    shares = rows / basis.multiplicity
    return np.linalg.lstsq(shares @ rows.T, values, rcond=None)[0] @ shares


def _nearest(problem: Problem, basis: Basis, weights: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """The x nearest the weights that gives the beam. If the limits leave nothing of them, it is `plain`."""
    if problem.given.reference == "peak":  # a difference beam is scaled to its slope
        rows, values = problem.beam.equalities(basis, basis.whole)
        halves = np.column_stack([basis.nearest(weights), basis.nearest(1j * weights)])
        x = halves @ np.linalg.lstsq(rows @ halves, values, rcond=None)[0]
    else:
        x = basis.nearest(problem.given.to_solved(weights))
    if basis.beam is not None:
        rows, values = problem.beam.equalities(basis, basis.whole)
        for movable in (x != 0, True):  # if it can, an element that is off stays so
            if np.abs(miss := values - rows @ x).max() > _ROUNDING:
                x = x + movable * np.linalg.lstsq(rows * movable, miss, rcond=None)[0]
    return x if x.any() else plain


def _level(problem: Problem, peaks: Samples) -> float:
    return float(peaks.score[problem.brief.has_role("lowered")[peaks.owner]].max(initial=0)) or 1.0


def _warmed(
    problem: Problem, basis: Basis, search: Search, plain: np.ndarray, peaks: Samples
) -> tuple[np.ndarray, Samples]:
    """Closed-form steps, each the smallest change that puts the highest lobes where they are wanted.

    The lobes then lie nearer where the optimum will have them. A sparse or irregular array cannot lower them
    all at once, and keeps its plain start.
    """
    wanted = np.where(problem.brief.has_role("lowered") & (problem.drive is None), _DEPTH * _level(problem, peaks), 1)
    high = search.thin(peaks[peaks.score > wanted[peaks.owner] / 2], _APART)[:_CONTROLLED]
    if not len(high):
        return plain, peaks
    rows, offset = relative_rows(basis, high)
    flat = rows.reshape(-1, basis.size)
    root = np.sqrt(basis.multiplicity)
    held = problem.beam.equalities(basis, basis.whole)[0]
    change = damped_change(np.vstack([flat.real, flat.imag]) / root, held / root)
    x = plain
    for _ in range(_STEPS):
        fields = (flat @ x).reshape(offset.shape) + offset
        shrink = np.minimum(wanted[high.owner] / (np.linalg.norm(fields, axis=1) + 1e-300) - 1, 0)
        excess = (fields * shrink[:, None]).ravel()
        x = x + change @ np.concatenate([excess.real, excess.imag]) / root
    moved = search.survey(basis.weights(x)).peaks(0, ROUGH)
    before, after = ((found.score / wanted[found.owner]).max() for found in (peaks, moved))
    return (x, moved) if after <= _WORTH_KEEPING * before else (plain, peaks)

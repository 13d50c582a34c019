"""Branch and bound: drop each cell whose bound is no worse than the worst witness, and split the others."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..enclosures.cells import Cells
from ..kernels.threads import on_every_core
from ..regions.grids import SAMPLES_PER_LOBE
from ..requirements.samples import Samples
from ..search.search import require_few_terms
from .terrain import USUAL_DEPTH, Assessment, Terrain

SMALLEST = 5e-10  # half the width of a cell that counts as a point: directions are resolved to 1e-9 radians

_BUDGET_PER_FIRST_CELL = 100  # an ordinary proof takes 2 to 8
_LEAST_BUDGET = 10_000_000  # cells times (4 + kinds), which is a few seconds' work
_WORTH_A_ROUND = 2000  # cells; fewer are split further, as Python's share of a round is about that of these
_MOST_HALVINGS = 5
_USUAL_ROUNDS = 3  # a cell that is open after these may hold a step, where its error never shrinks,
_HOPEFULS = 32  # so this many of the highest get a witness whatever their error
_NO_FLOOR = 0.01  # under this share of a floor, its gap no longer shrinks with the field


class OverBudgetError(Exception):
    """The proof would take too many cells."""


class Budget:
    """The cells that one proof may assess."""

    def __init__(self, first_cells: int, kinds: int) -> None:
        self.left = max(_BUDGET_PER_FIRST_CELL * first_cells, _LEAST_BUDGET // (4 + kinds))

    def spend(self, cells: int) -> None:
        self.left -= cells
        if self.left < 0:
            raise OverBudgetError


class Witnesses:
    """The worst sample so far, and all that exceed a claimed score."""

    def __init__(self, claimed: float = math.inf) -> None:
        self.claimed = claimed
        self.worst = Samples.join([])
        self.over: list[Samples] = []

    @property
    def score(self) -> float:
        return float(self.worst.score.max(initial=-math.inf))

    def add(self, samples: Samples) -> None:
        if len(samples) and samples.score.max() > self.score:
            self.worst = samples[[samples.score.argmax()]]
        if (exceeds := samples.score > self.claimed).any():
            self.over.append(samples[exceeds])


def highest_score(terrains: Sequence[Terrain], found: Witnesses, gap: float) -> float:
    """A bound on the score over all the terrains, within the share `gap` of the worst witness, which joins `found`."""
    live = [(terrain, terrain.first_cells(_field_that_matters(terrain, found))) for terrain in terrains]
    budget = Budget(sum(len(cells) for _, cells in live), max((each.array.gains.kinds for each in terrains), default=1))
    require_affordable(live)
    highest = -math.inf
    for count in itertools.count():
        if not live:
            break
        budget.spend(sum(len(cells) for _, cells in live))
        assessed = [
            (terrain, cells.free, _assessed(terrain, cells, found, count >= _USUAL_ROUNDS)) for terrain, cells in live
        ]
        live = []
        for terrain, free, assessment in assessed:
            cells = Cells(assessment.centre, assessment.half, free)
            bound = assessment.bound - _rounding(terrain, found)
            is_open = ~(bound <= _enough(terrain, found.score, gap))  # a bound of NaN closes nothing
            highest = max(highest, bound[~is_open].max(initial=-math.inf))
            if (is_point := is_open & (terrain.sizes(cells) < SMALLEST)).any():
                found.add(_corners(terrain, cells[is_point]))
            if (is_open := is_open & ~is_point).any():
                live.append((terrain, split(cells[is_open], assessment.coarseness[:, is_open])))
    return max(highest, found.score)


def require_affordable(live: Sequence[tuple[Terrain, Cells]]) -> None:
    for terrain, cells in live:
        require_few_terms(terrain.array, len(cells) * SAMPLES_PER_LOBE)


def batches(terrain: Terrain, cells: Cells) -> Iterator[Cells]:
    size = math.ceil(len(cells) / math.ceil(len(cells) / terrain.batch))
    return (cells[start : start + size] for start in range(0, len(cells), size))


def joined(parts: Sequence[Assessment]) -> Assessment:
    return Assessment(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))


def _assessed(terrain: Terrain, cells: Cells, found: Witnesses, with_hopefuls: bool) -> Assessment:
    """Bounds on the cells, and witnesses in those that may beat the worst so far or the claim."""
    if not cells.free:  # separate directions are their own witnesses
        no_edges = np.zeros((0, len(cells)), bool)
        found.add(terrain.witnesses(cells.centre, no_edges, np.zeros(len(cells))))
        settled = np.full(len(cells), -np.inf)
        return Assessment(cells.centre, cells.half, settled, settled, cells.centre, no_edges, cells.half)
    least = _field_that_matters(terrain, found)
    parts = list(batches(terrain, cells))

    def assess(index: int) -> Assessment:
        with np.errstate(all="ignore"):
            return terrain.assess(parts[index], least)

    assessed = dict(on_every_core(assess, range(len(parts))))
    whole = joined([assessed[index] for index in range(len(parts))])
    to_beat = min(found.score, found.claimed)
    chosen = 2 * whole.estimate - whole.bound > to_beat  # by more than the error
    if with_hopefuls or not len(found.worst):
        chosen &= len(found.worst) > 0
        chosen[np.argsort(-whole.bound)[:_HOPEFULS]] = True
        chosen[np.argsort(-whole.estimate)[:_HOPEFULS]] = True
        chosen &= whole.bound > to_beat
    if chosen.any():
        sizes = terrain.sizes(Cells(whole.centre, whole.half, cells.free)[chosen])
        found.add(terrain.witnesses(whole.points[:, chosen], whole.pressed[:, chosen], sizes))
    return whole


def _corners(terrain: Terrain, cells: Cells) -> Samples:
    """All that is known of cells too small to split. They hold a point where the model itself jumps, such as a pole."""
    corners = itertools.product((-1.0, 1.0), repeat=len(cells.free))
    points = np.hstack([cells.at(np.array(corner)[:, None]) for corner in corners])
    return terrain.witnesses(points, np.zeros((0, points.shape[1]), bool), np.full(points.shape[1], SMALLEST))


def _field_that_matters(terrain: Terrain, found: Witnesses) -> float:
    if not len(found.worst):
        return terrain.field.amplitude / USUAL_DEPTH
    size = max(2 - found.score, _NO_FLOOR) if terrain.requirement.role == "floor" else found.score
    return size * float(found.worst.level[0])


def _rounding(terrain: Terrain, found: Witnesses) -> float:
    """The allowance for rounding, as a score."""
    return terrain.field.rounding / float(found.worst.level[0]) if len(found.worst) else 0.0


def _enough(terrain: Terrain, score: float, gap: float) -> float:
    """The bound at which a cell is dropped."""
    if score == -math.inf:
        return score
    return score + gap * (max(2 - score, _NO_FLOOR) if terrain.requirement.role == "floor" else score)


def split(cells: Cells, coarseness: np.ndarray) -> Cells:
    """Each cell halved along its coarsest parameters, and several times over if there are few."""
    times = int(np.clip(math.log2(_WORTH_A_ROUND / len(cells)) / len(cells.free), 1, _MOST_HALVINGS))
    finer = np.floor(np.log2((coarseness.max(0) + 1e-300) / (coarseness + 1e-300)))
    return cells.split(np.maximum(times - finer, 0).astype(int))

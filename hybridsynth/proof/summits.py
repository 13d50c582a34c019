"""The highest local maximum outside the main lobe, by branch and bound.

A cell is dropped if it lies below the best summit so far, if it slopes throughout, or if it lies within the main
lobe. What is left at a hundredth of a lobe is tried by `highest_summit`.
"""

from __future__ import annotations

import numpy as np

from ..arrays.enclosed import EnclosedPattern
from ..enclosures.cells import Cells
from ..enclosures.enclosure import Enclosure
from ..regions.grids import ON_EDGE
from ..regions.pieces import Piece
from ..requirements.requirement import Requirement
from ..requirements.samples import Samples
from ..requirements.settings import TOLERANCE_DB
from ..search.main_lobe import MainLobe
from .branch import Budget, batches, joined, split
from .prover import gap_for
from .terrain import PHI, THETA, Assessment, Terrain, extents

_LEAF = 1 / 200  # of a lobe: half the width of a cell that is tried and not split
_NOISE = 1000  # times the rounding of the sums: no lobe below this is looked for


def proved_sidelobe(lobe: MainLobe, best: Samples | None) -> Samples | None:
    """The highest sidelobe, from the `best` that a quick search found. It may raise `OverBudgetError`."""
    field = EnclosedPattern(lobe.pattern)
    requirement = Requirement("the pattern", lobe.shapes)
    terrains = (
        Terrain(lobe.pattern, field, requirement, 0, shape, piece, None)
        for shape in lobe.shapes
        for piece in shape.pieces()
    )
    live = [
        (terrain, cells)
        for terrain in terrains
        if (cells := terrain.first_cells(0 if best is None else best.score[0])).free
    ]
    budget = Budget(sum(len(cells) for _, cells in live), field.array.gains.kinds)
    while live:
        terrain, cells = live.pop()
        budget.spend(len(cells))
        least = max(_NOISE * field.rounding, 0 if best is None else best.score[0] * (1 + gap_for(TOLERANCE_DB)))
        with np.errstate(all="ignore"):
            left = joined([_undecided(terrain, batch, lobe, least) for batch in batches(terrain, cells)])
        cells = Cells(left.centre, left.half, cells.free)
        sizes = terrain.sizes(cells)
        is_leaf = sizes < _LEAF * terrain.lobe
        if is_leaf.any():
            tried = terrain.witnesses(left.points[:, is_leaf], left.pressed[:, is_leaf], sizes[is_leaf])
            best = lobe.highest_summit(tried[tried.score > least]) or best
        if not is_leaf.all():
            live.insert(0, (terrain, split(cells[~is_leaf], left.coarseness[:, ~is_leaf])))
    return best


def _undecided(terrain: Terrain, cells: Cells, lobe: MainLobe, least: float) -> Assessment:
    """Of the cells that may hold a sidelobe above `least`."""
    cells, relief, rows = terrain.relief(cells, least)
    whole = terrain.assessed(cells, relief, rows, extents(cells))
    is_open = whole.bound > least
    # A cell with several rows lies on a horizon, where a kink may be a summit.
    plain = np.flatnonzero(is_open[rows] & (np.bincount(rows)[rows] == 1)) if len(rows) else rows
    relief = relief[plain]
    own = cells[rows[plain]]
    decided = relief.slopes(_sides(terrain.piece, own))
    if (bright := np.flatnonzero(~decided & (relief.model.range[0] > lobe.half_power))).size:
        decided[bright] = lobe.holds(terrain.piece.directions(*own.centre[:2, bright]))
    is_open[rows[plain[decided]]] = False
    return Assessment(*(part[..., is_open] for part in whole))


def _sides(piece: Piece, cells: Cells) -> list[Enclosure]:
    """The sides of the piece's box as edges, moved a little inwards so that a cell on one surely meets it."""
    ranges = {THETA: piece.theta} if piece.is_round else {THETA: piece.theta, PHI: piece.phi}
    sides = []
    for index in ranges.keys() & cells.free:
        low, high = ranges[index]
        sides += [low + ON_EDGE - cells.parameter(index), cells.parameter(index) - (high - ON_EDGE)]
    return sides

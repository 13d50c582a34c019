"""Which elements to switch on at equal amplitudes: runs of the swap search race under each symmetry."""

from __future__ import annotations

import math
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from ..convex.problem import Problem
from ..convex.symmetry import Symmetry, symmetries
from ..kernels.swaps import Board, swap_search
from ..kernels.threads import on_every_core
from ..progress import OutOfTimeError, Progress
from ..requirements.samples import Samples
from ..results.result import Stats
from .arena import Arena

# Work is counted in passes over one value, so that every run gives the same result.
_WORK = 4e9
_PASSES_OF_A_STEP = 40  # over the samples,
_WORK_OF_A_BLOCK = 400  # beside those of each block
_WORK_OF_A_PAIR = 50  # and of each pair on the shortlist
_MOST_PAIRS = 1600
_LARGE = 500  # blocks, beyond which the work grows with their count
_STEPS_PER_PAIR = 30  # in all: a small array has soon been seen
_BURST = 2e8  # between two looks at the clock
_SHARES = (0.25, 0.3, 0.35, 0.1)  # of the work: all symmetries, the best two, the best, and then none
_RUNS = 8  # in each of those, for each symmetry
_FEWEST_STEPS = 2  # of a run, for each block
_FILLINGS = 30  # random orders in which blocks are tried for a count
_TAPER = (0.5, 6)  # of the chance that a block starts on: how many nepers it falls to the rim


class Pick(NamedTuple):
    """Lower is better: first the worst score of a fixed mask, from 1, and then that of a lowered one."""

    fixed: float
    lowered: float
    on: np.ndarray  # a flag for each element
    symmetry: int  # the index of the one under which it was found

    @property
    def merit(self) -> tuple[float, float]:
        return self.fixed, self.lowered


class Thinning:
    """For a problem with real tapers and a beam. `spacing` is the least between elements that are on."""

    def __init__(self, problem: Problem, progress: Progress, spacing: float | None = None) -> None:
        self.problem = problem
        self.progress = progress
        self.spacing = spacing
        self.symmetries = symmetries(problem) if problem.settings.symmetry else [Symmetry()]
        self.is_cut_short = False
        self.runs = 0
        self._arenas: dict[int, Arena] = {}
        self._rng = np.random.default_rng(0)

    def arena(self, index: int) -> Arena:
        """That of the first symmetry leaves every element free."""
        if index not in self._arenas:
            self._arenas[index] = Arena(self.problem, self.symmetries[index], self.spacing)
        return self._arenas[index]

    def best(self, count: int, share: float = 1.0, start: np.ndarray | None = None) -> Pick | None:
        """With that `share` of the usual work. None if no such count keeps the groups and the spacing."""
        indices = list(range(len(self.symmetries)))
        found: dict[int, Pick] = {}
        for stage, own in enumerate(_SHARES[:-1]):
            for index in indices:
                if pick := self._raced(index, count, share * own / len(indices), start if stage == 0 else None):
                    found[index] = min(pick, found.get(index, pick), key=lambda each: each.merit)
                    if self._is_done(pick) and pick.on.sum() == count:
                        return pick
            indices = sorted(found, key=lambda index: found[index].merit)[: 2 - stage]
        whole = [pick for pick in found.values() if pick.on.sum() == count]
        if whole and self.is_cut_short:
            return min(whole, key=lambda each: each.merit)
        nearest = min(found.values(), key=lambda each: each.merit).on if found else None
        freed = self._raced(0, count, share * _SHARES[-1], nearest, keeps_start=True)
        return min(
            [*whole, *([freed] if freed and freed.on.sum() == count else [])], key=lambda each: each.merit, default=None
        )

    def stats(self, pick: Pick) -> Stats:
        arena = self.arena(pick.symmetry)
        return Stats(arena.symmetry.order, arena.basis.size, arena.directions, self.runs, "swaps")

    def _is_done(self, pick: Pick) -> bool:
        return self.is_cut_short or (pick.fixed <= 1 and not self.problem.brief.has_role("lowered").any())

    def _raced(
        self, index: int, count: int, share: float, start: np.ndarray | None, keeps_start: bool = False
    ) -> Pick | None:
        """The best of some runs, by its true peaks. It may have fewer elements than the count."""
        arena = self.arena(index)
        board = arena.board()
        blocks, channels, samples = board.rows.shape
        step = _PASSES_OF_A_STEP * channels * samples / 10 + channels * (
            _WORK_OF_A_BLOCK * blocks + _WORK_OF_A_PAIR * min(blocks**2 / 4, _MOST_PAIRS)
        )
        usual = min(
            _WORK * max(len(self.problem.tapering) / _LARGE, 1) / step,
            _STEPS_PER_PAIR * len(self.problem.tapering) ** 2,
        )
        steps = math.ceil(usual * share * self.problem.settings.effort)
        runs = int(np.clip(steps // (_FEWEST_STEPS * blocks), 2, _RUNS * math.ceil(self.problem.settings.effort)))
        starts = [self._filled(arena, count, start if keeps_start or run % 2 == 0 else None) for run in range(runs)]
        jobs = [(on, self._rng.random(math.ceil(steps / runs))) for on in starts if arena.gains @ on > 0]

        def run(number: int) -> tuple[np.ndarray, Samples]:
            on = self._searched(board, *jobs[number], math.ceil(_BURST / step))
            return on, arena.peaks(on)

        with closing(on_every_core(run, range(len(jobs)))) as finished:
            ends = [end for _, end in sorted(finished, key=lambda pair: pair[0])]
        self.runs += len(ends)
        self.progress.round()
        arena.learn(Samples.join([peaks for _, peaks in ends]))
        picks = [self._pick(index, *end) for end in ends]
        return min(picks, key=lambda each: (-each.on.sum(), *each.merit), default=None)

    def _searched(self, board: Board, on: np.ndarray, luck: np.ndarray, burst: int) -> np.ndarray:
        best = on.copy()
        figures = np.full(2, math.inf)
        with suppress(OutOfTimeError):
            for first in range(0, len(luck), burst):
                self.progress.tick()
                swap_search(board, on, best, figures, luck[first : first + burst])
            return best
        self.is_cut_short = True
        return best

    def _pick(self, index: int, on: np.ndarray, peaks: Samples) -> Pick:
        arena = self.arena(index)
        is_lowered = self.problem.brief.has_role("lowered")[peaks.owner]
        flags = on[arena.block] & (arena.block >= 0)
        return Pick(
            float(peaks.score[~is_lowered].max(initial=1)), float(peaks.score[is_lowered].max(initial=0)), flags, index
        )

    def _filled(self, arena: Arena, count: int, start: np.ndarray | None) -> np.ndarray:
        """Flags for blocks that hold as near the count as can be found: those of the start, or mostly central ones."""
        usable = arena.block >= 0

        def mean(values: np.ndarray) -> np.ndarray:
            return np.bincount(arena.block[usable], values[usable]) / arena.sizes

        brief = self.problem.brief
        assert brief.domain is not None
        across = np.cross(brief.array.aperture.positions, brief.domain.beam)
        rims = mean((across**2).sum(1))
        wanted = np.log(arena.gains / arena.sizes + 1e-12) - self._rng.uniform(*_TAPER) * rims / (rims.max() or 1)
        if start is not None:
            wanted += 100 * mean(start.astype(float))
        best = np.zeros(len(wanted), bool)
        for filling in range(_FILLINGS):
            order = np.argsort(-wanted - self._rng.gumbel(size=len(wanted)))
            if filling == _FILLINGS - 1:  # in their own order they pack most tightly
                order = np.arange(len(wanted))
            best = max(best, _packed(arena, order, count), key=lambda on: arena.sizes @ on)
            if arena.sizes @ best > count - arena.sizes.min():
                break
        return best


def _packed(arena: Arena, order: np.ndarray, count: int) -> np.ndarray:
    on = np.zeros(len(order), bool)
    is_barred = arena.conflicts.diagonal().copy() if len(arena.conflicts) else on.copy()
    for block, size in zip(order.tolist(), arena.sizes[order].tolist(), strict=True):
        if size <= count and not is_barred[block]:
            on[block] = True
            count -= size
            if len(arena.conflicts):
                is_barred |= arena.conflicts[block]
    return on

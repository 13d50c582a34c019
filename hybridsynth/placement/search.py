"""The search for free positions: scouts race through ever sharper norms, and the best are shaken and then polished."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import NamedTuple, TypeVar

import numpy as np

from ..kernels.placing import Lobes, Stiffness, descend, laid_out, scores
from ..kernels.quasi_newton import Memory
from ..kernels.threads import on_every_core
from ..progress import OutOfTimeError, Progress
from ..requirements.settings import Settings
from .site import Site
from .waves import Both, Waves

T = TypeVar("T")


class _Heat(NamedTuple):
    stiffness: Stiffness
    per_lobe: float
    steps: int


_HEATS = (
    _Heat(Stiffness(1, 0.1, 0.1), 3, 30),
    _Heat(Stiffness(2, 0.3, 0.3), 3, 50),
    _Heat(Stiffness(3, 1, 1), 4, 70),
    _Heat(Stiffness(4, 3, 3), 5, 100),
    _Heat(Stiffness(5, 10, 10), 7, 150),
)
_SHAKEN_FROM = 3  # the heat at which a layout goes on once it is shaken
_FINISH = (_Heat(Stiffness(6, 30, 30), 10, 400), _Heat(Stiffness(7, 100, 100), 14, 300))
_POLISH = (
    _Heat(Stiffness(7, 100, 100), 20, 200),
    _Heat(Stiffness(8, 300, 1000), 20, 200),
    _Heat(Stiffness(9, 3000, 1e4), 20, 200),
)
_WATCHED = 0.65  # of the highest score: the samples that the finish keeps,
_POLISHED = 0.8  # and the polish
_REFRESHES = 3  # of those, in each heat
_FINISHED = 2  # layouts

# Work is counted in terms of the array factor, so that every run gives the same result.
_WORK = 7e9
_USUAL_COUNT = 100  # beyond which the work grows with the count, to this power
_GROWTH = 1.15
_WORK_OF_A_STEP = 3e4  # beside its terms
_MOST_RUNS = 3000
_SCOUTING = 0.5  # of the work; the rest goes to shaking
_SURVIVORS = 0.6  # of the orders of symmetry, after each round of scouts
_BROOD = 8  # layouts that are shaken at a time
_BURST = 3e8  # between two looks at the clock
_SCOUTING_TIME = 0.6  # the share of a time limit after which the best is finished

_TAPER = (0.5, 3.5)  # nepers
_REACHES = (0.5, 1.3)  # of starts on a roomy site, times the sine at which the ceilings begin,
_LOOSENESS = (1.0, 1.6)  # or in multiples of the reach that just holds the elements
_JITTER = 0.1  # of the mean distance between elements
_SHAKE = (0.1, 0.35)
_PAIRS = 12
_FIRST_SCALE = 0.05
_MARGINS = (
    1e-6,
    1e-5,
    1e-4,
    1e-3,
    1e-2,
)  # of the spacing, by which elements are pushed apart until they surely keep it
_SETTLING_STEPS = 2000
_NO_LOBES = Lobes(*np.empty((3, 0), np.float32))


class Layout(NamedTuple):
    value: float  # the objective of its last heat
    copies: int
    free: np.ndarray


class Placed(NamedTuple):
    """Lower is better: first the worst score of a fixed mask, from 1, and then that of a lowered one."""

    merit: tuple[float, float]
    positions: np.ndarray
    copies: int


class Placement:
    def __init__(self, site: Site, count: int, waves: Waves, settings: Settings, progress: Progress) -> None:
        self.site = site
        self.count = count
        self.waves = waves
        self.progress = progress
        self.copies = site.copies_for(count) if settings.symmetry else [1]
        self.budget = _WORK * settings.effort * max(count / _USUAL_COUNT, 1) ** _GROWTH
        self.most_runs = math.ceil(settings.effort * min(_MOST_RUNS, count**2))
        nearest = waves.nearest(_HEATS[0].per_lobe)
        self.reaches = np.maximum(np.divide(_REACHES, nearest), np.multiply(_LOOSENESS, site.reach_to_pack(count)))
        self.is_roomy = site.reach > self.reaches.mean()
        room = site.room(self.reaches.mean()) / count
        self.apart = room if site.is_line else math.sqrt(room)
        self.is_cut_short = False
        self.runs = 0
        self._work = 0.0
        self._grids: dict[tuple[float, int], Both] = {}
        self._rng = np.random.default_rng(0)

    @property
    def directions(self) -> int:
        return max(sum(len(each.u) for each in grids) for grids in self._grids.values())

    def best(self, packed: np.ndarray) -> Placed:
        """`packed` are positions that fit, for when the site is so tight that no others can be settled."""
        layouts: list[Layout] = []
        copies = self.copies
        while not layouts or self._has_left(_SCOUTING):
            starts = [self._start(k) for k in copies for _ in range(math.ceil(2 / len(copies)))]
            layouts = self._raced(layouts, starts, _HEATS)
            copies = list(dict.fromkeys(layout.copies for layout in layouts))[
                : max(2, math.ceil(len(copies) * _SURVIVORS))
            ]
        while self._has_left(1):
            parents = [layouts[int(len(layouts[:_BROOD]) * self._rng.random() ** 3)] for _ in range(_BROOD)]
            layouts = self._raced(layouts, list(map(self._shaken, parents)), _HEATS[_SHAKEN_FROM:])
        finalists = layouts[:_FINISHED]
        if not self._is_out_of_time():
            finalists = self._each(lambda layout: self._finished(layout, _FINISH), finalists, _FINISH)
        if self._is_out_of_time():
            found = list(map(self._settled, finalists))
        else:
            found = self._each(self._polished, finalists, _POLISH)
        return min([*filter(None, found), self._placed(packed, 1)], key=lambda placed: placed.merit)

    def _placed(self, positions: np.ndarray, copies: int) -> Placed:
        lowered, fixed = (scores(each, np.ascontiguousarray(positions)) for each in self.waves.peaks(positions))
        return Placed((fixed.max(initial=1), lowered.max(initial=0)), positions, copies)

    def _settled(self, layout: Layout) -> Placed | None:
        positions = settled(self.site, self.count, layout)
        return None if positions is None else self._placed(positions, layout.copies)

    def _is_out_of_time(self) -> bool:
        self.is_cut_short |= self.progress.spent > 1
        return self.progress.spent > 1

    def _has_left(self, share: float) -> bool:
        self.is_cut_short |= self.progress.spent > _SCOUTING_TIME
        return self._work < share * self.budget and self.runs < share * self.most_runs and not self.is_cut_short

    def _start(self, copies: int) -> Layout:
        reach = self._rng.uniform(*self.reaches) if self.is_roomy else math.inf
        free = self.site.tapered(self.count, copies, self._rng.uniform(*_TAPER), self._rng.random(), reach)
        return self._jittered(Layout(math.inf, copies, free.ravel()), _JITTER)

    def _shaken(self, layout: Layout) -> Layout:
        return self._jittered(layout, self._rng.uniform(*_SHAKE))

    def _jittered(self, layout: Layout, share: float) -> Layout:
        steps = self._rng.normal(size=(len(layout.free) // 2, 2)) * [1, not self.site.is_line]
        return layout._replace(free=layout.free + share * self.apart * steps.ravel())

    def _raced(self, layouts: list[Layout], starts: list[Layout], heats: Sequence[_Heat]) -> list[Layout]:
        def run(layout: Layout) -> Layout:
            for heat in heats:
                layout = self._descended(layout, self._grids[heat.per_lobe, layout.copies], heat)
            return layout

        ends = self._each(run, starts, heats)
        for layout in starts:
            self._work += sum(
                heat.steps * self._work_of_a_step(self._grids[heat.per_lobe, layout.copies]) for heat in heats
            )
        self.runs += len(starts)
        return _unlike(sorted([*layouts, *ends], key=lambda layout: layout.value))

    def _work_of_a_step(self, lobes: Both) -> float:
        return self.count * sum(len(each.u) for each in lobes) + _WORK_OF_A_STEP

    def _each(self, task: Callable[[Layout], T], layouts: list[Layout], heats: Sequence[_Heat]) -> list[T]:
        for key in {(heat.per_lobe, layout.copies) for heat in heats for layout in layouts} - self._grids.keys():
            self._grids[key] = self.waves.grid(*key)
        with closing(on_every_core(lambda number: task(layouts[number]), range(len(layouts)))) as finished:
            ends = dict(finished)
        self.progress.round()
        return [ends[number] for number in range(len(layouts))]

    def _descended(self, layout: Layout, lobes: Both, heat: _Heat) -> Layout:
        free = layout.free.copy()
        memory = Memory.blank(_PAIRS, np.empty((0, len(free))), _FIRST_SCALE)
        ground = self.site.ground(self.count, layout.copies)
        burst = math.ceil(_BURST / self._work_of_a_step(lobes))
        value = math.inf
        with suppress(OutOfTimeError):
            for done in range(0, heat.steps, burst):
                self.progress.tick()
                value = descend(
                    *lobes, ground, _as_compiled(heat.stiffness), free, memory, min(burst, heat.steps - done)
                )
            return Layout(value, layout.copies, free)
        self.is_cut_short = True
        return Layout(value, layout.copies, free)

    def _positions(self, layout: Layout) -> np.ndarray:
        return laid_out(self.site.ground(self.count, layout.copies), layout.free)

    def _finished(
        self, layout: Layout, heats: Sequence[_Heat], share: float = _WATCHED, has_peaks: bool = False
    ) -> Layout:
        """On the samples of a fine grid that are high, or have been; and on the true peaks."""
        peaks = [(_NO_LOBES, _NO_LOBES)]
        for heat in heats:
            grids = self._grids[heat.per_lobe, layout.copies]
            watched = [np.zeros(len(grid.u), bool) for grid in grids]
            for _ in range(_REFRESHES):
                positions = self._positions(layout)
                lowered, fixed = (scores(grid, positions) for grid in grids)
                watched[0] |= lowered >= share * lowered.max(initial=0)
                watched[1] |= (fixed >= share) | (len(fixed) < len(lowered) / 10)
                peaks += [self.waves.peaks(positions)] if has_peaks else []
                first, second = (
                    _joined([Lobes(*(each[own] for each in grid)), *(found[side] for found in peaks[-_REFRESHES:])])
                    for side, (grid, own) in enumerate(zip(grids, watched, strict=True))
                )
                layout = self._descended(layout, (first, second), heat._replace(steps=heat.steps // _REFRESHES))
        return layout

    def _polished(self, layout: Layout) -> Placed | None:
        """The best that any of the heats leaves, once it keeps the spacing and the outline."""
        found = []
        for heat in _POLISH:
            layout = self._finished(layout, [heat], _POLISHED, has_peaks=True)
            found.append(self._settled(layout))
        return min(filter(None, found), key=lambda placed: placed.merit, default=None)


def settled(site: Site, count: int, layout: Layout) -> np.ndarray | None:
    """Positions near the layout's that keep the spacing and the outline exactly, if there are any."""
    if site.is_line:
        return _on_the_line(site, np.sort(laid_out(site.ground(count, layout.copies), layout.free)[:, 0]))
    free = layout.free.copy()
    for margin in _MARGINS:
        ground = site.ground(count, layout.copies, margin)
        memory = Memory.blank(_PAIRS, np.empty((0, len(free))), _FIRST_SCALE * site.spacing**2)
        descend(_NO_LOBES, _NO_LOBES, ground, Stiffness(0, 0.0, 1.0), free, memory, _SETTLING_STEPS)
        if site.takes(positions := laid_out(ground, free)):
            return positions
    return None


def _on_the_line(site: Site, x: np.ndarray) -> np.ndarray:
    """Less the spacings, the places must only rise."""
    spacing = min(site.spacing * (1 + 1e-12), 2 * site.radius / max(len(x) - 1, 1))
    steps = spacing * np.arange(len(x))
    rising = (np.maximum.accumulate(x - steps) + np.minimum.accumulate((x - steps)[::-1])[::-1]) / 2
    x = np.minimum(np.clip(rising, -site.radius, site.radius - steps[-1]) + steps, site.radius)
    return np.column_stack([x, np.zeros(len(x))])


def _unlike(layouts: list[Layout]) -> list[Layout]:
    """Of those with all but the same value, which have found one optimum, the first."""
    return [
        layout
        for layout, before in zip(layouts, [None, *layouts], strict=False)
        if before is None or not layout.value - before.value < 1e-4
    ]


def _joined(parts: list[Lobes]) -> Lobes:
    return Lobes(*map(np.concatenate, zip(*parts, strict=True)))


def _as_compiled(stiffness: Stiffness) -> Stiffness:
    """Whole numbers among its fields would be another type to Numba."""
    return Stiffness(stiffness.squarings, float(stiffness.masks), float(stiffness.ground))

"""One solve: what it aims at, and the program that the terms write for it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..solvers.program import Side
from .assembly import BEAM, LEVEL, NO_SOURCE, NORM, ONE, Assembly, Scalar
from .basis import Basis, Support
from .working_set import WorkingSet


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise t + power * (noise power) + prices . |x| + pull * (distance from the circle).

    t scales the "lowered" ceilings, or "all" fixed masks (to see whether they can be met), or nothing.
    """

    scales: Literal["lowered", "all"] | None = None
    power: float = 0.0
    level: float = 1.0  # the lowered ceilings are at this times t
    slack: float = 1.0  # the fixed ceilings are at this times their level
    prices: np.ndarray | None = None  # for each block
    pull: float = 0.0
    hold_beam: bool = False  # keep F(beam) = 1 also in a change
    anchor: np.ndarray | None = None  # the x about which terms that are not convex are made linear, for a cone solver
    support: Support | None = None  # None frees every block
    aim: float | None = None  # the share by which a peak may exceed what the solution claims; None is the usual

    @property
    def relief(self) -> np.ndarray:
        """How far a fixed mask gives way, in multiples of its level: |F| / level <= BEAM + relief.

        To scale it by t would give t BEAM, which is not linear if the beam is free. BEAM + t - 1 has the same t = 1.
        """
        return LEVEL - ONE if self.scales == "all" else (self.slack - 1) * BEAM


MEET_THE_MASKS = Goal("all", power=1e-5)  # with just enough weight on power to keep the weights finite


class Stage(Assembly):
    """The program of one goal on one working set. Its unknowns x are the columns of `support`.

    `start` is the x, over all the basis's columns, from which it is solved.
    """

    def __init__(self, basis: Basis, goal: Goal, working: WorkingSet, start: np.ndarray) -> None:
        self.start = start
        self.basis = basis
        self.goal = goal
        self.working = working
        self.support = goal.support or basis.whole
        super().__init__(len(self.support.kept), working.sampled)
        self.placed: list[tuple[np.ndarray, np.ndarray]] = []  # samples of the working set, and their entries
        self.guards: list[int] = []  # entries of rows that the problem itself does not ask for

    @property
    def near(self) -> np.ndarray:
        """The x about which a term is made linear if no engine takes it as it is."""
        return self.start if self.goal.anchor is None else self.goal.anchor

    def free(self, rows: np.ndarray) -> np.ndarray:
        """Of rows over all the basis's columns, those that are unknowns."""
        return rows if self.n == self.basis.size else rows[..., self.support.kept]

    def bound_fields(self, samples: np.ndarray, head: np.ndarray, gain: float = 1.0, side: Side = Side.INSIDE) -> None:
        """gain |F - target| / level <= head, at samples of the working set that have one owner."""
        if len(samples):
            for some, source, offset in self.working.tails(samples, self.basis, self._free_sources):
                margin = self.margins(some) * (gain if side is Side.OUTSIDE else -gain)
                self.place(some, self.cones(head + margin, source, gain, gain * offset, side=side))

    def margins(self, samples: np.ndarray) -> np.ndarray | float:
        """What each must keep in hand for the hardware's errors, as a sum of scalars in multiples of its level."""
        brief = self.basis.tapering.brief
        return np.outer(brief.strays(self.working.samples[samples]), self.weights_norm) if brief.margin else 0.0

    @property
    def weights_norm(self) -> np.ndarray:
        """A bound on the norm of the weights themselves."""
        tapering = self.basis.tapering
        return NORM * tapering.unit / math.sqrt(tapering.power_unit)

    def bound_norm(self, head: np.ndarray, share: float = 1.0) -> None:
        """sqrt(share / efficiency) <= head."""
        tapers = self.free_tapers
        tapering = self.basis.tapering
        gain = np.sqrt(share * self.free(self.basis.shares))
        offset = gain * np.column_stack([tapers.start.real, tapers.start.imag])[tapers.columns >= 0]
        # What the start has beyond the free columns cannot change, and takes one entry.
        whole = share * tapering.power_unit * (tapering.members @ np.abs(tapering.start) ** 2)
        rest = math.sqrt(max(whole - offset @ offset, 0))
        source = np.append(np.arange(self.n), NO_SOURCE)
        self.cones(head, source[None], np.append(gain, 0), np.append(offset, rest))

    def _free_sources(self, rows: np.ndarray) -> np.ndarray:
        return self.sources(self.free(rows))

    def place(self, samples: np.ndarray, entries: np.ndarray) -> None:
        """Note which entries stand for which samples, so that their multipliers can start the next solve."""
        self.placed.append((samples, entries))

    @cached_property
    def unplaced(self) -> np.ndarray:
        """Once all rows are written, a flag for each entry that stands for no sample."""
        flags = np.ones(self.entries, bool)
        for _, entries in self.placed:
            flags[entries] = False
        return flags

    def guard(self, scalars: np.ndarray) -> None:
        """scalars >= 0, only to keep the solver from a useless extreme. No bound may rest on it."""
        self.guards.append(int(self.linear(scalars, NO_SOURCE)[0, 0]))

    @cached_property
    def anchor_phases(self) -> np.ndarray | None:
        """Each label's phase at the anchor."""
        return None if self.goal.anchor is None else np.exp(1j * np.angle(self.basis.tapers(self.goal.anchor)))

    @cached_property
    def free_tapers(self) -> Tapers:
        return self._tapers(self.support.blocks, self.support.columns)

    @cached_property
    def limited_tapers(self) -> Tapers:
        """Those that limits bind. A block that is not free is off, but in a change it keeps its start."""
        count = len(self.basis.leaders)
        if not self.basis.tapering.is_change or len(self.support.blocks) == count:
            return self.free_tapers
        columns = np.full((count, 2), -1)
        columns[self.support.blocks] = self.support.columns
        return self._tapers(np.arange(count), columns)

    def _tapers(self, blocks: np.ndarray, columns: np.ndarray) -> Tapers:
        labels = self.basis.leaders[blocks]
        return Tapers(labels, columns, self.basis.tapering.start[labels])

    def discs(
        self, tapers: Tapers, radius: np.ndarray, price: np.ndarray | None = None, side: Side = Side.INSIDE
    ) -> None:
        """|a| <= radius for each taper, with as few entries as it needs."""
        radius = np.broadcast_to(radius, (len(tapers.labels), len(Scalar)))
        offset = np.column_stack([tapers.start.real, tapers.start.imag])
        is_real = (tapers.columns[:, 1] < 0) & (tapers.start.imag == 0)
        for chosen, size in ((is_real, 1), (~is_real, 2)):
            if chosen.any():
                prices = 0.0 if price is None else price[chosen]
                self.cones(radius[chosen], tapers.columns[chosen, :size], 1.0, offset[chosen, :size], prices, side)

    def beyond(self, tapers: Tapers, edge: np.ndarray, sign: int = 1) -> None:
        """Re a >= edge for each taper, or with a sign of -1, Re a <= edge."""
        if len(tapers.labels):
            self.linear(sign * (np.outer(tapers.start.real, ONE) - edge), tapers.columns[:, 0], sign)


class Tapers(NamedTuple):
    """a = start + x[columns] . (1, j), for the first label of each of some blocks."""

    labels: np.ndarray
    columns: np.ndarray
    start: np.ndarray

    def where(self, chosen: np.ndarray) -> Tapers:
        return Tapers(self.labels[chosen], self.columns[chosen], self.start[chosen])

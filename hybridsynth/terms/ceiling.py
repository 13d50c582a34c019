"""Ceilings on the pattern."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .assembly import BEAM, LEVEL
from .mask import MaskTerm
from .stage import Goal, Stage


class Ceiling(MaskTerm):
    """|F - target| / level <= BEAM + relief, at each sample."""

    def add_rows(self, stage: Stage) -> None:
        self._add_cones(stage, BEAM + stage.goal.relief)

    def _add_cones(self, stage: Stage, head: np.ndarray, gain: float = 1.0) -> None:
        """gain |F - target| / level <= head. A field that is real needs half the rows."""
        working = stage.working
        own = self.samples(stage)
        parts = len(stage.basis.tapering.brief.parts[self.owner])
        is_real = working.is_real[own]
        for samples, halves in ((own[is_real], [np.real]), (own[~is_real], [np.real, np.imag])):
            if len(samples):
                pieces = list(itertools.product(halves, range(parts)))
                source = [stage.sources(stage.free(half(working.rows)[samples, part])) for half, part in pieces]
                offset = [gain * half(working.offset)[samples, part] for half, part in pieces]
                stage.place(samples, stage.cones(head, np.column_stack(source), gain, np.column_stack(offset)))


class Lowered(Ceiling):
    """|F - target| / level <= goal.level * LEVEL: a ceiling that the objective pushes down, so nothing breaks it."""

    def add_rows(self, stage: Stage) -> None:
        if stage.goal.scales != "all":  # which asks only whether the fixed masks can be met
            self._add_cones(stage, LEVEL, 1 / stage.goal.level)

    def claimed(self, goal: Goal, t: float) -> float:
        return math.inf if goal.scales == "all" else t * goal.level

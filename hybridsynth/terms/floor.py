"""Floors under the pattern."""

from __future__ import annotations

import math

import numpy as np

from ..arrays.components import heading
from ..solvers.program import Side
from .assembly import BEAM, LEVEL, ONE
from .mask import MaskTerm
from .stage import Goal, Stage
from .working_set import WrittenSet


class Floor(MaskTerm):
    """|F| / level >= BEAM - relief, at each sample.

    That is not convex. About an anchor, the rows bound the part of F along its value there, which is enough.
    """

    @property
    def is_convex(self) -> bool:
        return False

    def least(self, goal: Goal) -> np.ndarray:
        return BEAM - goal.relief

    def add_rows(self, stage: Stage) -> None:
        samples = self.samples(stage)
        if stage.goal.anchor is None:
            stage.bound_fields(samples, self.least(stage.goal), side=Side.OUTSIDE)
            return
        assert isinstance(stage.working, WrittenSet)
        if not len(samples):
            return
        own = stage.working[samples]
        along = heading(own.fields(stage.goal.anchor))
        rows = np.einsum("mp,mpn->mn", along, stage.free(own.rows)).real
        scalars = np.outer((along * own.offset).sum(1).real, ONE) - self.least(stage.goal) - stage.margins(samples)
        stage.place(samples, stage.linear(scalars, stage.sources(rows)))


class CoverageFloor(Floor):
    """It sets the scale to which the other masks refer, so there is nothing to judge."""

    def least(self, goal: Goal) -> np.ndarray:
        return BEAM

    def claimed(self, goal: Goal, t: float) -> float:
        return 1.0


class DrivenFloor(Floor):
    """|F| / level >= the drive: a floor in dBi or dBW."""

    def least(self, goal: Goal) -> np.ndarray:
        return goal.level * LEVEL

    def add_rows(self, stage: Stage) -> None:
        if stage.goal.scales != "all":
            super().add_rows(stage)

    def claimed(self, goal: Goal, t: float) -> float:
        return math.inf if goal.scales == "all" else 1.0

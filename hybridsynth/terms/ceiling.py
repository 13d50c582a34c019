"""Ceilings on the pattern."""

from __future__ import annotations

import math

from .assembly import BEAM, LEVEL
from .mask import MaskTerm
from .stage import Goal, Stage


class Ceiling(MaskTerm):
    """|F - target| / level <= BEAM + relief, at each sample."""

    def add_rows(self, stage: Stage) -> None:
        stage.bound_fields(self.samples(stage), BEAM + stage.goal.relief)


class Lowered(Ceiling):
    """|F - target| / level <= goal.level * LEVEL: a ceiling that the objective pushes down, so nothing breaks it."""

    def add_rows(self, stage: Stage) -> None:
        if stage.goal.scales != "all":  # which asks only whether the fixed masks can be met
            stage.bound_fields(self.samples(stage), LEVEL, 1 / stage.goal.level)

    def claimed(self, goal: Goal, t: float) -> float:
        return math.inf if goal.scales == "all" else t * goal.level

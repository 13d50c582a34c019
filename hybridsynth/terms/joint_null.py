"""One bound on several directions together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..analysis.brief import Joint
from ..analysis.reading import Reading
from ..regions.directions import describe
from .action import Action, same
from .assembly import LEVEL, ONE
from .basis import Basis
from .stage import Stage
from .term import Term
from .verdict import LevelFinding


@dataclass(frozen=True, eq=False)
class JointNull(Term):
    """|F at all the directions| / level <= 1, where 1 is the starting F(beam)."""

    joint: Joint

    def rows(self, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
        """(A, b) with F / level = A x + b."""
        rows, offset = basis.rows(self.joint.directions)
        level = 10 ** (self.joint.level_db / 20)
        return rows / level, offset / level

    def add_rows(self, stage: Stage) -> None:
        rows, offset = stage.basis.once(self.rows)
        rows = stage.free(rows)
        head = LEVEL if stage.goal.scales == "all" else stage.goal.slack * ONE
        source = stage.sources(np.vstack([rows.real, rows.imag]))
        stage.cones(head, source[None], 1.0, np.concatenate([offset.real, offset.imag]))

    def judge(self, reading: Reading) -> LevelFinding:
        joint = self.joint
        array = reading.brief.array
        margin_db = -reading.joint_excess_db
        worst = joint.directions[np.abs(reading.joint_fields).argmax()]
        angles = array.domain(worst).angles(worst)
        return LevelFinding.of(
            joint.name,
            "ceiling",
            joint.level_db,
            margin_db,
            angles,
            describe(*angles),
            margin_db >= -reading.tolerance_db,
        )

    def is_kept_by(self, action: Action) -> bool:
        directions = self.joint.directions
        before, after = (points[np.lexsort(points.round(9).T)] for points in (directions, directions @ action.matrix.T))
        return same(before, after)

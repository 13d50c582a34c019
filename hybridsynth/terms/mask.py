"""What ceilings and floors share: each bounds one component of the field over one region."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..analysis.brief import Brief
from ..analysis.reading import Reading
from ..regions.directions import describe
from ..requirements.masks import UNITS
from ..requirements.requirement import decibels
from ..requirements.samples import Samples
from .action import Action
from .stage import Goal, Stage
from .term import Term
from .verdict import LevelFinding


@dataclass(frozen=True, eq=False)
class MaskTerm(Term):
    """`owner` is the index of its requirement in the brief."""

    owner: int

    def samples(self, stage: Stage) -> np.ndarray:
        """Its own places in the working set."""
        return np.flatnonzero(stage.working.samples.owner == self.owner)

    def claimed(self, goal: Goal, t: float) -> float:
        """The score that a solution claims throughout the region."""
        return max(t, 1) if goal.scales == "all" else goal.slack

    def judge(self, reading: Reading) -> LevelFinding:
        proof = reading.proofs[self.owner]
        requirement = reading.brief.requirements[self.owner]
        met = requirement.role == "lowered" or requirement.excess_db(proof.bound) <= reading.tolerance_db
        return finding_at(reading.brief, proof.worst, met)

    def is_kept_by(self, action: Action) -> bool:
        brief = action.tapering.brief
        requirement = brief.requirements[self.owner]
        return (
            requirement.target is None
            and action.probes.are_kept(requirement, action.matrix)
            and all(map(action.keeps_part, brief.parts[self.owner]))
        )


def finding_at(brief: Brief, sample: Samples, met: bool) -> LevelFinding:
    """What to tell a user of one sample."""
    requirement = brief.requirements[sample.owner[0]]
    direction = sample.directions[0]
    if brief.scan is None:
        limit_db = decibels(sample.level[0]) + requirement.offset_db
        angles = (brief.domain or brief.array.domain(direction)).angles(direction)
        where = describe(*angles) + (f" at {brief.array.at_scale(sample.scale[0])}" if brief.band else "")
    else:
        assert isinstance(requirement.level_db, float)
        limit_db = requirement.level_db
        angles = (math.nan, math.nan)
        where = brief.scan.describe(direction, sample.owner[0])
    margin_db = -requirement.excess_db(sample.score[0])
    unit = UNITS[requirement.reference]
    return LevelFinding.of(requirement.name, requirement.role, limit_db, margin_db, angles, where, met, unit)

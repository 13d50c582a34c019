"""The size of the weights, to which masks in dBi and dBW refer.

An engine holds the field at the beam and lowers the drive, with those ceilings in step. The weights are then scaled
up until the drive is 1, so the least drive is the most gain or EIRP.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..analysis.reading import Reading
from .assembly import LEVEL
from .basis import Basis
from .stage import Stage
from .term import Limit, Term


class Drive(Term, ABC):
    reference: ClassVar[str]

    def add_rows(self, stage: Stage) -> None:
        if stage.goal.scales != "all":  # which asks only whether the relative masks can be met
            self._bound(stage)

    @abstractmethod
    def _bound(self, stage: Stage) -> None:
        """drive <= goal.level * LEVEL."""

    @abstractmethod
    def power_at_one(self, basis: Basis) -> float:
        """The largest 1 / efficiency of weights whose drive is 1."""


class PeakDrive(Drive):
    """|a| for each taper."""

    reference = "eirp"

    def _bound(self, stage: Stage) -> None:
        stage.discs(stage.free_tapers, stage.goal.level * LEVEL)

    def power_at_one(self, basis: Basis) -> float:
        return float(basis.tapering.members.sum() * basis.tapering.power_unit)


class TotalDrive(Drive):
    """The norm of the tapers. Gain masks hold only if it comes out equal to its bound, which a pull brings about."""

    reference = "gain"

    def _bound(self, stage: Stage) -> None:
        goal = stage.goal
        shares = stage.free(stage.basis.shares)
        stage.cones(LEVEL, np.arange(stage.n)[None], np.sqrt(shares) / goal.level)
        if goal.pull and goal.anchor is not None:
            heading = shares * stage.free(goal.anchor) / np.sqrt(stage.basis.power(goal.anchor))
            stage.minimise(cost=-goal.pull * heading / goal.level, scalars=goal.pull * LEVEL)

    def power_at_one(self, basis: Basis) -> float:
        return 1.0


class FullDrive(Limit):
    """|w| <= 1 in the result, which its scale sees to."""

    def strain(self, reading: Reading) -> tuple[float, str]:
        sizes = np.abs(reading.weights)
        return sizes.max() - 1, f"element {sizes.argmax()} has {sizes.max():.4g} of full drive"

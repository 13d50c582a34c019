"""A floor under the efficiency."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..analysis.reading import Reading
from ..errors import InputError
from .assembly import BEAM
from .basis import Basis
from .stage import Stage
from .tapering import Tapering
from .term import Limit


@dataclass(frozen=True, eq=False)
class LeastEfficiency(Limit):
    """sqrt(least * power_unit * sum |a|^2) <= BEAM."""

    least: float

    def add_rows(self, stage: Stage) -> None:
        stage.bound_norm(BEAM, self.least)

    def strain(self, reading: Reading) -> tuple[float, str]:
        found = reading.efficiency
        return 1 - found / self.least, f"{found:.4g} against {self.least:g}"

    def require_reachable(self, tapering: Tapering) -> None:
        best = (tapering.reach**2 / tapering.members).sum() / tapering.power_unit
        if self.least > best * (1 + 1e-9):
            raise InputError(
                f"min_efficiency is out of reach: with these groups and elements off, the most is {best:.4g}."
            )

    def enforced(self, tapers: np.ndarray, tapering: Tapering) -> np.ndarray:
        """With less of what they have beside the most efficient tapers that give the same beam."""
        if tapering.is_change or self.selects or tapering.brief.coverage:
            return tapers
        best = tapering.reach / tapering.members
        best = best * (tapering.reach @ tapers) / (tapering.reach @ best)
        plain, rest = (tapering.members @ np.abs(part) ** 2 for part in (best, tapers - best))
        room = abs(tapering.reach @ tapers) ** 2 / (self.least * tapering.power_unit) - plain
        return tapers if rest <= room else best + (tapers - best) * math.sqrt(max(room, 0) / (rest + 1e-300))

    def most_power(self, basis: Basis) -> float:
        return 1 / self.least

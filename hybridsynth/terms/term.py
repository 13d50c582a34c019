"""What every term can be asked. A term overrides only the answers that it has."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..analysis.reading import Reading
from .action import Action
from .basis import Basis
from .stage import Stage
from .tapering import Tapering
from .verdict import Finding

LIMIT_SLACK = 2e-3  # relative: weights are often typed to three or four digits


class Term:
    """A ceiling, a floor, a limit or a part of the objective.

    A term holds what the user stated and nothing of any solve, so one object serves every engine and the verdict.
    """

    @property
    def is_convex(self) -> bool:
        return True

    def add_rows(self, stage: Stage) -> None:
        """Write its cones, its equalities and its share of the objective."""

    def judge(self, reading: Reading) -> Finding | None:
        """Whether given weights keep it. None if there is nothing to keep."""
        return None

    def is_kept_by(self, action: Action) -> bool:
        """Whether a move of the elements and the directions leaves it as it was."""
        return True

    def sign_under(self, action: Action) -> int:
        """The sign that the tapers must take under a move that keeps it."""
        return 1

    def require_reachable(self, tapering: Tapering) -> None:
        """Raise an `InputError` if no tapers can keep it."""

    def tidied(self, tapers: np.ndarray, tapering: Tapering) -> np.ndarray:
        """A solver's tapers, with its last rounding taken out of this term."""
        return tapers

    def enforced(self, tapers: np.ndarray, tapering: Tapering) -> np.ndarray:
        """Tapers near these that keep it, however far that is. The gradient engine leaves it a little broken."""
        return self.tidied(tapers, tapering)

    def most_power(self, basis: Basis) -> float:
        """The largest 1 / efficiency that it allows, which a bound on the optimum must cover."""
        return math.inf


@dataclass(frozen=True, eq=False)
class Limit(Term, ABC):
    """A term on the weights themselves. It binds the elements that `on` marks.

    If `selects`, an element whose weight is zero is switched off, and no limit binds it.
    """

    name: str
    on: np.ndarray
    selects: bool

    def binds(self, reading: Reading) -> np.ndarray:
        """A flag for each element that the limit binds in these weights."""
        return self.on & (reading.weights != 0) if self.selects else self.on

    @abstractmethod
    def strain(self, reading: Reading) -> tuple[float, str]:
        """The share by which weights go beyond the limit, not positive within it; and that in words."""

    def judge(self, reading: Reading) -> Finding:
        if not self.binds(reading).any():
            return Finding(self.name, True, "no element is bound by it")
        strain, detail = self.strain(reading)
        return Finding(self.name, strain <= LIMIT_SLACK, detail)

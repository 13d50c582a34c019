"""How the methods work."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .. import checks
from ..errors import InputError

TOLERANCE_DB = 0.02


@dataclass(frozen=True)
class Settings:
    """How the convex methods work.

    solver: "auto", "dense", "clarabel" or "osqp". OSQP takes only problems whose constraints are linear.
    symmetry: whether to find and use the problem's symmetry.
    warm_start: whether closed-form steps give the first weights and directions.
    tolerance_db: how far a level may lie from its bound, or above its mask.
    progress: None for a bar on a terminal once work runs long, False, or a function progress(done, total).
    """

    solver: str = "auto"
    symmetry: bool = True
    warm_start: bool = True
    tolerance_db: float = TOLERANCE_DB
    progress: Callable[[int, int], object] | bool | None = None

    def __post_init__(self) -> None:
        checks.choice(self.solver, "solver", ("auto", "dense", "clarabel", "osqp"))
        checks.flag(self.symmetry, "symmetry")
        checks.flag(self.warm_start, "warm_start")
        checks.number(self.tolerance_db, "tolerance_db", 1e-5, 3)
        if not (self.progress is None or isinstance(self.progress, bool) or callable(self.progress)):
            raise InputError("progress must be None, False or a function progress(done, total).")

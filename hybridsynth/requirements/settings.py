"""How the methods work."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .. import checks
from ..errors import InputError

TOLERANCE_DB = 0.02
MOST_EFFORT = 1000


@dataclass(frozen=True)
class Settings:
    """How the methods work.

    solver: "auto" picks by size between "gradient" and "dense". The other cone solvers are "clarabel" and "osqp",
        which takes only problems whose constraints are linear.
    symmetry: whether to find and use the problem's symmetry.
    warm_start: whether closed-form steps give the first weights and directions.
    tolerance_db: how far a level may lie from its bound, or above its mask.
    progress: None for a bar on a terminal once work runs long, False, or a function progress(done, total).
    time_limit: seconds, after which the best design that is met is returned with a warning. Runs then do not repeat.
    effort: multiplies the budgets of searches that are not convex.
    """

    solver: str = "auto"
    symmetry: bool = True
    warm_start: bool = True
    tolerance_db: float = TOLERANCE_DB
    progress: Callable[[int, int], object] | bool | None = None
    time_limit: float | None = None
    effort: float = 1

    def __post_init__(self) -> None:
        checks.choice(self.solver, "solver", ("auto", "dense", "gradient", "clarabel", "osqp"))
        checks.flag(self.symmetry, "symmetry")
        checks.flag(self.warm_start, "warm_start")
        checks.number(self.tolerance_db, "tolerance_db", 1e-5, 3)
        if self.time_limit is not None:
            checks.positive(self.time_limit, "time_limit")
        checks.number(checks.positive(self.effort, "effort"), "effort", high=MOST_EFFORT)
        if not (self.progress is None or isinstance(self.progress, bool) or callable(self.progress)):
            raise InputError("progress must be None, False or a function progress(done, total).")

"""One bound on one component of the field over one region."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..errors import InputError
from ..kernels.threads import called_alone
from ..regions.directions import describe
from ..regions.shapes import Shape
from .shaping import LevelTable

Role = Literal["ceiling", "lowered", "floor"]


@dataclass(frozen=True)
class Requirement:
    """A ceiling is fixed; `lowered` ceilings are what minimax pushes down together."""

    name: str
    shapes: Sequence[Shape]
    role: Role = "ceiling"
    level_db: float | Callable[..., Any] = 0.0
    component: str = "co"
    target: complex | Callable[..., Any] | None = None
    below_beam: bool = False  # a positive level is then a sign slip
    smooth: bool = False  # the level is our own function, known to have no steps
    seams: dict[tuple, np.ndarray] = field(default_factory=dict, init=False, compare=False)  # found so far

    @property
    def varies(self) -> bool:
        return callable(self.level_db) or callable(self.target)

    @property
    def may_step(self) -> bool:
        """Whether the level is a user's function, which may step anywhere."""
        return callable(self.level_db) and not (self.smooth or isinstance(self.level_db, LevelTable))

    def is_kept_by(self, matrix: np.ndarray) -> bool:
        """Whether it is sure, with no probes, that this turn or mirror of the directions leaves it as it was."""
        return not self.varies and all(shape.is_kept_by(matrix) for shape in self.shapes)

    def strictness(self, shape: Shape, directions: np.ndarray) -> np.ndarray:
        """A level that is a function, in dB, with the sign that makes higher stricter."""
        level = self._evaluate(self.level_db, "level", shape, directions, *shape.angles(directions))  # type: ignore[arg-type]
        return level if self.role == "floor" else -level

    def level_and_target(self, shape: Shape, directions: np.ndarray) -> tuple[Any, Any]:
        """The level as a field, and the target, at directions (m, 3) of one of the shapes."""
        level: Any = self.level_db
        target: Any = self.target or 0
        if self.varies:
            theta, phi = shape.angles(directions)
            if callable(level):
                level = self._evaluate(level, "level", shape, directions, theta, phi)
                level = np.clip(level.real, -400, 400)
            if callable(target):
                target = self._evaluate(target, "target", shape, directions, theta, phi)
        return 10 ** (level / 20), target

    def _evaluate(
        self,
        function: Callable[..., Any],
        what: str,
        shape: Shape,
        directions: np.ndarray,
        theta: np.ndarray,
        phi: np.ndarray,
    ) -> np.ndarray:
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(called_alone(function, theta, phi))
            except TypeError as error:
                raise InputError(f"The {what} of {self.name} must take two arrays, theta and phi: {error}") from error
        if values.dtype.kind not in ("iuf" if what == "level" else "iufc") or values.shape not in ((), theta.shape):
            raise InputError(
                f"The {what} of {self.name} must return one number for each direction, not {values.dtype} "
                f"of shape {values.shape}."
            )
        values = np.broadcast_to(values, theta.shape)
        slip = values > 0 if what == "level" and self.below_beam else False
        wrong = np.flatnonzero(~np.isfinite(values) | slip)
        # The search also looks just beyond the region, where the function owes us nothing.
        if len(wrong := wrong[shape.contains(directions[wrong])] if len(wrong) else wrong):
            value = values[wrong[0]]
            where = describe(theta[wrong[0]], phi[wrong[0]])
            remedy = "It must be finite throughout the region."
            if np.isfinite(value):
                remedy = "Levels are relative to the beam, so a positive one is a sign slip."
            raise InputError(f"The {what} of {self.name} is {value:g} at {where}. {remedy}")
        return np.where(np.isfinite(values), values, 0)

    def score(self, values: np.ndarray, level: Any, target: Any) -> np.ndarray:
        """At most 1 where the requirement holds, and smooth near its maxima."""
        if self.role == "floor":
            return 2 - np.abs(values) / level
        return np.abs(values if self.target is None else values - target) / level

    def excess_db(self, score: float) -> float:
        """How far a score lies on the wrong side of the level."""
        return -decibels(2 - score) if self.role == "floor" else decibels(score)


def decibels(ratio: float) -> float:
    return float(20 * np.log10(max(ratio, 1e-30)))

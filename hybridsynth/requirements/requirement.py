"""One bound on one component of the field over one region."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from ..errors import InputError
from ..kernels.threads import called_alone
from ..regions.directions import describe
from ..regions.shapes import Shape
from .grading import Grading

Role = Literal["ceiling", "lowered", "floor"]

_SANE = (-400, 400)  # dB


@dataclass(frozen=True)
class Requirement:
    """A ceiling is fixed; `lowered` ceilings are what minimax pushes down together.

    A level in dBi or dBW bounds the field that `Brief.scales` gives, in which 1 stands for `offset_db`.
    """

    name: str
    shapes: Sequence[Shape]
    role: Role = "ceiling"
    level_db: float | Grading | Callable[..., Any] = 0.0
    component: str = "co"
    target: complex | Callable[..., Any] | None = None
    below_beam: bool = False  # a positive level is then a sign slip
    on_beam: bool = False  # it meets a coverage
    smooth: bool = False  # the level is our own function, known to have no steps
    reference: str = "beam"
    offset_db: float = 0.0
    steps: Sequence[Shape] = ()  # the parts of the shapes on which a profile steps
    seams: dict[tuple, np.ndarray] = field(default_factory=dict, init=False, compare=False)  # found so far

    @property
    def is_level(self) -> bool:
        """Whether its level is one number."""
        return isinstance(self.level_db, float | int)

    @property
    def varies(self) -> bool:
        return not self.is_level or callable(self.target)

    @property
    def has_function(self) -> bool:
        return callable(self.level_db) or callable(self.target)

    @property
    def may_step(self) -> bool:
        """Whether the level is a user's function, which may step anywhere."""
        return callable(self.level_db) and not self.smooth

    @property
    def searched(self) -> list[Shape]:
        return [*self.shapes, *self.steps]

    def flattened(self) -> Requirement:
        """A ceiling of 0 dB relative to the beam, on the same field and region."""
        return replace(self, role="lowered", level_db=0.0, reference="beam", offset_db=0.0, steps=())

    def is_kept_by(self, matrix: np.ndarray) -> bool:
        """Whether it is sure, with no probes, that this turn or mirror of the directions leaves it as it was."""
        if self.has_function or (isinstance(self.level_db, Grading) and not self.level_db.is_kept_by(matrix)):
            return False
        return all(shape.is_kept_by(matrix) for shape in self.shapes)

    def strictness(self, shape: Shape, directions: np.ndarray) -> np.ndarray:
        """A level that is a function, in dB, with the sign that makes higher stricter."""
        level = self._evaluate(self.level_db, "level", shape, directions)  # type: ignore[arg-type]
        return level if self.role == "floor" else -level

    def level_and_target(self, shape: Shape, directions: np.ndarray) -> tuple[Any, Any]:
        """The level as a field, and the target, at directions (m, 3) of one of the shapes."""
        level: Any = self.level_db
        target: Any = self.target or 0
        if isinstance(level, Grading):
            level = np.clip(
                self._checked(level.at(level.angles(shape, directions)), "level", shape, directions), *_SANE
            )
        elif callable(level):
            level = np.clip(self._evaluate(level, "level", shape, directions), *_SANE)
        if callable(target):
            target = self._evaluate(target, "target", shape, directions)
        return 10 ** ((level - self.offset_db) / 20), target

    def _evaluate(self, function: Callable[..., Any], what: str, shape: Shape, directions: np.ndarray) -> np.ndarray:
        theta, phi = shape.angles(directions)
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
        return self._checked(np.broadcast_to(values, theta.shape), what, shape, directions)

    def _checked(self, values: np.ndarray, what: str, shape: Shape, directions: np.ndarray) -> np.ndarray:
        slip = values > 0 if what == "level" and self.below_beam else False
        wrong = np.flatnonzero(~np.isfinite(values) | slip)
        # The search also looks just beyond the region, where the function owes us nothing.
        if len(wrong := wrong[shape.contains(directions[wrong])] if len(wrong) else wrong):
            value = values[wrong[0]]
            where = describe(*(angle[0] for angle in shape.angles(directions[wrong[:1]])))
            remedy = "It must be finite throughout the region."
            if np.isfinite(value):
                remedy = "Levels are relative to the beam, so a positive one is a sign slip or needs a reference."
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

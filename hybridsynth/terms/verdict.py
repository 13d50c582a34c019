"""What the terms find of given weights. Everything that says whether a design is met reads it here."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..requirements.requirement import Role


@dataclass(frozen=True)
class Finding:
    """Whether weights keep one term. `detail` says how nearly, in words."""

    name: str
    met: bool
    detail: str

    @property
    def fault(self) -> str:
        """What follows "The weights", if the term is not met."""
        return f"break {self.name}: {self.detail}"


@dataclass(frozen=True)
class LevelFinding(Finding):
    """A bound on the pattern, at its worst direction. Levels are in `unit`: dB, dBi or dBW."""

    role: Role
    level_db: float
    limit_db: float
    margin_db: float
    direction: tuple[float, float]
    where: str
    unit: str

    @classmethod
    def of(
        cls,
        name: str,
        role: Role,
        limit_db: float,
        margin_db: float,
        direction: tuple[float, float],
        where: str,
        met: bool,
        unit: str = "dB",
    ) -> LevelFinding:
        level_db = limit_db + margin_db if role == "floor" else limit_db - margin_db
        detail = f"{level_db:.2f} {unit} against {limit_db:.2f}, worst at {where}"
        return cls(name, met, detail, role, level_db, limit_db, margin_db, direction, where, unit)

    @property
    def fault(self) -> str:
        return f"miss {self.name} by {-self.margin_db:.2f} dB at {self.where}"


@dataclass(frozen=True)
class Verdict:
    """The findings on all that the weights must keep: masks, nulls and limits, but not the objective."""

    findings: tuple[Finding, ...]

    @property
    def met(self) -> bool:
        return all(finding.met for finding in self.findings)

    @property
    def levels(self) -> list[LevelFinding]:
        return [finding for finding in self.findings if isinstance(finding, LevelFinding)]

    @property
    def limits(self) -> list[Finding]:
        return [finding for finding in self.findings if not isinstance(finding, LevelFinding)]

    @property
    def margin_db(self) -> float:
        return min((finding.margin_db for finding in self.levels), default=math.inf)

    @property
    def fault(self) -> str | None:
        """What follows "The weights": the mask that is missed most, or else the first broken limit."""
        ordered = [*sorted(self.levels, key=lambda finding: finding.margin_db), *self.limits]
        return next((finding.fault for finding in ordered if not finding.met), None)

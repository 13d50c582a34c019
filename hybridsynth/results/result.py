"""All that is known of a design. The public `Design` wraps one of these."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..analysis.brief import Brief
from ..analysis.metrics import Metrics
from ..analysis.reading import Reading
from ..analysis.yields import Outturn
from ..kernels.threads import serial_blas
from ..proof.prover import Proof
from ..requirements.limits import elements_on
from ..requirements.origin import Origin
from ..requirements.requirement import decibels
from ..terms.ceiling import Lowered
from ..terms.margin import Yield
from ..terms.stated import judged_terms, verdict_on
from ..terms.term import Term
from ..terms.verdict import LevelFinding, Verdict


@dataclass(frozen=True)
class Stats:
    """The order of the symmetry group, the sizes of the last problem solved, the work, and the wall time."""

    symmetry: int = 1
    unknowns: int = 0
    directions: int = 0
    rounds: int = 0
    solver: str = "none"
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Result:
    """Weights and the terms that judge them. The figures are those of `Design`."""

    reading: Reading
    origin: Origin
    terms: tuple[Term, ...]
    stats: Stats = field(default_factory=Stats)
    bound_db: float = math.nan
    changed: np.ndarray | None = None  # flags for the elements that `place_nulls` changed
    warnings: tuple[str, ...] = ()
    found_db: float | None = None  # the excess of the lowered ceilings, if a checkpoint has stored it

    @classmethod
    def of(
        cls,
        brief: Brief,
        weights: np.ndarray,
        origin: Origin,
        stats: Stats | None = None,
        proofs: list[Proof] | None = None,
        unit: float | None = None,
    ) -> Result:
        brief = brief.within(origin.limits) if brief.array.delays is None else brief
        reading = Reading(brief, weights.astype(complex), origin.tolerance_db, known=proofs, unit=unit)
        return cls(reading, origin, judged_terms(brief, origin), stats or Stats())

    @classmethod
    def in_closed_form(cls, brief: Brief, weights: np.ndarray, origin: Origin, rounds: int = 1) -> Result:
        return cls.of(brief, weights, origin, Stats(solver="closed form", rounds=rounds))

    @property
    def brief(self) -> Brief:
        return self.reading.brief

    @property
    def weights(self) -> np.ndarray:
        return self.reading.weights

    @property
    def active(self) -> np.ndarray:
        return self.weights != 0 if self.changed is None else self.changed

    @cached_property
    def verdict(self) -> Verdict:
        return verdict_on(self.terms, self.reading)

    @cached_property
    def lowered(self) -> list[LevelFinding]:
        """The findings on the objective."""
        return [term.judge(self.reading) for term in self.terms if isinstance(term, Lowered)]

    @property
    def levels(self) -> list[LevelFinding]:
        """The findings on the pattern, in the order of its terms."""
        return [*self.lowered, *self.verdict.levels]

    @property
    def lowered_db(self) -> float:
        """The most by which the pattern exceeds the lowered ceilings. A bare region's is at 0 dB."""
        return max(-finding.margin_db for finding in self.lowered) if self.found_db is None else self.found_db

    @cached_property
    def lowered_levels(self) -> dict[str, float]:
        """The highest level in each lowered region, whatever its mask. Under a target it is that of the error."""
        varies = any(not part.is_level for part in self.brief.requirements if part.role == "lowered")
        findings = Result.of(self.brief.flattened(), self.weights, self.origin).lowered if varies else self.lowered
        return {finding.name: finding.level_db for finding in findings}

    @property
    def outturn(self) -> Outturn | None:
        """The trials, if there are tolerances."""
        return next((term.outturn(self.reading) for term in self.terms if isinstance(term, Yield)), None)

    @property
    def kept_db(self) -> float:
        """`lowered_db`, or with tolerances the excess that enough of the arrays as built keep."""
        return self.lowered_db if self.outturn is None else self.outturn.kept_db

    @property
    def sidelobe_db(self) -> float:
        if self.outturn is None or not self.brief.lowers:
            return self.nominal_sidelobe_db
        return self.kept_db + self._highest_ceiling_db

    @cached_property
    def _highest_ceiling_db(self) -> float:
        grid = self.brief.search().grid()
        counts = np.array([part.name in self.brief.sidelobe_names for part in self.brief.requirements])
        return decibels(grid.level[counts[grid.owner]].max())

    @cached_property
    def nominal_sidelobe_db(self) -> float:
        if self.brief.lowers_masks:
            return max(self.lowered_levels[name] for name in self.brief.sidelobe_names)
        with serial_blas():
            if self.brief.lowers:
                return self.lowered_db
            lobes = self.reading.lobes
            return lobes.sidelobe_db + (decibels(lobes.height / abs(self.reading.unit)) if self.brief.coverage else 0)

    @property
    def gain_dbi(self) -> float:
        rating = self.brief.array.rating
        return (
            math.nan if math.isnan(rating.gain_dbi) else rating.realised_gain_dbi(self.reading.beam_field, self.weights)
        )

    @property
    def full_drive(self) -> float:
        """The amplitude that stands for an amplifier at full drive."""
        return 1.0 if self.origin.keeps_drive else float(np.abs(self.weights).max())

    @property
    def eirp_dbw(self) -> float:
        rating = self.brief.array.rating
        return math.nan if math.isnan(rating.power_dbw) else rating.eirp_dbw(self.reading.beam_field / self.full_drive)

    @property
    def delays(self) -> np.ndarray:
        """In periods, the least 0."""
        delays = self.brief.array.delays
        if delays is None:
            return np.zeros(len(self.weights))
        on = elements_on(self.origin.limits, len(self.weights))
        return np.where(on, delays.periods - delays.periods[on].min(), 0)

    @property
    def metrics(self) -> Metrics:
        return replace(self.reading.metrics, gain_dbi=self.gain_dbi, eirp_dbw=self.eirp_dbw)

    @property
    def excess_db(self) -> float:
        return self.kept_db if self.brief.lowers_masks else math.nan

    @property
    def doubts(self) -> list[str]:
        """Why some levels rest on a search and not on the proof."""
        doubts = [proof.doubt for proof in self.reading.proofs] if self.brief.requirements else []
        if not self.brief.lowers and (not doubts or self.reading.lobes.is_provable):
            with serial_blas():
                doubts.append(self.reading.lobes.doubt)
        return list(dict.fromkeys(filter(None, doubts)))

    def warning(self, *messages: str | None) -> Result:
        """With those of the messages that are not None among its warnings."""
        return replace(self, warnings=(*self.warnings, *filter(None, messages)))

    def noting(self, label: str, text: str) -> Result:
        """With one more line for the summary."""
        return replace(self, origin=replace(self.origin, notes=(*self.origin.notes, (label, text))))

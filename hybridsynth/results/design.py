"""The result that every method returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..analysis import cautions
from ..analysis.brief import Brief, Finding
from ..analysis.metrics import Lobes, Metrics
from ..errors import warn
from ..kernels.threads import serial_blas
from ..regions.directions import describe
from ..requirements.masks import Limits
from ..requirements.requirement import decibels


@dataclass(frozen=True)
class Stats:
    """The order of the symmetry group, the sizes of the last problem solved, the work, and the wall time."""

    symmetry: int = 1
    unknowns: int = 0
    directions: int = 0
    rounds: int = 0
    solver: str = "none"
    seconds: float = 0.0


@dataclass(frozen=True)
class Origin:
    """How a design came about: what its summary says, and what `quantize` tries to keep."""

    method: str
    limits: Limits = field(default_factory=Limits)
    tolerance_db: float = 0.02
    start: np.ndarray | None = None  # the weights that were changed, on the design's scale
    noise: np.ndarray | None = None
    points: np.ndarray | None = None  # directions (m, 3) whose levels were set exactly
    bound_efficiency: float = 0.0  # the bound holds for weights at least this efficient
    notes: tuple[tuple[str, str], ...] = ()


class Design:
    """Weights, with the figures that they really reach over the continuous regions. Levels are in dB.

    weights: complex (n,) excitations of the whole array; an element that is off has 0.
    array, beam: as designed for; the beam is (theta, phi) in degrees, or None.
    sidelobe_db: for minimax and monopulse the highest level in `sidelobes`; otherwise as `measure` gives it.
    excess_db: for minimax over masks, the largest level - max_db; otherwise NaN.
    bound_db: no weights within the limits get sidelobe_db, or excess_db, below this; NaN if there is no bound.
    margin_db: the smallest margin to any mask or null; infinite if there is none.
    active: booleans (n,), the elements switched on, or changed by `place_nulls`.
    stats: symmetry, unknowns, directions, rounds, solver and seconds.
    """

    def __init__(
        self,
        brief: Brief,
        weights: np.ndarray,
        origin: Origin,
        stats: Stats,
        *,
        bound_db: float = math.nan,
        active: np.ndarray | None = None,
    ) -> None:
        self.weights = weights.astype(complex)
        self.array = brief.array
        self.beam = brief.beam
        self.active = weights != 0 if active is None else active
        self.bound_db = bound_db
        self.stats = stats
        # The figures come from a copy, so that they stay true if the user alters `weights`.
        self._brief = brief
        self._origin = origin
        self._weights = self.weights.copy()
        self._warnings: list[str] = []

    def __getstate__(self) -> dict:
        return {name: value for name, value in vars(self).items() if name != "_lobes"}

    @cached_property
    def _lobes(self) -> Lobes:
        return Lobes(self.array, self._weights, self.beam)

    @cached_property
    def _metrics(self) -> Metrics:
        with serial_blas():
            if self._brief.reference == "peak":  # the beam is a null, so gain refers to the peak
                return Lobes(self.array, self._weights, self._lobes.domain.angles(self._lobes.peak)).metrics
            return self._lobes.metrics

    @cached_property
    def _findings(self) -> list[Finding]:
        with serial_blas():
            return self._brief.findings(self._weights)

    @property
    def _lowered(self) -> list[bool]:
        """For each lowered requirement, whether it is a mask rather than a bare region."""
        return [noun != "sidelobes" for noun, _, role in self._brief.named if role == "lowered"]

    @cached_property
    def _excess_db(self) -> float:
        return max(-finding.margin_db for finding in self._findings if finding.role == "lowered")

    @cached_property
    def sidelobe_db(self) -> float:
        with serial_blas():
            if not self._lowered:
                return self._lobes.sidelobe_db
            return self._brief.highest_db(self._weights) if any(self._lowered) else self._excess_db

    @property
    def excess_db(self) -> float:
        return self._excess_db if any(self._lowered) else math.nan

    @property
    def margin_db(self) -> float:
        if self._brief.joint is None and all(part.role == "lowered" for part in self._brief.requirements):
            return math.inf
        return min(finding.margin_db for finding in self._findings if finding.role != "lowered")

    @property
    def _passes(self) -> bool:
        return self.margin_db >= -self._origin.tolerance_db

    def _caution(self, *messages: str | None) -> Design:
        """Warn of each message, and keep it for the summary."""
        for message in filter(None, messages):
            self._warnings.append(message)
            warn(message)
        return self

    def _summary(self) -> list[tuple[str, str]]:
        """(label, text) for each line of the summary."""
        lines = [*self._levels(), *self._pattern(), *self._origin.notes, *self._setting()]
        return lines + [("warning", message) for message in self._warnings]

    def _levels(self) -> list[tuple[str, str]]:
        lines = [("sidelobes", "none" if math.isnan(self.sidelobe_db) else f"{self.sidelobe_db:.3f} dB")]
        if any(self._lowered):
            lines.append(("excess", f"{self.excess_db:+.3f} dB over the masks"))
        if not math.isnan(self.bound_db):
            least = self._origin.bound_efficiency
            scope = f"of efficiency {least:.0e} or more" if least else "within the limits"
            lines.append(("bound", f"{self.bound_db:.3f} dB: no weights {scope} do better"))
        if math.isfinite(self.margin_db):
            for finding in self._findings:
                if finding.role != "lowered":
                    verdict = "met" if finding.margin_db >= -self._origin.tolerance_db else "NOT MET"
                    levels = f"{finding.level_db:.2f} dB against {finding.limit_db:.2f}"
                    lines.append((verdict, f"{finding.name}: {levels}, worst at {finding.where}"))
            lines.append(("margin", f"{round(self.margin_db, 3) + 0:.3f} dB"))
        return lines

    def _pattern(self) -> list[tuple[str, str]]:
        metrics = self._metrics
        widths = " x ".join(f"{width:.3g}" for width in metrics.beamwidth if not math.isnan(width))
        lines = [
            ("peak", describe(*metrics.peak) + (f", {widths} degrees wide" if widths else "")),
            ("efficiency", f"{metrics.efficiency:.4g}"),
        ]
        if not math.isnan(metrics.directivity_dbi):
            lines.append(("directivity", f"{metrics.directivity_dbi:.2f} dBi"))
        if self._origin.start is not None and self._brief.reference == "beam":
            before = Lobes(self.array, self._origin.start, self.beam)
            loss = decibels(abs(self._brief.response(self._origin.start) / self._brief.response(self._weights)))
            lines[:0] = [
                ("before", f"sidelobes {before.sidelobe_db:.3f} dB, efficiency {before.metrics.efficiency:.4g}"),
                ("beam loss", f"{round(loss, 3) + 0:.3f} dB"),
            ]
        return lines

    def _setting(self) -> list[tuple[str, str]]:
        brief = self._brief
        stats = self.stats
        lines = []
        regions = [repr(mask.region) for _, mask, role in brief.named if role == "lowered"]
        if brief.uses_domain:
            lines.append(("region", ", ".join(regions or ["Outside"]) + f" within {brief.domain}"))
        elif regions:
            lines.append(("region", ", ".join(regions)))
        if brief.scan is not None:
            lines.append(("scan", f"levels hold for every beam within {brief.scan.angle:g} degrees of broadside"))
        if brief.band is not None:
            text = "{:g} to {:g} times the design frequency".format(*brief.band)
            if brief.beam is not None:
                text += f"; the beam loses at most {cautions.band_loss_db(brief, self._weights):.2f} dB"
            if self.array.element is not None:
                kind = "tabulated" if self.array.element.tabulated else "element"
                text += f"; the {kind} patterns are taken at the design frequency"
            lines.append(("band", text))
        if self.array.element is not None and self.array.element.form == "vector":
            lines.append(("polarization", str(self.array.polarization)))
        lines += [("note", note) for note in self.array.source.notes]
        if stats.unknowns:
            lines.append(
                ("symmetry", f"order {stats.symmetry}; {stats.unknowns} unknowns, {stats.directions} directions")
            )
        if stats.solver != "none":
            lines.append(
                ("solver", f"{stats.solver}, {stats.rounds} round{'s' * (stats.rounds != 1)}, {stats.seconds:.3g} s")
            )
        return lines

    def __repr__(self) -> str:
        beam = "no beam" if self.beam is None else f"beam {describe(*self.beam)}"
        return f"{self._origin.method}: {len(self.array)} elements, {beam}"

    def _repr_html_(self) -> str:
        from ..report.page import notebook_html

        return notebook_html(self)

    def __str__(self) -> str:
        return "\n".join([repr(self), *(f"  {label:<13}{text}" for label, text in self._summary())])

"""A design's pattern in dB, on the scale that its masks use."""

from __future__ import annotations

import math

import numpy as np

from ..arrays.pattern import Pattern
from ..regions.directions import unit_vectors
from ..results.result import Result
from ..search.search import resolution_of

_LABELS = {
    "beam": "dB relative to the beam",
    "peak": "dB relative to the peak",
    "coverage": "dB relative to the coverage's least",
    "unit": "level (dB)",
    "gain": "realised gain (dBi)",
    "relative gain": "gain over one element (dB)",
    "eirp": "EIRP (dBW)",
}


def _shown(result: Result) -> str:
    brief = result.brief
    if result.origin.method == "max_eirp" or brief.absolute:
        return brief.absolute[0] if brief.absolute else "eirp"
    if brief.coverage is not None and not brief.lowers:
        return "relative gain" if math.isnan(result.gain_dbi) else "gain"
    return brief.reference


def _beam_db(result: Result, shown: str) -> float:
    field = abs(result.reading.unit)
    rating = result.brief.array.rating
    if shown == "eirp":
        return rating.eirp_dbw(field)
    if shown == "gain":
        return rating.realised_gain_dbi(field, result.weights)
    return float(db(np.array(field / np.linalg.norm(result.weights)))) if shown == "relative gain" else 0.0


def db(field: np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.maximum(np.abs(field), 1e-20))


class Levels:
    def __init__(self, result: Result) -> None:
        self.result = result
        self.brief = result.brief
        self.array = result.brief.array
        self.shown = _shown(result)
        self.beam_db = _beam_db(result, self.shown)  # the level that relative masks refer to
        size = 10 ** (self.beam_db / 20)
        self.weights = result.weights * (size / result.reading.unit)
        start = result.origin.start
        self.start = None if start is None else start * (size / self.brief.response(start))
        self.factors = size / result.reading.scales  # from each requirement's field to the one that is shown
        self.resolution = resolution_of(self.array, self.brief.band[1] if self.brief.band else 1.0)
        # Without a beam, the views are centred on the peak.
        self.domain = self.brief.domain or self.array.domain(unit_vectors(*result.reading.metrics.peak))
        element = self.array.element
        radiated = ("co",) if element is None or element.form == "scalar" else ("co", "cross")
        self.components = tuple(dict.fromkeys([*radiated, *(part.component for part in self.brief.requirements)]))

    @property
    def unit(self) -> str:
        return _LABELS[self.shown]

    def marks(self) -> list[float]:
        """The level at which each requirement binds."""
        owners = {part.name: owner for owner, part in enumerate(self.brief.requirements)}
        marks = []
        for finding in self.result.levels:
            level_db = finding.level_db if finding.role == "lowered" else finding.limit_db
            if (owner := owners.get(finding.name)) is not None:  # a joint bound has none
                level_db += float(db(self.factors[owner])) - self.brief.requirements[owner].offset_db
            marks.append(level_db)
        return marks

    @property
    def most_samples(self) -> int:
        """How many directions one panel can afford: a second or so of work."""
        return int(min(2e9 / min(len(self.array), 3000), 1e7 / self.array.gains.kinds, 650_000))

    def covered(self, directions: np.ndarray) -> np.ndarray:
        """Where every element has data."""
        element = self.array.element
        turns = self.array.gains.turns
        if element is None or element.coverage is None:
            return np.ones(len(directions), bool)
        frames = np.eye(3)[None] if turns is None else turns
        return np.logical_and.reduce([element.coverage.contains(directions @ frame) for frame in frames])

    def at(
        self,
        directions: np.ndarray,
        component: str = "co",
        weights: np.ndarray | None = None,
        scale: float = 1.0,
    ) -> np.ndarray:
        """Levels at unit vectors (m, 3), and NaN where there are no data."""
        values = np.full(len(directions), math.nan)
        known = self.covered(directions)
        if known.any():
            pattern = Pattern(self.array, self.weights if weights is None else weights, component)
            values[known] = db(pattern.at(directions[known], np.full(known.sum(), scale)))
        return values

    def limits(self, curve: np.ndarray, marks: list[float]) -> tuple[float, float]:
        """A range of levels that shows the lobes of a co-polar curve, and the marked levels."""
        known = curve[np.isfinite(curve) & (curve > -300)]
        highest = max([*marks, known.max() if len(known) else 0])
        if self.brief.reference != "unit":
            highest = max(highest, self.beam_db)
        lobes = known[1:-1][(known[1:-1] > known[:-2]) & (known[1:-1] > known[2:])]
        usual = np.median(lobes) - 15 if len(lobes) else highest
        lowest = min([highest - 40, usual, *(mark - 12 for mark in marks)])
        return 10 * math.floor(max(lowest, highest - 260) / 10 + 0.2), highest

"""The positive factor that quantised weights get, as the gain that all channels share is continuous."""

from __future__ import annotations

import math

import numpy as np

from ..analysis.brief import Brief
from ..analysis.reading import Reading
from ..results.result import Result


def eirp_ceilings(brief: Brief) -> np.ndarray:
    """A flag for each requirement that a lower drive can mend."""
    return np.array([part.reference == "eirp" and part.role == "ceiling" for part in brief.requirements], bool)


def has_drive(design: Result) -> bool:
    """Whether the scale of the weights means an EIRP."""
    return design.origin.keeps_drive and not math.isnan(design.brief.array.rating.power_dbw)


def full_factor(design: Result, weights: np.ndarray) -> float:
    """That which brings the largest weight to full drive, or for a check to the drive that it had."""
    top = 1 if design.origin.method == "max_eirp" else np.abs(design.weights).max()
    return float(top / np.abs(weights).max())


def factor_for(design: Result, reading: Reading) -> float:
    """To a field of 1 at the beam, or to the most drive that keeps the ceilings in dBW."""
    if not has_drive(design):
        return 1 / abs(reading.unit)
    ceilings = [reading.proofs[owner].bound for owner in np.flatnonzero(eirp_ceilings(design.brief))]
    # A design to a yield has spent some of its drive on a margin.
    room = (
        1.0
        if design.outturn is None
        else max(
            (design.reading.proofs[owner].bound for owner in np.flatnonzero(eirp_ceilings(design.brief))), default=1
        )
    )
    return min([full_factor(design, reading.weights), *(min(room, 1) / max(score, 1e-300) for score in ceilings)])

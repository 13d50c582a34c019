"""The positive factor that quantised weights get, as the gain that all channels share is continuous."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..analysis.brief import Brief
from ..analysis.reading import Reading
from ..analysis.yields import USUAL_MARGIN
from ..requirements.samples import Samples
from ..requirements.tolerances import deviation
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


def kept_in_hand(design: Result, samples: Samples, reading: Reading, factor: float = 1.0) -> np.ndarray:
    """The part of each sample's score that a design to a yield leaves for errors, for these weights times `factor`."""
    if (tolerances := design.origin.limits.tolerances) is None:
        return np.zeros(len(samples))
    brief = design.brief
    margin = brief.margin or USUAL_MARGIN * deviation(tolerances, brief.array)
    scales = brief.scales(factor * reading.weights, factor * reading.unit)[samples.owner]
    return replace(brief.solved, margin=margin).strays(samples) * np.linalg.norm(reading.solved_weights) * scales


def factor_for(design: Result, reading: Reading) -> float:
    """To a field of 1 at the beam, or to the most drive that keeps the ceilings in dBW."""
    if not has_drive(design):
        return 1 / abs(reading.unit)
    brief = design.brief
    is_ceiling = eirp_ceilings(brief)
    scores = [reading.proofs[owner].bound for owner in np.flatnonzero(is_ceiling)]
    if scores and design.origin.limits.tolerances is not None:
        peaks = (reading.search or brief.search()).survey(reading.solved_weights).peaks(0)
        peaks = peaks[is_ceiling[peaks.owner]]
        scores.append((peaks.score * reading.scales[peaks.owner] + kept_in_hand(design, peaks, reading)).max())
    return min(full_factor(design, reading.weights), 1 / max([*scores, 1e-300]))

"""The figures by which the beams of a table are compared."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..batch.beam_table import BeamTable
from ..requirements.requirement import decibels
from ..results.result import Result


class Column(NamedTuple):
    """One figure of every beam, with NaN for those that failed."""

    kind: str
    title: str
    unit: str
    values: np.ndarray


def beam_level(result: Result) -> tuple[str, str, float]:
    """What beams are compared by, its unit, and its value at the beam."""
    if not math.isnan(result.eirp_dbw):
        return "EIRP", "dBW", result.eirp_dbw
    if not math.isnan(result.gain_dbi):
        return "Gain", "dBi", result.gain_dbi
    return "Gain", "dB over one element", decibels(result.reading.beam_field / float(np.linalg.norm(result.weights)))


def columns_of(table: BeamTable) -> list[Column]:
    """Those that some beam has."""
    results = {index: design.result for index, design in enumerate(table.designs) if design is not None}
    if not results:
        return []
    values = np.full((4, len(table)), math.nan)
    for index, result in results.items():
        reflection_db = result.brief.array.rating.worst_reflection_db(result.weights)
        values[:, index] = beam_level(result)[2], result.sidelobe_db, result.verdict.margin_db, reflection_db
    title, unit, _ = beam_level(next(iter(results.values())))
    names = [
        ("gain", title, unit),
        ("sidelobes", "Sidelobes", "dB"),
        ("margin", "Margin", "dB"),
        ("reflection", "Active reflection", "dB"),
    ]
    return [Column(*name, own) for name, own in zip(names, values, strict=True) if np.isfinite(own).any()]

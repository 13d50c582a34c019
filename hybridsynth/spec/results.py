"""The files that a run leaves."""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import hybridsynth as hs

from ..io.atomic import write_whole
from .document import Spec
from .folder import NAMES, digest, staged

FORMAT = 1

_FIGURES = (
    "sidelobe_db",
    "excess_db",
    "bound_db",
    "margin_db",
    "gain_dbi",
    "eirp_dbw",
    "active_reflection_db",
    "radius",
    "pass_rate",
)
_FILTERS = ("sample_rate", "delay", "margin_db", "sidelobe_db", "met", "warnings", "frequencies")
_TRIALS = ("sidelobe_db", "gain_loss_db", "pointing_error", "margin_db")


def write(spec: Spec, result: Any, trials: Any, folder: Path) -> list[str]:
    """Write a design, a beam table or a filter bank, and return the names of the files."""
    content: dict[str, Any] = {"format": FORMAT, "method": spec.method}
    if isinstance(result, hs.Design):
        content |= figures(result)
    elif isinstance(result, hs.FilterBank):
        content |= {name: getattr(result, name) for name in _FILTERS} | result.response._asdict()
    else:
        content["beams"] = result.beams
        content["designs"] = [None if design is None else figures(design) for design in result.designs]
        content["errors"] = [None if error is None else str(error) for error in result.errors]
    if trials is not None:
        content["tolerance"] = {name: getattr(trials, name) for name in ("pass_rate", *_TRIALS)}
    weights, report, record = NAMES
    with staged(spec, folder) as stage:
        for name, form in {weights: None, **spec.exports}.items():
            hs.write_weights(result, stage / name, form)
        hs.write_report(result, stage / report)
        content["exports"] = {name: digest(stage / name) for name in spec.exports}
        lines = (f"  {json.dumps(key)}: {json.dumps(_strict(own), allow_nan=False)}" for key, own in content.items())
        write_whole(stage / record, "{\n" + ",\n".join(lines) + "\n}\n")
    return [weights, record, report, *spec.exports]


def figures(design: hs.Design) -> dict[str, Any]:
    reading = design.result.reading
    coverage = reading.brief.coverage
    return {
        "beam": None if coverage else design.beam,
        "coverage": coverage and repr(coverage),
        "ripple_db": reading.ripples_db,
        "isolation_db": reading.isolations_db,
        **{name: getattr(design, name) for name in _FIGURES},
        "met": design.met,
        "not_met": [finding.name for finding in design.result.verdict.findings if not finding.met],
        "proved": design.proved,
        "stats": asdict(design.stats),
        "metrics": asdict(design.result.metrics),
        "warnings": design.result.warnings,
        "active": design.active,
        "codes": design.codes,
        "delays": None if reading.brief.array.delays is None else design.delays,
    }


def _strict(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(member) for member in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""The files that a run leaves."""

from __future__ import annotations

import json
import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import hybridsynth as hs

from ..errors import InputError
from ..io.atomic import write_whole
from .document import Spec

FORMAT = 1
_NAMES = ("weights.csv", "result.json", "report.html")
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


def prepare(spec: Spec, folder: Path) -> None:
    """Refuse, before any long work, a folder that cannot take the results."""
    for name in (*_NAMES, *spec.exports):
        for source in spec.files:
            if _same(folder / name, source):
                raise InputError(
                    f"The result would overwrite {source}, which the spec reads. Give another folder with "
                    "--out, or rename that file."
                )
    for name, form in spec.exports.items():
        if form == "codes" and "quantize" not in spec.steps:
            raise InputError(f"write_weights asks for codes in {name}, but the spec has no [quantize]. Add that.")
    if taken := [name for name in spec.exports if name.lower() in _NAMES]:
        raise InputError(f"write_weights names {taken[0]}, which every run writes. Give another name.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Give another with --out.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"You may not write to {folder}. Give another folder with --out.")


def _same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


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
    hs.write_weights(result, folder / "weights.csv")
    lines = (f"  {json.dumps(key)}: {json.dumps(_strict(value), allow_nan=False)}" for key, value in content.items())
    write_whole(folder / "result.json", "{\n" + ",\n".join(lines) + "\n}\n")
    hs.write_report(result, folder / "report.html")
    for name, form in spec.exports.items():
        hs.write_weights(result, folder / name, form)
    return [*_NAMES, *spec.exports]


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

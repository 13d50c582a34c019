"""Judge anyone's weights against a spec."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.brief import TAKERS, Brief, Reference, beam_of, lowered, numbered
from ..analysis.metrics import is_peak, radiating
from ..arrays.model import ArrayModel
from ..errors import InputError, warn
from ..kernels.threads import serial_blas
from ..methods.check import checked
from ..methods.control import point_levels
from ..methods.nulling import null_brief
from ..regions.fixed import Points
from ..requirements.limits import Limits
from ..requirements.masks import Mask, as_masks
from ..requirements.origin import Origin
from ..requirements.settings import Settings
from ..results.design import Design
from ..results.result import Result
from .document import Spec


def judge(spec: Spec, weights: np.ndarray) -> list[Design]:
    """A design with these weights for each of the spec's beams."""
    if (array := spec.array) is None:
        raise InputError(
            f'{spec.method} makes its own layout. To judge one, give it as [array], with method = "check".'
        )
    if "filter_bank" in spec.steps:
        raise InputError("The spec is for a filter bank, and check judges weights at one frequency. Run it instead.")
    table = spec.steps.get("beam_table")
    beams = [spec.setting("beam")] if table is None else list(table["beams"])
    if (rows := np.atleast_2d(weights)).shape != (len(beams), len(array)):
        raise InputError(
            "The file holds {} weights for {} beam(s), but the spec has {} elements and {} beam(s). ".format(
                *rows.shape[::-1], len(array), len(beams)
            )
            + "Give one weight for each element, in the array's order."
        )
    if (failed := np.isnan(rows).any(axis=1)).any():
        raise InputError(f"Beam {failed.argmax() + 1} of the table has no weights. Design it, or leave it out.")
    with serial_blas():
        given = [radiating(array.model, row) for row in rows]
        return [checked(array, _result(spec, array.model, *pair)) for pair in zip(given, beams, strict=True)]


def _result(spec: Spec, array: ArrayModel, weights: np.ndarray, beam: Any) -> Result:
    """A check by the terms that would judge the spec's own design."""
    given = spec.arguments
    asked = Origin(
        spec.method,
        given.get("limits", Limits()),
        given.get("settings", Settings()).tolerance_db,
        start=given["weights"] if spec.method == "place_nulls" else None,
        quantised="quantize" in spec.steps,
        min_spacing=given.get("min_spacing"),
    )
    result = Result.of(_brief(spec, array, weights, beam), weights, asked)
    return replace(result, origin=Origin("check", tolerance_db=asked.tolerance_db, judges=spec.method))


def _brief(spec: Spec, array: ArrayModel, weights: np.ndarray, beam: Any) -> Brief:
    given = spec.arguments
    start = weights if spec.method == "check" else given.get("weights")
    # "peak" is that of the starting weights, as it is when the spec runs.
    beam = beam_of(array, radiating(array, start), beam) if start is not None else 0 if is_peak(beam) else beam
    if "nulls" in given:
        brief = null_brief(array, beam, *map(spec.setting, ("nulls", "depth_db", "joint", "masks", "band")))
        if brief.joint is None or start is None:
            return brief
        return brief.with_beam_loss(abs(brief.response(start) / brief.response(weights)) * _scale(start, weights))
    named = numbered(as_masks(given.get("masks")))
    if "sidelobes" in given:
        named[:0] = lowered(given["sidelobes"])
    if spec.method == "narrowest_beam":  # whose radius only its own design can tell
        narrowest = replace(spec, arguments=given | {"beam": beam}, steps={}).solve()
        named = list(narrowest.result.brief.named)
    if "points" in given:
        theta, phi, fields = point_levels(given["points"], given["levels_db"])
        levels = zip(theta, phi, 20 * np.log10(fields), strict=True)
        named = numbered(tuple(Mask(Points(t, p), db, min_db=db) for t, p, db in levels), noun="point")
    reference: Reference = "peak" if spec.method == "monopulse" else "beam"
    setting = {"band": given.get("band"), "scan": given.get("scan", 0)}
    return Brief.of(array, beam, named, reference=reference, takes=TAKERS, **setting)


def _scale(start: np.ndarray, weights: np.ndarray) -> float:
    """A joint depth refers to the starting beam, so weights that were merely scaled down would meet it."""
    scale = float(np.median(np.abs(weights[start != 0] / start[start != 0])))
    if 0.9 < scale < 1.1:
        return 1
    scale = scale or float(np.linalg.norm(weights) / np.linalg.norm(start))
    warn(f"The weights are about {scale:.3g} times the starting weights; the joint depth allows for that.")
    return scale

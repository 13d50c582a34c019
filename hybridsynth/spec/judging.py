"""Judge anyone's weights against a spec."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..analysis.brief import Brief, beam_of, numbered
from ..analysis.metrics import is_peak, radiating
from ..errors import InputError, warn
from ..kernels.threads import serial_blas
from ..methods.control import _points, judged
from ..methods.minimax import _lowered
from ..methods.nulling import _with_joint
from ..regions.region import Points
from ..requirements.masks import Mask, Settings, as_masks
from ..results.design import Design
from .breaches import breaches
from .document import Spec


def judge(spec: Spec, weights: np.ndarray) -> list[tuple[Design, list[str]]]:
    """For each of the spec's beams: the figures, and a sentence for each limit that is broken."""
    table = spec.steps.get("beam_table")
    beams = [spec.setting("beam")] if table is None else list(table["beams"])
    if (rows := np.atleast_2d(weights)).shape != (len(beams), len(spec.array)):
        raise InputError(
            "The file holds {} weights for {} beam(s), but the spec has {} elements and {} beam(s). ".format(
                *rows.shape[::-1], len(spec.array), len(beams)
            )
            + "Give one weight for each element, in the array's order."
        )
    if (failed := np.isnan(rows).any(axis=1)).any():
        raise InputError(f"Beam {failed.argmax() + 1} of the table has no weights. Design it, or leave it out.")
    tolerance_db = spec.arguments.get("settings", Settings()).tolerance_db
    with serial_blas():
        given = [radiating(spec.array, row) for row in rows]
        designs = [judged(_brief(spec, *pair), pair[0], tolerance_db) for pair in zip(given, beams, strict=True)]
        return [(design, breaches(spec, design)) for design in designs]


def _brief(spec: Spec, weights: np.ndarray, beam: Any) -> Brief:
    array = spec.array
    given = spec.arguments
    start = weights if spec.method == "check" else given.get("weights")
    # "peak" is that of the starting weights, as it is when the spec runs.
    beam = beam_of(array, radiating(array, start), beam) if start is not None else 0 if is_peak(beam) else beam
    named = numbered(as_masks(given.get("masks")))
    if "sidelobes" in given:
        named[:0] = _lowered(given["sidelobes"])
    if "nulls" in given:
        null = Mask(given["nulls"], checks.level(spec.setting("depth_db"), "depth_db"))
        named.insert(0, ("nulls", null, "ceiling"))
    if "points" in given:
        theta, phi, fields = _points(given["points"], given["levels_db"])
        levels = zip(theta, phi, 20 * np.log10(fields), strict=True)
        named = numbered(tuple(Mask(Points(t, p), db, min_db=db) for t, p, db in levels), noun="point")
    reference: Any = "peak" if spec.method == "monopulse" else "beam"
    brief = Brief(array, beam, named, band=given.get("band"), scan=given.get("scan", 0), reference=reference)
    if not given.get("joint"):
        return brief
    brief = _with_joint(brief, null)
    assert brief.joint is not None and start is not None
    ratio = abs(brief.response(start) / brief.response(weights)) * _scale(start, weights)
    return brief.but(joint=replace(brief.joint, reference=ratio))


def _scale(start: np.ndarray, weights: np.ndarray) -> float:
    """A joint depth refers to the starting beam, so weights that were merely scaled down would meet it."""
    scale = float(np.median(np.abs(weights[start != 0] / start[start != 0])))
    if 0.9 < scale < 1.1:
        return 1
    scale = scale or float(np.linalg.norm(weights) / np.linalg.norm(start))
    warn(f"The weights are about {scale:.3g} times the starting weights; the joint depth allows for that.")
    return scale

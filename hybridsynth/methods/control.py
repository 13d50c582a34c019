"""Closed-form control of the response at points and under masks, and the check of anyone's weights."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis import cautions
from ..analysis.brief import Brief, beam_of, numbered
from ..analysis.metrics import is_peak, radiating
from ..arrays.array import Array
from ..closed_form.mask_control import controlled
from ..closed_form.response import axis_rows, nearest_solution, real_system, wanted_fields
from ..errors import InputError, SolverError
from ..kernels.threads import serial_blas
from ..regions.directions import beam_angles, describe, unit_vectors
from ..regions.region import Points, Region, as_region
from ..requirements.masks import as_masks
from ..results.design import Design, Origin, Stats
from .run import running


def check(array: Array, weights: ArrayLike, masks: Any = (), *, beam: Any = "peak") -> Design:
    """Judge weights (n,) against `masks` over their continuous regions, and change nothing.

    A mask that is broken gives a negative `margin_db`.
    """
    checks.instance(array, "array", Array)
    with serial_blas():
        given = radiating(array, weights)
        return judged(Brief(array, beam_of(array, given, beam), numbered(as_masks(masks))), given)


def judged(brief: Brief, weights: np.ndarray, tolerance_db: float = 0.02) -> Design:
    design = Design(brief, weights, Origin("check", tolerance_db=tolerance_db), Stats())
    design._findings = brief.findings(weights)  # now, so that a bad mask is refused now
    return design._caution(cautions.peak_off_beam(brief, design._lobes))


def control_points(
    array: Array,
    weights: ArrayLike,
    points: Region,
    levels_db: ArrayLike,
    *,
    beam: Any = "peak",
    hold_axis: bool = True,
    anchor: str = "previous",
) -> Design:
    """Weights whose response at `points` is exactly `levels_db`: one level, or one for each point.

    `hold_axis` keeps the pattern level at the beam, so that its peak stays there. `anchor="previous"` takes
    the smallest change to `weights` (n,); "origin" takes the smallest weights, as Zhang's paper does.
    """
    with running("control_points", None, None) as run:
        checks.instance(array, "array", Array)
        given = radiating(array, weights)
        from_zero = checks.choice(anchor, "anchor", ("previous", "origin")) == "origin"
        run.brief = brief = Brief(array, beam_angles(beam_of(array, given, beam)), [])
        theta, phi, levels = _points(points, levels_db)
        assert brief.domain is not None
        directions = np.vstack([brief.domain.beam, unit_vectors(theta, phi)])
        array._gains.require_data(directions)
        held = axis_rows(brief.domain) if checks.flag(hold_axis, "hold_axis") else np.empty((0, len(array)))
        if (most := (2 * len(array) - len(held)) // 2 - 1) < len(levels):
            raise InputError(
                f"{len(levels)} points are too many: {len(array)} elements can set at most {max(most, 0)}."
            )
        start = given / brief.response(given)
        rows = array._responses(directions)
        fields = np.append(1, wanted_fields(start, rows[0], rows[1:], levels))
        matrix, values = real_system(rows, fields, held)
        names = ["the beam", *(describe(*point) for point in zip(theta, phi, strict=True))]
        _require_independent(rows, names)
        result = nearest_solution(matrix, values, start * (not from_zero), 1e-15)
        if (wrong := np.abs(rows @ result - fields) > 1e-3 * np.abs(fields) + 1e-13).any():
            culprits = ", ".join(name for name, is_wrong in zip(names, wrong, strict=True) if is_wrong)
            raise InputError(
                f"The levels at {culprits} are so nearly dependent that rounding spoils them. "
                "Use fewer points, or hold_axis=False."
            )
        run.origin = replace(
            run.origin, start=start, points=directions[1:], notes=(("points", f"{len(levels)} set exactly"),)
        )
        return run.finished(run.design(None, result), None)


def _points(points: Any, levels_db: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    region = as_region(points, "points")
    parts = [part for part in region.parts if isinstance(part, Points)]
    if len(parts) < len(region.parts):
        raise InputError(f"points must be Points, not {region!r}. For a continuous region, use control_masks.")
    theta, phi = np.concatenate([part.theta for part in parts]), np.concatenate([part.phi for part in parts])
    levels = checks.finite(levels_db, "levels_db")
    if levels.size != 1 and levels.shape != theta.shape:
        raise InputError(f"levels_db must be one level, or one for each of the {len(theta)} points.")
    checks.number(levels.min(), "levels_db", -300)
    if levels.max() > 6:  # a shaped main lobe may rise a little above its beam
        checks.level(levels.max(), "levels_db")
    return theta, phi, np.broadcast_to(10 ** (levels.ravel() / 20), theta.shape)


def _require_independent(rows: np.ndarray, names: list[str]) -> None:
    lengths = np.linalg.norm(rows, axis=1)
    if (blind := lengths < 1e-13 * lengths.max()).any():
        raise InputError(f"No element radiates towards {names[blind.argmax()]}, so its level cannot be set.")
    left, sizes, _ = np.linalg.svd(rows / lengths[:, None], full_matrices=False)
    if sizes[-1] < 1e-13 * sizes[0]:
        culprits = [name for name, share in zip(names, np.abs(left[:, -1]), strict=True) if share > 1e-3]
        raise InputError(
            f"The responses at {' and '.join(culprits)} are dependent, so they cannot be set apart: a point is "
            "repeated, mirrored, at the beam or on a grating lobe. Remove one."
        )


def control_masks(
    array: Array, masks: Any, *, beam: Any = "peak", weights: ArrayLike | None = None, hold_axis: bool = True
) -> Design:
    """Weights that meet `masks` everywhere, by closed-form steps that each put the worst lobes on their masks.

    It starts from `weights` (n,), or else from uniform weights steered to `beam`. It is quick, but claims no
    optimum and can fail where `max_gain` would not: it then raises `SolverError` with its best design.
    """
    with running("control_masks", None, None) as run:
        checks.instance(array, "array", Array)
        if not (is_given := weights is not None):
            beam = 0 if is_peak(beam) else beam
            weights = np.ones(len(array)) / len(array) if beam is None else array.steer(*beam_angles(beam))
        current = radiating(array, weights)
        run.brief = brief = Brief(array, beam_of(array, current, beam), numbered(as_masks(masks)))
        holds = checks.flag(hold_axis, "hold_axis") and brief.domain is not None
        held = axis_rows(brief.domain) if holds and brief.domain is not None else np.empty((0, len(array)))
        if is_given:
            run.origin = replace(run.origin, start=current / brief.response(current))
        result, steps = controlled(brief, current, held, 10 ** (run.settings.tolerance_db / 80))
        design = run.design(None, result)
        design.stats = replace(design.stats, rounds=steps)
        if not design._passes:
            miss = min(design._findings, key=lambda finding: finding.margin_db)
            raise SolverError(
                f"Closed-form control missed {miss.name} by {-miss.margin_db:.2f} dB at {miss.where}. Use max_gain, "
                "which meets any masks that can be met, or says how far they must rise.",
                design,
            )
        return run.finished(design, None)

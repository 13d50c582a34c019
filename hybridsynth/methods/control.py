"""Closed-form control of the response at points and under masks."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis.brief import Brief, beam_of, numbered
from ..analysis.metrics import is_peak, radiating
from ..arrays.array import Array
from ..arrays.pattern import responses
from ..closed_form.mask_control import controlled
from ..closed_form.response import axis_rows, nearest_solution, real_system, wanted_fields
from ..convex.refinement import USUAL_AIM, NotFoundError
from ..errors import InputError
from ..regions.directions import Beam, beam_angles, describe, unit_vectors
from ..regions.fixed import Points
from ..regions.region import Regions, as_region
from ..requirements.masks import Masks, as_masks
from ..results.design import Design
from ..results.result import Result
from .run import running


def control_points(
    array: Array,
    weights: ArrayLike,
    points: Regions,
    levels_db: ArrayLike,
    *,
    beam: Beam | Literal["peak"] = "peak",
    hold_axis: bool = True,
    anchor: str = "previous",
) -> Design:
    """Weights whose response at `points` is exactly `levels_db`: one level, or one for each point.

    `hold_axis` keeps the pattern level at the beam, so that its peak stays there. `anchor="previous"` takes
    the smallest change to `weights` (n,); "origin" takes the smallest weights, as Zhang's paper does.
    """
    with running("control_points", array, None, None) as run:
        given = radiating(array.model, weights)
        from_zero = checks.choice(anchor, "anchor", ("previous", "origin")) == "origin"
        brief = Brief.of(array.model, beam_angles(beam_of(array.model, given, beam)), [])
        theta, phi, levels = point_levels(points, levels_db)
        assert brief.domain is not None
        directions = np.vstack([brief.domain.beam, unit_vectors(theta, phi)])
        array.model.gains.require_data(directions)
        held = (
            axis_rows(array.model, brief.domain) if checks.flag(hold_axis, "hold_axis") else np.empty((0, len(array)))
        )
        if (most := (2 * len(array) - len(held)) // 2 - 1) < len(levels):
            raise InputError(
                f"{len(levels)} points are too many: {len(array)} elements can set at most {max(most, 0)}."
            )
        start = given / brief.response(given)
        rows = responses(array.model, directions)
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
        origin = replace(run.origin, start=start, points=directions[1:])
        return run.finished(Result.in_closed_form(brief, result, origin).noting("points", f"{len(levels)} set exactly"))


def point_levels(points: Regions, levels_db: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """theta, phi and the field that is asked for at each point."""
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
    array: Array,
    masks: Masks,
    *,
    beam: Beam | Literal["peak"] | None = "peak",
    weights: ArrayLike | None = None,
    hold_axis: bool = True,
) -> Design:
    """Weights that meet `masks` everywhere, by closed-form steps that each put the worst lobes on their masks.

    It starts from `weights` (n,), or else from uniform weights steered to `beam`. It is quick, but claims no
    optimum and can fail where `max_gain` would not: it then raises `SolverError` with its best design.
    """
    with running("control_masks", array, None, None) as run:
        if not (is_given := weights is not None):
            beam = 0 if is_peak(beam) else beam
            weights = np.ones(len(array)) / len(array) if beam is None else array.steer(*beam_angles(beam))
        current = radiating(array.model, weights)
        brief = Brief.of(array.model, beam_of(array.model, current, beam), numbered(as_masks(masks)))
        holds = checks.flag(hold_axis, "hold_axis") and brief.domain is not None
        held = axis_rows(array.model, brief.domain) if holds and brief.domain is not None else np.empty((0, len(array)))
        origin = replace(run.origin, start=current / brief.response(current) if is_given else None)
        found, steps = controlled(brief, current, held, 10 ** (USUAL_AIM * origin.tolerance_db / 20))
        result = Result.in_closed_form(brief, found, origin, steps)
        if not result.verdict.met:
            miss = min(result.verdict.levels, key=lambda finding: finding.margin_db)
            raise NotFoundError(
                f"Closed-form control missed {miss.name} by {-miss.margin_db:.2f} dB at {miss.where}. Use max_gain, "
                "which meets any masks that can be met, or says how far they must rise.",
                result,
            )
        return run.finished(result)

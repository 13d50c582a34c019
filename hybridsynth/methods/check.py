"""The verdict on anyone's weights."""

from __future__ import annotations

from typing import Literal

from numpy.typing import ArrayLike

from ..analysis import cautions
from ..analysis.brief import TAKERS, Brief, beam_of, numbered
from ..analysis.metrics import radiating
from ..arrays.array import Array, model_of
from ..kernels.threads import serial_blas
from ..regions.directions import Beam
from ..regions.region import Regions
from ..requirements.limits import Limits, as_limits, require_beam_for
from ..requirements.masks import Masks, as_masks
from ..requirements.origin import Origin
from ..results.design import Design, delivered
from ..results.result import Result


def check(
    array: Array,
    weights: ArrayLike,
    masks: Masks = (),
    *,
    beam: Beam | Regions | Literal["peak"] | None = "peak",
    band: tuple[float, float] | None = None,
    scan: float = 0,
    limits: Limits | None = None,
) -> Design:
    """Judge weights (n,) against `masks` over their continuous regions and against `limits`, and change nothing.

    `met` gives the verdict, and a mask that is broken gives a negative `margin_db`. `band` and `scan` are as in
    `minimax`: with `scan`, the weights are steered from `beam` to every beam within that angle of broadside.
    For `scan` and `amplitude_only`, give the `beam` that the weights were steered to: an element pulls the peak off it.
    `beam` may be a region, as in `minimax`. Masks in dBW take the weights as they stand, with 1 at full drive.
    """
    model = model_of(array)
    origin = Origin("check", as_limits(limits))
    with serial_blas():
        given = radiating(model, weights)
        named = numbered(as_masks(masks))
        brief = Brief.of(model, beam_of(model, given, beam), named, band=band, scan=scan, takes=TAKERS)
        require_beam_for(origin.limits, brief.beam)
        return checked(array, Result.of(brief, given, origin))


def checked(array: Array, result: Result) -> Design:
    """The design, judged at once, so that a bad mask or a null at the beam is refused at once."""
    _ = result.reading.unit
    if result.brief.requirements:
        _ = result.reading.proofs
    brief = result.brief
    result = result.warning(
        cautions.peak_off_beam(brief, result.reading.lobes),
        cautions.reflection_in_band(brief, result.origin.limits),
        cautions.overdriven(brief, result.weights),
    )
    return delivered(array, result)

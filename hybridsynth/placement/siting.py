"""From a user's line, disc or outline to a site, and whether the elements fit on it."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from .search import Layout, settled
from .site import Site, signed_area

_MOST_CORNERS = 2000
_LEAST_SPACING = 1e-9  # wavelengths: the search divides by its square
_SQUEEZES = 12  # tries for a count beyond the regular patterns,
_SQUEEZED = 600  # which hold no more elements than this in all
_COUNTED = _SQUEEZED // _SQUEEZES  # up to this count, a refusal looks for the most that can be squeezed in


def site_of(
    length: float | None, radius: float | None, outline: ArrayLike | None, min_spacing: float, wavelength: float
) -> tuple[Site, np.ndarray]:
    """The site and its centre, in wavelengths."""
    if sum(each is not None for each in (length, radius, outline)) != 1:
        raise InputError("Give exactly one of length, for a line; radius, for a disc; and outline, for a polygon.")
    spacing = checks.positive(min_spacing, "min_spacing") / wavelength
    spacing = max(spacing, _LEAST_SPACING)
    if outline is None:
        reach = checks.positive(radius, "radius") if length is None else checks.positive(length, "length") / 2
        return Site(spacing, reach / wavelength, is_line=length is not None), np.zeros(2)
    corners = _corners(outline) / wavelength
    centre = corners.mean(0)
    corners = corners[:: 1 if signed_area(corners - centre) > 0 else -1] - centre
    return Site(spacing, corners=np.ascontiguousarray(corners)), centre


def _corners(outline: ArrayLike) -> np.ndarray:
    corners = checks.finite(outline, "outline")
    if corners.ndim == 2:
        corners = corners[(corners != np.roll(corners, 1, axis=0)).any(1)]
    if corners.ndim != 2 or corners.shape[1] != 2 or not 3 <= len(corners) <= _MOST_CORNERS:
        raise InputError(f"outline must hold 3 to {_MOST_CORNERS} corners (x, y), not shape {np.shape(outline)}.")
    starts = corners @ [1, 1j]
    for first, second in np.argwhere(np.triu(starts[:, None] == starts, 1))[:1] + 1:
        raise InputError(f"outline has one point as corners {first} and {second}, counted from 1. List each once.")
    sides = np.roll(starts, -1) - starts
    lefts = [np.sign((sides.conj()[:, None] * (ends - starts[:, None])).imag) for ends in (starts, np.roll(starts, -1))]
    straddles = lefts[0] * lefts[1] < 0
    for first, second in np.argwhere(straddles & straddles.T)[:1] + 1:
        raise InputError(
            f"outline crosses itself, on the sides that leave corners {first} and {second}, counted from 1. "
            "List the corners in their order round it."
        )
    if abs(signed_area(corners - corners.mean(0))) <= 1e-9 * np.ptp(corners, axis=0).max() ** 2:
        raise InputError("outline has no area. For a line, give length.")
    return corners


def room_for(site: Site, count: int, wavelength: float) -> np.ndarray:
    """Positions that keep the spacing and the outline, which the search can fall back on."""
    if site.is_line and (count - 1) * site.spacing <= 2 * site.radius:
        return site.spanned(count)
    if site.is_roomy_for(count) and (positions := _squeezed(site, count, 1)) is not None:
        return positions
    if len(packed := site.packed) >= count:
        return packed[np.argsort(np.hypot(*packed.T), kind="stable")[:count]]
    most = site.most_conceivable
    if count <= most and (positions := _squeezed(site, count, min(_SQUEEZES, _SQUEEZED // count))) is not None:
        return positions
    fitting = len(packed)
    while fitting + 1 < count and fitting < min(most, _COUNTED) and _squeezed(site, fitting + 1, _SQUEEZES) is not None:
        fitting += 1
    raise InputError(
        f"count is {count}, but at a min_spacing of {site.spacing * wavelength:g} "
        f"{'only' if fitting == most else 'room was found for only'} {fitting} elements{' fit' * (fitting == most)}. "
        "Ask for fewer, lower min_spacing, or widen the aperture."
    )


def _squeezed(site: Site, count: int, tries: int) -> np.ndarray | None:
    rng = np.random.default_rng(0)
    for _ in range(tries):
        start = site.tapered(count, 1, 0, rng.random()) + site.spacing / 4 * rng.normal(size=(count, 2))
        if (positions := settled(site, count, Layout(math.inf, 1, start.ravel()))) is not None:
            return positions
    return None

"""Classical amplitude tapers. Each is real, has shape (n,) and a largest value of 1."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .. import checks
from ..analysis.metrics import Lobes
from ..arrays.array import Array
from ..errors import InputError, warn
from ..regions.directions import X, frame_about

__all__ = ["chebyshev", "taylor"]


def chebyshev(array: Array, sidelobe_db: float) -> np.ndarray:
    """The Dolph-Chebyshev taper of an evenly spaced line, or its product on a full rectangle.

    `sidelobe_db` is negative.
    """
    depth = _depth(array, sidelobe_db)
    taper = _product(array, lambda count: _dolph(count, depth))
    if taper is None:
        raise InputError(
            "chebyshev needs an evenly spaced line or a full rectangle. Use tapers.taylor on other flat "
            "arrays, or minimax on any."
        )
    return taper / taper.max()


def taylor(array: Array, sidelobe_db: float, nbar: int = 4) -> np.ndarray:
    """Taylor's taper with nbar - 1 nearly equal sidelobes at the negative level `sidelobe_db`.

    It is the line source on a line, its product on a full rectangle, and the circular distribution on other
    flat arrays.
    """
    depth = _depth(array, sidelobe_db)
    nbar = checks.whole(nbar, "nbar", 1, 200)
    a = math.acosh(10 ** (depth / 20)) / math.pi
    kind, axis, _ = array.model.outline
    if kind == "solid":
        raise InputError("taylor needs a line or a flat array. Use minimax on any other.")
    taper = _product(array, lambda count: _line_source((np.arange(count) + 0.5) / count - 0.5, a, nbar))
    if taper is None:
        positions = array.model.aperture.positions
        if kind == "line":
            along = positions @ axis
            taper = _line_source(
                (along - (along.max() + along.min()) / 2) / np.ptp(along) * (1 - 1 / len(along)), a, nbar
            )
        else:
            taper = _circular(positions - positions.mean(0), a, nbar)
    if nbar < 2 * a * a + 0.5:  # the usual condition; below it the far sidelobes can stand above the near ones
        line = Array.linear(200)
        reached = Lobes(line.model, _line_source(line.positions[:, 0] / 100, a, nbar) + 0j, (0, 0)).sidelobe_db
        if reached > 1 - depth:
            warn(
                f"With nbar={nbar} a Taylor taper reaches only about {reached:.0f} dB, not {-depth:g}. "
                f"Raise nbar to {math.ceil(2 * a * a + 0.5)} or more."
            )
    return taper / taper.max()


def _depth(array: Array, sidelobe_db: float) -> float:
    checks.instance(array, "array", Array)
    if (level := checks.level(sidelobe_db, "sidelobe_db")) == 0:
        raise InputError("sidelobe_db must be negative, such as -30.")
    return -level


def _dolph(count: int, depth: float) -> np.ndarray:
    """The inverse transform of the pattern T_(count - 1)(x0 cos(psi / 2)), sampled at count points."""
    order = max(count - 1, 1)
    half_psi = math.pi * np.arange(count) / count
    x = math.cosh(math.acosh(10 ** (depth / 20)) / order) * np.cos(half_psi)
    taper = np.fft.fft(np.cos(order * np.arccos(x + 0j)).real * np.exp(1j * order * half_psi)).real
    return (taper + taper[::-1]) / 2


def _zeros(a: float, nbar: int, last: float) -> np.ndarray:
    """The pattern's first nbar - 1 zeros, stretched so that the next would fall on `last`."""
    return last * np.hypot(a, np.arange(1, nbar) - 0.5) / math.hypot(a, nbar - 0.5)


def _coefficients(zeros: np.ndarray, natural: np.ndarray) -> np.ndarray:
    """The product of (1 - (u / zero)^2) / (1 - (u / natural)^2) at each natural zero u, less its own pole."""
    below = 1 - (natural[:, None] / natural) ** 2 + np.eye(len(natural))
    return ((1 - (natural[:, None] / zeros) ** 2) / below).prod(1)


def _line_source(x: np.ndarray, a: float, nbar: int) -> np.ndarray:
    """At x in -1/2..1/2."""
    m = np.arange(1.0, nbar)
    return 1 - np.cos(2 * math.pi * np.outer(x, m)) @ ((-1) ** m * _coefficients(_zeros(a, nbar, nbar), m))


def _circular(positions: np.ndarray, a: float, nbar: int) -> np.ndarray:
    from scipy.special import j0, jn_zeros

    radius = np.linalg.norm(positions, axis=1)
    # The radius of the evenly filled disc with the same second moment, which lies a little beyond the elements.
    edge = max(math.sqrt(2 * (radius**2).mean()), radius.max())
    mu = jn_zeros(1, nbar) / math.pi
    terms = -_coefficients(_zeros(a, nbar, mu[-1]), mu[:-1]) / j0(math.pi * mu[:-1])
    return 1 + j0(math.pi * np.outer(radius / edge, mu[:-1])) @ terms


def _product(array: Array, window: Callable[[int], np.ndarray]) -> np.ndarray | None:
    """The window along each side of a line or a full rectangle, turned any way; None for other arrays."""
    kind, axis, _ = array.model.outline
    positions = array.model.aperture.positions
    if len(array) == 1 or kind == "solid":
        return np.ones(1) if len(array) == 1 else None
    sides = axis[None]
    if kind == "flat":
        gaps = np.linalg.norm(positions[1:] - positions[0], axis=1)
        sides = frame_about(axis, positions[1 + gaps.argmin()] - positions[0], X)[:2]
    indices = [_ranks(positions @ side) for side in sides]
    if any(index is None for index in indices):
        return None
    ranks = np.array(indices)
    counts = ranks.max(1) + 1
    if not len(np.unique(ranks, axis=1).T) == counts.prod() == len(array):
        return None
    return np.prod([window(count)[rank] for count, rank in zip(counts, ranks, strict=True)], axis=0)


def _ranks(values: np.ndarray) -> np.ndarray | None:
    """Each value's place among evenly spaced ones, allowing for positions typed to a few digits."""
    gaps = np.diff(np.sort(values))
    steps = (values - values.min()) / np.ptp(values) * (gaps > gaps.max() / 2).sum()
    return np.rint(steps).astype(int) if np.abs(steps - np.rint(steps)).max() < 0.02 else None

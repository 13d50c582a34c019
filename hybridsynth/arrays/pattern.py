"""Fields of an array. A `scale` is the frequency, as a multiple of the design frequency."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import checks
from ..kernels.fields import Mixing
from .components import combined
from .model import ArrayModel

_CHUNK = 250_000  # pattern values held at once
_FEW_KINDS = 16  # up to this many patterns cost less to evaluate than to pick from
_MOST_KEPT = 20_000_000  # fields of single elements on one grid: 320 MB
_DERIVATIVES_PAY = 48  # elements, below which plain sums are quicker


def chunks(count: int, width: int) -> Iterator[slice]:
    step = max(_CHUNK // width, 16)
    return (slice(start, start + step) for start in range(0, count, step))


def responses(
    array: ArrayModel,
    directions: np.ndarray,
    mixing: Mixing | None = None,
    scale: np.ndarray | None = None,
    part: str = "co",
) -> np.ndarray:
    """The co- or cross-polar field of each column of `mixing`, or of each element: shape (m, columns)."""
    gains = array.gains
    phasing = array.phasing
    k = phasing.waves(directions, scale)
    n = len(array)
    checks.fits(2 * len(k) * (n if mixing is None else mixing.width), "The field of each element", "Use fewer points.")
    single = Mixing(np.arange(n + 1), np.arange(n), np.ones(n, complex), n)
    if gains.kinds == 1 or mixing is None:
        values = phasing.aperture.sums(k, single if mixing is None else mixing)
        if array.element is not None:
            pattern = gains(directions, part)
            values *= pattern if gains.kinds == 1 else pattern[:, gains.kind]
        return phasing.to_origin(k, values)
    matrix = mixing.matrix()
    values = np.empty((len(k), mixing.width), complex)
    for chunk in chunks(len(k), n):
        each = phasing.aperture.sums(k[chunk], single) * gains(directions[chunk], part)[:, gains.kind]
        values[chunk] = each @ matrix
    return phasing.to_origin(k, values)


class Pattern:
    """One component of the field of fixed weights."""

    def __init__(self, array: ArrayModel, weights: np.ndarray, component: str = "co") -> None:
        # In a sparse design most patterns would be evaluated only to be multiplied by zero.
        if array.gains.kinds > _FEW_KINDS and 0 < np.count_nonzero(weights) < len(weights) / 2:
            array = array.select(np.flatnonzero(weights))
            weights = weights[weights != 0]
        self.array = array
        self.weights = weights
        self.component = component
        self.parts = array.parts_of(component)

    def by_kind(self, k: np.ndarray) -> np.ndarray:
        """The array factor of the elements of each kind, at waves of its `Phasing`: shape (m, kinds)."""
        gains = self.array.gains
        aperture = self.array.phasing.aperture
        if gains.kinds == 1:
            return aperture.factors(k, self.weights[:, None])
        return aperture.sums(k, Mixing.of(gains.kind[:, None], self.weights[:, None], gains.kinds))

    def at(self, directions: np.ndarray, scale: np.ndarray | None = None) -> np.ndarray:
        """The field at unit vectors (m, 3)."""
        gains = self.array.gains
        k = self.array.phasing.waves(directions, scale)
        if self.array.element is None:
            return combined(self.component, [self.array.phasing.to_origin(k, self.by_kind(k)[:, 0])])
        fields = np.empty((len(k), len(self.parts)), complex)
        for chunk in chunks(len(k), gains.kinds):
            factors = self.by_kind(k[chunk])
            for column, part in enumerate(self.parts):
                fields[chunk, column] = np.einsum("mk,mk->m", factors, gains(directions[chunk], part))
        return combined(self.component, list(self.array.phasing.to_origin(k, fields).T))

    def near(self, directions: np.ndarray, scale: np.ndarray | None = None) -> np.ndarray:
        """The field at clusters (m, s, 3) of directions, each a small part of a lobe from its first.

        With one kind of element, the array factor's derivatives at the first give it at the others.
        """
        flat = directions.reshape(-1, 3)
        if self.array.gains.kinds > 1 or len(self.weights) < _DERIVATIVES_PAY:
            return self.at(flat, None if scale is None else scale.ravel()).reshape(directions.shape[:2])
        k = self.array.phasing.waves(directions, scale)
        value, gradient, hessian = self.array.phasing.aperture.derivatives(k[:, 0], self.weights)
        step = k - k[:, :1]
        factor = value[:, None] + np.einsum("msi,msi->ms", step, gradient[:, None] + step @ hessian / 2)
        factor = self.array.phasing.to_origin(k, factor)
        if self.array.element is None:
            return combined(self.component, [factor])
        gains = (self.array.gains(flat, part).reshape(factor.shape) for part in self.parts)
        return combined(self.component, [factor * gain for gain in gains])


class GridFields:
    """Fields at fixed directions. When an array of many kinds comes a second time, each element's field is kept."""

    def __init__(self, directions: np.ndarray, scale: np.ndarray | None) -> None:
        self.directions = directions
        self.scale = scale
        self._last: tuple[ArrayModel, tuple[str, ...], list[np.ndarray]] | None = None

    def of(self, pattern: Pattern) -> np.ndarray:
        array = pattern.array
        if array.gains.kinds <= _FEW_KINDS or len(self.directions) * len(array) * len(pattern.parts) > _MOST_KEPT:
            return pattern.at(self.directions, self.scale)
        last = self._last
        if last is None or last[0] is not array or last[1] != pattern.parts:
            self._last = array, pattern.parts, []
            return pattern.at(self.directions, self.scale)
        rows = last[2] or [responses(array, self.directions, None, self.scale, part) for part in pattern.parts]
        self._last = array, pattern.parts, rows
        return combined(pattern.component, [each @ pattern.weights for each in rows])

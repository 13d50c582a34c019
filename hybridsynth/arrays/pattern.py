"""Fields of an array. A `scale` is the frequency, as a multiple of the design frequency."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .. import checks
from ..kernels.fields import Mixing

if TYPE_CHECKING:
    from .array import Array

_CHUNK = 250_000  # pattern values held at once


def chunks(count: int, width: int) -> Iterator[slice]:
    step = max(_CHUNK // width, 16)
    return (slice(start, start + step) for start in range(0, count, step))


def _waves(directions: np.ndarray, scale: np.ndarray | None) -> np.ndarray:
    return directions if scale is None else directions * scale[..., None]


def _to_origin(array: Array, k: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Refer phases from the aperture's centre to the origin. The leading axes of `values` are those of k."""
    if array._aperture.centre.any():
        phase = np.exp(2j * math.pi * (k @ array._aperture.centre))
        values *= phase.reshape(phase.shape + (1,) * (values.ndim - phase.ndim))
    return values


def responses(
    array: Array, directions: np.ndarray, mixing: Mixing | None, scale: np.ndarray | None = None, component: str = "co"
) -> np.ndarray:
    """The field of each column of `mixing`, or of each element: shape (m, columns)."""
    gains = array._gains
    k = _waves(directions, scale)
    n = len(array)
    checks.fits(2 * len(k) * (n if mixing is None else mixing.width), "The field of each element", "Use fewer points.")
    single = Mixing(np.arange(n + 1), np.arange(n), np.ones(n, complex), n)
    if gains.kinds == 1 or mixing is None:
        values = array._aperture.sums(k, single if mixing is None else mixing)
        if array.element is not None:
            pattern = gains(directions, component)
            values *= pattern if gains.kinds == 1 else pattern[:, gains.kind]
        return _to_origin(array, k, values)
    from scipy.sparse import csr_array

    matrix = csr_array((mixing.factors, mixing.columns, mixing.first), shape=(n, mixing.width))
    values = np.empty((len(k), mixing.width), complex)
    for part in chunks(len(k), n):
        each = array._aperture.sums(k[part], single) * gains(directions[part], component)[:, gains.kind]
        values[part] = each @ matrix
    return _to_origin(array, k, values)


class Pattern:
    """One component of the field of fixed weights."""

    def __init__(self, array: Array, weights: np.ndarray, component: str = "co") -> None:
        # In a sparse design most patterns would be evaluated only to be multiplied by zero.
        if array._gains.kinds > 16 and 0 < np.count_nonzero(weights) < len(weights) / 2:
            array = array.select(weights != 0)
            weights = weights[weights != 0]
        self.array = array
        self.weights = weights
        self.component = component

    def by_kind(self, k: np.ndarray) -> np.ndarray:
        """The array factor of the elements of each kind: shape (m, kinds)."""
        gains = self.array._gains
        aperture = self.array._aperture
        if gains.kinds == 1:
            return aperture.factors(k, self.weights[:, None])
        return aperture.sums(k, Mixing.of(gains.kind[:, None], self.weights[:, None], gains.kinds))

    def at(self, directions: np.ndarray, scale: np.ndarray | None = None) -> np.ndarray:
        """The field at unit vectors (m, 3)."""
        gains = self.array._gains
        k = _waves(directions, scale)
        if self.array.element is None:
            return _to_origin(self.array, k, self.by_kind(k)[:, 0])
        values = np.empty(len(k), complex)
        for part in chunks(len(k), gains.kinds):
            values[part] = np.einsum("mk,mk->m", self.by_kind(k[part]), gains(directions[part], self.component))
        return _to_origin(self.array, k, values)

    def near(self, directions: np.ndarray, scale: np.ndarray | None = None) -> np.ndarray:
        """The field at clusters (m, s, 3) of directions, each a small part of a lobe from its first.

        With one kind of element, the array factor's derivatives at the first give it at the others.
        """
        flat = directions.reshape(-1, 3)
        if self.array._gains.kinds > 1 or len(self.weights) < 48:
            return self.at(flat, None if scale is None else scale.ravel()).reshape(directions.shape[:2])
        k = _waves(directions, scale)
        value, gradient, hessian = self.array._aperture.derivatives(k[:, 0], self.weights)
        step = k - k[:, :1]
        values = value[:, None] + np.einsum("msi,msi->ms", step, gradient[:, None] + step @ hessian / 2)
        if self.array.element is not None:
            values *= self.array._gains(flat, self.component).reshape(values.shape)
        return _to_origin(self.array, k, values)

"""The field of fixed weights over whole cells of directions."""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np

from ..enclosures.enclosure import Enclosure
from ..enclosures.functions import quadratic
from ..kernels.fields import Mixing
from ..regions.bearings import Bearings
from .model import ArrayModel
from .pattern import Pattern

_ROUNDING = 1e-13  # of each term of a sum, beside that of its phase
_FLAT = 1e-12  # wavelengths: an array no thicker than this along an axis has no extent there
# The order of the series, by the most that the sum of the amplitudes may be over the field that matters.
_ORDERS = ((10, 2), (1e2, 3), (1e3, 4), (1e5, 6), (math.inf, 10))
_MOST_MOMENTS = 100  # a solid array has so many more that it takes a lower order
_ROUGH_HORIZONS = 2  # a cell with more is still large, or holds one of the few points where many meet


class ArrayFactor:
    """The array factor of each kind, with phases that refer to the aperture's centre.

    For a change d of k it is the sum of w exp(j 2 pi p . k) exp(j q . d'), where the positions q and the change d'
    are in axes in which the amplitudes have unit variance. Moments of q up to some order give its series. The
    first three orders are kept, the rest are bounded by their size here, and the remainder by the amplitudes.
    """

    def __init__(self, array: ArrayModel, weights: np.ndarray) -> None:
        self.array = array
        self.weights = weights
        self.sizes = np.abs(weights)
        phases = 2 * math.pi * array.phasing.aperture.positions
        shares = np.sqrt(self.sizes / (self.sizes.sum() or 1))
        _, spreads, axes = np.linalg.svd(phases * shares[:, None], full_matrices=False)
        kept = spreads > _FLAT
        self.axes = axes[kept] * spreads[kept, None]
        self.to_q = axes[kept].T / spreads[kept]  # from 2 pi p
        self.q = phases @ self.to_q
        self._series: dict[int, _Series] = {}

    def enclose(self, k: Enclosure, depth: float) -> Enclosure:
        """Shape (kinds, cells), for k (3, cells). `depth` is the sum of the amplitudes over the field that matters."""
        series = self._series_for(depth)
        moments = series.moments(np.ascontiguousarray(k.centre.T))
        if not len(self.axes):
            return Enclosure.constant(moments[0], k.dimensions)
        change = (k - k.centre).mapped(self.axes)
        # The linear part is longest at a corner.
        length = np.sqrt(np.abs(np.einsum("aim,bim->abm", change.linear, change.linear)).sum((0, 1)))
        length += np.sqrt(((change.bend + change.error) ** 2).sum(0))
        count = (len(self.axes) + 1) * (len(self.axes) + 2) // 2
        return quadratic(change, moments[:count]).widened(series.rest(moments, length))

    def _series_for(self, depth: float) -> _Series:
        order = next(order for most, order in _ORDERS if depth <= most)
        if self.array.gains.kinds > 1:  # kinds cancel one another, which the sizes of their own moments do not show
            order = 2
        while math.comb(order + len(self.axes), order) > _MOST_MOMENTS:
            order -= 1
        if order not in self._series:
            self._series[order] = _Series(self, order)
        return self._series[order]


class _Series:
    """The Taylor coefficients of an array factor up to one order."""

    def __init__(self, factor: ArrayFactor, order: int) -> None:
        self.array = factor.array
        self.order = order
        q = factor.q
        gains = self.array.gains
        axes = range(q.shape[1])
        monomials = [each for n in range(order + 1) for each in itertools.combinations_with_replacement(axes, n)]
        self.degrees = np.array([len(each) for each in monomials])
        repeats = np.array([math.prod(math.factorial(each.count(axis)) for axis in axes) for each in monomials])
        columns: dict[tuple[int, ...], np.ndarray] = {(): factor.weights + 0j}
        for each in monomials[1:]:
            columns[each] = columns[each[:-1]] * 1j * q[:, each[-1]]
        self.columns = np.column_stack(list(columns.values())) / repeats
        # By Cauchy-Schwarz, the terms of degree n add up to at most |d|^n times the root of these times |c|^2.
        self.shares = repeats / np.array([math.factorial(degree) for degree in self.degrees])
        # |q . d|^(order + 1) <= |q|^(order - 1) |d|^(order - 1) (q . d)^2
        spread = np.zeros((gains.kinds, q.shape[1], q.shape[1]))
        reach = factor.sizes * np.linalg.norm(q, axis=1) ** (order - 1)
        np.add.at(spread, gains.kind, reach[:, None, None] * q[:, :, None] * q[:, None, :])
        self.remainder = np.linalg.eigvalsh(spread).max(1, initial=0)[:, None] / math.factorial(order + 1)
        places = gains.kind[:, None] + gains.kinds * np.arange(len(monomials))
        self.mixing = Mixing.of(places, self.columns, gains.kinds * len(monomials))
        self.weights = factor.weights
        self.from_plane = None
        if gains.kinds == 1 and len(self.array.phasing.aperture.axes) == 2 == len(axes):
            self.powers = np.array([(each.count(0), each.count(1)) for each in monomials])
            self.from_plane = (
                _in_other_axes(monomials, factor.to_q[self.array.phasing.aperture.axes]) / repeats[:, None]
            )

    def moments(self, k: np.ndarray) -> np.ndarray:
        """Shape (monomials, kinds, cells)."""
        aperture = self.array.phasing.aperture
        kinds = self.array.gains.kinds
        if self.from_plane is not None and (along := aperture.monomial_sums(k, self.weights, self.powers)) is not None:
            return (self.from_plane @ along.view(float)).view(complex)[:, None]
        sums = aperture.factors(k, self.columns) if kinds == 1 else aperture.sums(k, self.mixing)
        return np.ascontiguousarray(sums.T).reshape(len(self.degrees), kinds, len(k))

    def rest(self, moments: np.ndarray, length: np.ndarray) -> np.ndarray:
        """A bound on all beyond the second order, for changes up to this length."""
        total = self.remainder * length
        for degree in range(self.order, 2, -1):
            own = slice(*np.searchsorted(self.degrees, [degree, degree + 1]))
            powers = moments[own].real ** 2 + moments[own].imag ** 2
            total = (total + np.sqrt(np.einsum("c,ckm->km", self.shares[own], powers))) * length
        return total * length * length


def _in_other_axes(monomials: list[tuple[int, ...]], matrix: np.ndarray) -> np.ndarray:
    """Each monomial of q = p @ matrix as a sum of those of p, in a plane. They come by degree, and then by power."""
    change = np.zeros((len(monomials), len(monomials)))
    for row, each in enumerate(monomials):
        first = monomials.index((0,) * len(each))
        change[row, first : first + len(each) + 1] = functools.reduce(np.convolve, matrix.T[list(each)], np.ones(1))
    return change


class EnclosedPattern:
    """A `Pattern` over cells."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.array = array = pattern.array
        self.factor = ArrayFactor(array, pattern.weights)
        self.amplitude = float(self.factor.sizes.sum()) * array.gains.largest
        reach = np.abs(array.phasing.aperture.positions).max()
        self.rounding = self.amplitude * (_ROUNDING + 2 * math.pi * reach * np.finfo(float).eps)
        self.horizons, self.sides = _horizons(array)

    @property
    def steps(self) -> bool:
        """Whether the elements jump at their horizons. The field is then that of one row, and no mean of several."""
        element = self.array.element
        return element is not None and bool(element.pattern(np.array([[1.0, 0, 0]])).any())

    def enclose(self, bearings: Bearings, k: Enclosure, least: float) -> tuple[Enclosure, np.ndarray]:
        """Fields (parts, rows), and the cell of each row. `least` is the size of the field that matters.

        At each point of a cell the field is a weighted mean of those of its rows. Phases refer to the
        aperture's centre.
        """
        factors = self.factor.enclose(k, self.amplitude / (least + 1e-300))
        cells = np.arange(k.error.shape[-1])
        if self.array.element is None:
            return factors, cells
        gains = self.array.gains.enclose(bearings, self.pattern.parts)
        if len(self.horizons):
            gains, cells = self._sides_of_horizons(gains, bearings)
            factors = factors[..., cells]
        return (gains * factors).sum(1), cells

    def _sides_of_horizons(self, gains: Enclosure, bearings: Bearings) -> tuple[Enclosure, np.ndarray]:
        """On a horizon an element's pattern steps or kinks, and halving the cell hardly narrows its range.

        But it only runs straight between its values at either end and on the horizon, so a cell gets a row for each.
        """
        assert self.array.element is not None
        low, high = bearings.span(self.horizons)
        crossed = (low <= 0) & (high >= 0) & (high > low)
        crossed &= crossed.sum(0) <= _ROUGH_HORIZONS
        cells = np.arange(crossed.shape[1])
        for rank in range(1, _ROUGH_HORIZONS + 1):
            is_next = crossed & (np.cumsum(crossed, axis=0) == rank)
            if not len(rows := np.flatnonzero(is_next.any(0)[cells])):
                break
            own = cells[rows]
            horizon = is_next[:, own].argmax(0)
            heights = np.concatenate([low[horizon, own], np.zeros(len(own)), high[horizon, own]])
            sides = self.sides[:, np.tile(horizon, 3)]
            local = np.zeros((*sides.shape, 3))
            local[..., 2] = sides * heights
            values = self.array.element.pattern(local.reshape(-1, 3)).reshape(1, *sides.shape)
            order = np.concatenate([np.setdiff1d(np.arange(len(cells)), rows), np.tile(rows, 3)])
            gains = gains[..., order]
            cells = cells[order]
            fixed = Enclosure.constant(values, gains.dimensions).where(sides != 0, gains[..., -len(heights) :])
            gains.terms[..., -len(heights) :] = fixed.terms
            gains.error[..., -len(heights) :] = fixed.error
        return Enclosure(gains.terms, gains.error), cells


def _horizons(array: ArrayModel) -> tuple[np.ndarray, np.ndarray]:
    """The normals (h, 3) of the planes at which kinds cut off; and for (kinds, h), 1 or -1 if it faces along one."""
    gains = array.gains
    if array.element is None or not array.element.has_horizon or gains.kinds == 1:
        return np.empty((0, 3)), np.empty((gains.kinds, 0))
    facings = gains.facings
    signs = np.where(facings @ [0.57, 0.31, 0.76] < 0, -1, 1)  # by an axis that no layout would choose
    _, first, plane = np.unique((facings * signs[:, None]).round(12) + 0, True, True, axis=0)
    normals = facings[first] * signs[first, None]
    return normals, signs[:, None] * (plane.reshape(-1, 1) == np.arange(len(normals)))

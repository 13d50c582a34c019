"""The size of an enclosed field over each cell: how high and how low it gets, and whether it slopes throughout."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.quadratics import box_tops
from .enclosure import Enclosure, add_products

_MULTIPLIER_SWEEPS = 4  # where edges meet; any multipliers give a valid bound
_SLOPE_ERRORS = 4  # a remainder of third or fourth order is at most this much steeper than it is high


class Extreme(NamedTuple):
    """A bound for each cell, and the point (d, m) that comes nearest it, against the edges that are `pressed`."""

    bound: np.ndarray
    estimate: np.ndarray  # the bound without its error
    where: np.ndarray
    pressed: np.ndarray


class Relief:
    """|F| for a field of shape (parts, cells). Only points where each of the `edges` is not positive count.

    Write F = R + I, with R along F's value at the centre and I across it. Where R stays well above |I|,
    |F| = R + |I|^2 / 2R to third order, and that is the `model`. Elsewhere the model is R.

    Where `heading` is not zero, R is taken along that instead, and only `lowest` holds.
    """

    def __init__(self, field: Enclosure, edges: Sequence[Enclosure] = (), heading: np.ndarray | None = None) -> None:
        self.edges = edges
        is_led = np.False_ if heading is None else heading.any(0)
        centre = field.centre if heading is None else np.where(is_led, heading, field.centre)
        size = _norm(centre)
        unit = centre / (size + 1e-300)
        unit[0] += size == 0
        along = Enclosure((field.terms * unit.conj()).real.sum(1), _norm(field.error))
        across = field.terms[1:] - along.terms[1:, None] * unit
        sizes = np.sqrt((across.real**2 + across.imag**2).sum(1))
        slope, bend = sizes[: field.dimensions].sum(0), sizes[field.dimensions :].sum(0)
        least = size - along.slope - along.bend
        self.is_smooth = (least > (slope + bend) / 2) & ~is_led
        self.aside = np.where(self.is_smooth, 0, slope + bend)
        self.behind = np.maximum(-least, 0)
        # |F| - R is |I|^2 / (|F| + R), and the model takes the divisor at the centre.
        half = self.is_smooth / (2 * size + 1e-300)
        most = self.is_smooth / (2 * np.abs(least) + 1e-300)
        fewest = self.is_smooth / (2 * (2 * size - least + slope + bend) + 1e-300)
        terms = along.terms
        for part in across[: field.dimensions].swapaxes(0, 1):
            for real in (part.real, part.imag):
                add_products(terms, real * half, real)
        error = along.error + slope**2 * np.maximum(most - half, half - fewest) + bend * (2 * slope + bend) * most
        self.model = Enclosure(terms, error)

    def __getitem__(self, cells: np.ndarray) -> Relief:
        """That of some of the cells."""
        part = copy.copy(self)
        part.edges = [edge[cells] for edge in self.edges]
        part.model = self.model[cells]
        part.is_smooth = self.is_smooth[cells]
        part.aside = self.aside[cells]
        part.behind = self.behind[cells]
        return part

    def highest(self) -> Extreme:
        top, where, pressed = _top(self.model.terms, self.edges)
        top = np.hypot(np.maximum(top, self.behind), self.aside)
        return Extreme(np.where(np.isfinite(top), top + self.model.error, np.inf), top, where, pressed)

    def lowest(self) -> Extreme:
        top, where, pressed = _top(-self.model.terms, self.edges)
        return Extreme(np.fmax(-top - self.model.error, 0), np.fmax(-top, 0), where, pressed)

    def slopes(self, sides: Sequence[Enclosure]) -> np.ndarray:
        """Flags for the cells in which one way leads uphill from every point, and out through no edge or side."""
        model = self.model
        edges = [*self.edges, *sides]
        uphill = _unit(model.linear)
        inwards = uphill.copy()
        for edge in edges:  # half-way between uphill and inwards
            outwards = _unit(edge.linear)
            inwards -= outwards * ((edge.range[1] >= 0) & ((uphill * outwards).sum(0) > 0))
        found = np.zeros(len(model.error), bool)
        for way in (inwards, _newton(model)):  # on a narrow ridge only Newton's way follows the crest
            rises = _least_slope(model, way) > 0
            for edge in edges:
                rises &= (edge.range[1] < 0) | (_least_slope(edge, -way) >= 0)
            found |= rises
        return found & self.is_smooth


def _norm(parts: np.ndarray) -> np.ndarray:
    return np.abs(parts[0]) if len(parts) == 1 else np.linalg.norm(parts, axis=0)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=0) + 1e-300)


def _box_tops(terms: np.ndarray, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    top = np.empty(terms.shape[1])
    where = np.empty((dimensions, len(top)))
    box_tops(np.ascontiguousarray(terms), top, where, np.empty((dimensions + 2, dimensions)))
    return top, where


def _top(terms: np.ndarray, edges: Sequence[Enclosure]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where an edge c crosses a cell, q <= q - m c within it for any m >= 0. The best m levels q across the edge."""
    dimensions = Enclosure(terms, terms[0]).dimensions
    top, where = _box_tops(terms, dimensions)
    crosses = np.array([edge.range[1] > 0 for edge in edges], bool).reshape(len(edges), len(top))
    pressed = np.zeros(crosses.shape, bool)
    if not len(cells := np.flatnonzero(crosses.any(0))):
        return top, where, pressed
    normals = [edge.linear[:, cells] * own[cells] for edge, own in zip(edges, crosses, strict=True)]
    gradient = terms[1 : 1 + dimensions, cells]
    multipliers = np.zeros((len(edges), len(cells)))
    for _ in range(_MULTIPLIER_SWEEPS if len(edges) > 1 else 1):
        for normal, multiplier in zip(normals, multipliers, strict=True):
            change = np.maximum((gradient * normal).sum(0) / ((normal * normal).sum(0) + 1e-300), -multiplier)
            multiplier += change
            gradient -= change * normal
    levelled = terms[:, cells]
    for edge, multiplier in zip(edges, multipliers, strict=True):
        levelled -= multiplier * edge.terms[:, cells]
        levelled[0] += multiplier * edge.error[cells]
    bound, at = _box_tops(levelled, dimensions)
    is_lower = bound < top[cells]
    cells = cells[is_lower]
    top[cells] = bound[is_lower]
    where[:, cells] = at[:, is_lower]
    pressed[:, cells] = multipliers[:, is_lower] > 0
    return top, where, pressed


def _hessian(quantity: Enclosure) -> np.ndarray:
    """Shape (d, d, cells)."""
    count = quantity.dimensions
    hessian = np.zeros((count, count, len(quantity.error)))
    for term, (i, j) in enumerate(itertools.combinations_with_replacement(range(count), 2), 1 + count):
        hessian[i, j] += quantity.terms[term]
        hessian[j, i] += quantity.terms[term]
    return hessian


def _newton(model: Enclosure) -> np.ndarray:
    """The way along which a line through the stationary point leads uphill. Only two dimensions need one."""
    if model.dimensions != 2:
        return model.linear
    (a, b), (_, c) = _hessian(model)
    x, y = model.linear
    way = np.array([c * x - b * y, a * y - b * x])
    return _unit(way * np.sign((way * model.linear).sum(0)))


def _least_slope(quantity: Enclosure, way: np.ndarray) -> np.ndarray:
    turning = np.abs((_hessian(quantity) * way).sum(1)).sum(0)
    return (quantity.linear * way).sum(0) - turning - _SLOPE_ERRORS * quantity.error * np.abs(way).max(0)

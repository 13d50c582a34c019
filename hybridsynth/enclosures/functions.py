"""Functions of enclosures. Where a function is not smooth over a cell, its range stands in for its Taylor series."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .enclosure import Enclosure

UNBOUNDED = 1e30  # an error that no level comes near, yet finite, so that zero times it is zero

_ROUNDING = 1e-15  # of a cosine


def cos_and_sin(angle: Enclosure) -> tuple[Enclosure, Enclosure]:
    cos, sin = np.cos(angle.centre), np.sin(angle.centre)
    pair = angle.through(cos, -sin, -cos, 1), angle.through(sin, cos, -sin, 1)
    if pair[0].error.max(initial=0) < 1:
        return pair
    whole = Enclosure.between(-np.ones(cos.shape), np.ones(cos.shape), angle.dimensions)
    return pair[0].or_tighter(whole), pair[1].or_tighter(whole)


def phasor(angle: Enclosure) -> Enclosure:
    """exp(j angle)."""
    value = np.exp(1j * angle.centre)
    return angle.through(value, 1j * value, -value, 1)


def exp(x: Enclosure) -> Enclosure:
    low, high = (np.exp(end) for end in x.range)
    value = np.exp(x.centre)
    return x.through(value, value, value, np.maximum(high, value)).or_tighter(
        Enclosure.between(low, high, x.dimensions)
    )


def log(x: Enclosure) -> Enclosure:
    """Of x where it is positive. A cell in which it need not be gets a very low limit."""
    low, high = (np.maximum(end, 1 / UNBOUNDED) for end in x.range)
    at = np.maximum(x.centre, 1 / UNBOUNDED)
    series = x.through(np.log(at), 1 / at, -1 / at**2, 2 / np.minimum(low, at) ** 3)
    return series.or_tighter(Enclosure.between(np.log(low), np.log(high), x.dimensions))


def arccos(x: Enclosure) -> Enclosure:
    low, high = (np.clip(end, -1, 1) for end in x.range)
    at = np.clip(x.centre, -1, 1)
    furthest = np.abs([low, high, at]).max(0)
    sine, least_sine = (np.sqrt(np.maximum(1 - value * value, 1 / UNBOUNDED)) for value in (at, furthest))
    series = x.through(np.arccos(at), -1 / sine, -at / sine**3, (1 + 2 * furthest**2) / least_sine**5)
    rounding = np.minimum(_ROUNDING / least_sine, math.sqrt(_ROUNDING))
    ends = np.maximum(np.arccos(high) - rounding, 0), np.minimum(np.arccos(low) + rounding, math.pi)
    return series.widened(UNBOUNDED * (furthest == 1)).or_tighter(Enclosure.between(*ends, x.dimensions))


def power(x: Enclosure, q: float) -> Enclosure:
    """x^q where x is positive and 0 elsewhere, for q > 0."""
    low, high = (np.maximum(end, 0) for end in x.range)
    ranged = Enclosure.between(low**q, high**q, x.dimensions)
    at = np.maximum(x.centre, 1e-30)
    ends = np.minimum(low, at), np.maximum(high, at)
    value = at**q
    third = abs(q * (q - 1) * (q - 2)) * np.maximum(ends[0 if q < 3 else 1], 1e-30) ** (q - 3)
    series = x.through(value, q * value / at, q * (q - 1) * value / at**2, third)
    is_smooth = (x.centre > 0) & (x.range[0] >= 0)
    return series.widened(UNBOUNDED * ~is_smooth).or_tighter(ranged)


def reciprocal(x: Enclosure) -> Enclosure:
    """1 / x, real or complex."""
    size = np.abs(x.centre)
    reach = x.reach
    is_clear = reach < size
    at = np.where(is_clear, x.centre, 1)
    least = np.where(is_clear, size - reach, 1)
    series = x.through(1 / at, -1 / at**2, 2 / at**3, 6 / least**4).widened(UNBOUNDED * ~is_clear)
    if x.limits is not None:
        low, high = (1 / np.maximum(end, 1 / UNBOUNDED) for end in x.limits[::-1])
        is_positive = x.limits[0] > 0
        return series.or_tighter(
            Enclosure.between(
                np.where(is_positive, low, -UNBOUNDED), np.where(is_positive, high, UNBOUNDED), x.dimensions
            )
        )
    room = least * (size + reach) + ~is_clear  # a disc that is clear of zero inverts to a disc
    return series.or_tighter(Enclosure.constant(at.conj() / room, x.dimensions, reach / room + UNBOUNDED * ~is_clear))


def sinc(x: Enclosure) -> Enclosure:
    """sin(pi x) / (pi x). It is the mean of cos(pi x t) over t in 0..1, which bounds its third derivative."""
    from scipy.special import spherical_jn

    j0, j1, j2 = (spherical_jn(order, math.pi * np.abs(x.centre)) for order in range(3))
    return x.through(j0, -math.pi * j1 * np.sign(x.centre), math.pi**2 * (2 * j2 - j0) / 3, math.pi**3 / 4)


def arctan2(y: Enclosure, x: Enclosure) -> Enclosure:
    """The angle of (x, y), continuous over each cell. It may be any angle in a cell that comes near the origin."""
    middle = np.arctan2(y.centre, x.centre)
    cos, sin = np.cos(middle), np.sin(middle)
    ahead = x * cos + y * sin
    tangent = (y * cos - x * sin) * reciprocal(ahead)
    zero = np.zeros(middle.shape)
    series = tangent.through(middle, zero + 1, zero, 2)  # about a tangent of 0, and |arctan'''| <= 2
    whole = Enclosure.constant(middle, x.dimensions, math.pi)
    return series.widened(np.abs(tangent.centre) + UNBOUNDED * (ahead.range[0] <= 0)).or_tighter(whole)


def quadratic(offsets: Enclosure, coefficients: np.ndarray) -> Enclosure:
    """The polynomial in `offsets` d (k, cells), with `coefficients` for 1, each d_i and each d_i d_j with i <= j."""
    first, second = zip(*itertools.combinations_with_replacement(range(len(offsets.error)), 2), strict=True)
    pairs = offsets[list(first)] * offsets[list(second)]
    monomials = np.concatenate([offsets.terms, pairs.terms], axis=1)
    real, imag = (
        np.einsum("tkm,k...m->t...m", monomials, part(coefficients[1:]).copy()) for part in (np.real, np.imag)
    )
    terms = real + 1j * imag
    terms[0] += coefficients[0]
    errors = np.concatenate([offsets.error, pairs.error])
    return Enclosure(terms, np.einsum("km,k...m->...m", errors, np.abs(coefficients[1:])))

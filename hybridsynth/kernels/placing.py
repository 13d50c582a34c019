"""Moving elements of equal weight downhill: on a p-norm of their pattern, with penalties on masks, spacing and outline.

Positions are (n, 2), in wavelengths. The unknowns are those of the `free` elements; the others are turned copies of
them, and perhaps one at the centre.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from . import quasi_newton
from .jit import composed_of, part, summing_kernel
from .quasi_newton import Memory, next_direction

_BLOCK = 64  # directions
_FAINT = 1e-7  # of the peak's share of the norm: a block with no more pulls on nothing
_INSIDE = 0.997  # the score from which a fixed mask pushes back
_SUFFICIENT = 1e-4  # of the fall that the slope promises
_HALVINGS = 12
_LONGEST = 0.1  # wavelengths, that one step may move an element

_single = np.float32
# sin(a) / t and 2 cos(a) for a = pi t / 2, as series in t^2.
_SINE = tuple(_single((-1) ** i * (math.pi / 2) ** (2 * i + 1) / math.factorial(2 * i + 1)) for i in range(4))
_COSINE = tuple(_single(2 * (-1) ** i * (math.pi / 2) ** (2 * i) / math.factorial(2 * i)) for i in range(5))


class Lobes(NamedTuple):
    """A score is |array factor| / n times the gain of its sample. A floor has a negative gain."""

    u: np.ndarray  # single precision, as are the next two
    v: np.ndarray
    gains: np.ndarray


class Ground(NamedTuple):
    """The outline is the disc of `radius`, or if that is 0 the polygon `corners`, which run anticlockwise."""

    turns: np.ndarray  # (copies, 2): the cosine and sine of each copy's turn
    elements: int
    spacing: float
    radius: float
    corners: np.ndarray
    inset: float  # from the outline
    is_line: bool


class Stiffness(NamedTuple):
    squarings: int  # the norm is of order 2^(squarings + 1)
    masks: float
    ground: float


@part
def _phasor(turns: np.float32) -> tuple[np.float32, np.float32]:
    """cos and sin of 2 pi turns, to 1e-6."""
    t = turns - np.rint(turns)
    q = t * t
    s = t * (_SINE[0] + q * (_SINE[1] + q * (_SINE[2] + q * _SINE[3])))
    c = _COSINE[0] + q * (_COSINE[1] + q * (_COSINE[2] + q * (_COSINE[3] + q * _COSINE[4])))
    s, c = s * c, c * c - _single(2)
    return _single(1) - _single(2) * s * s, s * c


@part
def _field(lobes: Lobes, first: int, size: int, positions: np.ndarray, waves: np.ndarray, field: np.ndarray) -> None:
    """Over one block of directions, with each element's own wave."""
    u, v = lobes.u[first : first + size], lobes.v[first : first + size]
    real, imag = field[0], field[1]
    field.fill(0)
    for n in range(len(positions)):
        x, y = _single(positions[n, 0]), _single(positions[n, 1])
        cos, sin = waves[n, 0], waves[n, 1]
        for i in range(size):
            cos[i], sin[i] = _phasor(u[i] * x + v[i] * y)
        for i in range(size):
            real[i] += cos[i]
            imag[i] += sin[i]


@summing_kernel
def _pattern(lobes: Lobes, positions: np.ndarray, squarings: int, unit: float, slopes: np.ndarray) -> float:
    """The sum of (score / unit)^p, or with no `squarings` of the squares beyond the masks. `slopes` gets its slope."""
    count = len(positions)
    waves = np.empty((count, 2, _BLOCK), _single)
    field = np.empty((2, _BLOCK), _single)
    pulls = np.empty((4, _BLOCK), _single)
    slopes.fill(0)
    total = 0.0
    for first in range(0, len(lobes.u), _BLOCK):
        size = min(_BLOCK, len(lobes.u) - first)
        _field(lobes, first, size, positions, waves, field)
        most = 0.0
        for i in range(size):
            power = float(field[0, i]) ** 2 + float(field[1, i]) ** 2 + 1e-12
            gain = lobes.gains[first + i] / (count * unit)
            if squarings:
                share = power * gain * gain
                for _ in range(squarings):
                    share *= share
                pull = share * 2**squarings / power  # the slope against the power
            else:
                beyond = max(math.sqrt(power) * gain + 2 * (gain < 0) - _INSIDE, 0.0)
                share = beyond * beyond
                pull = beyond * gain / math.sqrt(power)
            total += share
            most = max(most, share)
            for k in range(2):
                along = 4 * math.pi * pull * (lobes.v if k else lobes.u)[first + i]
                pulls[2 * k, i] = along * field[1, i]
                pulls[2 * k + 1, i] = -along * field[0, i]
        for n in range(count if most > _FAINT * (squarings > 0) else 0):
            cos, sin = waves[n, 0], waves[n, 1]
            along_x, along_y = _single(0), _single(0)
            for i in range(size):
                along_x += pulls[0, i] * cos[i] + pulls[1, i] * sin[i]
                along_y += pulls[2, i] * cos[i] + pulls[3, i] * sin[i]
            slopes[n, 0] += along_x
            slopes[n, 1] += along_y
    return total


@summing_kernel
def scores(lobes: Lobes, positions: np.ndarray) -> np.ndarray:
    """At most 1 where a mask holds."""
    waves = np.empty((len(positions), 2, _BLOCK), _single)
    field = np.empty((2, _BLOCK), _single)
    out = np.empty(len(lobes.u))
    for first in range(0, len(out), _BLOCK):
        size = min(_BLOCK, len(out) - first)
        _field(lobes, first, size, positions, waves, field)
        for i in range(size):
            gain = lobes.gains[first + i]
            out[first + i] = math.hypot(field[0, i], field[1, i]) * gain / len(positions) + 2 * (gain < 0)
    return out


@summing_kernel
def beyond_outline(ground: Ground, x: float, y: float) -> tuple[float, float, float]:
    """The signed distance from it, and the way outwards."""
    if ground.radius:
        size = math.hypot(x, y) + 1e-300
        return size - ground.radius, x / size, y / size
    corners = ground.corners
    least = np.inf
    away_x = away_y = normal_x = normal_y = 0.0
    is_inside = False
    for k in range(len(corners)):
        from_x, from_y = x - corners[k - 1, 0], y - corners[k - 1, 1]
        along_x, along_y = corners[k, 0] - corners[k - 1, 0], corners[k, 1] - corners[k - 1, 1]
        length = math.hypot(along_x, along_y)
        share = min(max((from_x * along_x + from_y * along_y) / length**2, 0.0), 1.0)
        distance = math.hypot(from_x - share * along_x, from_y - share * along_y)
        if distance < least:
            least = distance
            away_x, away_y = from_x - share * along_x, from_y - share * along_y
            normal_x, normal_y = along_y / length, -along_x / length
        if (corners[k - 1, 1] > y) != (corners[k, 1] > y) and from_x < from_y * along_x / along_y:
            is_inside = not is_inside
    sign = -1.0 if is_inside else 1.0
    if least < 1e-12:
        return sign * least, normal_x, normal_y
    return sign * least, sign * away_x / least, sign * away_y / least


@summing_kernel
def laid_out(ground: Ground, free: np.ndarray) -> np.ndarray:
    """All positions, copy after copy, from the flat coordinates of the free ones."""
    positions = np.zeros((ground.elements, 2))
    size = len(free) // 2
    for copy in range(len(ground.turns)):
        cos, sin = ground.turns[copy, 0], ground.turns[copy, 1]
        for n in range(size):
            positions[copy * size + n, 0] = cos * free[2 * n] - sin * free[2 * n + 1]
            positions[copy * size + n, 1] = sin * free[2 * n] + cos * free[2 * n + 1]
    return positions


@part
def _crowding(ground: Ground, positions: np.ndarray, stiffness: float, gradient: np.ndarray) -> float:
    """The penalty, in squares of the spacing: that of the first copy, times the copies. Its gradient is added."""
    stiffness *= len(ground.turns) / ground.spacing**2
    total = 0.0
    for n in range(len(gradient) // 2):
        x, y = positions[n, 0], positions[n, 1]
        for other in range(len(positions)):
            apart_x, apart_y = x - positions[other, 0], y - positions[other, 1]
            square = apart_x * apart_x + apart_y * apart_y
            if square < ground.spacing**2 and other != n:
                distance = math.sqrt(square) + 1e-300
                overlap = ground.spacing - distance
                total += overlap * overlap / 2
                gradient[2 * n] -= 2 * stiffness * overlap * apart_x / distance
                gradient[2 * n + 1] -= 2 * stiffness * overlap * apart_y / distance
        beyond, out_x, out_y = beyond_outline(ground, x, y)
        beyond += ground.inset
        if beyond > 0:
            total += beyond * beyond
            gradient[2 * n] += 2 * stiffness * beyond * out_x
            gradient[2 * n + 1] += 2 * stiffness * beyond * out_y
    return stiffness * total


@part
def _add_folded(ground: Ground, slopes: np.ndarray, factor: float, gradient: np.ndarray) -> None:
    size = len(gradient) // 2
    for copy in range(len(ground.turns)):
        cos, sin = factor * ground.turns[copy, 0], factor * ground.turns[copy, 1]
        for n in range(size):
            along_x, along_y = slopes[copy * size + n, 0], slopes[copy * size + n, 1]
            gradient[2 * n] += cos * along_x + sin * along_y
            gradient[2 * n + 1] += 0.0 if ground.is_line else cos * along_y - sin * along_x


@summing_kernel
def objective(
    lowered: Lobes,
    fixed: Lobes,
    ground: Ground,
    stiffness: Stiffness,
    free: np.ndarray,
    unit: float,
    gradient: np.ndarray,
) -> tuple[float, float]:
    """The logarithm of the norm plus the penalties, and that norm. `unit` is about the norm."""
    positions = laid_out(ground, free)
    slopes = np.empty(positions.shape)
    gradient.fill(0)
    value = _crowding(ground, positions, stiffness.ground, gradient)
    if len(fixed.u):
        value += stiffness.masks * _pattern(fixed, positions, 0, 1.0, slopes)
        _add_folded(ground, slopes, stiffness.masks, gradient)
    if not len(lowered.u):
        return value, unit
    order = 2.0 ** (stiffness.squarings + 1)
    total = _pattern(lowered, positions, stiffness.squarings, unit, slopes)
    if not 1e-25 < total < 1e25:  # beyond single precision
        unit = scores(lowered, positions).max() + 1e-30
        total = _pattern(lowered, positions, stiffness.squarings, unit, slopes) + 1e-300
    _add_folded(ground, slopes, 1 / (order * total), gradient)
    norm = unit * total ** (1 / order)
    return value + math.log(norm), norm


@composed_of(quasi_newton)
def descend(
    lowered: Lobes, fixed: Lobes, ground: Ground, stiffness: Stiffness, free: np.ndarray, memory: Memory, steps: int
) -> float:
    """Move `free` by up to so many steps of L-BFGS, and return the objective."""
    gradient = np.empty(len(free))
    tried = np.empty(len(free))
    value, unit = objective(lowered, fixed, ground, stiffness, free, 1.0, gradient)
    length = 0.0
    for _ in range(steps):
        next_direction(memory, length, gradient)
        slope = longest = 0.0
        for k in range(len(free)):
            slope += gradient[k] * memory.direction[k]
            longest = max(longest, abs(memory.direction[k]))
        if not slope < 0:
            break
        length = min(1.0, _LONGEST / longest)
        for _ in range(_HALVINGS):
            for k in range(len(free)):
                tried[k] = free[k] + length * memory.direction[k]
            found, norm = objective(lowered, fixed, ground, stiffness, tried, unit, gradient)
            if found <= value + _SUFFICIENT * length * slope:
                break
            length *= min(max(-slope * length / (2 * (found - value - slope * length)), 0.1), 0.5)
        else:
            break
        value, unit = found, norm
        for k in range(len(free)):
            free[k] = tried[k]
    return value

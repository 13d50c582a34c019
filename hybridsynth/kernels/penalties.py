"""The augmented Lagrangian of cones, along a line and as forces.

Cone i asks that c = sign (|tail| - head) be at most 0, or exactly 0. It pushes back with m = multiplier + stiffness c,
but no less than `least`, which is 0 or minus infinity. Its penalty is m^2 / (2 stiffness), whose gradient is m dc.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .jit import part, summing_kernel

_TINY = 1e-30  # under a root, so that a tail of zero has a slope of zero
_FLAT = 0.05  # a line search ends where the slope is this share of the first
_TRIES = 30
_LONGEST = 3.0  # step, in multiples of the direction
_ONE = np.uint32(1)  # unsigned indices need no check for wrapping
LINE_ROWS = 8  # of the room that `advance` needs for each cone


class Cones(NamedTuple):
    """Entry e of a tail is gain[e] values[source[e]], and so is the part of a head beside lead . scalars.

    Cone i has its head at start[i], and its tail up to start[i + 1].
    """

    start: np.ndarray
    source: np.ndarray
    gain: np.ndarray
    lead: np.ndarray  # (scalars, cones)
    sign: np.ndarray
    least: np.ndarray
    stiffness: np.ndarray
    multiplier: np.ndarray


@summing_kernel
def advance(
    cones: Cones,
    s: np.ndarray,
    change: np.ndarray,
    scalars: np.ndarray,
    slope: float,
    bend: float,
    ds: np.ndarray,
    line: np.ndarray,
) -> tuple[float, float]:
    """Move s along a change of the values and the scalars, to the lowest point of that line.

    The objective has this slope and bend along it. Returns the length, and about the gain. The rest is room to work in.
    """
    start, source, gain, lead, sign, least, stiffness, multiplier = cones
    size, along, across, head, rise, push, stiff, lowest = (
        line[0], line[1], line[2], line[3], line[4], line[5], line[6], line[7]
    )  # fmt: skip
    for e in range(len(s)):
        ds[e] = gain[e] * change[source[e]]
    for j in range(len(lead)):
        for i in range(len(sign)):
            ds[start[i]] += lead[j, i] * scalars[j]
    count = np.uint32(0)
    for i in range(len(sign)):
        first = start[i]
        square, product, moved = _TINY, 0.0, 0.0
        e = first + _ONE
        while e < start[i + 1]:
            square += s[e] * s[e]
            product += s[e] * ds[e]
            moved += ds[e] * ds[e]
            e += _ONE
        # A convex cone that is idle at both ends of the line is idle throughout.
        far = s[first] + _LONGEST * ds[first]
        is_idle = (multiplier[i] == 0) & (sign[i] > 0) & (least[i] == 0) & (square < s[first] * abs(s[first]))
        is_idle &= square + _LONGEST * (2 * product + _LONGEST * moved) < far * abs(far)
        size[count], along[count], across[count] = square, product, moved
        head[count], rise[count] = s[first], ds[first]
        push[count], stiff[count], lowest[count] = multiplier[i], stiffness[i] * sign[i], least[i]
        count += np.uint32(not is_idle)

    at_first = slope + _derivatives(line, count, 0.0)[0]
    if not at_first < 0:
        return 0.0, 0.0
    low, high, length = 0.0, math.inf, 1.0
    for _ in range(_TRIES):
        now, curve = _derivatives(line, count, length)
        now += slope + length * bend
        if abs(now) < -_FLAT * at_first or (now < 0 and length == _LONGEST):
            break
        low, high = (length, high) if now < 0 else (low, length)
        newton = length - now / (curve + bend)
        length = min(newton if low < newton < high else (low + high) / 2, _LONGEST)
    for e in range(len(s)):
        s[e] += length * ds[e]
    return length, -at_first * length / 2


@part
def _derivatives(line: np.ndarray, count: int, length: float) -> tuple[float, float]:
    """The slope and the bend of the penalties. |tail|^2 is quadratic along the line, and the head straight."""
    slope, curve = 0.0, 0.0
    for i in range(count):
        along = line[1, i] + length * line[2, i]
        square = abs(line[0, i] + length * (line[1, i] + along)) + _TINY
        inverse = 1 / math.sqrt(square)
        stiffness = line[6, i]
        push = line[5, i] + stiffness * (square * inverse - line[3, i] - length * line[4, i])
        pushes = np.float64(push > line[7, i])
        outward = along * inverse
        rate = outward - line[4, i]
        push *= math.copysign(pushes, stiffness)
        slope += push * rate
        curve += pushes * abs(stiffness) * rate * rate + push * (line[2, i] - outward * outward) * inverse
    return slope, curve


@summing_kernel
def push_back(cones: Cones, s: np.ndarray, pushes: np.ndarray, forces: np.ndarray, scalars: np.ndarray) -> float:
    """Each cone's push, and the penalties' gradient in the values and in the scalars.

    Returns what the pushes, as the next multipliers, would add to the dual objective.
    """
    start, source, gain, lead, sign, least, stiffness, multiplier = cones
    for k in range(len(forces)):
        forces[k] = 0
    for i in range(len(sign)):
        head = start[i]
        square = _TINY
        e = head + _ONE
        while e < start[i + 1]:
            square += s[e] * s[e]
            e += _ONE
        pushes[i] = 0.0
        if (multiplier[i] == 0) & (sign[i] > 0) & (least[i] == 0) & (square < s[head] * abs(s[head])):
            continue
        size = math.sqrt(square)
        push = multiplier[i] + stiffness[i] * sign[i] * (size - s[head])
        if push > least[i]:
            pushes[i] = push
            forces[source[head]] -= push * sign[i] * gain[head]
            outward = push * sign[i] / size
            e = head + _ONE
            while e < start[i + 1]:
                forces[source[e]] += outward * s[e] * gain[e]
                e += _ONE
    for j in range(len(lead)):
        total = 0.0
        for i in range(len(sign)):
            total -= pushes[i] * sign[i] * lead[j, i]
        scalars[j] = total
    pending = 0.0
    for i in range(len(sign)):
        pending += (pushes[i] - multiplier[i]) * (pushes[i] - multiplier[i]) / stiffness[i]
    return pending / 2

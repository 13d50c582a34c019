"""A tabu search over which blocks of equal weights are on, by swapping one that is on for one that is off.

The cost is the sum of the squares by which the samples' scores pass a knee a little under the best peak so far. All
swaps are priced on the highest lobes alone, and the best few of those on every sample.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .jit import part, summing_kernel

_KNEE = 0.55  # of the best peak's power
_FIXED_KNEE = 0.9  # and of a fixed mask's, once that is met
_WATCHED = 96  # cells
_SHORTLIST = 40  # blocks of either side, by what each would do alone
_PRICED = 4  # swaps, on every sample
_TABU = (2, 6)  # steps for which a block that has moved stays put
_AFRESH = 512  # steps after which the field is summed anew, as single precision drifts


class Board(NamedTuple):
    """The field at m samples, in multiples of their levels, is the sum of the `rows` that are on over their `gains`.

    The samples come as the lowered ones, the fixed ceilings and the floors, and within each by cells.
    """

    rows: np.ndarray  # (blocks, channels, m), in single precision
    gains: np.ndarray
    sizes: np.ndarray  # of each block; only like ones are swapped
    ceilings: int  # the first of those samples,
    floors: int  # and of these
    cells: np.ndarray  # the first sample of each, and then m
    conflicts: np.ndarray  # (blocks, blocks) flags for pairs that may not both be on, or (0, 0)


@part
def _cost(
    field: np.ndarray, added: np.ndarray, shrink: np.float32, slope: np.ndarray, bias: np.ndarray, work: np.ndarray
) -> np.float32:
    """Of field + added, whose power is multiplied by `shrink`."""
    total = np.float32(0)
    last = len(field) - 1
    for i in range(len(slope) if last else 0):
        work[i] = 0
    for channel in range(last):
        for i in range(len(slope)):
            value = field[channel, i] + added[channel, i]
            work[i] += value * value
    for i in range(len(slope)):
        value = field[last, i] + added[last, i]
        power = value * value + work[i] if last else value * value
        beyond = max(power * shrink * slope[i] + bias[i], np.float32(0))
        total += beyond * beyond
    return total


@part
def _mix(out: np.ndarray, first: np.ndarray, factor: float, second: np.ndarray) -> None:
    single = np.float32(factor)
    for channel in range(len(out)):
        for i in range(out.shape[1]):
            out[channel, i] = first[channel, i] + single * second[channel, i]


@part
def _peaks(board: Board, field: np.ndarray, gain: float, power: np.ndarray) -> tuple[float, float]:
    """Fill in the powers. Returns the worst of the fixed masks, from 1, and the highest of the lowered ones."""
    shrink = np.float32(1 / (gain * gain + 1e-30))
    for i in range(len(power)):
        power[i] = 0
    for channel in range(len(field)):
        for i in range(len(power)):
            power[i] += field[channel, i] * field[channel, i] * shrink
    lowered = np.float32(1e-20)
    fixed = np.float32(1)
    for i in range(board.ceilings):
        lowered = max(lowered, power[i])
    for i in range(board.ceilings, board.floors):
        fixed = max(fixed, power[i])
    for i in range(board.floors, len(power)):
        fixed = max(fixed, 2 - power[i])
    return float(fixed), float(lowered)


@part
def _aim(board: Board, fixed: float, lowered: float, slope: np.ndarray, bias: np.ndarray) -> None:
    """Set each sample's excess, slope * power + bias, for the best figures so far."""
    knee = _FIXED_KNEE if board.ceilings and fixed <= 1 else _KNEE
    for i in range(len(slope)):
        if i < board.ceilings:
            slope[i] = 1 / lowered
            bias[i] = -_KNEE
        else:
            slope[i] = 1 / fixed if i < board.floors else -1.0
            bias[i] = -knee if i < board.floors else 2 - _FIXED_KNEE


@part
def _least(values: np.ndarray, places: np.ndarray) -> int:
    """Put the places of the least finite values into `places`, in order, and return their count."""
    count = 0
    for i in range(len(values)):
        if values[i] < (np.inf if count < len(places) else values[places[count - 1]]):
            count = min(count + 1, len(places))
            at = count - 1
            while at and values[places[at - 1]] > values[i]:
                places[at] = places[at - 1]
                at -= 1
            places[at] = i
    return count


@part
def _watch(board: Board, power: np.ndarray, slope: np.ndarray, bias: np.ndarray, watched: np.ndarray) -> None:
    """The highest sample of each of the highest cells."""
    count = len(board.cells) - 1
    tops = np.empty(count, np.int64)
    depths = np.full(count, np.inf)
    for cell in range(count):
        for i in range(board.cells[cell], board.cells[cell + 1]):
            depth = -(power[i] * slope[i] + bias[i])
            if depth < depths[cell]:
                depths[cell] = depth
                tops[cell] = i
    _least(depths, watched)
    for k in range(len(watched)):
        watched[k] = tops[watched[k]]


@part
def _is_free(board: Board, neighbours: np.ndarray, out: int, into: int) -> bool:
    if board.sizes[out] != board.sizes[into]:
        return False
    return len(board.conflicts) == 0 or neighbours[into] == board.conflicts[out, into]


@part
def _promising(
    board: Board,
    on: np.ndarray,
    may_move: np.ndarray,
    field: np.ndarray,
    gain: float,
    watched: np.ndarray,
    slope: np.ndarray,
    bias: np.ndarray,
    neighbours: np.ndarray,
    swaps: np.ndarray,
) -> int:
    """Fill in `swaps` (k, 2), best first by the watched samples, and return their count."""
    blocks, channels, _ = board.rows.shape
    near = np.empty((blocks + 2, channels, len(watched)), np.float32)
    now, without = near[blocks], near[blocks + 1]
    own = np.empty((3, len(watched)), np.float32)
    for k, i in enumerate(watched):
        own[0, k] = slope[i]
        own[1, k] = bias[i]
        for channel in range(channels):
            now[channel, k] = field[channel, i]
    alone = np.full((2, blocks), np.inf)
    for block in range(blocks):
        if may_move[block] and (on[block] or neighbours[block] <= 1):
            for channel in range(channels):
                for k, i in enumerate(watched):
                    near[block, channel, k] = board.rows[block, channel, i]
            sign = -1.0 if on[block] else 1.0
            _mix(without, now, sign - 1, near[block])
            shrink = np.float32(1 / ((gain + sign * board.gains[block]) ** 2 + 1e-20))
            alone[int(on[block]), block] = min(_cost(without, near[block], shrink, own[0], own[1], own[2]), 1e30)
    # With conflicts, few blocks can take the place of each, so none is left out.
    lists = np.empty((2, blocks if len(board.conflicts) else _SHORTLIST), np.int64)
    ins, outs = _least(alone[0], lists[0]), _least(alone[1], lists[1])
    costs = np.full(outs * ins, np.inf)
    for a in range(outs):
        out = lists[1, a]
        _mix(without, now, -1.0, near[out])
        for b in range(ins):
            into = lists[0, b]
            if _is_free(board, neighbours, out, into):
                shrink = np.float32(1 / ((gain - board.gains[out] + board.gains[into]) ** 2 + 1e-20))
                costs[a * ins + b] = _cost(without, near[into], shrink, own[0], own[1], own[2])
    places = np.empty(len(swaps), np.int64)
    count = _least(costs, places)
    for k in range(count):
        swaps[k, 0] = lists[1, places[k] // ins]
        swaps[k, 1] = lists[0, places[k] % ins]
    return count


@part
def _summed(board: Board, on: np.ndarray, field: np.ndarray, neighbours: np.ndarray) -> float:
    """Fill in the field and each block's count of conflicts, and return the gain."""
    gain = 0.0
    field.fill(0)
    neighbours.fill(0)
    for block in range(len(on)):
        if on[block]:
            _mix(field, field, 1.0, board.rows[block])
            gain += board.gains[block]
            for other in range(len(board.conflicts)):
                neighbours[other] += board.conflicts[block, other]
    return gain


@summing_kernel
def swap_search(board: Board, on: np.ndarray, best: np.ndarray, figures: np.ndarray, luck: np.ndarray) -> None:
    """A step from `on` for each of the random numbers in `luck`; it ends early if fixed masks are all, and are met.

    `best` and its two `figures`, as `_peaks` gives them, are replaced by any that are better.
    """
    blocks, channels, m = board.rows.shape
    fields = np.empty((2, channels, m), np.float32)
    field, without = fields[0], fields[1]
    each = np.empty((4, m), np.float32)
    power, slope, bias, work = each[0], each[1], each[2], each[3]
    neighbours = np.empty(blocks, np.int64)
    free_from = np.zeros(blocks, np.int64)
    may_move = np.empty(blocks, np.bool_)
    watched = np.empty(min(_WATCHED, len(board.cells) - 1), np.int64)
    swaps = np.empty((_PRICED, 2), np.int64)
    gain = 0.0
    for step in range(len(luck) + 1):
        if step % _AFRESH == 0:
            gain = _summed(board, on, field, neighbours)
        fixed, lowered = _peaks(board, field, gain, power)
        is_better = fixed < figures[0] or (fixed == figures[0] and lowered < figures[1])
        if is_better:
            figures[0] = fixed
            figures[1] = lowered
            for block in range(blocks):
                best[block] = on[block]
        if is_better or step == 0:
            _aim(board, figures[0], figures[1], slope, bias)
        if step == len(luck) or (board.ceilings == 0 and figures[0] <= 1):
            return
        _watch(board, power, slope, bias, watched)
        for block in range(blocks):
            may_move[block] = free_from[block] <= step
        chosen = -1
        least = np.inf
        for k in range(_promising(board, on, may_move, field, gain, watched, slope, bias, neighbours, swaps)):
            _mix(without, field, -1.0, board.rows[swaps[k, 0]])
            shrink = np.float32(1 / ((gain - board.gains[swaps[k, 0]] + board.gains[swaps[k, 1]]) ** 2 + 1e-20))
            cost = _cost(without, board.rows[swaps[k, 1]], shrink, slope, bias, work)
            if cost < least:
                chosen = k
                least = cost
        for side in range(2 if chosen >= 0 else 0):
            block = swaps[chosen, side]
            sign = 2 * side - 1
            on[block] = side == 1
            _mix(field, field, sign, board.rows[block])
            gain += sign * board.gains[block]
            for other in range(len(board.conflicts)):
                neighbours[other] += sign * board.conflicts[block, other]
            free_from[block] = step + 1 + int(_TABU[0] + (luck[step] * (1 + 30 * side)) % 1 * (_TABU[1] - _TABU[0]))

"""The limits on the weights, as cones on the unknowns."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..solvers.assembly import BEAM, LEAST, ONE, Assembly
from ..terms.basis import Basis


class Blocks(NamedTuple):
    """The blocks that are free to change, with their columns counted among the free ones; -1 is none."""

    indices: np.ndarray
    columns: np.ndarray  # (blocks, 2)
    kept: np.ndarray  # the basis's columns

    @classmethod
    def of(cls, basis: Basis, indices: np.ndarray) -> Blocks:
        present = basis.block_columns[indices] >= 0
        columns = np.where(present, np.cumsum(present).reshape(-1, 2) - 1, -1)
        return cls(indices, columns, basis.block_columns[indices][present])


def discs(
    assembly: Assembly, head: np.ndarray, columns: np.ndarray, origin: np.ndarray, price: np.ndarray | None = None
) -> None:
    """|origin + x| <= head for each block, with as few entries as it needs."""
    head = np.broadcast_to(head, (len(columns), 4))
    offset = np.column_stack([origin.real, origin.imag])
    single = (columns[:, 1] < 0) & (origin.imag == 0)
    for chosen, size in ((single, 1), (~single, 2)):
        if chosen.any():
            assembly.cones(
                head[chosen], columns[chosen, :size], 1.0, offset[chosen, :size], 0 if price is None else price[chosen]
            )


def add_limits(assembly: Assembly, basis: Basis, blocks: Blocks, phases: np.ndarray | None) -> None:
    """`phases` holds each label's phase at the last iterate, about which nonconvex limits are made linear.

    A block that is not free is off, or in a change keeps its starting taper, which the limits bind too.
    """
    problem = basis.problem
    chosen = blocks.indices
    columns = blocks.columns
    if problem.is_change and not problem.limits.phase_only and len(chosen) < len(basis.leaders):
        chosen = np.arange(len(basis.leaders))
        columns = np.full((len(basis.leaders), 2), -1)
        columns[blocks.indices] = blocks.columns
    labels = basis.leaders[chosen]
    origin = problem.origin[labels]
    lower = problem.lower[labels]
    upper = problem.upper[labels]
    real = problem.limits.amplitude_only

    def at_least(floor: np.ndarray, where: np.ndarray, sign: int = 1) -> None:
        if where.any():
            assembly.linear(sign * (np.outer(origin.real[where], ONE) - floor), columns[where, 0], sign)

    at_least(np.outer(lower[np.isfinite(lower)], BEAM), np.isfinite(lower))
    plain = np.isfinite(upper) & real & (origin.imag == 0)
    at_least(np.outer(upper[plain], BEAM), plain, -1)
    if (rest := np.isfinite(upper) & ~plain).any():
        discs(assembly, np.outer(upper[rest], BEAM), columns[rest], origin[rest])
    if problem.on_circle:
        given = problem.is_change and problem.limits.phase_only
        discs(assembly, np.outer(np.abs(origin), ONE) if given else LEAST, columns, origin)
    elif problem.range_ratio is not None and real:
        discs(assembly, problem.range_ratio * LEAST, columns, origin)
        at_least(LEAST, np.ones(len(labels), bool))
    elif problem.range_ratio is not None:
        discs(assembly, problem.range_ratio * LEAST, columns, origin)
        turn = np.ones(len(labels)) if phases is None else phases[labels]
        rows = np.zeros((len(labels), assembly.n + 1))  # the last column takes the absent ones
        rows[np.arange(len(labels))[:, None], columns] = np.column_stack([turn.real, turn.imag])
        assembly.linear(np.outer((origin * turn.conj()).real, ONE) - LEAST, assembly.sources(rows[:, :-1]))
    if problem.limits.min_efficiency is not None:
        _efficiency(assembly, basis, blocks, problem.limits.min_efficiency)


def _efficiency(assembly: Assembly, basis: Basis, blocks: Blocks, least: float) -> None:
    problem = basis.problem
    start = basis.problem.origin[basis.leaders[blocks.indices]]
    gain = np.sqrt(basis.multiplicity[blocks.kept] * problem.power_unit * least)
    offset = gain * np.column_stack([start.real, start.imag])[blocks.columns >= 0]
    fixed = np.vdot(basis.start, basis.start).real / problem.unit**2 * problem.power_unit * least - offset @ offset
    source = np.append(np.arange(assembly.n), -1)
    assembly.cones(BEAM, source[None], np.append(gain, 0), np.append(offset, math.sqrt(max(fixed, 0))))

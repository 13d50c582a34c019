"""A least-squares stand-in for the masks, which prices every removal, addition and swap of a block at once.

A weighted mean of squares is at most the largest square, so any weights give a lower bound on t^2. Raising
the weights where the residual is large makes the bound tight (Lawson's algorithm).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays.components import heading
from ..convex.refinement import Refiner
from ..terms.joint_null import JointNull
from ..terms.working_set import relative_rows

_ROWS = 700  # about how many directions of the grid join those of the working set
_APART = 0.2  # of a lobe, or more if that leaves too many
_BEAM_WEIGHT = 100  # against the largest row, so that F(beam) = 1 all but holds
_POWER_PRICE = 0.15  # of t^2: this steers the swaps away from superdirective sets, unless all are so
_ORDINARY_POWER = 10  # 1 / efficiency of the elements that are on, at which the whole price is paid
_LAWSON_STEPS = 10


class Lawson(NamedTuple):
    """A step multiplies each weight by its score to this `power`, and then spreads a share of them evenly."""

    power: float
    spread: float


TIGHTENING = Lawson(2, 1e-4)  # for the best bound on one support
SETTLING = Lawson(1, 0.05)  # for weights that suit its neighbours too
DRIFTING = Lawson(0.5, 0.02)  # for weights that follow a support as it changes


class Prices(NamedTuple):
    """The least weighted mean of squares: as it is, without a member, with a block, and with both changes."""

    base: float
    removal: np.ndarray
    addition: np.ndarray
    swap: np.ndarray
    scores: np.ndarray  # of each constraint, at the least-squares point


def _square(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2


def _constraints(refiner: Refiner, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows and offsets whose norms must be at most 1, and the constraint that each row belongs to."""
    working = refiner.working
    grid = refiner.search.grid()
    apart = _APART
    while len(thinned := refiner.search.thin(grid, apart)) > _ROWS:
        apart *= 1.25
    rows, offset = relative_rows(refiner.basis, thinned)
    rows = np.concatenate([rows, working.rows])
    offset = np.concatenate([offset, working.offset])
    # Near F, 2 - |F| is the distance from a point twice as far out as the floor.
    is_floor = refiner.problem.brief.has_role("floor")[np.append(thinned.owner, working.samples.owner)]
    offset[is_floor] -= 2 * heading(rows[is_floor] @ x + offset[is_floor]).conj()
    count, parts = offset.shape
    found = [(rows.reshape(-1, len(x)), offset.ravel(), np.repeat(np.arange(count), parts))]
    if (joint := refiner.problem.find(JointNull)) is not None:
        rows, offset = refiner.basis.once(joint.rows)
        found.append((rows, offset, np.full(len(offset), count)))
    rows, offset, owner = map(np.concatenate, zip(*found, strict=True))
    return rows, offset, owner


class Surrogate:
    """Rows with a column for each block. Several rows may make one constraint; the last one holds the beam."""

    def __init__(self, refiner: Refiner, x: np.ndarray) -> None:
        problem = refiner.problem
        basis = refiner.basis
        rows, offset, owner = _constraints(refiner, x)
        self.count = int(owner[-1]) + 1
        keeps_beam = basis.beam is not None and not problem.tapering.is_change
        held = basis.beam[0] if keeps_beam and basis.beam is not None else np.zeros((1, basis.size))
        weight = _BEAM_WEIGHT * np.abs(rows).max() / (np.abs(held).max() or np.inf)
        rows = np.vstack([rows, weight * held])[:, basis.block_columns[:, 0]]
        offset = np.append(offset, -weight)
        owner = np.append(owner, self.count)
        if problem.tapering.is_real:
            rows = np.vstack([rows.real, rows.imag])
            offset = np.append(offset.real, offset.imag)
            owner = np.tile(owner, 2)
        self.rows = np.ascontiguousarray(rows)
        self.offset = offset
        self.owner = owner
        self.squares = _square(self.rows)
        self.ridge = 1e-9 * np.abs(rows[owner < self.count]).max() + 1e-12
        if keeps_beam:
            on = np.count_nonzero(basis.tapers(x)) / len(problem.tapering)
            share = problem.tapering.power_unit * on * basis.multiplicity.mean()
            self.ridge = max(self.ridge, np.sqrt(_POWER_PRICE * share / max(share * (x @ x), _ORDINARY_POWER)))

    def even(self) -> np.ndarray:
        return np.full(self.count, 1 / self.count)

    def _fit(self, support: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
        roots = np.sqrt(np.append(weights, 1))[self.owner]
        size = len(support)
        stack = np.vstack([self.rows[:, support] * roots[:, None], self.ridge * np.eye(size)])
        q, r = np.linalg.qr(stack)
        q, below = np.split(q, [len(roots)])
        wanted = self.offset * roots
        kept = (wanted.conj() @ q).conj()
        residual = wanted - q @ kept
        scores = np.sqrt(np.bincount(self.owner, _square(residual))[:-1] / weights)
        return roots, q, r, kept, residual, below @ kept, scores

    def prices(self, support: np.ndarray, weights: np.ndarray) -> Prices:
        roots, q, r, kept, residual, shrunk, scores = self._fit(support, weights)
        products = (np.column_stack([q, residual]) * roots[:, None]).conj().T @ self.rows
        inside = products[:-1]
        matches = products[-1].conj()
        whole = roots**2 @ self.squares
        lengths = np.maximum(whole - _square(inside).sum(0), 1e-14 * whole) + self.ridge**2
        # Row i is the unit vector, in the basis q, that member i alone adds to the span of the others.
        own = np.linalg.inv(r)
        own /= np.linalg.norm(own, axis=1, keepdims=True)
        lost = own @ kept
        shared = own @ inside
        base = float(_square(residual).sum() + _square(shrunk).sum())
        removal = base + _square(lost)
        addition = base - _square(matches) / lengths
        swap = removal[:, None] - _square(matches + shared.conj() * lost[:, None]) / (lengths + _square(shared))
        addition[support] = swap[:, support] = np.inf
        return Prices(base, removal, addition, swap, scores)

    def may_fit(self, support: np.ndarray, weights: np.ndarray, limit: float) -> bool:
        """False if a few of Lawson's steps show that t is above the limit."""
        for _ in range(_LAWSON_STEPS):
            scores = self._fit(support, weights)[-1]
            if weights @ scores**2 > limit**2:
                return False
            if scores.max() < limit:
                break
            weights = reweighed(weights, scores, TIGHTENING)
        return True


def reweighed(weights: np.ndarray, scores: np.ndarray, step: Lawson) -> np.ndarray:
    weights = weights * (scores + 1e-9) ** step.power
    return (1 - step.spread) * weights / weights.sum() + step.spread / len(weights)

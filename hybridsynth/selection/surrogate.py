"""A least-squares stand-in for the masks, which prices every removal, addition and swap of a block at once.

A weighted mean of squares is at most the largest square, so any weights give a lower bound on t^2. Raising
the weights where the residual is large makes the bound tight (Lawson's algorithm).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..convex.refinement import Refiner

_ROWS = 700  # about how many directions of the grid join those of the working set


class Prices(NamedTuple):
    """The least weighted mean of squares: as it is, without a member, with a block, and with both changes."""

    base: float
    removal: np.ndarray
    addition: np.ndarray
    swap: np.ndarray
    scores: np.ndarray  # of each constraint, at the least-squares point


def _square(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2


class Surrogate:
    """Rows with a column for each block. Several rows may make one constraint; the last one holds the beam."""

    def __init__(self, refiner: Refiner, x: np.ndarray) -> None:
        form = refiner.form
        problem = refiner.problem
        working = refiner.form.working
        grid = refiner.search.grid()
        share = 0.2
        while len(thinned := refiner.search.thin(grid, share)) > _ROWS:
            share *= 1.25
        rows, offset = working.evaluate(thinned)
        rows = np.vstack([rows, working.rows])
        offset = np.append(offset, working.offset)
        # Near F, 2 - |F| is the distance from a point twice as far out as the floor.
        is_floor = np.append((working.roles == "floor")[thinned.owner], working.has("floor"))
        offset = offset - 2 * is_floor * np.exp(1j * np.angle(rows @ x + offset))
        owner = np.arange(len(offset))
        if form.joint is not None:
            owner = np.append(owner, np.full(len(form.joint[1]), len(owner)))
            rows = np.vstack([rows, form.joint[0]])
            offset = np.append(offset, form.joint[1])
        self.count = int(owner[-1]) + 1
        held = np.zeros((1, form.basis.size))
        if working.beam is not None and not problem.is_change:
            held = working.beam[0]
        weight = 100 * np.abs(rows).max() / (np.abs(held).max() or np.inf)
        rows = np.vstack([rows, weight * held])
        offset = np.append(offset, -weight)
        rows = rows[:, form.basis.block_columns[:, 0]]
        owner = np.append(owner, self.count)
        if problem.limits.amplitude_only:
            rows = np.vstack([rows.real, rows.imag])
            offset = np.append(offset.real, offset.imag)
            owner = np.tile(owner, 2)
        self.rows = np.ascontiguousarray(rows)
        self.offset = offset
        self.owner = owner
        self.squares = _square(self.rows)
        self.ridge = 1e-9 * np.abs(rows[owner < self.count]).max() + 1e-12
        if problem.brief.reference == "beam" and not problem.is_change:
            # A mild price on power steers the swaps away from superdirective sets, unless all are so.
            share = problem.power_unit * np.count_nonzero(form.basis.tapers(x)) / len(problem.origin)
            share *= form.basis.multiplicity.mean()
            self.ridge = max(self.ridge, np.sqrt(0.15 * share / max(share * (x @ x), 10)))

    def even(self) -> np.ndarray:
        return np.full(self.count, 1 / self.count)

    def _fit(self, support: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
        roots = np.sqrt(np.append(weights, 1))[self.owner]
        size = len(support)
        stack = np.vstack([self.rows[:, support] * roots[:, None], self.ridge * np.eye(size)])
        q, r = np.linalg.qr(stack)
        q, below, wanted = q[: len(roots)], q[len(roots) :], self.offset * roots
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
        for _ in range(10):
            scores = self._fit(support, weights)[-1]
            if weights @ scores**2 > limit**2:
                return False
            if scores.max() < limit:
                break
            weights = reweighed(weights, scores, 2, 1e-4)
        return True


def reweighed(weights: np.ndarray, scores: np.ndarray, power: float, spread: float) -> np.ndarray:
    """Lawson's step, after which a share `spread` of the weight is spread evenly."""
    weights = weights * (scores + 1e-9) ** power
    return (1 - spread) * weights / weights.sum() + spread / len(weights)

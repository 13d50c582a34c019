"""Put a cone program together from batches of like cones."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..kernels.transforms import Sampled
from ..solvers.program import Program, Side


class Scalar(IntEnum):
    """What the head of a cone is a sum of. Each is 1, unless a term makes it an unknown."""

    ONE = 0
    LEVEL = 1  # t, the factor on the ceilings that the goal scales
    BEAM = 2  # Re F(beam)
    LEAST = 3  # the least amplitude
    NORM = 4  # at least the root of 1 / efficiency


# A sum of scalars is a vector of their coefficients, as in BEAM - 0.01 * ONE.
ONE, LEVEL, BEAM, LEAST, NORM = np.eye(len(Scalar))
NO_SOURCE = np.array([-1])


class _Batch(NamedTuple):
    heads: np.ndarray
    source: np.ndarray
    gain: np.ndarray
    scalars: np.ndarray
    price: np.ndarray
    side: np.ndarray


class Assembly:
    """The rows and the objective so far, on n unknowns x. A source is the index of an unknown or of a row."""

    def __init__(self, n: int, sampled: Sampled | None = None) -> None:
        self.n = n
        self._sampled = sampled
        self.entries = 0
        self._varied: set[Scalar] = set()
        self._rows = [np.empty((0, n))]
        self._row_count = len(sampled or ())
        self._batches: list[_Batch] = []
        self._equalities = [np.empty((0, n + len(Scalar)))]
        self._curvature = np.zeros(n)
        self._cost = np.zeros(n + len(Scalar))

    def vary(self, scalar: Scalar) -> None:
        """Make a scalar an unknown."""
        self._varied.add(scalar)

    @property
    def unknowns(self) -> list[Scalar]:
        """The scalars that follow x among the program's unknowns."""
        return sorted(self._varied)

    def column(self, scalar: Scalar) -> int:
        """The place of a scalar among the program's unknowns."""
        return self.n + self.unknowns.index(scalar)

    def sources(self, rows: np.ndarray) -> np.ndarray:
        """Take on dense rows (m, n), and return their sources."""
        self._rows.append(rows)
        self._row_count += len(rows)
        return self.n + np.arange(self._row_count - len(rows), self._row_count)

    def cones(
        self,
        head: np.ndarray,
        source: np.ndarray,
        gain: np.ndarray | float = 1.0,
        offset: np.ndarray | float = 0.0,
        price: np.ndarray | float = 0.0,
        side: Side = Side.INSIDE,
    ) -> np.ndarray:
        """|gain * value[source] + offset| <= head, for sources (m, k). Returns the entries, (m, k + 1).

        Another `side` makes that >= or =. With a price there is no bound: the objective pays that much for each
        unit of the norm.
        """
        shape = len(source), source.shape[1] + 1
        sources = np.full(shape, -1)
        sources[:, 1:] = source
        gains = np.zeros(shape)
        gains[:, 1:] = gain
        scalars = np.zeros((*shape, len(Scalar)))
        scalars[:, 0] = head
        scalars[:, 1:, Scalar.ONE] = offset
        return self._append(sources, gains, scalars, price, side)

    def row_cones(self, rows: np.ndarray, offset: np.ndarray) -> None:
        """With s = rows x + offset, |s[1:]| <= s[0], for dense rows (m, k, n)."""
        source = self.sources(rows.reshape(-1, self.n)).reshape(offset.shape)
        self._append(source, np.ones(offset.shape), offset[..., None] * ONE, 0.0, Side.INSIDE)

    def linear(self, scalars: np.ndarray, source: np.ndarray, gain: float = 1.0) -> np.ndarray:
        """gain * value[source] + scalars >= 0, for sources (m,). Returns the entries, (m, 1)."""
        each = np.empty((len(source), 1, len(Scalar)))
        each[:, 0] = scalars
        return self._append(source[:, None], np.full((len(source), 1), float(gain)), each, 0.0, Side.INSIDE)

    def equal(self, rows: np.ndarray, scalars: np.ndarray) -> None:
        """rows x = scalars, for rows (m, n) that are independent."""
        self._equalities.append(np.hstack([rows, -scalars]))

    def minimise(
        self, *, curvature: np.ndarray | None = None, cost: np.ndarray | float = 0.0, scalars: np.ndarray | float = 0.0
    ) -> None:
        """Add x . curvature x / 2 + cost . x + scalars to the objective. `curvature` may be a diagonal."""
        if curvature is not None:
            pair = [self._curvature, curvature]
            if pair[0].ndim != pair[1].ndim:
                pair = [np.diag(part) if part.ndim == 1 else part for part in pair]
            self._curvature = pair[0] + pair[1]
        self._cost[: self.n] += cost
        self._cost[self.n :] += scalars

    def _append(
        self, sources: np.ndarray, gains: np.ndarray, scalars: np.ndarray, price: np.ndarray | float, side: Side
    ) -> np.ndarray:
        entries = self.entries + np.arange(sources.size).reshape(sources.shape)
        self.entries += sources.size
        prices = price + np.zeros(len(sources))
        sides = np.full(len(sources), side)
        self._batches.append(
            _Batch(entries[:, 0], sources.ravel(), gains.ravel(), scalars.reshape(-1, len(Scalar)), prices, sides)
        )
        return entries

    def program(self) -> Program:
        whole = _Batch(*map(np.concatenate, zip(*self._batches, strict=True)))
        is_unknown = np.array([scalar in self._varied for scalar in Scalar])
        columns = np.append(np.ones(self.n, bool), is_unknown)
        equalities = np.concatenate(self._equalities)
        return Program(
            rows=np.concatenate(self._rows),
            start=np.append(whole.heads, self.entries),
            source=whole.source,
            gain=whole.gain,
            offset=whole.scalars[:, ~is_unknown].sum(1),
            lead=np.ascontiguousarray(whole.scalars[:, is_unknown]),
            price=whole.price,
            equalities=np.ascontiguousarray(equalities[:, columns]),
            rhs=-equalities[:, ~columns].sum(1),
            curvature=self._curvature,
            cost=self._cost[columns],
            constant=float(self._cost[~columns].sum()),
            side=whole.side,
            sampled=self._sampled,
        )

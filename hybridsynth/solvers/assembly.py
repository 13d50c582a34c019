"""Put a cone program together from batches of like cones."""

from __future__ import annotations

from typing import Any

import numpy as np

from .program import Program

# A head is a sum of these terms: a constant, the level t, Re F(beam) and the least amplitude.
ONE, LEVEL, BEAM, LEAST = np.eye(4)


class Assembly:
    def __init__(self, n: int) -> None:
        self.n = n
        self.entries = 0
        self.dense = 0
        self.rows: list[np.ndarray] = [np.empty((0, n))]
        self.batches: list[tuple[np.ndarray, ...]] = []

    def sources(self, rows: np.ndarray) -> np.ndarray:
        """Take on dense rows (m, n), and return their sources."""
        self.rows.append(rows)
        self.dense += len(rows)
        return self.n + np.arange(self.dense - len(rows), self.dense)

    def cones(
        self, head: np.ndarray, source: np.ndarray, gain: Any = 1.0, offset: Any = 0.0, price: Any = 0.0
    ) -> np.ndarray:
        """|gain * value[source] + offset| <= head, for sources (m, k). Returns the entries, (m, k + 1)."""
        count = len(source)
        size = source.shape[1] + 1
        sources = np.full((count, size), -1)
        gains = np.zeros((count, size))
        terms = np.zeros((count, size, 4))
        sources[:, 1:] = source
        gains[:, 1:] = gain
        terms[:, 1:, 0] = offset
        terms[:, 0] = head
        return self._append(sources, gains, terms, price)

    def linear(self, terms: np.ndarray, source: np.ndarray, gain: Any = 1.0) -> np.ndarray:
        """gain * value[source] + terms >= 0, for sources (m,). Returns the entries, (m, 1)."""
        gains = np.empty((len(source), 1))
        full = np.empty((len(source), 1, 4))
        gains[:, 0] = gain
        full[:, 0] = terms
        return self._append(source[:, None], gains, full, 0.0)

    def _append(self, sources: np.ndarray, gains: np.ndarray, terms: np.ndarray, price: Any) -> np.ndarray:
        entries = self.entries + np.arange(sources.size).reshape(sources.shape)
        self.entries += sources.size
        self.batches.append(
            (entries[:, 0], sources.ravel(), gains.ravel(), terms.reshape(-1, 4), price + np.zeros(len(sources)))
        )
        return entries

    def program(
        self,
        scalars: list[int],
        equalities: np.ndarray,
        rhs: np.ndarray,
        curvature: np.ndarray,
        cost: np.ndarray,
        constant: float,
    ) -> Program:
        """`scalars` lists the terms that are unknowns; any other that is used has the value 1."""
        heads, source, gain, terms, price = (np.concatenate(part) for part in zip(*self.batches, strict=True))
        offset = terms[:, [term for term in range(4) if term not in scalars]].sum(1)
        lead = np.ascontiguousarray(terms[:, scalars])
        start = np.append(heads, self.entries)
        return Program(
            np.concatenate(self.rows),
            start,
            source,
            gain,
            offset,
            lead,
            price,
            equalities,
            rhs,
            curvature,
            cost,
            constant,
        )

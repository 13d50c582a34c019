"""The one problem that every back end takes, and our own check of any answer to it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels.cones import gather, scatter
from ..kernels.transforms import Sampled

SMALL_OBJECTIVE = 1e-10  # objectives are scaled to about 1 at most; this much counts as nothing


class Side(IntEnum):
    """Where a cone's tail must lie. Only the inside is convex, and only the gradient engine takes the others."""

    INSIDE = 0
    OUTSIDE = 1
    ON = 2


@dataclass(frozen=True)
class Point:
    """The unknowns, and the multipliers of the cones' entries and of the equalities."""

    x: np.ndarray
    z: np.ndarray
    nu: np.ndarray
    error: float = math.inf  # see Program.error


@dataclass
class Program:
    """Minimise x^T P x / 2 + cost . x + constant + price . |tails|, with equalities x = rhs and s in the cones.

    The unknowns x are n amplitudes, on which P and `rows` act, and then a few scalars y. Each entry of
    s = offset + gain * [amplitudes, rows amplitudes][source] + lead y has at most one source, and -1 is none.
    A cone asks that its first entry be at least the norm of the rest, unless it has a price.

    For the gradient engine, `sampled` rows that are never written out may come before the dense ones.
    """

    rows: np.ndarray
    start: np.ndarray
    source: np.ndarray
    gain: np.ndarray
    offset: np.ndarray
    lead: np.ndarray
    price: np.ndarray
    equalities: np.ndarray
    rhs: np.ndarray
    curvature: np.ndarray  # P, or its diagonal
    cost: np.ndarray
    constant: float = 0.0
    side: np.ndarray | Side = Side.INSIDE  # of each cone
    sampled: Sampled | None = None

    @property
    def row_count(self) -> int:
        return len(self.rows) + len(self.sampled or ())

    @property
    def n(self) -> int:
        return self.rows.shape[1]

    @cached_property
    def heads(self) -> np.ndarray:
        return self.start[:-1]

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.start)

    @cached_property
    def priced_heads(self) -> np.ndarray:
        return self.heads[self.price > 0]

    def apply(self, x: np.ndarray) -> np.ndarray:
        """s without its offset."""
        out = np.empty(len(self.source))
        amplitudes = x[: self.n]
        sampled = () if self.sampled is None else self.sampled @ amplitudes
        values = np.concatenate((amplitudes, sampled, self.rows @ amplitudes))
        gather(values, self.source, self.gain, self.lead, x[self.n :], out)
        return out

    def transpose(self, z: np.ndarray) -> np.ndarray:
        n = self.n
        values = np.zeros(n + self.row_count)
        out = np.zeros(len(self.cost))
        scatter(z, self.source, self.gain, self.lead, values, out[n:])
        out[:n] = values[:n] + values[len(values) - len(self.rows) :] @ self.rows
        if self.sampled is not None:
            out[:n] += self.sampled.transposed(values[n : n + len(self.sampled)])
        return out

    def curve(self, x: np.ndarray) -> np.ndarray:
        """P x."""
        out = np.zeros(len(x))
        amplitudes = x[: self.n]
        out[: self.n] = self.curvature * amplitudes if self.curvature.ndim == 1 else self.curvature @ amplitudes
        return out

    def tails(self, s: np.ndarray) -> np.ndarray:
        """The norm of each cone's tail."""
        squares = s * s
        squares[self.heads] = 0
        return np.sqrt(np.add.reduceat(squares, self.heads))

    def slack(self, x: np.ndarray) -> np.ndarray:
        """s, with each priced head at its least."""
        s = self.offset + self.apply(x)
        if len(self.priced_heads):
            s[self.priced_heads] = self.tails(s)[self.price > 0]
        return s

    def objective(self, x: np.ndarray, s: np.ndarray | None = None, curved: np.ndarray | None = None) -> float:
        value = x @ (self.curve(x) if curved is None else curved) / 2 + x @ self.cost + self.constant
        if len(self.priced_heads):
            value += self.price @ (self.slack(x) if s is None else s)[self.heads]
        return float(value)

    def into_cones(self, z: np.ndarray) -> np.ndarray:
        """Multipliers made valid: within their cones, and with each priced head at its price."""
        z = z.copy()
        tails = self.tails(z)
        priced = self.price > 0
        z *= np.repeat(np.where(priced, np.minimum(1, self.price / (tails + 1e-300)), 1), self.sizes)
        z[self.heads] = np.where(priced, self.price, np.maximum(z[self.heads], tails))
        return z

    def error(self, point: Point) -> float:
        """The larger of the worst violation and the relative distance from the optimum, whatever a solver says."""
        if not all(np.isfinite(part).all() for part in (point.x, point.z, point.nu)):
            return math.inf
        x = point.x
        z = self.into_cones(point.z)
        s = self.slack(point.x)
        missed = self.equalities @ x - self.rhs
        violation = max((self.tails(s) - s[self.heads]).max(initial=0), np.abs(missed).max(initial=0))
        residual = self.curve(x) + self.cost - self.transpose(z) - point.nu @ self.equalities
        gap = abs(z @ s + point.nu @ missed) + math.sqrt((residual @ residual) * (x @ x))
        return float(max(violation, gap / max(abs(self.objective(x, s)), SMALL_OBJECTIVE)))

    def matrix(self) -> Any:
        """The sparse M of s = offset + M x."""
        from scipy import sparse

        used = np.flatnonzero(self.source >= 0)
        shape = (len(self.source), self.n + len(self.rows))
        picks = sparse.csr_matrix((self.gain[used], (used, self.source[used])), shape=shape)
        sources = sparse.vstack([sparse.identity(self.n), sparse.csr_matrix(self.rows)], format="csr")
        return sparse.hstack([picks @ sources, sparse.csr_matrix(self.lead)], format="csr")

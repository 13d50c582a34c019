"""A limit on the ratio of the largest amplitude to the smallest."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..analysis.reading import Reading
from ..requirements.requirement import decibels
from ..solvers.program import Side
from .assembly import LEAST, ONE, Scalar
from .basis import Basis
from .bounds import most_positive_power
from .stage import Stage
from .tapering import Tapering
from .term import LIMIT_SLACK, Limit


@dataclass(frozen=True, eq=False)
class DynamicRange(Limit):
    """LEAST <= |a| <= ratio LEAST.

    Real tapers are kept positive. For complex ones the first half is not convex, so about an anchor the rows
    bound the part of each taper along its phase there.
    """

    span_db: float
    is_real: bool
    is_change: bool = False  # the tapers are then positive behind a phase that the weights do not show

    @property
    def is_convex(self) -> bool:
        return self.is_real

    @property
    def ratio(self) -> float:
        return 10 ** (self.span_db / 20)

    def add_rows(self, stage: Stage) -> None:
        tapers = stage.limited_tapers
        stage.vary(Scalar.LEAST)
        stage.discs(tapers, self.ratio * LEAST)
        if self.is_real:
            stage.beyond(tapers, LEAST)
            return
        if stage.anchor_phases is None:
            stage.discs(tapers, LEAST, side=Side.OUTSIDE)
            return
        count = len(tapers.labels)
        phase = stage.anchor_phases[tapers.labels]
        rows = np.zeros((count, stage.n + 1))  # the last column takes the absent ones
        rows[np.arange(count)[:, None], tapers.columns] = np.column_stack([phase.real, phase.imag])
        stage.linear(np.outer((tapers.start * phase.conj()).real, ONE) - LEAST, stage.sources(rows[:, :-1]))

    def strain(self, reading: Reading) -> tuple[float, str]:
        binds = self.binds(reading)
        signs = np.sign(reading.tapers.real[binds])
        if self.is_real and not self.is_change and signs.min() < 0 < signs.max():
            return math.inf, "the amplitudes differ in sign"
        sizes = np.abs(reading.weights[binds])
        ratio = sizes.max() / sizes.min() if sizes.min() else math.inf
        return ratio / self.ratio - 1, f"{decibels(ratio):.2f} dB against {self.span_db:g}"

    def tidied(self, tapers: np.ndarray, tapering: Tapering) -> np.ndarray:
        # The solver's error is absolute, which matters most to the smallest amplitudes.
        return self._lifted(tapers, LIMIT_SLACK / 2)

    def enforced(self, tapers: np.ndarray, tapering: Tapering) -> np.ndarray:
        return self._lifted(tapers, 0)

    def _lifted(self, tapers: np.ndarray, slack: float) -> np.ndarray:
        """With the amplitudes that fall short by more than the share `slack` at the least that is allowed."""
        sizes = np.abs(tapers)
        least = sizes.max() / self.ratio
        short = ((sizes > 0) | (not self.selects)) & (sizes * (1 + slack) < least)
        phases = 1 if self.is_real else np.exp(1j * np.angle(tapers))
        return np.where(short, least * phases, tapers)

    def most_power(self, basis: Basis) -> float:
        return most_positive_power(basis) if self.is_real else math.inf

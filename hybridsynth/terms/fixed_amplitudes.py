"""Weights that only their phases tell apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..analysis.reading import Reading
from ..solvers.program import Side
from .assembly import LEAST, ONE, Scalar
from .dynamic_range import DynamicRange
from .stage import Stage, Tapers
from .tapering import Tapering
from .term import LIMIT_SLACK, Limit

ON_CIRCLE = 1e-5  # amplitudes this near their fixed value are put on it


@dataclass(frozen=True, eq=False)
class FixedAmplitudes(Limit):
    """|a| = LEAST for every taper, or with `given` amplitudes each keeps that of its start.

    A circle is not convex. About an anchor the rows make it a disc, and the objective pulls each taper to the rim.
    """

    given: np.ndarray | None

    @property
    def is_convex(self) -> bool:
        return False

    def add_rows(self, stage: Stage) -> None:
        if self.given is None:
            stage.vary(Scalar.LEAST)
        tapers = stage.limited_tapers if self.given is None else stage.free_tapers
        stage.discs(tapers, self._radius(tapers), side=Side.ON if stage.goal.anchor is None else Side.INSIDE)
        if stage.goal.pull and stage.anchor_phases is not None:
            self._add_pull(stage, stage.anchor_phases)

    def _radius(self, tapers: Tapers) -> np.ndarray:
        if self.given is None:
            return np.outer(np.ones(len(tapers.labels)), LEAST)
        return np.outer(np.abs(tapers.start), ONE)

    def _add_pull(self, stage: Stage, phases: np.ndarray) -> None:
        """goal.pull times the mean of radius - Re(a / its phase at the anchor), which is 0 only on the circle."""
        tapers = stage.free_tapers
        share = stage.goal.pull * stage.free(stage.basis.shares)[tapers.columns[:, 0]]
        phase = phases[tapers.labels]
        cost = -(share[:, None] * np.column_stack([phase.real, phase.imag]))[tapers.columns >= 0]
        start_along = share @ (tapers.start * phase.conj()).real
        stage.minimise(cost=cost, scalars=share @ self._radius(tapers) - start_along * ONE)

    def _wanted(self, tapers: np.ndarray, tapering: Tapering) -> np.ndarray:
        sizes = np.abs(tapers)
        return sizes.max() * ((sizes > 0) | (not self.selects)) if self.given is None else np.abs(tapering.start)

    def off_circle(self, tapers: np.ndarray, tapering: Tapering) -> float:
        """How far the amplitudes are from their value, relative to the largest."""
        wanted = self._wanted(tapers, tapering)
        return float(np.abs(np.abs(tapers) - wanted).max() / (wanted.max() + 1e-300))

    def tidied(self, tapers: np.ndarray, tapering: Tapering) -> np.ndarray:
        return self.enforced(tapers, tapering) if self.off_circle(tapers, tapering) < ON_CIRCLE else tapers

    def enforced(self, tapers: np.ndarray, tapering: Tapering) -> np.ndarray:
        return self._wanted(tapers, tapering) * np.exp(1j * np.angle(tapers))

    def strain(self, reading: Reading) -> tuple[float, str]:
        bound = self.binds(reading)
        sizes = np.abs(reading.weights[bound])
        wanted = np.ones(len(sizes)) if self.given is None else self.given[bound]
        strain = np.abs(sizes - wanted * sizes.sum() / (wanted.sum() + 1e-300)).max() / (sizes.max() + 1e-300)
        verb = "are" if strain <= LIMIT_SLACK else "are not"
        return strain, f"the amplitudes {verb} " + ("equal" if self.given is None else "the given ones")


class NoDynamicRange(FixedAmplitudes):
    """Complex weights with a dynamic range of 0 dB: solved as equal amplitudes, and judged as a range."""

    def strain(self, reading: Reading) -> tuple[float, str]:
        return DynamicRange(self.name, self.on, self.selects, 0, is_real=False).strain(reading)

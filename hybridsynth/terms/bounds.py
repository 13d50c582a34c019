"""Bounds on each amplitude."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..analysis.reading import Reading
from ..errors import InputError
from .action import Action
from .assembly import BEAM
from .basis import Basis
from .beam import seen
from .stage import Stage
from .tapering import Tapering
from .term import LIMIT_SLACK, Limit


@dataclass(frozen=True, eq=False)
class Bounds(Limit):
    """lower BEAM <= a <= upper BEAM for real tapers, and |a| <= upper BEAM for complex ones."""

    lower: np.ndarray  # for each element
    upper: np.ndarray
    is_real: bool

    def of_labels(self, tapering: Tapering) -> tuple[np.ndarray, np.ndarray]:
        """For each label, the tightest of its elements' bounds."""
        on = tapering.on
        scale = 1 / tapering.unit if tapering.brief.beam is None else 1  # without a beam they are absolute
        lower = np.full(len(tapering), -np.inf)
        upper = np.full(len(tapering), np.inf)
        np.minimum.at(upper, tapering.labels[on], scale * self.upper[on])
        if self.is_real:
            np.maximum.at(lower, tapering.labels[on], scale * self.lower[on])
        return lower, upper

    def add_rows(self, stage: Stage) -> None:
        tapers = stage.limited_tapers
        lower, upper = (side[tapers.labels] for side in self.of_labels(stage.basis.tapering))
        has_lower = np.isfinite(lower)
        stage.beyond(tapers.where(has_lower), np.outer(lower[has_lower], BEAM))
        on_a_line = np.isfinite(upper) & self.is_real & (tapers.start.imag == 0)
        stage.beyond(tapers.where(on_a_line), np.outer(upper[on_a_line], BEAM), -1)
        if (in_a_disc := np.isfinite(upper) & ~on_a_line).any():
            stage.discs(tapers.where(in_a_disc), np.outer(upper[in_a_disc], BEAM))

    def strain(self, reading: Reading) -> tuple[float, str]:
        sizes = np.abs(reading.tapers)
        amplitudes = np.copysign(sizes, reading.tapers.real) if self.is_real else sizes
        excess = np.where(self.binds(reading), np.maximum(self.lower - amplitudes, amplitudes - self.upper), -np.inf)
        k = excess.argmax()
        strain = excess[k] / sizes.max()
        side = "within" if strain <= LIMIT_SLACK else "outside"
        return strain, f"element {k} has {amplitudes[k]:.4g}, {side} {self.lower[k]:g} to {self.upper[k]:g}"

    def is_kept_by(self, action: Action) -> bool:
        return all(np.array_equal(side[action.labels], side) for side in self.of_labels(action.tapering))

    def require_reachable(self, tapering: Tapering) -> None:
        lower, upper = self.of_labels(tapering)
        if (lower > upper).any():
            raise InputError("The bounds of the elements in one group leave them no amplitude in common.")
        if tapering.brief.reference != "beam":
            return
        counts = seen(tapering)
        least, most = (tapering.reach[counts] @ side[counts] for side in (lower, upper))
        if self.selects:  # one alone may be on
            least = min(least, (tapering.reach[counts] * lower[counts]).min())
        if most < 1 - 1e-9 or least > 1 + 1e-9:
            bound, value = ("upper bounds give at most", most) if most < 1 else ("lower bounds give at least", least)
            raise InputError(
                f"The bounds cannot give F(beam) = 1: the {bound} {value:.4g}. They are multiples of the "
                "uniform amplitude, so the lower should be below 1 and the upper above it."
            )

    def tidied(self, tapers: np.ndarray, tapering: Tapering) -> np.ndarray:
        if tapering.is_change:  # the bounds then move with the beam
            return tapers
        lower, upper = self.of_labels(tapering)
        if self.is_real:
            return np.where(tapers != 0, np.clip(tapers.real, lower, upper), 0)
        return tapers * np.minimum(1, upper / (np.abs(tapers) + 1e-300))

    def most_power(self, basis: Basis) -> float:
        lower, upper = (side[basis.leaders[basis.block]] for side in self.of_labels(basis.tapering))
        sizes = np.maximum(np.abs(lower), np.abs(upper)) if self.is_real else upper
        most = float((basis.shares * sizes**2 / np.bincount(basis.block)[basis.block]).sum())
        return min(most, most_positive_power(basis, upper)) if (lower >= 0).all() else most


def most_positive_power(basis: Basis, upper: np.ndarray | float = math.inf) -> float:
    """The largest 1 / efficiency of real tapers from 0 to `upper`: a^2 <= a upper, and F(beam) is a sum of the a."""
    if basis.tapering.brief.reference != "beam" or basis.beam is None:
        return math.inf
    reach = basis.beam[0][0].real
    return float((basis.shares * np.minimum(upper, 1 / reach) / reach).max()) if (reach > 0).all() else math.inf

"""A brief with its limits, in terms of tapers: w_n = unit * phase_n * a[label_n]."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..analysis.brief import Brief
from ..arrays.array import element_indices
from ..errors import InputError
from ..requirements.masks import Limits, Settings


class Problem:
    """`start` makes the unknowns a change to those weights, whose F(beam) is 1; F(beam) is then free.

    `split` is the tangent along which a difference beam rises, and `noise` is a covariance of the elements.
    """

    def __init__(
        self,
        brief: Brief,
        limits: Limits,
        settings: Settings,
        *,
        start: np.ndarray | None = None,
        turn: complex = 1,
        split: np.ndarray | None = None,
        noise: np.ndarray | None = None,
    ) -> None:
        self.limits = limits
        self.settings = settings
        self.given = brief
        self.brief = brief.solved
        self.array = brief.solved.array
        self.split = split
        self.noise = noise
        self.turn = turn
        self.start = start
        self._refuse_senseless()
        self.labels = group_labels(self.limits, len(self.array))
        self.on = self.labels >= 0
        self.phase = self.brief.steering * turn
        if self.limits.groups is not None and not self.limits.amplitude_only:
            # A group's elements share their phase: the one that lines their sum up with the other groups'.
            sums = self.label_sums(self.brief.gains * self.brief.steering)
            self.phase = np.exp(1j * np.angle(np.where(np.abs(sums) > 1e-12 * np.abs(sums).max(), sums, 1)))[
                self.labels
            ]
        self.unit = 1 / self.brief.gains.sum() if brief.beam is not None else self._absolute_unit()
        self.is_change = start is not None
        self.origin = np.zeros(self.labels.max() + 1, complex)
        if start is not None:
            self._start_from(start)
        self.lower, self.upper = self._bounds()
        self._require_a_beam()

    def with_limits(self, limits: Limits) -> Problem:
        return Problem(
            self.given, limits, self.settings, start=self.start, turn=self.turn, split=self.split, noise=self.noise
        )

    def label_sums(self, values: np.ndarray) -> np.ndarray:
        labels = self.labels[self.on]
        values = values[self.on]
        return np.bincount(labels, values.real) + 1j * np.bincount(labels, values.imag)

    def weights(self, tapers: np.ndarray) -> np.ndarray:
        return np.where(self.on, self.unit * self.phase * tapers[self.labels], 0)

    @property
    def range_ratio(self) -> float | None:
        """The most that the largest amplitude may exceed the smallest, as a ratio."""
        span = self.limits.dynamic_range_db
        return None if span is None or self.on_circle else 10 ** (span / 20)

    @property
    def on_circle(self) -> bool:
        """Whether complex weights have fixed amplitudes."""
        return self.limits.phase_only or (self.limits.dynamic_range_db == 0 and not self.limits.amplitude_only)

    @property
    def has_floors(self) -> bool:
        return any(part.role == "floor" for part in self.brief.requirements)

    @property
    def is_convex(self) -> bool:
        complex_range = self.range_ratio is not None and not self.limits.amplitude_only
        return not (self.has_floors or self.on_circle or complex_range)

    @property
    def tolerance(self) -> float:
        """`tolerance_db` as a relative change of field."""
        return 10 ** (self.settings.tolerance_db / 20) - 1

    def _refuse_senseless(self) -> None:
        limits = self.limits
        brief = self.given
        if brief.beam is None:
            if not any(part.role == "floor" or part.target is not None for part in brief.requirements):
                raise InputError("beam=None needs a mask with min_db or target; otherwise zero weights are best.")
            if limits.min_efficiency is not None:
                raise InputError("min_efficiency refers to the beam, so it cannot go with beam=None.")
        if brief.scan is not None and limits.groups is not None and not limits.amplitude_only:
            raise InputError("Groups that share a phase cannot follow a scan. Set amplitude_only=True, or drop scan.")
        if self.split is not None:
            for name in ("bounds", "dynamic_range_db", "min_efficiency", "phase_only"):
                if getattr(limits, name) is not None and getattr(limits, name) is not False:
                    raise InputError(f"monopulse takes no {name}: a difference beam has no field at the beam.")

    def _absolute_unit(self) -> float:
        """Without a beam, about the uniform weight that reaches the highest floor or target."""
        grid = self.brief.search().grid(4)
        is_floor = np.array([part.role == "floor" for part in self.brief.requirements])[grid.owner]
        wanted = np.where(is_floor, grid.level, np.abs(grid.target))
        if not wanted.max() > 0:
            raise InputError("beam=None needs a target that is not zero everywhere, or a mask with min_db.")
        gain = math.sqrt((np.abs(self.array._gains(grid.directions[:: 1 + len(grid) // 200])) ** 2).mean())
        return float(wanted.max() / (len(self.array) * (gain or 1)))

    def _start_from(self, start: np.ndarray) -> None:
        tapers = start / (self.unit * self.phase)
        counts = np.bincount(self.labels[self.on])
        self.origin = self.label_sums(tapers) / counts
        if self.limits.phase_only:
            sizes = self.label_sums(np.abs(tapers)).real / counts
            if np.abs(np.abs(tapers) - sizes[self.labels])[self.on].max() > 1e-9 * sizes.max():
                raise InputError("phase_only keeps the given amplitudes, so they must be equal within each group.")
            self.origin = sizes * np.exp(1j * np.angle(self.origin))
        self.origin.imag[np.abs(self.origin.imag) < 1e-13 * np.abs(self.origin).max()] = 0

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """For each label, the tightest of its elements' bounds."""
        lower, upper = np.full(len(self.origin), -np.inf), np.full(len(self.origin), np.inf)
        if self.limits.bounds is None:
            return lower, upper
        scale = 1 if self.given.beam is not None else 1 / self.unit
        for side, given, tighten in zip((lower, upper), self.limits.bounds, (np.maximum, np.minimum), strict=True):
            if np.shape(given) not in ((), (len(self.array),)):
                raise InputError(f"Each side of bounds must be one number or {len(self.array)}, not {np.shape(given)}.")
            tighten.at(side, self.labels[self.on], scale * np.broadcast_to(given, len(self.array))[self.on])
        if (lower > upper).any():
            raise InputError("The bounds of the elements in one group leave them no amplitude in common.")
        return lower if self.limits.amplitude_only else np.full(len(lower), -np.inf), upper

    def _require_a_beam(self) -> None:
        """Refuse limits that no weights with F(beam) = 1 can keep."""
        if self.brief.reference != "beam":
            return
        reach = np.abs(self.label_sums(self.unit * self.phase * self.brief.at_beam))
        seen = reach > 1e-12
        if not seen.any():
            raise InputError("With these groups and elements off, no weights give any field at the beam.")
        least = reach[seen] @ self.lower[seen]
        most = reach[seen] @ self.upper[seen]
        if most < 1 - 1e-9 or least > 1 + 1e-9:
            bound, value = ("upper bounds give at most", most) if most < 1 else ("lower bounds give at least", least)
            raise InputError(
                f"The bounds cannot give F(beam) = 1: the {bound} {value:.4g}. They are multiples of the "
                "uniform amplitude, so the lower should be below 1 and the upper above it."
            )
        best = (reach**2 / np.bincount(self.labels[self.on])).sum() / self.power_unit
        if self.limits.min_efficiency is not None and self.limits.min_efficiency > best * (1 + 1e-9):
            raise InputError(
                f"min_efficiency is out of reach: with these groups and elements off, the most is {best:.4g}."
            )

    @property
    def power_unit(self) -> float:
        """sum |a_n|^2 times this is 1 / efficiency when F(beam) = 1."""
        if self.given.beam is None:
            return 1 / len(self.array)
        return float(self.unit**2 * (self.brief.gains @ self.brief.gains))


def group_labels(limits: Limits, count: int) -> np.ndarray:
    """0, 1, 2, ... for the groups, and -1 for an element that is off."""
    groups: Any = np.arange(count)
    if limits.groups is not None:
        groups = np.asarray(limits.groups)
        if groups.shape != (count,) or groups.dtype == object or (groups != groups).any():
            raise InputError(f"groups must hold {count} labels, a number or a name for each element.")
    on = np.ones(count, bool)
    on[element_indices(limits.off, count, "off")] = False
    if not on.any():
        raise InputError("off holds every element, so there is nothing to design.")
    labels = np.full(count, -1)
    labels[on] = np.unique(groups[on], return_inverse=True)[1]
    return labels

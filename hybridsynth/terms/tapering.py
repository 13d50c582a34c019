"""The weights in terms of tapers, one for each element or group: w_n = unit * phase_n * a[label_n]."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..analysis.brief import Brief
from ..errors import InputError
from ..requirements.limits import Limits, group_labels

_GAIN_PROBES = 200  # directions that give an element's typical gain, which only scales the unknowns


class Tapering:
    """Groups and elements that are off leave fewer labels, and with `is_real` every taper is real.

    `start` makes the unknowns a change to those weights, whose F(beam) is 1. `turn` is a common phase.
    """

    def __init__(self, brief: Brief, limits: Limits, start: np.ndarray | None = None, turn: complex = 1) -> None:
        self.brief = brief
        self.array = brief.array
        self.is_real = limits.amplitude_only
        self.is_change = start is not None
        self.is_turned = turn != 1
        self.labels = group_labels(limits, len(self.array))
        self.on = self.labels >= 0
        self.members = np.bincount(self.labels[self.on])  # of each label
        self.phase = brief.steering * turn
        if limits.groups is not None and not self.is_real:
            # A group's elements share their phase: the one that lines their sum up with the other groups'.
            sums = self.label_sums(brief.gains * brief.steering)
            cancels = np.abs(sums) <= 1e-12 * np.abs(sums).max()
            self.phase = np.exp(1j * np.angle(np.where(cancels, 1, sums)))[self.labels]
        self.unit = _absolute_unit(brief) if brief.beam is None else 1 / brief.gains.sum()
        self.start = np.zeros(len(self), complex) if start is None else self._tapers(start, limits.phase_only)

    def __len__(self) -> int:
        return len(self.members)

    def label_sums(self, values: np.ndarray) -> np.ndarray:
        labels = self.labels[self.on]
        values = values[self.on]
        return np.bincount(labels, values.real) + 1j * np.bincount(labels, values.imag)

    def weights(self, tapers: np.ndarray) -> np.ndarray:
        return np.where(self.on, self.unit * self.phase * tapers[self.labels], 0)

    @cached_property
    def reach(self) -> np.ndarray:
        """The size of the field at the beam that a taper of 1 gives, for each label."""
        return np.abs(self.label_sums(self.unit * self.phase * self.brief.at_beam))

    @cached_property
    def power_unit(self) -> float:
        """sum |a_n|^2 times this is 1 / efficiency when F(beam) = 1."""
        if self.brief.beam is None:
            return 1 / len(self.array)
        return float(self.unit**2 * (self.brief.gains @ self.brief.gains))

    def _tapers(self, weights: np.ndarray, keeps_amplitudes: bool) -> np.ndarray:
        each = weights / (self.unit * self.phase)
        tapers = self.label_sums(each) / self.members
        if keeps_amplitudes:
            sizes = self.label_sums(np.abs(each)).real / self.members
            if np.abs(np.abs(each) - sizes[self.labels])[self.on].max() > 1e-9 * sizes.max():
                raise InputError("phase_only keeps the given amplitudes, so they must be equal within each group.")
            tapers = sizes * np.exp(1j * np.angle(tapers))
        tapers.imag[np.abs(tapers.imag) < 1e-13 * np.abs(tapers).max()] = 0  # so that a real start stays real
        return tapers


def _absolute_unit(brief: Brief) -> float:
    """Without a beam, about the uniform weight that reaches the highest floor or target."""
    grid = brief.search().grid(4)
    wanted = np.where(brief.has_role("floor")[grid.owner], grid.level, np.abs(grid.target))
    if not wanted.max() > 0:
        raise InputError("beam=None needs a target that is not zero everywhere, or a mask with min_db.")
    probes = grid.directions[:: 1 + len(grid) // _GAIN_PROBES]
    gain = math.sqrt((np.abs(brief.array.gains(probes)) ** 2).mean())
    return float(wanted.max() / (len(brief.array) * (gain or 1)))

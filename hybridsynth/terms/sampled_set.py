"""A working set whose rows are never written out: each is the array factor at one point, times a gain."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..kernels.transforms import Sampled, Transform
from ..requirements.samples import Samples
from .basis import Basis
from .working_set import Tails, WorkingSet


def transform_of(basis: Basis) -> Transform | None:
    """None unless the elements are alike and lie in a coordinate plane."""
    tapering = basis.tapering
    brief = tapering.brief
    phasing = brief.array.phasing
    aperture = phasing.aperture
    has_targets = any(part.target is not None for part in brief.requirements)
    if brief.array.gains.kinds > 1 or len(aperture.axes) != 2 or (tapering.is_change and has_targets):
        return None
    transform = Transform(aperture, basis.mixing, phasing.reach(brief.band))
    return None if transform.channels == 1 and (tapering.is_change or has_targets) else transform


@dataclass(frozen=True)
class SampledSet(WorkingSet):
    """gain * (the transform's array factor) + offset is (F - target) / level, turned in phase.

    Elements that are alike share their polarisation, so one field stands for all of a sample's parts.
    """

    transform: Transform
    k: np.ndarray
    gain: np.ndarray
    offset: np.ndarray

    @classmethod
    def of(cls, basis: Basis, samples: Samples, transform: Transform) -> SampledSet:
        brief = basis.tapering.brief
        array = brief.array
        element = np.ones(len(samples), complex)
        for parts in dict.fromkeys(brief.parts) if array.element is not None else ():
            own = np.array([each == parts for each in brief.parts])[samples.owner]
            if own.any():
                values = [array.gains(samples.directions[own], part)[:, 0] for part in parts]
                element[own] = values[0] if len(parts) == 1 else np.linalg.norm(values, axis=0)
        k = array.phasing.waves(samples.directions, samples.scale)
        gain = np.abs(element) / samples.level
        offset = np.zeros(len(samples), complex)
        if samples.target.any():
            phase = np.angle(element) + 2 * math.pi * k @ transform.aperture.centre
            offset -= samples.target / samples.level * transform.turn * np.exp(-1j * phase)
        if basis.tapering.is_change:
            offset += Sampled(transform, k, gain).factors(basis.start)
        return cls(samples, np.zeros((len(samples), 3)), transform, k, gain, offset)

    def __getitem__(self, kept: np.ndarray) -> SampledSet:
        return SampledSet(
            self.samples[kept], self.dual[kept], self.transform, self.k[kept], self.gain[kept], self.offset[kept]
        )

    def extended(self, basis: Basis, samples: Samples) -> SampledSet:
        if not len(samples):
            return self
        new = SampledSet.of(basis, samples, self.transform)
        return SampledSet(
            Samples.join([self.samples, samples]),
            np.concatenate([self.dual, new.dual]),
            self.transform,
            np.concatenate([self.k, new.k]),
            np.concatenate([self.gain, new.gain]),
            np.concatenate([self.offset, new.offset]),
        )

    @cached_property
    def sampled(self) -> Sampled:
        return Sampled(self.transform, self.k, self.gain)

    def fields(self, x: np.ndarray) -> np.ndarray:
        return (self.sampled.factors(self.transform.weights @ x) + self.offset)[:, None]

    def tails(self, samples: np.ndarray, basis: Basis, sources: Callable[[np.ndarray], np.ndarray]) -> Iterator[Tails]:
        channels = np.arange(self.transform.channels)
        offset = np.column_stack([self.offset[samples].real, self.offset[samples].imag])
        yield Tails(samples, basis.size + samples[:, None] + len(self) * channels, offset[:, channels])

"""An array as the algorithms see it. The public `Array` checks its arguments, and wraps one of these."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..hertz import in_hertz
from ..kernels.fields import Aperture
from ..regions.directions import Z
from ..regions.domain import Domain, Outline
from ..regions.footprint import Footprint
from ..regions.shapes import Box, Shape
from .components import COMPONENTS
from .element import Element
from .gains import Gains
from .phasing import Delays, Phasing
from .rating import Rating

_SAME_FACING = 1e-3  # elements whose axes differ by less than this many radians face one way
_BLIND = 1e-12  # of the largest gain: below it an element's own phase is only rounding


class ArrayModel:
    """`positions` is (n, 3) in the unit of `wavelength`, and `turns` is (n, 3, 3) from each element's frame."""

    def __init__(
        self,
        positions: np.ndarray,
        wavelength: float = 1.0,
        element: Element | None = None,
        turns: np.ndarray | None = None,
        polarization: str | None = None,
        frequency: float | None = None,
    ) -> None:
        self.frequency = frequency  # in Hz, when positions are in metres
        self.rating = Rating() if element is None else Rating(element.gain_dbi)
        self.positions = positions
        self.wavelength = wavelength
        self.element = element
        self.turns = turns
        self.delays: Delays | None = None
        self.gains = Gains(element, turns, len(positions), polarization)

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def aperture(self) -> Aperture:
        return Aperture(self.positions / self.wavelength)

    @cached_property
    def phasing(self) -> Phasing:
        return Phasing.of(self.aperture, self.delays)

    @cached_property
    def outline(self) -> Outline:
        facing = Z[None] if self.element is None else self.gains.facings
        return Outline.of(self.aperture.positions, facing[0] if np.ptp(facing, axis=0).max() < _SAME_FACING else None)

    @cached_property
    def coverage(self) -> list[Shape] | None:
        """Where the elements have data. If they are turned different ways, each direction is checked on use."""
        if self.element is None or self.element.coverage is None:
            return None
        shapes = self.element.coverage.shapes(None)
        turns = self.gains.turns
        if turns is None:
            return shapes
        if len(turns) > 1:
            return None
        return [Box(shape.theta, shape.phi, turns[0].T) for shape in shapes if isinstance(shape, Box)]

    def domain(self, beam: np.ndarray, footprint: Footprint | None = None) -> Domain:
        """Where sidelobes count, for a beam that is a unit vector."""
        stated = None if self.element is None else self.element.coverage
        return Domain(self.outline, beam, self.coverage, None if stated is None else repr(stated), footprint)

    def steering(self, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The steering phases, and the size of each element's field."""
        self.gains.require_data(direction[None])
        gains = self.gains(direction[None])[0]
        size = np.abs(gains)
        # An element that cannot see the direction has only its position's phase.
        phase = np.angle(np.where(size > _BLIND * size.max(), gains, 1))[self.gains.kind]
        turns = self.positions @ np.where(np.abs(direction) < 1e-50, 0, direction) / self.wavelength
        return np.exp(-1j * (phase + 2 * math.pi * (turns - np.rint(turns)))), size[self.gains.kind]

    def parts_of(self, component: str) -> tuple[str, ...]:
        """The parts of a component that these elements radiate."""
        parts = COMPONENTS[checks.choice(component, "component", tuple(COMPONENTS))].parts
        if self.element is not None and self.element.form != "scalar":
            return parts
        if "co" not in parts:
            raise InputError(
                "The element is scalar, so it has no cross-polar component. Use a vector element, such as "
                "hs.elements.dipole(), or a function that returns (co, cross)."
            )
        return ("co",)

    def checked(self, weights: ArrayLike) -> np.ndarray:
        """A new complex array of one weight for each element."""
        values = checks.finite(weights, "weights", complex)
        if values.shape != (len(self),):
            raise InputError(f"weights must have shape ({len(self)},), one for each element, not {values.shape}.")
        return values

    def select(self, chosen: np.ndarray) -> ArrayModel:
        """The elements with these indices."""
        part = ArrayModel(
            self.positions[chosen],
            self.wavelength,
            None if self.element is None else self.element.select(chosen),
            None if self.turns is None else self.turns[chosen],
            self.gains.polarization,
            self.frequency,
        )
        part.delays = self.delays and Delays(self.delays.periods[chosen], self.delays.beam)
        return part.rated(self.rating.select(chosen))

    def rated(self, rating: Rating) -> ArrayModel:
        other = copy.copy(self)
        other.rating = rating
        return other

    def tuned(self, frequency: float, speed: float, outline: Outline | None = None) -> ArrayModel:
        """The same positions, in metres, at another frequency. Element patterns stay, and S-parameters go."""
        other = self.rated(replace(self.rating, scattering=None))
        other.frequency = frequency
        other.wavelength = speed / frequency
        other.aperture = Aperture(self.positions / other.wavelength)
        other.phasing = Phasing(other.aperture)
        vars(other).pop("outline", None)
        if outline is not None:
            other.outline = outline
        return other

    def delayed(self, labels: np.ndarray, beam: np.ndarray) -> ArrayModel:
        """With each subarray behind the true time delay that points it at the beam."""
        other = copy.copy(self)
        other.delays = Delays.of(self.positions / self.wavelength, labels, beam)
        other.phasing = Phasing.of(self.aperture, other.delays)
        return other

    def at_scale(self, scale: float) -> str:
        """A multiple of the design frequency in words."""
        if self.frequency is None:
            return f"{scale:.4g} times the design frequency"
        return in_hertz(scale * self.frequency, 6)

    def moved(self, shifts: np.ndarray) -> ArrayModel:
        """With the elements shifted a little. A line stays a line, and a flat array flat."""
        other = copy.copy(self)
        other.positions = self.positions + shifts
        other.aperture = Aperture(other.positions / self.wavelength)
        other.phasing = Phasing.of(other.aperture, self.delays)
        other.outline = self.outline
        return other

"""The array: where its elements are, and what each radiates."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..files import FilePath
from ..hertz import SPEED_OF_LIGHT
from ..regions.directions import angle_arrays, unit_vectors
from . import lattices
from .element import Element, ElementFunction, FunctionElement
from .model import ArrayModel
from .pattern import Pattern
from .polarization import POLARIZATIONS
from .scattering import Network, scattering_matrix

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation


@dataclass(frozen=True)
class Source:
    """What a file said beyond positions and patterns."""

    names: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()  # sentences for the summary


class ArrayOptions(TypedDict, total=False):
    """The keywords of `Array`, which each of its builders takes too."""

    element: Element | ElementFunction | None
    wavelength: float | None
    frequency: float | None
    speed: float
    rotations: Rotation | None
    polarization: str | None


class Array:
    """An immutable array of n elements.

    `positions` is (n,), (n, 2) or (n, 3), in the unit of `wavelength`, which is 1 by default. With a `frequency`
    in Hz in its place they are in metres, and `speed` is that of the waves in m/s. `element` is None (isotropic), one
    from `hybridsynth.elements`, or a function f(theta, phi) of flat arrays in degrees that returns shape
    (directions,) or (directions, n), or a (co, cross) tuple of those. `rotations` is a SciPy `Rotation` for
    each element, from its own frame (facing +z) to the array's. `polarization` is what "co" means for vector
    patterns: "x", "y", "theta", "phi", "rhcp" or "lhcp"; None picks the one with the most radiated power.
    """

    positions: np.ndarray
    element: Element | None
    wavelength: float
    rotations: Rotation | None
    source: Source
    model: ArrayModel

    def __init__(
        self,
        positions: ArrayLike,
        *,
        element: Element | ElementFunction | None = None,
        wavelength: float | None = None,
        frequency: float | None = None,
        speed: float = SPEED_OF_LIGHT,
        rotations: Rotation | None = None,
        polarization: str | None = None,
    ) -> None:
        positions = _positions(positions)
        element = _element(element, len(positions))
        if polarization is not None:
            checks.choice(polarization, "polarization", POLARIZATIONS)
        turns = _turns(rotations, len(positions), element)
        wavelength = _wavelength({"wavelength": wavelength, "frequency": frequency, "speed": speed})
        frequency = None if frequency is None else float(frequency)
        if np.abs(positions).max() > 1e12 * wavelength:
            raise InputError("positions reach beyond 1e12 wavelengths. Check their unit and the wavelength.")
        vars(self).update(
            positions=positions,
            element=element,
            wavelength=wavelength,
            rotations=rotations,
            source=Source(),
            model=ArrayModel(positions, wavelength, element, turns, polarization, frequency),
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"An Array is immutable; build a new one to change {name}.")

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        element = "isotropic" if self.element is None else self.element.name
        return f"Array({len(self)} elements, {self.model.outline.kind}, {element})"

    @classmethod
    def linear(cls, n: int, spacing: float | None = None, **same: Unpack[ArrayOptions]) -> Array:
        """n elements along x, centred. A spacing of None is half a wavelength."""
        return cls(lattices.rectangle(checks.whole(n, "n"), 1, _spacing(spacing, same), 0), **same)

    @classmethod
    def rectangular(
        cls, nx: int, ny: int, spacing: float | tuple[float, float] | None = None, **same: Unpack[ArrayOptions]
    ) -> Array:
        """nx by ny elements in the xy-plane, centred, x varying fastest. `spacing` may be (dx, dy)."""
        dx, dy = checks.pair(spacing, "spacing") if np.ndim(spacing) else (spacing, spacing)  # type: ignore[arg-type]
        return cls(lattices.rectangle(nx, ny, _spacing(dx, same), _spacing(dy, same)), **same)

    @classmethod
    def hexagonal(cls, rings: int, spacing: float | None = None, **same: Unpack[ArrayOptions]) -> Array:
        """3 rings (rings + 1) + 1 elements in the xy-plane, in rows along x."""
        return cls(lattices.hexagon(rings, _spacing(spacing, same)), **same)

    @classmethod
    def triangular(cls, nx: int, ny: int, spacing: float | None = None, **same: Unpack[ArrayOptions]) -> Array:
        """ny rows of nx elements on an equilateral lattice in the xy-plane, centred."""
        return cls(lattices.triangles(nx, ny, _spacing(spacing, same)), **same)

    @classmethod
    def circular(cls, counts: ArrayLike, radii: ArrayLike, **same: Unpack[ArrayOptions]) -> Array:
        """One ring or several in the xy-plane, each anticlockwise from +x."""
        return cls(lattices.circles(counts, radii), **same)

    @classmethod
    def cylindrical(
        cls, count: int, rings: int, radius: float, spacing: float | None = None, **same: Unpack[ArrayOptions]
    ) -> Array:
        """`rings` rings of `count` elements about z, facing outwards, with their own x along +z."""
        from scipy.spatial.transform import Rotation

        if same.get("rotations") is not None:
            raise InputError("cylindrical sets the rotations itself. For others, use Array(positions, ...).")
        positions, turns = lattices.cylinder(count, rings, radius, _spacing(spacing, same))
        same["rotations"] = Rotation.from_matrix(turns)
        return cls(positions, **same)

    @property
    def polarization(self) -> str | None:
        """What "co" means; None for scalar patterns that were given none."""
        return self.model.gains.polarization

    @property
    def frequency(self) -> float | None:
        """The design frequency in Hz, or None if it is not known."""
        return self.model.frequency

    def band(self, low_hz: float, high_hz: float) -> tuple[float, float]:
        """The multiples of the design frequency that `band=` takes, for two frequencies in Hz."""
        if self.frequency is None:
            raise InputError("The array has no frequency, so a band in Hz means nothing. Build it with frequency=.")
        low = checks.positive(low_hz, "low_hz")
        return low / self.frequency, checks.number(high_hz, "high_hz", low) / self.frequency

    def rated(
        self,
        *,
        element_gain_dbi: float | None = None,
        element_power_dbw: float | None = None,
        s_parameters: ArrayLike | FilePath | Network | None = None,
    ) -> Array:
        """A new array that knows its gain, EIRP or active reflection. What is left out stays as it was.

        `element_gain_dbi` is an element's realised gain in a direction where its pattern is 1, and
        `element_power_dbw` the power, or power density, that it is fed with at a weight of 1. `s_parameters` is
        a matrix (n, n), a Touchstone file or a scikit-rf network. Ports match by name if both sides have names.
        """
        rating = self.model.rating
        if element_gain_dbi is not None:
            rating = replace(rating, gain_dbi=checks.number(element_gain_dbi, "element_gain_dbi", -300, 300))
        if element_power_dbw is not None:
            rating = replace(rating, power_dbw=checks.number(element_power_dbw, "element_power_dbw", -300, 300))
        if s_parameters is not None:
            matrix = scattering_matrix(s_parameters, len(self), self.frequency, self.source.names)
            rating = replace(rating, scattering=matrix)
        return self._changed(model=self.model.rated(rating))

    def select(self, keep: ArrayLike) -> Array:
        """A new array of some of the elements, given as n booleans or as indices."""
        chosen = checks.element_indices(keep, len(self), "keep")
        positions = _positions(self.positions[chosen])
        model = self.model.select(chosen)
        turned = self.rotations is not None and not self.rotations.single
        names = self.source.names
        return self._changed(
            positions=positions,
            element=model.element,
            rotations=self.rotations[chosen] if turned and self.rotations is not None else self.rotations,
            source=replace(self.source, names=names and tuple(names[i] for i in chosen)),
            model=model,
        )

    def with_source(self, source: Source) -> Array:
        return self._changed(source=source)

    def with_model(self, model: ArrayModel) -> Array:
        return self._changed(model=model, wavelength=model.wavelength)

    def _changed(self, **members: object) -> Array:
        array = copy.copy(self)
        vars(array).update(members)
        return array

    def field(self, weights: ArrayLike, theta: ArrayLike, phi: ArrayLike = 0, component: str = "co") -> np.ndarray:
        """The complex field, sum of w_n f_n(r) exp(+j 2 pi p_n . r / wavelength), for weights (n,).

        `theta` and `phi` are in degrees, and broadcast. `component` is "co" or "cross", or "total" for the real
        size of the two together.
        """
        pattern = Pattern(self.model, self.model.checked(weights), component)
        directions = unit_vectors(*angle_arrays(theta, phi))
        self.model.gains.require_data(directions.reshape(-1, 3))
        return pattern.at(directions.reshape(-1, 3)).reshape(directions.shape[:-1])[()]

    def steer(self, theta: float, phi: float = 0) -> np.ndarray:
        """Weights (n,) of unit amplitude that undo the phase of each co-polar field at (theta, phi)."""
        direction = unit_vectors(checks.number(theta, "theta"), checks.number(phi, "phi"))
        return self.model.steering(direction)[0]


def model_of(array: Array) -> ArrayModel:
    """The core of what a user gave as an array."""
    checks.instance(array, "array", Array)
    return array.model


def _spacing(spacing: Any, same: ArrayOptions) -> float:
    if spacing is None:
        return _wavelength(same) / 2
    return checks.positive(spacing, "spacing")


def _wavelength(same: ArrayOptions) -> float:
    wavelength, frequency = same.get("wavelength"), same.get("frequency")
    speed = checks.positive(same.get("speed", SPEED_OF_LIGHT), "speed")
    if frequency is None:
        if speed != SPEED_OF_LIGHT:
            raise InputError("speed sets the wavelength only together with a frequency. Give frequency= in Hz.")
        return 1.0 if wavelength is None else checks.positive(wavelength, "wavelength")
    if wavelength is not None:
        raise InputError("Give wavelength or frequency, not both. With a frequency, lengths are in metres.")
    return checks.positive(speed / checks.positive(frequency, "frequency"), "speed / frequency")


def _positions(given: ArrayLike) -> np.ndarray:
    values = checks.finite(given, "positions")
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not 1 <= values.shape[1] <= 3 or not len(values):
        raise InputError(f"positions must have shape (n,), (n, 2) or (n, 3), with n > 0, not {np.shape(given)}.")
    positions = np.zeros((checks.whole(len(values), "The number of elements"), 3))
    positions[:, : values.shape[1]] = values
    positions.flags.writeable = False
    return positions


def _element(element: Any, count: int) -> Element | None:
    if element is None or isinstance(element, Element):
        if element is not None and element.count not in (1, count):
            raise InputError(f"element holds {element.count} patterns, but there are {count} positions.")
        return element
    if not callable(element) or getattr(element, "__module__", "").startswith("hybridsynth."):
        raise InputError(
            f"element must be None, a function f(theta, phi) or a call such as hs.elements.cosine(), "
            f"not {element!r:.60}."
        )
    return FunctionElement(element, count)


def _turns(rotations: Any, count: int, element: Element | None) -> np.ndarray | None:
    if rotations is None:
        return None
    if not hasattr(rotations, "as_matrix"):
        raise InputError("rotations must be a scipy.spatial.transform.Rotation, with one for each element.")
    turns = checks.finite(rotations.as_matrix(), "rotations").reshape(-1, 3, 3)
    if len(turns) not in (1, count):
        raise InputError(f"rotations holds {len(turns)} rotations, but there are {count} elements.")
    if element is not None and element.form == "pair":
        raise InputError("An element that returns (co, cross) cannot be rotated. Use a vector element instead.")
    return np.broadcast_to(turns, (count, 3, 3))

"""What an array needs of an element pattern, and the adapter for a user's function."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..enclosures.enclosure import Enclosure
from ..errors import InputError
from ..kernels.threads import called_alone
from ..regions.bearings import Bearings
from ..regions.directions import angle_arrays, angles, describe, spherical_basis, unit_vectors
from ..regions.region import Region


class ElementFunction(Protocol):
    """A user's element: f(theta, phi) of flat arrays in degrees gives a pattern, or a (co, cross) pair of them."""

    def __call__(self, theta: np.ndarray, phi: np.ndarray, /) -> ArrayLike | tuple[ArrayLike, ArrayLike]: ...


class Element(ABC):
    """A far-field pattern in the element's own frame, which faces +z, without the position phase."""

    name = "element"
    # The last axis of `pattern`: one value, (co, cross), or the Cartesian components of E.
    form: Literal["scalar", "pair", "vector"] = "scalar"
    count = 1  # how many patterns it holds: one to share, or one for each element
    coverage: Region | None = None  # where there are data; None is the whole sphere
    gain_dbi = math.nan  # its realised gain where the pattern is 1, if a file has stated that
    analytic = False  # a smooth formula of ours, so a few probes settle its symmetry
    tabulated = False  # data at one frequency
    is_round = False  # it depends on theta alone, and its logarithm falls ever faster with sin(theta)
    has_horizon = False  # it is also zero behind, with a step or a kink there

    def twins(self) -> np.ndarray:
        """For each of its patterns, the index of the first that is the same."""
        return np.arange(self.count)

    @abstractmethod
    def pattern(self, directions: np.ndarray) -> np.ndarray:
        """Finite values of shape (m, count, 1, 2 or 3) at unit vectors (m, 3), even beyond `coverage`."""

    @property
    def is_enclosed(self) -> bool:
        """Whether `enclose` works, so that levels can be proved. Of a user's function only samples are known."""
        return self.analytic or self.tabulated

    def enclose(self, bearings: Bearings) -> Enclosure:
        """`pattern` over cells of shape (..., cells), as (components, ..., cells).

        Several patterns take flat cells, and give (components, count, cells).
        """
        raise TypeError(f"The element {self.name} has no enclosure.")

    def select(self, indices: np.ndarray) -> Element:
        """The patterns of some of the elements."""
        return self if self.count == 1 else _Selection(self, indices)

    def __call__(self, theta: ArrayLike, phi: ArrayLike = 0) -> np.ndarray | tuple[np.ndarray, ...]:
        """The pattern at angles in degrees; a vector pattern gives (E_theta, E_phi)."""
        theta, phi = angle_arrays(theta, phi)
        directions = unit_vectors(theta, phi).reshape(-1, 3)
        self.require_data(directions)
        values = self.pattern(directions)
        if self.form == "vector":
            values = values @ np.stack(spherical_basis(directions), axis=-1)
        shape = theta.shape if self.count == 1 else (*theta.shape, self.count)
        parts = tuple(part.reshape(shape) for part in np.moveaxis(values, -1, 0))
        return parts[0] if self.form == "scalar" else parts

    def require_data(self, directions: np.ndarray) -> None:
        """Refuse unit vectors (m, 3) that lie beyond `coverage`."""
        if self.coverage is not None and not (covered := self.coverage.contains(directions)).all():
            theta, phi = angles(directions[np.argmin(covered)])
            raise InputError(
                f"The element pattern {self.name} has no data at {describe(float(theta), float(phi))}: it "
                f"holds {self.coverage!r}. Keep to that part, or export the whole sphere."
            )

    def __repr__(self) -> str:
        return self.name


class _Selection(Element):
    def __init__(self, whole: Element, indices: np.ndarray) -> None:
        self.whole = whole
        self.indices = indices
        self.count = len(indices)
        self.name = whole.name
        self.form = whole.form
        self.coverage = whole.coverage

    def pattern(self, directions: np.ndarray) -> np.ndarray:
        return self.whole.pattern(directions)[:, self.indices]


class FunctionElement(Element):
    """A user's f(theta, phi). It is given theta in 0..180 and phi in 0..360."""

    def __init__(self, function: ElementFunction, elements: int) -> None:
        self.function = function
        self.elements = elements
        self.name = getattr(function, "__name__", type(function).__name__)
        # A prime count unlike the array's, so that a transposed result shows.
        probes = 7 if elements != 7 else 5
        probe = self.pattern(unit_vectors(np.linspace(3, 177, probes), np.linspace(10, 340, probes)))
        self.count = probe.shape[1]
        self.form = "pair" if probe.shape[2] == 2 else "scalar"

    def pattern(self, directions: np.ndarray) -> np.ndarray:
        theta, phi = angles(directions)
        phi = phi % 360 % 360  # twice, as a tiny negative angle rounds up to 360
        with np.errstate(all="ignore"):
            try:
                result = called_alone(self.function, theta, phi)
            except TypeError as error:
                raise InputError(
                    f"The element {self.name} must take two flat arrays, theta and phi: {error}"
                ) from error
        parts = result if isinstance(result, tuple) and len(result) == 2 else (result,)
        values = np.stack(np.broadcast_arrays(*(self._columns(part, len(theta)) for part in parts)), axis=-1)
        if not np.isfinite(values).all():
            first = np.argwhere(~np.isfinite(values))[0, 0]
            raise InputError(
                f"The element {self.name} gives NaN or infinity at {describe(theta[first], phi[first])}. It "
                "must be finite over the whole sphere: clip it, as in np.maximum(np.cos(...), 0) ** q."
            )
        return values

    def _columns(self, part: Any, directions: int) -> np.ndarray:
        values = np.asarray(part)
        allowed = ((), (directions,), (directions, 1), (directions, self.elements))
        if values.dtype.kind not in "biufc" or values.shape not in allowed:
            raise InputError(
                f"The element {self.name} must return numbers of shape (directions,) or (directions, "
                f"{self.elements}); for {directions} directions it gave {values.dtype} of shape {values.shape}."
            )
        columns = values[:, None] if values.ndim == 1 else np.atleast_2d(values)
        return np.broadcast_to(columns, (directions, columns.shape[1])).astype(complex)

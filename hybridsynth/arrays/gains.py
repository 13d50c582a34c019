"""The elements' patterns in the array's frame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..enclosures.enclosure import Enclosure
from ..regions.bearings import Bearings
from ..regions.directions import Z
from .element import Element
from .polarization import POLARIZATIONS, enclosed_projector, projector


def spiral(count: int) -> np.ndarray:
    """Unit vectors spread evenly over the sphere, with no symmetry of their own."""
    index = np.arange(count) + 0.5
    z = 1 - 2 * index / count
    phi = index * math.pi * (3 - math.sqrt(5))
    sine = np.sqrt(1 - z * z)
    return np.column_stack([sine * np.cos(phi), sine * np.sin(phi), z])


class Gains:
    """Elements with the same pattern and rotation are of one kind, which is evaluated once."""

    def __init__(self, element: Element | None, turns: np.ndarray | None, count: int, polarization: str | None) -> None:
        self.element = element
        self.turns = turns
        self._polarization = polarization
        self.kind = np.zeros(count, int)
        if element is not None and element.count > 1:
            distinct, self.kind = np.unique(element.twins() if turns is None else np.arange(count), return_inverse=True)
            self.element = element if len(distinct) == count else element.select(distinct)
        elif element is not None and turns is not None:
            _, first, kind = np.unique(turns.reshape(-1, 9).round(13) + 0, True, True, axis=0)
            self.turns = turns[first]
            self.kind = kind.ravel()
        self.kinds = int(self.kind.max()) + 1

    def __call__(self, directions: np.ndarray, part: str = "co") -> np.ndarray:
        """The co- or cross-polar part of each kind's pattern: shape (m, kinds)."""
        values = self.whole(directions)
        if values.shape[2] < 3:
            return values[:, :, int(part == "cross")]
        assert self.polarization is not None
        return np.einsum("mkc,mc->mk", values, projector(directions, self.polarization, part))

    def typical(self, directions: np.ndarray, parts: Sequence[str]) -> np.ndarray:
        """The root of the elements' mean power in these parts: shape (m,)."""
        shares = np.bincount(self.kind) / len(self.kind)
        return np.sqrt(sum(np.abs(self(directions, part)) ** 2 @ shares for part in parts))

    def whole(self, directions: np.ndarray) -> np.ndarray:
        """All components, whose powers add up to the total: shape (m, kinds, 1, 2 or 3)."""
        if self.element is None:
            return np.ones((len(directions), 1, 1))
        if self.turns is None:
            return self.element.pattern(directions)
        local = directions @ self.turns  # (kinds, m, 3)
        if self.element.count == 1:
            values = self.element.pattern(local.reshape(-1, 3)).reshape(self.kinds, len(directions), -1)
        else:
            values = np.stack([self.element.pattern(own)[:, n] for n, own in enumerate(local)])
        if self.element.form == "vector":
            values = values @ self.turns.transpose(0, 2, 1)
        return values.transpose(1, 0, 2)

    def enclose(self, bearings: Bearings, parts: Sequence[str]) -> Enclosure:
        """Each kind's pattern over cells: shape (parts, kinds, cells)."""
        element = self.element
        assert element is not None
        if self.turns is None:
            whole = element.enclose(bearings)
            whole = whole[:, None] if element.count == 1 else whole
        elif element.count == 1:
            whole = element.enclose(bearings.turned(self.turns))
        else:
            ports = [port.enclose(bearings.turned(turn)) for port, turn in zip(self._ports, self.turns, strict=True)]
            whole = Enclosure(np.stack([port.terms for port in ports], 2), np.stack([port.error for port in ports], 1))
        if element.form != "vector":
            return whole
        assert self.polarization is not None
        axes = np.eye(3)[:, None] if self.turns is None else np.moveaxis(self.turns, -1, 0)
        projectors = (enclosed_projector(bearings, self.polarization, part).mapped(axes) for part in parts)
        return Enclosure.stack([(whole * projector).sum() for projector in projectors])

    @cached_property
    def _ports(self) -> list[Element]:
        assert self.element is not None
        return [self.element.select(np.array([port])) for port in range(self.element.count)]

    @property
    def facings(self) -> np.ndarray:
        """The way that each kind faces: shape (kinds, 3), or (1, 3) if none is turned."""
        return Z[None] if self.turns is None else self.turns[:, :, 2]

    def require_data(self, directions: np.ndarray) -> None:
        if self.element is not None and self.element.coverage is not None:
            self.element.require_data(directions if self.turns is None else (directions @ self.turns).reshape(-1, 3))

    @cached_property
    def polarization(self) -> str | None:
        """The one given, or else the one with the most radiated power."""
        if self.element is None or self.element.form != "vector" or self._polarization is not None:
            return self._polarization
        directions = spiral(2000 if self.kinds < 500 else 200)
        if self.element.coverage is not None and self.turns is None:
            covered = self.element.coverage.contains(directions)
            directions = directions[covered] if covered.any() else directions
        values = self.whole(directions)
        counts = np.bincount(self.kind)
        fields = (np.einsum("mkc,mc->mk", values, projector(directions, name)) for name in POLARIZATIONS)
        powers = np.array([(np.abs(field) ** 2).sum(0) @ counts for field in fields])
        return POLARIZATIONS[int(np.argmax(powers >= 0.999 * powers.max()))]  # of near ties, the first

    @cached_property
    def largest(self) -> float:
        """About the largest field of any element."""
        if self.element is None or self.element.analytic:
            return 1.0
        return float(np.linalg.norm(self.element.pattern(spiral(200)), axis=2).max())

    @cached_property
    def size(self) -> float:
        """The diameter, in wavelengths, of an aperture whose pattern varies as fast as the elements' do."""
        if self.element is None:
            return 0.0
        turn = (np.arange(1024) + 0.37) * (2 * math.pi / 1024)
        cos = np.cos(turn)
        sin = np.sin(turn)
        zero = 0 * turn
        circles = ([sin, zero, cos], [zero, sin, cos], [cos, sin, zero], [cos, 0.8 * sin, 0.6 * sin])
        spectra = (np.fft.fft(self.element.pattern(np.column_stack(circle)), axis=0) for circle in circles)
        power = np.sum([(np.abs(spectrum) ** 2).sum((1, 2)) for spectrum in spectra], axis=0)
        tail = np.cumsum((power[1:512] + power[:512:-1])[::-1])
        return float((tail > 2e-3 * power.sum()).sum() / math.pi)

"""Element patterns given as tables, and their smooth interpolation."""

from __future__ import annotations

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...enclosures.enclosure import Enclosure
from ...enclosures.functions import phasor
from ...errors import InputError
from ...kernels import splines
from ...regions.bearings import Bearings
from ...regions.directions import angles, unit_vectors
from ..element import Element
from .grid import SAME, Grid, arrange
from .phase_centres import phase_centres, resolved
from .spline_axis import SplineAxis
from .surface import Surface

MIRRORED = 12  # rings continued past a pole; the spline's end fades by 0.27 with each

_PORTS_AT_ONCE = 32  # fitting takes many times the memory of its data
_SAME_PATTERN = 1e-12  # ports that differ by no more are one pattern, written twice with different rounding


def tabulated(theta: ArrayLike, phi: ArrayLike, e_theta: ArrayLike, e_phi: ArrayLike | None = None) -> Element:
    """An element from samples of its complex far field, joined by cubic splines.

    `theta` (ntheta,) and `phi` (nphi,) are in degrees, in any order and spacing; theta may be negative.
    `e_theta` and `e_phi` are linear field components of shape (ntheta, nphi), or (ntheta, nphi, n) for
    one pattern per element, without the position phase. Without `e_phi` the pattern is a scalar.
    Directions that the table does not cover are refused, never extrapolated.
    """
    theta, phi = _axis(theta, "theta"), _axis(phi, "phi")
    if np.isclose(np.ptp(theta), [np.pi / 2, np.pi], atol=1e-4).any() and 0 < np.ptp(phi) < 6.3:
        raise InputError("theta and phi look like radians; give them in degrees, as np.degrees does.")
    first = _samples(e_theta, "e_theta", (len(theta), len(phi)))
    second = None if e_phi is None else _samples(e_phi, "e_phi", (len(theta), len(phi)))
    if second is not None and second.shape != first.shape:
        raise InputError(f"e_theta and e_phi must have the same shape, not {first.shape} and {second.shape}.")
    return Table(theta, phi, first, second)


def _axis(value: ArrayLike, name: str) -> np.ndarray:
    axis = np.atleast_1d(checks.finite(value, name))
    if axis.ndim != 1 or not axis.size or np.abs(axis).max() > 720:
        raise InputError(f"{name} must be a flat list of angles in degrees, within -720..720, not a mesh.")
    return axis


def _samples(value: ArrayLike, name: str, shape: tuple[int, int]) -> np.ndarray:
    table = checks.finite(value, name, complex)
    if table.ndim < 2 and 1 in shape and table.size == max(shape):
        table = table.reshape(shape)
    if table.shape[:2] != shape or table.ndim > 3 or not table.size:
        hint = "transpose it" if table.shape[:2] == shape[::-1] != shape else "give one value per direction"
        raise InputError(f"{name} must have shape (ntheta, nphi) = {shape}, not {table.shape}; {hint}.")
    return table.reshape(*shape, -1)


class Table(Element):
    """Splines through the Cartesian field of each port, with the phase of its centre taken out.

    The tables have shape (ntheta, nphi, ports). The rows of `frame` are the axes in which their angles
    and components are measured, if those are not the element's own.
    """

    tabulated = True

    def __init__(
        self,
        theta: np.ndarray,
        phi: np.ndarray,
        e_theta: np.ndarray,
        e_phi: np.ndarray | None,
        name: str = "tabulated",
        frame: np.ndarray | None = None,
    ) -> None:
        self.name = name
        self.frame = frame
        self.count = e_theta.shape[2]
        self.form = "scalar" if e_phi is None else "vector"
        checks.fits(3 * e_theta.size, f"The pattern {name}", "Use a coarser grid or fewer ports.")
        some = [slice(first, first + _PORTS_AT_ONCE) for first in range(0, self.count, _PORTS_AT_ONCE)]
        peak = max(np.abs(part[..., own]).max() for part in (e_theta, e_phi) if part is not None for own in some)
        if not 1e-100 < peak < 1e100:
            size = "zero everywhere" if peak < 1 else "too large"
            raise InputError(f"The pattern {name} is {size}; give linear field values of a radiating port.")

        grids = [arrange(theta, phi, self._cartesian(theta, phi, e_theta, e_phi, own), name) for own in some]
        grid = grids[0]
        self.coverage = grid.coverage()
        self.signed = grid.signed
        self.theta_arc, self.phi_arc = grid.theta, grid.phi
        if frame is not None and self.coverage is not None:
            raise InputError(
                f"{name} covers part of the sphere in turned axes. Export the whole sphere, or use theta and "
                "phi about the model's own axes."
            )
        # The integral of |E|^2 over the sphere, for each port.
        self.integrals: np.ndarray | None = None
        if self.coverage is None:
            shares = grid.solid_angles()
            self.integrals = np.concatenate([np.einsum("tp,tpnc->n", shares, np.abs(own.values) ** 2) for own in grids])
        directions = self._vectors(grid.theta.points, grid.phi.points)
        self.centres = np.vstack([phase_centres(directions, own.values) for own in grids])  # (ports, 3), in wavelengths
        self.resolved = resolved(directions)
        parts = [own.values for own in grids]
        for part, own in zip(parts, some, strict=True):
            part *= np.exp(-2j * np.pi * (directions @ self.centres[own].T))[..., None]
        self._fit(grid, parts)

    def _cartesian(
        self, theta: np.ndarray, phi: np.ndarray, e_theta: np.ndarray, e_phi: np.ndarray | None, ports: slice
    ) -> np.ndarray:
        if e_phi is None:
            return e_theta[..., ports, None]
        along_theta, along_phi = self._vectors(theta + 90, phi), self._vectors(np.array([90.0]), phi + 90)
        return e_theta[..., ports, None] * along_theta[:, :, None] + e_phi[..., ports, None] * along_phi[:, :, None]

    def _vectors(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        vectors = unit_vectors(theta[:, None], phi)
        return vectors if self.frame is None else vectors @ self.frame

    def _fit(self, grid: Grid, parts: list[np.ndarray]) -> None:
        self.phi_axis = SplineAxis(grid.phi.points, grid.phi.closed)
        poles = [pole for pole in (0, 180) if grid.reaches(pole) and _settle(parts, grid.theta.points == pole)]
        width = 2 * parts[0].shape[3]
        for number, part in enumerate(parts):
            fitted = self._fitted(grid, part, poles)
            if number == 0:
                self.coefficients = np.empty((*fitted.shape[:2], self.count * width))
            self.coefficients[..., number * _PORTS_AT_ONCE * width :][..., : fitted.shape[2]] = fitted

    def _fitted(self, grid: Grid, values: np.ndarray, poles: list[int]) -> np.ndarray:
        theta = grid.theta.points
        real = np.ascontiguousarray(values).reshape(*values.shape[:2], -1).view(float)
        rings = self.phi_axis.fit(real.swapaxes(0, 1))  # (nphi, ntheta, parts)
        for pole in poles:
            # Past a pole the meridian goes on at phi + 180.
            near = np.flatnonzero((theta != pole) & (np.abs(theta - 90) <= 90))
            near = near[:MIRRORED] if pole == 0 else near[-MIRRORED:]
            opposite = self.phi_axis.matrix(grid.phi.points + 180) @ rings[:, near].reshape(len(rings), -1)
            opposite = self.phi_axis.fit(opposite).reshape(len(rings), len(near), -1)
            theta = np.r_[theta, 2 * pole - theta[near]]
            order = np.argsort(theta)
            theta = theta[order]
            rings = np.concatenate([rings, opposite], axis=1)[:, order]
        self.theta_axis = SplineAxis(theta, grid.theta.closed)
        coefficients = self.theta_axis.fit(rings.swapaxes(0, 1))
        return coefficients[np.arange(len(theta) + 3) % len(theta)] if grid.theta.closed else coefficients

    def pattern(self, directions: np.ndarray) -> np.ndarray:
        theta, phi = angles(directions if self.frame is None else directions @ self.frame.T)
        if self.signed:
            sine = np.sin(np.radians(theta)) + 1e-9
            direct = self.theta_arc.overshoot(theta) + sine * self.phi_arc.overshoot(phi)
            turned = self.theta_arc.overshoot(-theta) + sine * self.phi_arc.overshoot(phi + 180) < direct
            theta, phi = np.where(turned, -theta, theta), phi + 180 * turned
        out = np.empty((len(directions), self.coefficients.shape[2]))
        rows, columns = self.theta_axis.weights(theta, self.signed), self.phi_axis.weights(phi)
        splines.surfaces(self.coefficients, *rows, *columns, directions @ self.centres.T, out)
        return out.view(complex).reshape(len(directions), self.count, 3 if self.form == "vector" else 1)

    def enclose(self, bearings: Bearings) -> Enclosure:
        shape = bearings.vector.error.shape[1:]
        own = bearings if self.frame is None else bearings.turned(self.frame.T)
        theta, phi = (angle.reshape(-1) * (180 / math.pi) for angle in own.angles)
        values = self._enclose_signed(theta, phi) if self.signed else self._surface.enclose(theta, phi, False)
        if self.centres.any():
            values = values * phasor(bearings.vector.reshape(3, -1).mapped(2 * math.pi * self.centres))
        return values.reshape(len(values.error), *shape) if self.count == 1 else values

    def _enclose_signed(self, theta: Enclosure, phi: Enclosure) -> Enclosure:
        """A direction may be filed under (-theta, phi + 180). A cell that can hold both kinds gets room for both."""
        direct, turned = self._surface.enclose(theta, phi, True), self._surface.enclose(-theta, phi + 180, True)

        def meets(theta: Enclosure, phi: Enclosure) -> np.ndarray:
            theta_meets = self.theta_arc.overshoot(theta.centre) <= theta.reach + SAME
            return theta_meets & (self.phi_arc.overshoot(phi.centre) <= phi.reach + SAME)

        within = self.theta_arc.holds(*theta.range) & self.phi_arc.holds(*phi.range)
        may_be_turned = meets(-theta, phi + 180) & ~within
        apart = direct - turned
        both = direct.widened((np.abs(apart.centre) + apart.reach) * may_be_turned)
        return turned.where(may_be_turned & ~meets(theta, phi), both)

    @cached_property
    def _surface(self) -> Surface:
        shape = *self.coefficients.shape[:2], self.count, -1, 2
        return Surface(self.theta_axis, self.phi_axis, self.coefficients.reshape(shape))

    def __getstate__(self) -> dict[str, Any]:
        """A copy, or another process, works its own surface out."""
        return {name: value for name, value in vars(self).items() if name != "_surface"}

    def twins(self) -> np.ndarray:
        ports = self.coefficients.reshape(-1, self.count, self.coefficients.shape[2] // self.count)
        rounding = _SAME_PATTERN * max(ports.max(), -ports.min())
        marks = np.cos(np.arange(len(ports))) @ ports[..., 0] / len(ports)  # which twins share
        twins = np.arange(self.count)
        order = np.argsort(marks, kind="stable")
        for run in np.split(order, np.flatnonzero(np.diff(marks[order]) > rounding) + 1):
            first = run.min()
            for port in run[run != first]:
                is_same = np.abs(self.centres[port] - self.centres[first]).max() <= _SAME_PATTERN
                if is_same and np.abs(ports[:, port] - ports[:, first]).max() <= rounding:
                    twins[port] = first
        return twins

    def select(self, indices: np.ndarray) -> Table:
        if self.count == 1:
            return self
        part = copy.copy(self)
        shape = self.coefficients.shape[:2]
        ports = self.coefficients.reshape(*shape, self.count, -1)[:, :, indices]
        part.coefficients = np.ascontiguousarray(ports).reshape(*shape, -1)
        part.count = len(indices)
        part.centres = self.centres[indices]
        part.integrals = None if self.integrals is None else self.integrals[indices]
        return part

    def without_phase_of(self, positions: np.ndarray) -> Table:
        """The patterns divided by exp(j 2 pi p . r), for positions (ports, 3) in wavelengths."""
        moved = copy.copy(self)
        moved.centres = self.centres - positions
        return moved


def _settle(parts: list[np.ndarray], row: np.ndarray) -> bool:
    """Give a pole the one value that its samples share but for rounding. False if they share none."""
    if row.any():
        means = [values[row].mean(axis=1, keepdims=True) for values in parts]
        spread = max(np.abs(values[row] - mean).max() for values, mean in zip(parts, means, strict=True))
        if spread > 0.01 * max(np.abs(values).max() for values in parts):
            return False
        for values, mean in zip(parts, means, strict=True):
            values[row] = mean
    return True

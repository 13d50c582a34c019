"""Traces on the sphere, along which the pattern is cut."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..regions.directions import X, Y, Z, angles, describe, unit_vectors

NEAR = 1e-6


@dataclass(frozen=True)
class Trace:
    """The directions centre + cos(t) zero + sin(t) quarter, for t in degrees over `span`."""

    title: str
    angle: str  # what t is called
    centre: np.ndarray
    zero: np.ndarray
    quarter: np.ndarray
    span: tuple[float, float] = (-180, 180)
    off_beam: float = 0  # if t is the angle off the beam, that up to which its axis is linear

    def directions(self, t: Any) -> np.ndarray:
        t = np.radians(t)[..., None]
        return self.centre + np.cos(t) * self.zero + (np.sin(t) + 1e-100) * self.quarter  # see unit_vectors

    def locate(self, directions: np.ndarray) -> np.ndarray:
        """t for each direction (m, 3), or NaN if it is not on the trace."""
        t = np.degrees(np.arctan2(directions @ self.quarter, directions @ self.zero))
        t = (t - self.span[0] + NEAR) % 360 + self.span[0] - NEAR
        on = (np.abs(self.directions(t) - directions).max(-1) < NEAR) & (t <= self.span[1] + NEAR)
        return np.where(on, t, math.nan)

    def holds(self, directions: np.ndarray) -> bool:
        return bool(np.isfinite(self.locate(directions)).all())

    def runs_along(self, other: Trace, apart: float) -> bool:
        """Whether all of it lies within about `apart` radians of the other's circle."""
        own = self.directions(np.linspace(*self.span, 7))
        t = np.degrees(np.arctan2(own @ other.quarter, own @ other.zero))
        return bool(np.abs(other.directions(t) - own).max() < apart)


def _degrees(angle: float) -> str:
    return f"{round(angle, 2) + 0:g}°"


def theta_cut(phi: float, span: tuple[float, float]) -> Trace:
    return Trace(f"Cut at phi = {_degrees(phi)}", "theta", np.zeros(3), Z, unit_vectors(90, phi), span)


def azimuth_cut(theta: float) -> Trace:
    sine, cosine = math.sin(math.radians(theta)), math.cos(math.radians(theta))
    return Trace(f"Cut at theta = {_degrees(theta)}", "phi", cosine * Z, sine * X, sine * Y)


def great_circle(zero: np.ndarray, quarter: np.ndarray, reach: float) -> Trace:
    """The trace within `reach` of `zero`, in the usual angles if it has them."""
    normal = np.cross(zero, quarter)
    if abs(normal[2]) < NEAR:
        phi = (math.degrees(math.atan2(normal[1], normal[0])) + NEAR) % 180 - 90 - NEAR
        trace = theta_cut(90 if phi < NEAR - 90 else phi, (-180, 180))
    elif abs(normal[2]) > 1 - 1e-12:
        trace = azimuth_cut(90)
    else:
        start, towards = (describe(*map(float, angles(vector))) for vector in (zero, quarter))
        title = f"Cut towards {towards}"
        return Trace(title, f"angle from {start}", np.zeros(3), zero, quarter, (-reach, reach))
    middle = 0 if reach == 180 else round(float(trace.locate(zero[None])[0]), 9)
    return replace(trace, span=(middle - reach, middle + reach))

"""Arcs on the sphere, along which the pattern is cut."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..regions.directions import X, Y, Z, angles, describe, unit_vectors

NEAR = 1e-6


@dataclass(frozen=True)
class Arc:
    """The directions centre + cos(t) zero + sin(t) quarter, for t in degrees over `span`."""

    title: str
    angle: str  # what t is called
    centre: np.ndarray
    zero: np.ndarray
    quarter: np.ndarray
    span: tuple[float, float] = (-180, 180)

    def directions(self, t: Any) -> np.ndarray:
        t = np.radians(t)[..., None]
        return self.centre + np.cos(t) * self.zero + (np.sin(t) + 1e-100) * self.quarter  # see unit_vectors

    def locate(self, directions: np.ndarray) -> np.ndarray:
        """t for each direction (m, 3), or NaN if it is not on the arc."""
        t = np.degrees(np.arctan2(directions @ self.quarter, directions @ self.zero))
        t = (t - self.span[0] + NEAR) % 360 + self.span[0] - NEAR
        on = (np.abs(self.directions(t) - directions).max(-1) < NEAR) & (t <= self.span[1] + NEAR)
        return np.where(on, t, math.nan)

    def holds(self, directions: np.ndarray) -> bool:
        return bool(np.isfinite(self.locate(directions)).all())


def _degrees(angle: float) -> str:
    return f"{round(angle, 2) + 0:g}°"


def theta_cut(phi: float, span: tuple[float, float]) -> Arc:
    return Arc(f"Cut at phi = {_degrees(phi)}", "theta", np.zeros(3), Z, unit_vectors(90, phi), span)


def azimuth_cut(theta: float) -> Arc:
    sine, cosine = math.sin(math.radians(theta)), math.cos(math.radians(theta))
    return Arc(f"Cut at theta = {_degrees(theta)}", "phi", cosine * Z, sine * X, sine * Y)


def great_circle(zero: np.ndarray, quarter: np.ndarray, reach: float) -> Arc:
    """The arc within `reach` of `zero`, in the usual angles if it has them."""
    normal = np.cross(zero, quarter)
    if abs(normal[2]) < NEAR:
        phi = (math.degrees(math.atan2(normal[1], normal[0])) + NEAR) % 180 - 90 - NEAR
        arc = theta_cut(90 if phi < NEAR - 90 else phi, (-180, 180))
    elif abs(normal[2]) > 1 - 1e-12:
        arc = azimuth_cut(90)
    else:
        start, towards = (describe(*map(float, angles(vector))) for vector in (zero, quarter))
        title = f"Cut towards {towards}"
        return Arc(title, f"angle from {start}", np.zeros(3), zero, quarter, (-reach, reach))
    middle = 0 if reach == 180 else round(float(arc.locate(zero[None])[0]), 9)
    return replace(arc, span=(middle - reach, middle + reach))

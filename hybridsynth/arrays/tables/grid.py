"""Put the samples of a pattern table in order, and say which directions they cover."""

from __future__ import annotations

import functools
import operator
from dataclasses import dataclass

import numpy as np

from ...errors import warn
from ...regions.fixed import Azimuth, Cut, Sector
from ...regions.region import Region

SAME = 1e-3  # degrees; files round their angles
WIDE = 30.0  # degrees; a step above this that dwarfs its neighbours is a hole in the data
Runs = list[tuple[float, float]]


@dataclass
class Arc:
    """Distinct rising angles, and the stretches of them that hold data."""

    points: np.ndarray
    runs: Runs
    closed: bool = False  # the data go all the way round

    def overshoot(self, angles: np.ndarray) -> np.ndarray:
        """How far angles lie from the data, round the circle."""
        beyond = [np.abs((angles - (a + b) / 2 + 180) % 360 - 180) - (b - a) / 2 for a, b in self.runs]
        return np.maximum(np.min(beyond, axis=0), 0)

    def holds(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Whether each range of angles lies within one stretch of the data."""
        inside = [(low - start) % 360 + high - low <= stop - start for start, stop in self.runs]
        return np.any(inside, axis=0) | self.closed


@dataclass
class Grid:
    """Samples of shape (ntheta, nphi, ports, components) with no repeats other than the poles."""

    theta: Arc
    phi: Arc
    values: np.ndarray
    signed: bool  # theta runs through a pole, so a direction may be filed under (-theta, phi + 180)

    def reaches(self, pole: float) -> bool:
        """Whether whole rings of samples close in on the pole at theta = 0 or 180."""
        nearest = np.sort(np.abs(self.theta.points - pole))[:2]
        if self.signed or not self.phi.closed or len(nearest) < 2:
            return False
        return bool(2 * nearest[0] <= min(nearest[1] - nearest[0], WIDE) + SAME)

    def coverage(self) -> Region | None:
        runs = list(self.theta.runs)
        if self.reaches(0):
            runs[0] = 0.0, runs[0][1]
        if self.reaches(180):
            runs[-1] = runs[-1][0], 180.0
        if self.phi.closed and (self.theta.closed or runs == [(0, 180)]):
            return None
        parts = [part for theta in runs for phi in self.phi.runs for part in _regions(theta, phi)]
        return functools.reduce(operator.or_, parts)

    def solid_angles(self) -> np.ndarray:
        """Each sample's share of the sphere, in steradians, for a grid that covers it."""
        theta, phi = self.theta.points, self.phi.points
        ends = (theta[-1] - 360 + theta[0]) / 2 + np.array([0, 360]) if self.theta.closed else (0, 180)
        edges = np.radians(np.r_[ends[0], (theta[1:] + theta[:-1]) / 2, ends[1]])
        bands = np.abs(np.diff(np.cos(edges))) / (2 if self.theta.closed else 1)
        return np.outer(bands, np.radians(np.gradient(np.r_[phi[-1] - 360, phi, phi[0] + 360])[1:-1]))


def arrange(theta: np.ndarray, phi: np.ndarray, values: np.ndarray, name: str) -> Grid:
    """Order a table whose values depend on the direction alone, not on how its angles are written."""
    signed = bool(theta.min() < -SAME or theta.max() > 180 + SAME)
    theta_arc, rows = _circle(theta) if signed else _meridian(theta)
    phi_arc, columns = _circle(phi)
    if signed and len(phi_arc.points) > 2 and _circle(phi, 180)[0].closed:
        folded = _fold(theta, phi, values, name)
        if folded is not None:
            return folded
    shape = len(theta_arc.points), len(phi_arc.points)
    merged = _merge((rows[:, None] * shape[1] + columns).ravel(), shape, values, name)[0]
    return Grid(theta_arc, phi_arc, merged, signed)


def _fold(theta: np.ndarray, phi: np.ndarray, values: np.ndarray, name: str) -> Grid | None:
    """File every sample under theta in 0..180, if that leaves no cell empty."""
    theta = (theta + 180) % 360 - 180
    theta_arc, rows = _meridian(np.abs(theta))
    points, columns = _distinct(_on_circle(np.r_[phi, phi + 180], 0, 360))
    shape = len(theta_arc.points), len(points)
    cells = rows[:, None] * shape[1] + columns.reshape(2, -1)[(theta < 0).astype(int)]
    order = np.argsort(theta < 0, kind="stable")  # of two repeats, keep the one at positive theta
    merged, filled = _merge(cells[order].ravel(), shape, values[order], name)
    for row in np.flatnonzero(theta_arc.points % 180 == 0):
        empty = np.flatnonzero(~filled[row])
        opposite = (empty + len(points) // 2) % len(points)
        merged[row, empty] = merged[row, opposite]
        filled[row, empty] = filled[row, opposite]
    return Grid(theta_arc, Arc(points, [(0, 360)], True), merged, False) if filled.all() else None


def _merge(cells: np.ndarray, shape: tuple[int, int], values: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The first sample of each cell, and which cells have one."""
    samples = values.reshape(len(cells), *values.shape[2:])
    used, first = np.unique(cells, return_index=True)
    source = np.full(shape[0] * shape[1], -1)
    source[used] = first
    repeats = np.flatnonzero(source[cells] != np.arange(len(cells)))
    mismatch = np.abs(samples[repeats] - samples[source[cells[repeats]]]).max(initial=0)
    if mismatch > 0.05 * (peak := np.abs(samples).max()):
        warn(
            f"{name} holds some directions twice, with values that differ by {mismatch / peak:.0%} of the "
            "peak; the first of each is used. Check the order of the angles and the signs at negative theta."
        )
    return samples[source.reshape(shape)], source.reshape(shape) >= 0


def _distinct(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted angles without repeats, and the place of each given angle among them."""
    order = np.argsort(angles, kind="stable")
    steps = np.diff(angles[order])
    new = np.r_[True, steps > np.clip(steps.max(initial=0) / 100, 1e-7, SAME)]
    places = np.empty(len(angles), int)
    places[order] = np.cumsum(new) - 1
    return angles[order][new], places


def _on_circle(angles: np.ndarray, start: float, turn: float) -> np.ndarray:
    turns = np.floor((angles - start + SAME) / turn)
    return np.where((turns != 0) & (np.abs(angles - turn * turns - start) <= SAME), start, angles - turn * turns)


def _meridian(theta: np.ndarray) -> tuple[Arc, np.ndarray]:
    points, places = _distinct(np.where(theta < 1e-6, 0.0, np.where(theta > 180 - SAME, 180.0, theta)))
    return Arc(points, _runs(points, _holes(np.diff(points)))), places


def _circle(angles: np.ndarray, turn: float = 360) -> tuple[Arc, np.ndarray]:
    """Angles that repeat after a turn. An arc starts behind its widest hole."""
    points, places = _distinct(_on_circle(angles, angles.min(), turn))
    steps = np.diff(points, append=points[0] + turn)
    if np.ptp(angles) >= turn - SAME:
        holes = _holes(np.r_[steps[-1], steps, steps[0]])[1:-1]
    else:
        inner = _holes(steps[:-1])
        holes = np.r_[inner, steps[-1] > steps[:-1][~inner].max(initial=0) * 1.01 + SAME]
    if not holes.any():
        return Arc(points, [(-180, 180)], True), places
    shift = len(points) - 1 - int(np.argmax((steps * holes)[::-1]))  # the last of the widest holes
    shift = (shift + 1) % len(points)
    points = np.r_[points[shift:] - turn, points[:shift]] if shift else points
    return Arc(points, _runs(points, np.roll(holes, -shift)[:-1])), (places - shift) % len(points)


def _holes(steps: np.ndarray) -> np.ndarray:
    """Which steps part separate cuts or sectors."""
    padded = np.r_[0, steps, 0]
    return (steps > WIDE) & (steps > 3 * np.maximum(padded[:-2], padded[2:]))


def _runs(points: np.ndarray, holes: np.ndarray) -> Runs:
    return [(float(run[0]), float(run[-1])) for run in np.split(points, np.flatnonzero(holes) + 1)]


def _regions(theta: tuple[float, float], phi: tuple[float, float]) -> list[Region]:
    """The regions that a rectangle of signed theta and phi covers."""
    if phi[0] == phi[1] and -180 <= theta[0] < theta[1] <= 180:
        return [Cut(*theta, phi[0])]
    regions: list[Region] = []
    for half in range(int(theta[0] // 180), int(theta[1] // 180) + 1):
        low, high = max(theta[0] - 180 * half, 0), min(theta[1] - 180 * half, 180)
        if low == high and theta[0] < theta[1]:
            continue
        start = (phi[0] + 180 * (half % 2) + 180) % 360 - 180
        start, stop = (0, 360) if phi[1] - phi[0] == 360 else (start, start + phi[1] - phi[0])
        low, high = (180 - high, 180 - low) if half % 2 else (low, high)
        if start == stop:
            regions.append(Cut(low, high, start))
        else:
            regions.append(Azimuth(start, stop, low) if low == high else Sector((low, high), (start, stop)))
    return regions

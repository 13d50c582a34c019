"""Amplitudes and phases, where their elements are."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from scipy.spatial import KDTree

from ..results.result import Result
from .planes import axis_name, plane_axes
from .style import BLUE, GREY, RED, colour_bar, dress

_PHASES = range(-180, 181, 90)
_SIDE = 170  # points: about the side of a panel


class View(NamedTuple):
    places: np.ndarray  # (n, 2)
    labels: tuple[str, str]
    to_scale: bool = True


def needs_phases(result: Result) -> bool:
    """False for a layout with every phase zero, whose picture would be blank."""
    return result.brief.array.outline.kind == "line" or bool(np.nanmax(np.abs(_phases(result.weights))) > 0.005)


def draw_weights(panels: list[Axes], result: Result) -> None:
    """Amplitudes in the first panel, and phases in the second if there is one."""
    amplitude = panels[0]
    phase = panels[-1]
    weights = result.weights
    start = result.origin.start
    # Marks on every element would say nothing.
    changed = result.active & (result.origin.method == "place_nulls") & (not result.active.all())
    sizes = np.abs(weights) / np.abs(weights).max()
    angles = _phases(weights)
    if result.brief.array.outline.kind == "line":
        axis = result.brief.array.outline.axis
        x = result.brief.array.positions @ axis / result.brief.array.wavelength
        name = "xyz"[axis.argmax()] if axis.max() > 1 - 1e-12 else f"along {axis_name(axis)}"
        size = float(np.clip(200 / len(x), 1.5, 5))
        if start is not None:
            before: dict[str, Any] = {"color": GREY, "markerfacecolor": "none", "markersize": size + 1}
            amplitude.plot(x, np.abs(start) / np.abs(weights).max(), "o", **before)
            phase.plot(x, _phases(start), "o", **before)
        if len(x) <= 200:
            amplitude.vlines(x, 0, sizes, color=BLUE, linewidth=0.6, alpha=0.5)
        for axes, values in ((amplitude, sizes), (phase, angles)):
            axes.plot(x, np.where(weights != 0, values, math.nan), "o", color=BLUE, markersize=size)
            _mark(axes, np.column_stack([x, values]), (weights == 0) & (axes is amplitude), changed, size)
        dress(amplitude, "amplitude", "Amplitude", f"{name} (wavelengths)", "relative to the largest")
        dress(phase, "phase", "Phase", f"{name} (wavelengths)", "degrees")
        amplitude.set_ylim(bottom=-0.04)
        phase.set(ylim=(-195, 195), yticks=_PHASES)
        phase.sharex(amplitude)
        return
    view = view_of(result)
    size = _marker_size(view, weights != 0)
    sizes = np.where(weights != 0, sizes, math.nan)
    colours = _paint(amplitude, view, sizes, size, cmap="YlGnBu", vmin=0, vmax=1)
    colour_bar(amplitude, colours, "relative to the largest")
    if len(panels) == 2:
        colours = _paint(phase, view, angles, size, cmap="twilight_shifted", vmin=-180, vmax=180)
        colour_bar(phase, colours, "degrees", ticks=_PHASES)
    for axes, kind in zip(panels, ("amplitude", "phase"), strict=False):
        _mark(axes, view.places, weights == 0, changed, size)
        title = kind.capitalize() if len(panels) == 2 else "Amplitude; every phase is 0°"
        dress(axes, kind, title, *view.labels, grid=False)


def _phases(weights: np.ndarray) -> np.ndarray:
    """In degrees. Rounding must not scatter negative amplitudes between -180 and 180."""
    degrees = np.degrees(np.angle(weights))
    return np.where(weights == 0, math.nan, np.where(degrees < -180 + 1e-6, 180, degrees))


def view_of(result: Result) -> View:
    """A flat array in its plane; a solid one from the side that hides the fewest elements, or unrolled."""
    positions = result.brief.array.positions / result.brief.array.wavelength
    outline = result.brief.array.outline
    views = []
    for normal in [outline.axis] if outline.kind == "flat" else np.eye(3)[::-1]:
        plane, names = plane_axes(normal)
        first, second = names or (f"along {axis_name(axis)}" for axis in plane)
        views.append(View(positions @ plane.T, (f"{first} (wavelengths)", f"{second} (wavelengths)")))
    if outline.kind == "solid":
        x, y, z = (positions - [*result.brief.array.aperture.centre[:2], 0]).T
        places = np.column_stack([np.degrees(np.arctan2(y.round(12) + 0, x)), z])
        views.append(View(places, ("azimuth about the centre (degrees)", "z (wavelengths)"), False))
    return max(views, key=lambda view: len(np.unique(view.places.round(3), axis=0)))


def _marker_size(view: View, on: np.ndarray) -> float:
    spans = np.maximum(np.ptp(view.places, axis=0), 1e-12)
    places = view.places[on] / (spans.max() if view.to_scale else spans)
    return float(np.clip(0.85 * _SIDE * np.median(KDTree(places).query(places, 2)[0][:, 1]), 2, 12))


def _paint(axes: Axes, view: View, values: np.ndarray, size: float, **colours: Any) -> ScalarMappable:
    (x, column), (y, row) = (np.unique(part.round(9), return_inverse=True) for part in view.places.T)
    is_even = all(len(part) > 1 and np.ptp(np.diff(part)) < 1e-6 for part in (x, y))
    if is_even and len(x) * len(y) == len(values) == len(np.unique(row * len(x) + column)):
        cells = np.empty((len(y), len(x)))
        cells[row, column] = values
        axes.set_aspect("equal" if view.to_scale and 0.25 < np.ptp(x) / np.ptp(y) < 4 else "auto")
        return axes.pcolormesh(x, y, cells, shading="nearest", rasterized=True, **colours)
    if view.to_scale:
        reach = 0.56 * (np.ptp(view.places, axis=0).max() or 1)
        across = (x[0] + x[-1]) / 2
        up = (y[0] + y[-1]) / 2
        axes.set(xlim=(across - reach, across + reach), ylim=(up - reach, up + reach), aspect="equal")
    else:
        axes.margins(0.08)
    on = np.isfinite(values)
    x, y = view.places[on].T
    return axes.scatter(x, y, size**2, values[on], edgecolors=GREY, linewidths=size / 20, zorder=3, **colours)


def _mark(axes: Axes, places: np.ndarray, off: np.ndarray, changed: np.ndarray, size: float) -> None:
    if off.any():
        small = min(size, 5) * (1 if off.mean() < 0.5 else 0.5)
        axes.plot(*places[off].T, "x", color=GREY, markersize=small, markeredgewidth=small / 4, label="off")
    if changed.any():
        ring: dict[str, Any] = {"markerfacecolor": "none", "markersize": size + 4, "zorder": 4}
        axes.plot(*places[changed].T, "o", color=RED, label="changed", **ring)

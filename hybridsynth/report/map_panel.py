"""The whole pattern as a picture: over (u, v) for a flat array, and otherwise over theta and phi."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..arrays.components import COMPONENTS
from ..regions.directions import angles, unit_vectors
from ..regions.grids import Curve
from .coverage_view import MARGIN_LOBES, near_the_coverage
from .levels import Levels
from .mask_lines import kind_of
from .planes import axis_name, plane_axes
from .style import INK, colour_bar, dress

_PER_LOBE = 5
_FEWEST = 361  # samples across
_ANGLES = ("phi (degrees)", "theta (degrees)")
_CONTOURS = np.array([-20, -10, -3, 0, 1, 3, 6])  # dB about the least level of a coverage
_OUTLINES = {"coverage": "white", "minimax level": "white", "floor": "#7dffc4", "target": "#7dffc4"}


class Chart:
    """A grid of directions, and the place of any direction on it. It closes in on those that are `near`."""

    def __init__(self, levels: Levels, near: np.ndarray | None = None, most: float = math.inf) -> None:
        self.is_flat = levels.domain.kind == "flat"
        self.side = levels.domain.side
        self.plane, names = plane_axes(self.side)
        along = names or tuple(map(axis_name, self.plane))
        self.labels = (f"u, along {along[0]}", f"v, along {along[1]}") if self.is_flat else _ANGLES
        whole = np.array([[-1.0, 1], [-1, 1]] if self.is_flat else [[-180.0, 180], [0, 180]])
        lobe = levels.resolution.lobe if self.is_flat else math.degrees(levels.resolution.lobe)
        self.ranges = whole
        if near is not None and len(places := (places := self.place(near))[np.isfinite(places[:, 0])]):
            around = np.column_stack([places.min(0) - MARGIN_LOBES * lobe, places.max(0) + MARGIN_LOBES * lobe])
            self.ranges = np.clip(around, whole[:, :1], whole[:, 1:])
        spans = np.ptp(self.ranges, axis=1)
        step = min(lobe / _PER_LOBE, spans.max() / _FEWEST)
        step = max(step, math.sqrt(spans.prod() / min(levels.most_samples, most)))
        counts = (spans / step).astype(int) | 1
        self.x, self.y = (
            low + (np.arange(n) + 0.5) * (high - low) / n for (low, high), n in zip(self.ranges, counts, strict=True)
        )
        x, y = np.meshgrid(self.x, self.y)
        self.visible = x * x + y * y <= 1 if self.is_flat else np.ones(x.shape, bool)
        if self.is_flat:
            local = np.stack([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0))], axis=-1)[self.visible]
            self.directions = local @ np.vstack([self.plane, self.side])
        else:
            self.directions = unit_vectors(y, x).reshape(-1, 3)

    def picture(self, values: np.ndarray) -> np.ndarray:
        picture = np.full(self.visible.shape, math.nan)
        picture[self.visible] = values
        return picture

    def frame(self, axes: Axes) -> None:
        axes.set(xlim=self.ranges[0], ylim=self.ranges[1] if self.is_flat else self.ranges[1, ::-1])
        axes.set_aspect("equal" if self.is_flat else "auto")

    def place(self, directions: np.ndarray) -> np.ndarray:
        """Coordinates (m, 2); NaN behind a flat array."""
        if self.is_flat:
            return np.where((directions @ self.side > -1e-9)[:, None], directions @ self.plane.T, math.nan)
        return np.column_stack(angles(directions)[::-1])


def draw_maps(panels: list[Axes], levels: Levels) -> None:
    """One panel for each component, on a shared scale."""
    chart = Chart(levels)
    maps = [levels.at(chart.directions, component) for component in levels.components]
    bottom, top = levels.limits(maps[0], levels.marks())
    bottom = max(bottom, levels.limits(maps[0], [])[0] - 20)  # a deep null must not wash out the lobes
    for axes, component, values in zip(panels, levels.components, maps, strict=True):
        extent = tuple(chart.ranges.ravel())
        image = axes.imshow(chart.picture(values), origin="lower", extent=extent, vmin=bottom, vmax=top, cmap="viridis")
        _outline_regions(axes, levels, chart, component)
        dress(axes, "map", f"{COMPONENTS[component].adjective.capitalize()} pattern", *chart.labels, grid=False)
        colour_bar(axes, image, levels.unit)
        if chart.is_flat:
            axes.set(xticks=np.linspace(-1, 1, 5), yticks=np.linspace(-1, 1, 5))
        else:
            axes.set(xticks=range(-180, 181, 60), yticks=range(0, 181, 45))
        chart.frame(axes)


def draw_coverage(axes: Axes, levels: Levels) -> None:
    """Contours about the coverage's least level, with the outlines."""
    chart = Chart(levels, near_the_coverage(levels))
    picture = chart.picture(levels.at(chart.directions))
    least = levels.beam_db
    bottom = max(min([least + _CONTOURS[0], *levels.marks()]) - 5, least - 50)
    extent = tuple(chart.ranges.ravel())
    image = axes.imshow(picture, origin="lower", extent=extent, vmin=bottom, cmap="viridis", interpolation="bilinear")
    if len(shown := [level for level in least + _CONTOURS if np.nanmin(picture) < level < np.nanmax(picture)]):
        lines = axes.contour(chart.x, chart.y, picture, shown, colors=INK, linewidths=0.5, linestyles="solid")
        axes.clabel(lines, fmt="%.1f", fontsize=7)
    _outline_regions(axes, levels, chart, "co", width=1.8)
    dress(axes, "coverage", f"The coverage; its least level is {least:.2f}", *chart.labels, grid=False)
    colour_bar(axes, image, levels.unit)
    chart.frame(axes)


def _outline_regions(axes: Axes, levels: Levels, chart: Chart, component: str, width: float = 0.9) -> None:
    dots: dict[str, Any] = {"linestyle": "none", "marker": "x", "markersize": 4}
    for requirement in levels.brief.requirements:
        colour = _OUTLINES.get(kind_of(requirement), "#ff6b5e")
        for shape in requirement.shapes if requirement.component == component else ():
            if (points := shape.points) is not None:
                if len(points) <= 200:  # more would hide the pattern
                    axes.plot(*chart.place(points).T, color=colour, **dots)
                continue
            for curve in shape.curves(levels.resolution):
                axes.plot(*_line(chart, curve).T, color=colour, linewidth=width)
    if levels.brief.joint is not None and component == "co":
        axes.plot(*chart.place(levels.brief.joint.directions).T, color="#ff6b5e", **dots)


def _line(chart: Chart, curve: Curve) -> np.ndarray:
    """Places (m, 2) along a curve, with NaN wherever it jumps."""
    parts = curve.smooth_parts()
    count = max(361 // max(len(parts), 1), 20)
    gap = np.full((1, 2), math.nan)
    xy = np.vstack(
        [gap, *(piece for part in parts for piece in (chart.place(curve.chart(np.linspace(*part, count))), gap))]
    )
    return np.insert(xy, np.flatnonzero(np.abs(np.diff(xy[:, 0])) > 90) + 1, math.nan, axis=0)

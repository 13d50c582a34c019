"""The whole pattern as a picture: over (u, v) for a flat array, and otherwise over theta and phi."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..arrays.components import COMPONENTS
from ..regions.directions import angles, unit_vectors
from .levels import Levels
from .mask_lines import kind_of, points_of
from .planes import axis_name, plane_axes
from .style import colour_bar, dress

_PER_LOBE = 5
_OUTLINES = {"minimax level": "white", "floor": "#7dffc4", "target": "#7dffc4"}


class Chart:
    """A grid of directions, and the place of any direction on it."""

    def __init__(self, levels: Levels) -> None:
        self.is_flat = levels.domain.kind == "flat"
        self.side = levels.domain.side
        self.plane, names = plane_axes(self.side)
        if self.is_flat:
            width = np.ptp(levels.array.aperture.positions @ self.plane.T, axis=0).max()
            count = int(min(max(2 * _PER_LOBE * width, 361), math.sqrt(levels.most_samples))) | 1
            u, v = np.meshgrid(*[(2 * np.arange(count) + 1) / count - 1] * 2)
            self.visible = u * u + v * v <= 1
            local = np.stack([u, v, np.sqrt(np.maximum(1 - u * u - v * v, 0))], axis=-1)[self.visible]
            self.directions = local @ np.vstack([self.plane, self.side])
            self.extent = (-1, 1, -1, 1)
            along = names or tuple(map(axis_name, self.plane))
            self.labels = (f"u, along {along[0]}", f"v, along {along[1]}")
        else:
            wanted = max(_PER_LOBE * math.pi / levels.resolution.lobe, 180)
            count = int(min(wanted, math.sqrt(levels.most_samples / 2)))
            steps = (np.arange(2 * count) + 0.5) * 180 / count
            self.visible = np.ones((count, 2 * count), bool)
            self.directions = unit_vectors(steps[:count, None], steps - 180).reshape(-1, 3)
            self.extent = (-180, 180, 0, 180)
            self.labels = ("phi (degrees)", "theta (degrees)")

    def place(self, directions: np.ndarray) -> np.ndarray:
        """Coordinates (m, 2); NaN behind a flat array."""
        if self.is_flat:
            return np.where((directions @ self.side > -1e-9)[:, None], directions @ self.plane.T, math.nan)
        return np.column_stack(angles(directions)[::-1])


def draw_maps(panels: list[Axes], levels: Levels) -> None:
    """One panel for each component, on a shared scale."""
    chart = Chart(levels)
    maps = [levels.at(chart.directions, component) for component in levels.components]
    findings = levels.result.levels
    marks = [part.level_db if part.role == "lowered" else part.limit_db for part in findings]
    bottom, top = levels.limits(maps[0], marks)
    bottom = max(bottom, levels.limits(maps[0], [])[0] - 20)  # a deep null must not wash out the lobes
    for axes, component, values in zip(panels, levels.components, maps, strict=True):
        picture = np.full(chart.visible.shape, math.nan)
        picture[chart.visible] = values
        image = axes.imshow(picture, origin="lower", extent=chart.extent, vmin=bottom, vmax=top, cmap="viridis")
        _outline_regions(axes, levels, chart, component)
        dress(axes, "map", f"{COMPONENTS[component].adjective.capitalize()} pattern", *chart.labels, grid=False)
        colour_bar(axes, image, levels.unit)
        if chart.is_flat:
            ticks = np.linspace(-1, 1, 5)
            axes.set(xlim=(-1, 1), ylim=(-1, 1), xticks=ticks, yticks=ticks)
        else:
            axes.set(xticks=range(-180, 181, 60), yticks=range(0, 181, 45), aspect="auto")
            axes.set(xlim=(-180, 180), ylim=(180, 0))


def _outline_regions(axes: Axes, levels: Levels, chart: Chart, component: str) -> None:
    dots: dict[str, Any] = {"linestyle": "none", "marker": "x", "markersize": 4}
    for requirement in levels.brief.requirements:
        colour = _OUTLINES.get(kind_of(requirement), "#ff6b5e")
        for shape in requirement.shapes if requirement.component == component else ():
            if (points := points_of(shape)) is not None:
                if len(points) <= 200:  # more would hide the pattern
                    axes.plot(*chart.place(points).T, color=colour, **dots)
                continue
            for curve in shape.curves(levels.resolution):
                xy = chart.place(curve.chart(np.linspace(curve.start, curve.stop, 361)))
                seams = np.flatnonzero(np.abs(np.diff(xy[:, 0])) > 90) + 1
                axes.plot(*np.insert(xy, seams, math.nan, axis=0).T, color=colour, linewidth=0.9)
    if levels.brief.joint is not None and component == "co":
        axes.plot(*chart.place(levels.brief.joint.directions).T, color="#ff6b5e", **dots)

"""A beam table: what its beams cover together, and each beam's figures."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..batch.beam_table import BeamTable
from ..regions.directions import unit_vectors
from ..requirements.requirement import decibels
from .beam_figures import Column, beam_level, columns_of
from .cuts import principal_cuts
from .levels import Levels
from .map_panel import Chart
from .style import BLUE, GREY, INK, RED, colour_bar, dress

_DEPTH_DB = 20  # that the map shows under its highest level
_CUT_DEPTH_DB = 45
_CROSSOVER_DB = 3
_MOST_CURVES = 64
_CUT_SAMPLES = 2001
_MAP_SAMPLES = 5e7  # over all beams


def draw_table(figure: Figure, table: BeamTable) -> None:
    """At least one beam must have a design."""
    figure.set_size_inches(11, 8.2)
    figure.suptitle(repr(table), fontsize=11, parse_math=False)
    grid = figure.add_gridspec(2, 1, height_ratios=[5, 2.6])
    above, below = (figure.add_subfigure(grid[row]) for row in range(2))
    columns = columns_of(table)
    beams = [Levels(design.result) for design in table.designs if design is not None]
    is_bad = np.array([design is None or not design.met for design in table.designs])
    draw = _draw_cuts if beams[0].domain.kind == "line" else _draw_map
    draw(above.subplots(), beams, unit_vectors(*table.beams.T), is_bad, columns[0])
    is_one_cut = not np.ptp(table.beams[:, 1])
    places = table.beams[:, 0] if is_one_cut else np.arange(len(table))
    for axes, column in zip(below.subplots(1, len(columns), squeeze=False)[0], columns, strict=True):
        axes.scatter(places, column.values, s=14, c=np.where(is_bad, RED, BLUE))
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, high - 0.1), max(high, low + 0.1))  # rounding must not fill the panel
        axes.ticklabel_format(axis="y", useOffset=False)
        dress(axes, column.kind, column.title, "theta (degrees)" if is_one_cut else "beam, counted from 0", column.unit)


def _shown(levels: Levels, directions: np.ndarray) -> np.ndarray:
    result = levels.result
    at_beam = decibels(result.reading.beam_field / abs(result.reading.unit))
    return levels.at(directions) - levels.beam_db - at_beam + beam_level(result)[2]


def _draw_cuts(axes: Axes, beams: list[Levels], aims: np.ndarray, is_bad: np.ndarray, level: Column) -> None:
    trace = next(principal_cuts(beams[0]))
    t = np.linspace(*trace.span, _CUT_SAMPLES)
    curves = np.array([_shown(levels, trace.directions(t)) for levels in beams])
    axes.plot(t, curves[:: math.ceil(len(curves) / _MOST_CURVES)].T, color=GREY, linewidth=0.5)
    axes.plot(t, curves.max(0), color=BLUE, linewidth=1.6, label="best beam")
    top = np.nanmax(curves)
    if is_bad.any():
        axes.plot(trace.locate(aims[is_bad]), np.full(is_bad.sum(), top + 1), "x", color=RED, label="failed or not met")
    axes.set(xlim=trace.span, ylim=(top - _CUT_DEPTH_DB, top + 3))
    dress(axes, "coverage", f"{level.title} of each beam", f"{trace.angle} (degrees)", level.unit)


def _draw_map(axes: Axes, beams: list[Levels], aims: np.ndarray, is_bad: np.ndarray, level: Column) -> None:
    chart = Chart(beams[0], aims, int(_MAP_SAMPLES / len(beams)))
    best = np.full(len(chart.directions), -math.inf)
    for levels in beams:
        best = np.maximum(best, _shown(levels, chart.directions))
    picture = chart.picture(best)
    top = np.nanmax(picture)
    extent = tuple(chart.ranges.ravel())
    image = axes.imshow(picture, origin="lower", extent=extent, vmin=top - _DEPTH_DB, vmax=top, cmap="viridis")
    crossover = np.nanmin(level.values) - _CROSSOVER_DB
    if np.nanmin(picture) < crossover < top:
        axes.contour(chart.x, chart.y, picture, [crossover], colors="white", linewidths=0.8, linestyles="solid")
    axes.plot(*chart.place(aims[~is_bad]).T, ".", color=INK, markersize=3, label="beam")
    if is_bad.any():
        axes.plot(*chart.place(aims[is_bad]).T, "x", color=RED, clip_on=False, label="failed or not met")
    dress(
        axes,
        "coverage",
        f"{level.title} of the best beam, with a contour at {crossover:.1f}",
        *chart.labels,
        grid=False,
    )
    colour_bar(axes, image, level.unit)
    chart.frame(axes)

"""A filter bank's pattern over frequency and angle, its directivity and white-noise gain, and its taps."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays.pattern import Pattern
from ..filters.bank import FilterBank
from ..filters.response import Response
from .cuts import chosen_cuts
from .levels import Levels, db
from .style import BLUE, GREY, ORANGE, colour_bar, dress

_FREQUENCIES = 300
_ANGLES = 541
_DEPTH_DB = 40  # that the map shows at least,
_UNDER_A_MASK_DB = 10  # and under the deepest mask
_FREQUENCY = "frequency (Hz)"


def draw_bank(figure: Figure, bank: FilterBank) -> None:
    figure.set_size_inches(11, 8)
    figure.suptitle(repr(bank), fontsize=11, parse_math=False)
    grid = figure.add_gridspec(2, 1, height_ratios=[3, 2])
    above, below = (figure.add_subfigure(grid[row]) for row in range(2))
    _draw_pattern(above.subplots(), bank)
    designed = Response.of(bank.band, np.array([design.result.weights for design in bank.designs]))
    kinds = [("directivity", "Directivity", "dBi"), ("white-noise gain", "White-noise gain", "dB")]
    curves = [each for each in zip(kinds, bank.response, designed, strict=True) if np.isfinite(each[1]).all()]
    *panels, last = below.subplots(1, len(curves) + 1, squeeze=False)[0]
    for axes, ((kind, title, unit), ours, theirs) in zip(panels, curves, strict=True):
        axes.plot(bank.frequencies, ours, color=BLUE, linewidth=1.6, label="filters")
        axes.plot(bank.frequencies, theirs, color=ORANGE, linewidth=1, linestyle="--", label="designs")
        axes.ticklabel_format(axis="y", useOffset=False)
        dress(axes, kind, title, _FREQUENCY, unit)
    last.plot(bank.taps, color=GREY, linewidth=0.6)
    dress(last, "taps", "Taps of each element", "sample", "")


def _draw_pattern(axes: Axes, bank: FilterBank) -> None:
    """In the first cut that a design would show."""
    levels = Levels(bank.designs[-1].result)
    trace = chosen_cuts(levels)[0]
    t = np.linspace(*trace.span, _ANGLES)
    directions = trace.directions(t)
    known = levels.covered(directions)
    frequencies = np.linspace(bank.frequencies[0], bank.frequencies[-1], _FREQUENCIES)
    picture = np.full((len(t), len(frequencies)), math.nan)
    for column, weights in enumerate(bank.filters.weights(frequencies)):
        picture[known, column] = db(Pattern(bank.band.array_at(frequencies[column]), weights).at(directions[known]))
    top = np.nanmax(picture)
    bottom = min([top - _DEPTH_DB, *(mark - levels.beam_db - _UNDER_A_MASK_DB for mark in levels.marks())])
    extent = (frequencies[0], frequencies[-1], *trace.span)
    image = axes.imshow(picture, origin="lower", extent=extent, aspect="auto", vmin=bottom, vmax=top, cmap="viridis")
    dress(axes, "pattern", f"{trace.title}, through the filters", _FREQUENCY, f"{trace.angle} (degrees)", grid=False)
    colour_bar(axes, image, "response (dB)")

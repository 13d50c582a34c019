"""The panels of a figure, put together. Importing this loads Matplotlib, but never pyplot."""

from __future__ import annotations

import io
import math
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..batch.tolerance import Trials
from ..results.result import Result
from ..results.summary import headline, title
from .arcs import Arc
from .cut_panel import draw_cut, lobe_count
from .cuts import chosen_cuts
from .histograms import draw_trials
from .levels import Levels
from .map_panel import draw_maps
from .weight_panels import draw_weights, needs_phases

_CROWDED = 150  # lobes in a cut, beyond which the main lobe needs a panel of its own


class Sheet(Figure):
    """A figure that a notebook can show although pyplot has not set the notebook up."""

    def _repr_png_(self) -> bytes:
        return self.png(100)

    def png(self, dpi: float) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png", dpi=dpi, metadata={"Software": None})
        return stream.getvalue()


def design_figure(result: Result) -> Sheet:
    levels = Levels(result)
    figure = _blank()
    cuts = [(arc, "cut") for arc in chosen_cuts(levels)]
    cuts += [(arc, "close-up") for arc in _close_up(levels, [arc for arc, _ in cuts])]
    maps = 0 if levels.domain.kind == "line" else len(levels.components)
    cut_rows = [1] * (len(cuts) % 2) + [2] * (len(cuts) // 2)
    layouts = 1 + needs_phases(result)
    in_one_row = maps == 0 or (maps == 1 and (levels.domain.kind == "flat" or layouts == 1))
    other_rows = [maps + layouts] if in_one_row else [maps, layouts]
    heights = [3.1] * len(cut_rows) + [{1: 3.3, 2: 3.8, 3: 3.0}[count] if maps else 2.4 for count in other_rows]
    figure.set_size_inches(11, sum(heights) + 0.6)
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    panels: list[Axes] = []
    for row, count in enumerate(cut_rows + other_rows):
        # Subfigures keep the colour bars of one row from squeezing the others.
        panels += list(
            figure.add_subfigure(grid[row]).subplots(1, count, squeeze=False, gridspec_kw={"wspace": 0.05})[0]
        )
    for axes, (arc, kind) in zip(panels, cuts, strict=False):
        draw_cut(axes, levels, arc, kind)
    if maps:
        draw_maps(panels[len(cuts) : -layouts], levels)
    draw_weights(panels[-layouts:], result)
    figure.suptitle(_title(result), fontsize=11, parse_math=False)
    return _with_legend(figure)


def trials_figure(trials: Trials) -> Sheet:
    draw_trials(figure := _blank(), trials)
    return _with_legend(figure)


def _title(result: Result) -> str:
    parts = [title(result)]
    if result.origin.method == "sparsify":
        parts.append(f"{result.active.sum()} elements on")
    return ", ".join(filter(None, [*parts, headline(result)]))


def _blank() -> Sheet:
    figure = Sheet(layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def _close_up(levels: Levels, arcs: list[Arc]) -> list[Arc]:
    for arc in arcs:
        middle = arc.locate(levels.domain.beam[None])[0]
        if lobe_count(levels, arc) > _CROWDED and math.isfinite(middle) and not levels.brief.is_shaped:
            widths = [width for width in levels.result.reading.metrics.beamwidth if math.isfinite(width)]
            reach = max(12 * math.degrees(levels.resolution.lobe), 6 * min(widths, default=0))
            if reach < 20:
                return [replace(arc, span=(middle - reach, middle + reach))]
    return []


def _with_legend(figure: Sheet) -> Sheet:
    """One legend below all panels, where it hides nothing."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        columns = len(entries) if len(entries) <= 7 else 5
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    return figure

"""The panels of a figure, put together. Importing this loads Matplotlib, but never pyplot."""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..batch.beam_table import BeamTable
from ..batch.tolerance import Trials
from ..errors import InputError
from ..filters.bank import FilterBank
from ..results.design import Design
from ..results.result import Result
from ..results.summary import headline, title
from .bank_figure import draw_bank
from .cut_panel import draw_cut, lobe_count
from .cuts import chosen_cuts
from .histograms import draw_trials
from .layout_panel import draw_layout
from .levels import Levels
from .map_panel import draw_coverage, draw_maps
from .plain_settings import plain_settings
from .reflection_panel import draw_reflection
from .table_figure import draw_table
from .traces import Trace
from .weight_panels import draw_weights, needs_phases

_CROWDED = 150  # lobes in a cut, beyond which the main lobe needs a panel of its own
_CUT_HEIGHT = 3.1  # inches, as are these:
_COVERAGE_HEIGHT = 5.0
_PLAIN_HEIGHT = 2.4
_PICTURE_HEIGHTS = {1: 3.3, 2: 3.8, 3: 3.0}  # by how many stand side by side

_Part = tuple[int, Callable[[list[Axes]], None]]  # a count of panels, and what draws them


class _Row(NamedTuple):
    height: float
    parts: list[_Part]


class Sheet(Figure):
    """A figure that a notebook can show although pyplot has not set the notebook up."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with plain_settings():  # ticks and the background are made only now
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return self.png(100)

    def png(self, dpi: float) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png", dpi=dpi, metadata={"Software": None})
        return stream.getvalue()


def _design_figure(result: Result) -> Sheet:
    levels = Levels(result)
    figure = _blank()
    cuts = [(trace, "cut") for trace in chosen_cuts(levels)]
    cuts += [(trace, "close-up") for trace in _close_up(levels, [trace for trace, _ in cuts])]
    drawn = [partial(_draw_one, draw_cut, levels, trace, kind) for trace, kind in cuts]
    rows = [_Row(_CUT_HEIGHT, [(1, draw)]) for draw in drawn[: len(cuts) % 2]]
    rest = drawn[len(cuts) % 2 :]
    rows += [_Row(_CUT_HEIGHT, [(1, left), (1, right)]) for left, right in zip(rest[::2], rest[1::2], strict=True)]
    rows += _other_rows(levels)
    if levels.brief.coverage is not None and levels.domain.kind != "line":
        rows.insert(0, _Row(_COVERAGE_HEIGHT, [(1, partial(_draw_one, draw_coverage, levels))]))
    heights = [row.height for row in rows]
    figure.set_size_inches(11, sum(heights) + 0.6)
    grid = figure.add_gridspec(len(rows), 1, height_ratios=heights)
    for place, row in enumerate(rows):
        # Subfigures keep the colour bars of one row from squeezing the others.
        count = sum(count for count, _ in row.parts)
        panels = list(
            figure.add_subfigure(grid[place]).subplots(1, count, squeeze=False, gridspec_kw={"wspace": 0.05})[0]
        )
        for count, draw in row.parts:
            draw([panels.pop(0) for _ in range(count)])
    figure.suptitle(_title(result), fontsize=11, parse_math=False)
    return _with_legend(figure)


def _other_rows(levels: Levels) -> list[_Row]:
    """Maps, weights and reflection."""
    result = levels.result
    maps = 0 if levels.domain.kind == "line" else len(levels.components)
    layouts = 1 + needs_phases(result)
    weights: _Part = (layouts, partial(draw_weights, result=result))
    if result.origin.method in ("thin", "arrange"):
        layouts = 1
        weights = (1, partial(draw_layout, result=result))
    pictures: _Part = (maps, partial(draw_maps, levels=levels))
    if not maps:
        rows = [_Row(_PLAIN_HEIGHT, [weights])]
    elif maps == 1 and (levels.domain.kind == "flat" or layouts == 1):
        rows = [_Row(_PICTURE_HEIGHTS[maps + layouts], [pictures, weights])]
    else:
        rows = [_Row(_PICTURE_HEIGHTS[maps], [pictures]), _Row(_PICTURE_HEIGHTS[layouts], [weights])]
    if levels.array.rating.scattering is not None:
        rows.append(_Row(_PLAIN_HEIGHT, [(1, partial(_draw_one, draw_reflection, result))]))
    return rows


def _draw_one(draw: Callable[..., None], *arguments: Any) -> None:
    """The last argument is the list of one panel."""
    draw(arguments[-1][0], *arguments[:-1])


def figure_of(shown: Design | Trials | BeamTable | FilterBank) -> Sheet:
    if isinstance(shown, Design):
        return _design_figure(shown.result)
    figure = _blank()
    if isinstance(shown, Trials):
        draw_trials(figure, shown)
    elif isinstance(shown, FilterBank):
        draw_bank(figure, shown)
    elif any(shown.designs):
        draw_table(figure, shown)
    else:
        raise InputError(f"Every beam of the table failed, so there is nothing to plot. The first: {shown.errors[0]}")
    return _with_legend(figure)


def _title(result: Result) -> str:
    parts = [title(result)]
    if result.origin.method in ("sparsify", "thin"):
        parts.append(f"{result.active.sum()} elements on")
    return ", ".join(filter(None, [*parts, headline(result)]))


def _blank() -> Sheet:
    figure = Sheet(layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def _close_up(levels: Levels, traces: list[Trace]) -> list[Trace]:
    for trace in [] if any(trace.off_beam for trace in traces) else traces:
        middle = trace.locate(levels.domain.beam[None])[0]
        if lobe_count(levels, trace) > _CROWDED and math.isfinite(middle) and not levels.brief.is_shaped:
            widths = [width for width in levels.result.reading.metrics.beamwidth if math.isfinite(width)]
            reach = max(12 * math.degrees(levels.resolution.lobe), 6 * min(widths, default=0))
            if reach < 20:
                return [replace(trace, span=(middle - reach, middle + reach))]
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

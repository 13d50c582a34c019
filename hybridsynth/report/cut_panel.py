"""One cut through the pattern, with its masks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..arrays.components import COMPONENTS
from ..regions.directions import unit_vectors
from .levels import Levels
from .mask_lines import MaskLine, mask_lines
from .style import BLUE, GREY, INK, MASK_COLOURS, ORANGE, PURPLE, RED, SKY, dress
from .traces import Trace

_PER_LOBE = 16
_OFF_BEAM_TICKS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)  # degrees


def lobe_count(levels: Levels, trace: Trace) -> float:
    return math.radians(trace.span[1] - trace.span[0]) / levels.resolution.lobe


def draw_cut(axes: Axes, levels: Levels, trace: Trace, kind: str = "cut") -> None:
    masks = list(mask_lines(levels, trace))
    count = min(max(math.ceil(_PER_LOBE * lobe_count(levels, trace)), 1800), levels.most_samples)
    # A null is too sharp for any grid, so its own direction is sampled.
    exact = [mask.t for mask in masks if mask.separate]
    if trace.off_beam:  # whose axis spreads the middle out
        exact += [
            side * np.geomspace(1e-2, abs(end), count // 2)
            for side, end in zip((-1, 1), trace.span, strict=True)
            if end
        ]
    t = np.unique(np.concatenate([np.linspace(*trace.span, count + 1), *exact]))
    directions = trace.directions(t)
    width = 1.3 if lobe_count(levels, trace) < 150 else 0.6

    def curve(values: np.ndarray, label: str, colour: str, weight: float = 0.75, order: float = 2) -> None:
        axes.plot(t, values, label=label, color=colour, linewidth=width * weight, zorder=order)

    co = levels.at(directions)
    curve(co, "co-polar" if levels.start is None else "after", BLUE, 1, 2.2)
    if levels.start is not None:
        curve(levels.at(directions, weights=levels.start), "before", GREY)
    marks = [float(mask.level_db.min()) for mask in masks if "target" not in mask.kind]
    marks += [float(mask.level_db.max()) for mask in masks if mask.level_db.max() > -300]
    bottom, top = levels.limits(co, marks)
    others = []
    for component in levels.components[1:]:
        others.append(levels.at(directions, component))
        curve(others[-1], COMPONENTS[component].adjective, ORANGE if component == "cross" else INK, 1)
    for scale, colour in zip(levels.brief.band or (), (SKY, PURPLE), strict=False):
        others.append(levels.at(directions, scale=scale))
        curve(
            others[-1],
            levels.array.at_scale(scale) if levels.array.frequency else f"{scale:g} times the frequency",
            colour,
        )
    if (scanned := _scanned(levels, directions)) is not None:
        others.append(levels.at(directions, weights=scanned))
        curve(others[-1], "scanned to the limit", SKY)
    top = max([top, *(np.nanmax(values, initial=top) for values in others)])
    top += 0.06 * (top - bottom)
    for mask in masks:
        _draw_mask(axes, mask, bottom, top)
    _mark_failures(axes, levels, trace)
    title = trace.title if kind == "cut" else f"{trace.title}, close to the beam"
    dress(axes, kind, title, f"{trace.angle} (degrees)", levels.unit)
    axes.set(xlim=trace.span, ylim=(bottom, top))
    if trace.off_beam:
        axes.set_xscale("symlog", linthresh=trace.off_beam, linscale=0.4)
        ticks = [tick for tick in _OFF_BEAM_TICKS if tick >= trace.off_beam * 0.6]
        ticks = [tick for tick in (*(-tick for tick in ticks), 0, *ticks) if trace.span[0] <= tick <= trace.span[1]]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    elif (length := trace.span[1] - trace.span[0]) >= 180:
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[3, 6] if length > 180 else [3]))


def _scanned(levels: Levels, directions: np.ndarray) -> np.ndarray | None:
    """The weights of the beam in this cut that is furthest from broadside."""
    if (scan := levels.brief.scan) is None:
        return None
    local = directions @ scan.frame.T
    sine = np.linalg.norm(local[:, : 2 - scan.is_line], axis=1)
    allowed = np.flatnonzero((sine <= scan.sine + 1e-9) & (local[:, 2] >= 0) & levels.covered(directions))
    if not len(allowed):
        return None
    steering, gains = levels.array.steering(directions[allowed[sine[allowed].argmax()]])
    taper = levels.weights / levels.brief.steering
    return taper * steering / (gains @ taper)


def _draw_mask(axes: Axes, mask: MaskLine, bottom: float, top: float) -> None:
    is_cross = mask.component == "cross"
    colour = "#8a5200" if is_cross else MASK_COLOURS.get(mask.kind, RED)
    look: dict[str, Any] = {"linewidth": 1.4, "linestyle": "--" if is_cross else "-"}
    if mask.separate:
        marker = {"floor": "^", "coverage": "^", "target": "o", "about the target": "_"}.get(mask.kind, "v")
        look = {"linestyle": "none", "marker": marker, "markersize": 6 if len(mask.t) < 20 else 3}
    elif mask.kind in ("target", "minimax level"):
        look = {"linewidth": 1.1, "linestyle": "--"}
    elif mask.kind == "about the target":
        look = {"linewidth": 0.6}
    elif not is_cross:  # shade the side that the pattern must keep out of
        edge = bottom if mask.kind in ("floor", "coverage") else top
        axes.fill_between(mask.t, mask.level_db, edge, color=colour, alpha=0.07, linewidth=0)
    label = mask.kind if mask.component == "co" else f"{COMPONENTS[mask.component].adjective} {mask.kind}"
    axes.plot(mask.t, mask.level_db, label=label, color=colour, zorder=3, **look)


def _mark_failures(axes: Axes, levels: Levels, trace: Trace) -> None:
    for finding in levels.result.levels:
        if not finding.met:
            t = trace.locate(unit_vectors(*finding.direction)[None])[0]
            if math.isfinite(t):
                axes.axvline(t, color=RED, linestyle=":", linewidth=1.2, label="worst direction, not met")

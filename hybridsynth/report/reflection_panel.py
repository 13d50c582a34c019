"""The active reflection of each port."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..results.result import Result
from .style import BLUE, RED, dress

_DEPTH_DB = 40  # that the panel shows under the worst port


def draw_reflection(axes: Axes, result: Result) -> None:
    levels = result.brief.array.rating.reflections_db(result.weights)
    ports = np.arange(len(levels))
    limit = result.origin.limits.active_reflection_db
    top = np.nanmax([*levels, -np.inf if limit is None else limit])
    shown = np.maximum(levels, top - _DEPTH_DB)
    axes.plot(ports, shown, "o", color=BLUE, markersize=float(np.clip(200 / len(ports), 1.5, 5)))
    if limit is not None:
        axes.axhline(limit, color=RED, linewidth=1.4, label="limit on reflection")
    axes.set_ylim(min(np.nanmin(shown), top - 3) - 1, top + 1)
    axes.locator_params(axis="x", integer=True)
    dress(axes, "reflection", "Active reflection by port", "element, counted from 0", "dB")

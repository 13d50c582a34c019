"""The elements of an equal-amplitude layout, with the spacing that they keep."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection

from ..placement.site import least_spacing
from ..results.result import Result
from .style import BLUE, GREY, INK, RED, dress
from .weight_panels import view_of


def draw_layout(panels: list[Axes], result: Result) -> None:
    """A line shows the gap from each element to the next; any other layout, discs that touch at its least spacing."""
    (axes,) = panels
    array = result.brief.array
    places = array.positions / array.wavelength
    on = result.active
    least = least_spacing(places[on]) if on.sum() > 1 else np.nan
    title = f"Layout; the least spacing is {least:.3g} wavelengths"
    if array.outline.kind == "line":
        x = np.sort(places[on] @ array.outline.axis)
        axes.plot(x, 0 * x, "|", color=INK, markersize=9, label="element")
        axes.plot((x[1:] + x[:-1]) / 2, np.diff(x), "o", color=BLUE, markersize=3, label="gap to the next")
        if spacing := result.origin.min_spacing:
            axes.axhline(spacing / array.wavelength, color=RED, linewidth=1, label="min_spacing")
        dress(axes, "layout", title, "position (wavelengths)", "gap (wavelengths)")
        return
    view = view_of(result)
    if view.to_scale and array.outline.kind == "flat" and least > 0:
        axes.add_collection(
            EllipseCollection(
                least,
                least,
                0,
                units="xy",
                offsets=view.places[on],
                offset_transform=axes.transData,
                color=BLUE,
                alpha=0.25,
                linewidth=0,
            )
        )
    size = float(np.clip(40 / np.sqrt(len(on)), 1, 4))
    axes.plot(*view.places[on].T, "o", color=BLUE, markersize=size, label="element")
    if not on.all():
        axes.plot(*view.places[~on].T, "x", color=GREY, markersize=size, markeredgewidth=size / 4, label="off")
    if (rim := result.origin.rim) is not None:
        axes.plot(*np.vstack([rim, rim[:1]]).T / array.wavelength, color=INK, linewidth=0.8, label="outline")
    axes.set_aspect("equal" if view.to_scale else "auto")
    dress(axes, "layout", title, *view.labels, grid=False)

"""The colours and furniture that all panels share."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

BLUE = "#0b5fa5"
ORANGE = "#e08a00"
GREEN = "#00875f"
RED = "#c62f2f"
PURPLE = "#a04a9c"
SKY = "#45b0dd"
GREY = "#9aa0a6"
INK = "#202428"
MASK_COLOURS = {"minimax level": INK, "floor": GREEN, "coverage": GREEN, "target": GREEN, "about the target": GREEN}


def dress(axes: Axes, kind: str, title: str, x: str, y: str, grid: bool = True) -> None:
    """`kind` becomes the label by which a user can find the panel."""
    axes.set_label(kind)
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold", parse_math=False)
    axes.set_xlabel(x, fontsize=9, parse_math=False)
    axes.set_ylabel(y, fontsize=9, parse_math=False)
    axes.tick_params(labelsize=8, color=GREY)
    axes.spines[:].set_color(GREY)
    axes.set_axisbelow(True)
    if grid:
        axes.grid(color="#e6e8eb", linewidth=0.7)


def colour_bar(axes: Axes, colours: ScalarMappable, label: str, **more: Any) -> None:
    # An inset keeps the bar as tall as a panel of fixed aspect.
    bar = axes.figure.colorbar(colours, cax=axes.inset_axes((1.03, 0, 0.04, 1)), **more)
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8, color=GREY)
    bar.ax.spines[:].set_visible(False)

"""The way in to the plots, which loads Matplotlib only when it is taken."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING

from ..batch.tolerance import Trials
from ..errors import InputError
from ..kernels.threads import serial_blas
from ..results.design import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(design: Design | Trials) -> Figure:
    """A Matplotlib figure of a design: cuts with its masks, a map unless it is a line, and its weights.

    Given the result of `tolerance`, it shows histograms of the trials. The figure does not belong to pyplot:
    save it with `savefig`, or let a notebook show it.
    """
    if not isinstance(design, Design | Trials):
        raise InputError(
            f"plot takes a Design or the result of hs.tolerance, not {reprlib.repr(design)}. "
            "For weights of your own, plot hs.check(array, weights)."
        )
    from .figure import design_figure, trials_figure

    with serial_blas():
        return design_figure(design.result) if isinstance(design, Design) else trials_figure(design)

"""The way in to the plots, which loads Matplotlib only when it is taken."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING

from ..batch.beam_table import BeamTable
from ..batch.tolerance import Trials
from ..errors import InputError
from ..filters.bank import FilterBank
from ..kernels.threads import serial_blas
from ..results.design import Design
from .plain_settings import plain_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(design: Design | Trials | BeamTable | FilterBank) -> Figure:
    """A Matplotlib figure of a design: cuts with its masks, a map unless it is a line, and its weights.

    Given the result of `tolerance`, it shows histograms of the trials; of a beam table, the beams' coverage and each
    one's figures; and of a filter bank, its pattern over frequency and angle. The figure does not belong to pyplot:
    save it with `savefig`, or let a notebook show it.
    """
    if not isinstance(design, Design | Trials | BeamTable | FilterBank):
        raise InputError(
            f"plot takes a Design, a beam table, a filter bank or the result of hs.tolerance, "
            f"not {reprlib.repr(design)}. For weights of your own, plot hs.check(array, weights)."
        )
    with plain_settings(), serial_blas():
        from .figure import figure_of

        return figure_of(design)

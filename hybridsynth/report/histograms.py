"""The spread of a design's figures over tolerance trials."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..batch.tolerance import Trials
from .style import BLUE, INK, RED, dress


def draw_trials(figure: Figure, trials: Trials) -> None:
    design = trials.design
    figures = [
        ("sidelobe_db", "Sidelobe level", "dB", design.result.nominal_sidelobe_db),
        ("gain_loss_db", "Gain loss", "dB", 0.0),
        ("pointing_error", "Pointing error", "degrees", 0.0),
    ]
    title = repr(trials)
    if math.isfinite(design.margin_db):
        figures.append(("margin_db", "Margin to the masks", "dB", design.margin_db))
        title += f"; {trials.pass_rate:.1%} meet the masks"
    figure.set_size_inches(11, 3.6)
    figure.suptitle(title, fontsize=11, parse_math=False)
    for index, (name, heading, unit, nominal) in enumerate(figures, 1):
        axes = figure.add_subplot(1, len(figures), index)
        values = np.asarray(getattr(trials, name), float)
        finite = values[np.isfinite(values)]
        if len(finite) < len(values):
            unit += f" (not finite in {len(values) - len(finite)} of the trials)"
        _histogram(axes, finite, nominal)
        if name == "margin_db":
            limits = axes.get_xlim()
            axes.axvspan(min(limits[0], 0), 0, color=RED, alpha=0.07, linewidth=0, label="masks not met")
            axes.set_xlim(limits)
        dress(axes, name, heading, unit, "trials" if index == 1 else "")


def _histogram(axes: Axes, values: np.ndarray, nominal: float) -> None:
    if len(values):
        # Trials that agree to rounding still need bins of some width.
        pad = max(1e-3 - np.ptp(values), 0) / 2
        bins = int(np.clip(math.sqrt(len(values)), 5, 40))
        axes.hist(values, bins, range=(values.min() - pad, values.max() + pad), color=BLUE, alpha=0.8)
    if math.isfinite(nominal):
        axes.axvline(nominal, color=INK, linestyle="--", linewidth=1.2, label="nominal")
    axes.locator_params(axis="x", nbins=5)
    axes.locator_params(axis="y", integer=True)

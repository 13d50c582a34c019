"""Quantised weights as the integers that the hardware is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

OFF = -1  # the code of an element that is switched off


@dataclass(frozen=True, eq=False)
class Coding:
    """`codes` are (n, 2) steps of attenuation and of phase, or (n,) indices into `states` (1 or n, k).

    A weight is `scale` times what its code stands for, times the phase of any true time delay. A part whose step is
    None is continuous, and its codes are 0.
    """

    codes: np.ndarray
    scale: float
    phase_bits: int | None = None
    amplitude_step_db: float | None = None
    states: np.ndarray | None = None

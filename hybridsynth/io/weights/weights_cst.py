"""The array table (.tsv) of CST and Antenna Magus: metres, linear amplitudes and degrees."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import warn
from ...hertz import SPEED_OF_LIGHT
from .weights_csv import exact, phase_deg

if TYPE_CHECKING:
    from ...arrays.array import Array


def cst_text(array: Array, weights: np.ndarray) -> str:
    if array.rotations is not None:
        warn("The CST table leaves out the elements' rotations (Phi, Theta and Gamma are 0); set them in CST.")
    # Where the array does not know its frequency, this one keeps its size in wavelengths.
    frequency = array.frequency or SPEED_OF_LIGHT / array.wavelength
    lines = [
        "# Created by hybridsynth",
        "# unit: meters",
        f"# design frequency: {np.format_float_positional(float(frequency), trim='-')} Hz",
        "# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma",
    ]
    values = np.column_stack([array.positions, np.abs(weights), phase_deg(weights), np.zeros((len(array), 3))])
    lines += ["\t".join([str(k), exact(row, "\t")]) for k, row in enumerate(values, 1)]
    return "\n".join(lines) + "\n"

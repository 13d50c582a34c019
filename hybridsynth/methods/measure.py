"""Figures of merit for anyone's weights."""

from __future__ import annotations

from typing import Literal

from numpy.typing import ArrayLike

from ..analysis.metrics import Lobes, Metrics, is_peak, radiating
from ..arrays.array import Array, model_of
from ..kernels.threads import serial_blas
from ..regions.directions import Beam, beam_angles


def measure(array: Array, weights: ArrayLike, beam: Beam | Literal["peak"] = "peak") -> Metrics:
    """Measure weights (n,) on an array. `beam` is (theta, phi), a signed theta, or "peak"."""
    model = model_of(array)
    with serial_blas():
        return Lobes(model, radiating(model, weights), None if is_peak(beam) else beam_angles(beam)).metrics

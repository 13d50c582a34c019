"""Random errors of the hardware, and the share of arrays that must still do."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..arrays.model import ArrayModel
from ..errors import InputError

_HIGHEST_RATE = 0.999  # more would take over 50,000 trials for each solve


@dataclass(frozen=True)
class Tolerances:
    """Errors that are independent between elements, for `Limits(tolerances=...)`.

    `amplitude_db` (dB), `phase` (degrees) and `position` (in the unit of the positions, on each of the three axes)
    are standard deviations of normal errors. Each element fails with probability `failures`. At least `pass_rate`
    of the arrays as built must keep the masks.
    """

    amplitude_db: float = 0
    phase: float = 0
    position: float = 0
    failures: float = 0
    pass_rate: float = 0.95

    def __post_init__(self) -> None:
        for name, meaning, low, high in (
            ("amplitude_db", "a standard deviation in dB", 0, 40),
            ("phase", "a standard deviation in degrees", 0, 360),
            ("position", "a standard deviation", 0, math.inf),
            ("failures", "a fraction and not a count or a percentage", 0, 1),
            ("pass_rate", "a fraction and not a percentage", 0.01, _HIGHEST_RATE),
        ):
            object.__setattr__(self, name, checks.number(getattr(self, name), f"{name}, {meaning},", low, high))


def in_words(errors: Tolerances) -> str:
    return (
        f"amplitude {errors.amplitude_db:g} dB, phase {errors.phase:g} degrees, position {errors.position:g}, "
        f"failures {100 * errors.failures:g}%"
    )


def require_buildable(errors: Tolerances, array: ArrayModel) -> None:
    if errors.position > array.wavelength:
        raise InputError(
            f"position ({errors.position:g}) is over a wavelength ({array.wavelength:g}), which "
            "leaves no beam. Give it in the unit of the array's positions."
        )


def deviation(errors: Tolerances, array: ArrayModel) -> float:
    """That of each element's field, relative to the field itself."""
    sizes = errors.amplitude_db * math.log(10) / 20
    places = 2 * math.pi * errors.position / array.wavelength
    return math.hypot(sizes, math.radians(errors.phase), places, math.sqrt(errors.failures))


def built(
    errors: Tolerances, array: ArrayModel, weights: np.ndarray, seed: int, number: int
) -> tuple[ArrayModel, np.ndarray]:
    """The array and its weights in one trial."""
    # Every kind of error is drawn, so that turning one on leaves the others as they were.
    stream = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(number,))))
    normal = stream.standard_normal((len(array), 5))
    alive = stream.random(len(array)) >= errors.failures
    sizes = alive * 10 ** (errors.amplitude_db * normal[:, 0] / 20)
    weights = weights * sizes * np.exp(1j * math.radians(errors.phase) * normal[:, 1])
    return array.moved(errors.position * normal[:, 2:]) if errors.position else array, weights

"""What turns fields into gain, EIRP and reflection. A figure that is not known is NaN."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError

_HOW_TO_RATE = {
    "gain": (
        "the elements' realised gain. Give array.rated(element_gain_dbi=...), the gain where the element's pattern "
        "is 1, or read pattern files that state their incident power or hold realised gain"
    ),
    "eirp": "the power of one amplifier at full drive. Give array.rated(element_power_dbw=...)",
    "reflection": "the array's S-parameters. Give array.rated(s_parameters=...)",
}


@dataclass(frozen=True, eq=False)
class Rating:
    gain_dbi: float = math.nan  # of an element, where its pattern is 1
    power_dbw: float = math.nan  # into an element whose weight is 1
    scattering: np.ndarray | None = None  # (n, n)

    def select(self, chosen: np.ndarray) -> Rating:
        """For some of the elements. The others are then taken to end in matched loads."""
        return self if self.scattering is None else replace(self, scattering=self.scattering[np.ix_(chosen, chosen)])

    def of_unit_field(self, reference: str) -> float:
        """The "gain" in dBi of a field of 1 from weights of norm 1, or the "eirp" in dBW of a field of 1."""
        return self.gain_dbi + (self.power_dbw if reference == "eirp" else 0)

    def require(self, what: str, asker: str) -> None:
        """Refuse to go on without what "gain", "eirp" or "reflection" rests on."""
        if what == "eirp":
            self.require("gain", asker)
        if self.scattering is None if what == "reflection" else math.isnan(self.of_unit_field(what)):
            raise InputError(f"{asker} needs {_HOW_TO_RATE[what]}.")

    def realised_gain_dbi(self, field: float, weights: np.ndarray) -> float:
        return self.gain_dbi + _decibels(field / np.linalg.norm(weights))

    def eirp_dbw(self, field: float) -> float:
        return self.of_unit_field("eirp") + _decibels(field)

    def reflections_db(self, weights: np.ndarray) -> np.ndarray:
        """|(S w)_n / w_n| for each port, and NaN for one that is off."""
        levels = np.full(len(weights), math.nan)
        if self.scattering is not None:
            on = weights != 0
            levels[on] = 20 * np.log10(np.maximum(np.abs((self.scattering @ weights)[on] / weights[on]), 1e-30))
        return levels

    def worst_reflection_db(self, weights: np.ndarray) -> float:
        return math.nan if self.scattering is None else float(np.nanmax(self.reflections_db(weights)))


def _decibels(ratio: float | np.floating) -> float:
    return 20 * math.log10(max(float(ratio), 1e-30))

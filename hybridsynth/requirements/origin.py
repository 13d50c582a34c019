"""What a design was asked for, beside its masks."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .coding import Coding
from .limits import Limits
from .settings import TOLERANCE_DB

# These bind a change, which depends on a scale that a file of weights need not keep.
_NULLS_GIVE_UP = ("amplitude_only", "bounds", "groups")
# Rounding moves the weights off these by design.
_STEPS_GIVE_UP = (*_NULLS_GIVE_UP, "dynamic_range_db", "min_efficiency", "phase_only")


@dataclass(frozen=True)
class Origin:
    """How a design came about: which limits its verdict covers, what its summary says and what `quantize` keeps."""

    method: str
    limits: Limits = field(default_factory=Limits)
    tolerance_db: float = TOLERANCE_DB
    start: np.ndarray | None = None  # the weights that were changed, on the design's scale
    noise: np.ndarray | None = None
    points: np.ndarray | None = None  # directions (m, 3) whose levels were set exactly
    bound_efficiency: float = 0.0  # the bound holds for weights at least this efficient
    notes: tuple[tuple[str, str], ...] = ()  # (label, text) for the summary
    min_spacing: float | None = None  # between elements that are on, in the unit of the positions
    rim: np.ndarray | None = None  # the corners (k, 2) within which `arrange` placed the elements
    quantised: bool = False
    coding: Coding | None = None
    radius: float | None = None  # in degrees, the least that `narrowest_beam` found
    judges: str | None = None  # for a check against a spec, that spec's method

    @property
    def keeps_drive(self) -> bool:
        """Whether a weight of 1 is full drive. Otherwise the largest is."""
        return (self.judges or self.method) in ("max_eirp", "check")

    @property
    def selects(self) -> bool:
        """Whether any element may be switched off, so that limits bind only those that are on."""
        return self.method == "sparsify"

    @property
    def given_up(self) -> tuple[str, ...]:
        """The limits that lie outside the verdict."""
        if self.quantised:
            return _STEPS_GIVE_UP
        return _NULLS_GIVE_UP if self.method == "place_nulls" else ()

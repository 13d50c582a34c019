"""Masks on the pattern."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.components import COMPONENTS
from ..errors import InputError
from ..regions.region import Region, as_region
from .profile import Profile


class DirectionFunction(Protocol):
    """A level or a target that varies: f(theta, phi) of flat arrays in degrees gives a value for each direction."""

    def __call__(self, theta: np.ndarray, phi: np.ndarray, /) -> ArrayLike: ...


Level = float | Profile | DirectionFunction  # in dB
UNITS = {"beam": "dB", "gain": "dBi", "eirp": "dBW"}  # of each reference


@dataclass(frozen=True)
class Mask:
    """Asks |F - target| <= max_db and |F| >= min_db in every direction of `region`.

    Levels are in dB of field relative to the result's co-polar field at the beam, or absolute with
    `beam=None`. With `reference="gain"` they are realised gains in dBi, and with "eirp" EIRPs in dBW.
    `max_db` and `min_db` may be a `Profile`. They and `target` (a complex field) may be functions of flat arrays
    (theta, phi) in degrees. `component` is "co", "cross" or "total", the root of the sum of their powers.
    """

    region: Region
    max_db: Level | None = None
    _: KW_ONLY
    min_db: Level | None = None
    component: str = "co"
    target: complex | DirectionFunction | None = None
    reference: str = "beam"

    def __post_init__(self) -> None:
        object.__setattr__(self, "region", as_region(self.region, "A mask's region"))
        checks.choice(self.component, "component", tuple(COMPONENTS))
        if checks.choice(self.reference, "reference", tuple(UNITS)) != "beam" and self.target is not None:
            raise InputError(f"A target is a field relative to the beam, so it takes no reference={self.reference!r}.")
        for name in ("max_db", "min_db"):
            if (value := getattr(self, name)) is not None and not callable(value) and not isinstance(value, Profile):
                object.__setattr__(self, name, checks.number(value, name, -300, 300))
        if self.max_db is None and (self.min_db is None or self.target is not None):
            raise InputError(f"The mask on {self.region!r} needs a max_db, or a min_db and no target.")
        if self.target is not None and not callable(self.target) and checks.finite(self.target, "target", complex).ndim:
            raise InputError("target must be one complex number, or a function of (theta, phi).")
        if self.target is not None and len(COMPONENTS[self.component].parts) > 1:
            raise InputError(f'The {self.component} field has no phase, so it takes no target. Use "co" or "cross".')
        low, high = self.min_db, self.max_db
        if self.target is None and isinstance(low, float) and isinstance(high, float) and low > high:
            raise InputError(f"min_db ({low:g}) is above max_db ({high:g}). Swap them.")


Masks = Mask | Sequence[Mask]  # one mask stands for a list of one


def as_masks(masks: Any, name: str = "masks") -> tuple[Mask, ...]:
    """A single mask stands for a list of masks."""
    listed = tuple(masks) if isinstance(masks, list | tuple) else () if masks is None else (masks,)
    if not all(isinstance(mask, Mask) for mask in listed):
        raise InputError(f"{name} must be a Mask or a list of them, such as hs.Mask(hs.Outside(10), -30).")
    return listed

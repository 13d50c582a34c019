"""A level that varies with one angle."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError

AXES = ("off_axis", "theta", "phi")


@dataclass(frozen=True)
class Profile:
    """A level for a mask: `levels_db` at rising `angles` in degrees, straight between them and flat beyond them.

    `over` is "off_axis", the angle from the beam, or "theta" or "phi". With `log` it is straight in the logarithm of
    the angle, as 32 - 25 log10(angle) is. An angle that is given twice is a step, where the stricter level holds.
    """

    angles: ArrayLike
    levels_db: ArrayLike
    _: KW_ONLY
    over: str = "off_axis"
    log: bool = False

    def __post_init__(self) -> None:
        checks.choice(self.over, "Profile's over", AXES)
        angles = checks.finite(self.angles, "Profile's angles")
        levels = checks.finite(self.levels_db, "Profile's levels_db")
        if angles.ndim != 1 or angles.shape != levels.shape or len(angles) < 2:
            raise InputError("Profile's angles and levels must be lists of the same length, with at least two values.")
        if (np.diff(angles) < 0).any() or (angles[2:] == angles[:-2]).any():
            raise InputError(f"Profile's {self.over} angles must rise from each to the next; a step has one twice.")
        if self.over == "off_axis" and not 0 <= angles[0] <= angles[-1] <= 180:
            raise InputError('Angles off the beam lie between 0 and 180 degrees. For signed ones, give over="theta".')
        if checks.flag(self.log, "Profile's log") and (angles[0] <= 0 or self.over == "phi"):
            raise InputError('With log=True a profile needs angles above 0, over "off_axis" or "theta".')
        object.__setattr__(self, "angles", tuple(angles.tolist()))
        object.__setattr__(self, "levels_db", tuple(levels.tolist()))

    @property
    def steps(self) -> np.ndarray:
        """The angles at which it steps."""
        angles = np.asarray(self.angles)
        return angles[1:][np.diff(angles) == 0]

"""What the hardware allows of the weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from .tolerances import Tolerances


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What the hardware allows of the weights.

    amplitude_only: real amplitudes times the steering phase.
    bounds: (lower, upper) on each amplitude, in multiples of the uniform amplitude that gives the same
        F(beam); each is a number or one for each element. Complex weights take only (0, upper).
    dynamic_range_db: the most that the largest amplitude may exceed the smallest.
    min_efficiency: the least aperture efficiency, between 0 and 1.
    groups: a label for each element; a group shares one complex weight, or one amplitude.
    off: the indices of elements held at zero.
    phase_only: equal amplitudes, or in `place_nulls` the given ones.
    active_reflection_db: the most that any port which is on may reflect, on an array with `s_parameters`.
    delays: True puts each element behind the true time delay that points it at the beam. With a label for each
        element, a subarray shares the delay of its mean position.
    tolerances: the hardware's random errors, and the share of the arrays as built that must keep the masks.
    """

    amplitude_only: bool = False
    bounds: tuple[ArrayLike, ArrayLike] | None = None
    dynamic_range_db: float | None = None
    min_efficiency: float | None = None
    groups: Sequence[int | float | str] | np.ndarray | None = None
    off: Sequence[int] | np.ndarray = ()
    phase_only: bool = False
    active_reflection_db: float | None = None
    delays: bool | Sequence[int | float | str] | np.ndarray | None = None
    tolerances: Tolerances | None = None

    def __post_init__(self) -> None:
        checks.flag(self.amplitude_only, "amplitude_only")
        if checks.flag(self.phase_only, "phase_only"):
            for name in ("amplitude_only", "bounds", "dynamic_range_db"):
                if getattr(self, name) is not None and getattr(self, name) is not False:
                    raise InputError(f"phase_only fixes the amplitudes, so it cannot go with {name}. Drop one.")
        if self.dynamic_range_db is not None:
            checks.number(self.dynamic_range_db, "dynamic_range_db", 0, 300)
        if self.min_efficiency is not None:
            checks.number(checks.positive(self.min_efficiency, "min_efficiency"), "min_efficiency", 0, 1)
        if self.active_reflection_db is not None:
            checks.number(self.active_reflection_db, "active_reflection_db, which is minus the return loss,", -300, 0)
        if self.tolerances is not None:
            checks.instance(self.tolerances, "tolerances", Tolerances)
        if self.bounds is not None:
            self._check_bounds(self.bounds)

    def _check_bounds(self, bounds: Any) -> None:
        if not isinstance(bounds, list | tuple | np.ndarray) or len(bounds) != 2:
            raise InputError(f"bounds must be a pair (lower, upper), not {bounds!r:.60}.")
        try:
            lower, upper = np.broadcast_arrays(*(np.asarray(side, float) for side in bounds))
        except (TypeError, ValueError):
            raise InputError("Each side of bounds must be a number, or one number for each element.") from None
        if np.isnan([lower, upper]).any() or np.isposinf(lower).any() or np.isneginf(upper).any():
            raise InputError("bounds holds NaN or None; give numbers, with infinity for no bound.")
        if (lower > upper).any():
            raise InputError("bounds has a lower bound above its upper bound. Give (lower, upper).")
        if not self.amplitude_only and lower.any():
            raise InputError(
                "Complex weights take only bounds of (0, upper). For a lower bound, set amplitude_only=True "
                "or use dynamic_range_db."
            )


def as_limits(limits: Limits | None) -> Limits:
    limits = Limits() if limits is None else limits
    checks.instance(limits, "limits", Limits)
    return limits


def require_beam_for(limits: Limits, beam: tuple[float, float] | None) -> None:
    if beam is None and limits.min_efficiency is not None:
        raise InputError("min_efficiency refers to the beam, so it cannot go with beam=None.")


def elements_on(limits: Limits, count: int) -> np.ndarray:
    """A flag for each element that is not held at zero."""
    on = np.ones(count, bool)
    on[checks.element_indices(limits.off, count, "off")] = False
    if not on.any():
        raise InputError("off holds every element, so there is nothing to design.")
    return on


def _names(labels: Any, count: int, what: str) -> np.ndarray:
    names = np.asarray(labels)
    if names.shape != (count,) or names.dtype == object or (names != names).any():
        raise InputError(f"{what} must hold {count} labels, a number or a name for each element.")
    return names


def group_names(limits: Limits, count: int) -> np.ndarray:
    return _names(limits.groups, count, "groups")


def delay_labels(limits: Limits, count: int) -> np.ndarray | None:
    """0, 1, 2, ... for the elements that share a delay; None if there are no delays."""
    if limits.delays is None or isinstance(limits.delays, bool | np.bool_):
        return np.arange(count) if limits.delays else None
    return np.unique(_names(limits.delays, count, "delays, if not True,"), return_inverse=True)[1]


def group_labels(limits: Limits, count: int) -> np.ndarray:
    """0, 1, 2, ... for the groups, and -1 for an element that is off."""
    on = elements_on(limits, count)
    labels = np.full(count, -1)
    if limits.groups is None:
        labels[on] = np.arange(on.sum())
    else:
        labels[on] = np.unique(group_names(limits, count)[on], return_inverse=True)[1]
    return labels

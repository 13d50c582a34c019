"""Masks on the pattern, limits on the weights, and settings of the solver."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..regions.region import Region, as_region

Level = float | Callable[..., Any]


@dataclass(frozen=True)
class Mask:
    """Asks |F - target| <= max_db and |F| >= min_db in every direction of `region`.

    Levels are in dB of field relative to the result's co-polar field at the beam, or absolute with
    `beam=None`. `max_db`, `min_db` and `target` (a complex field) may be functions of flat arrays (theta, phi)
    in degrees. `component` is "co" or "cross".
    """

    region: Region
    max_db: Level | None = None
    _: KW_ONLY
    min_db: Level | None = None
    component: str = "co"
    target: complex | Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "region", as_region(self.region, "A mask's region"))
        checks.choice(self.component, "component", ("co", "cross"))
        for name in ("max_db", "min_db"):
            if (value := getattr(self, name)) is not None and not callable(value):
                object.__setattr__(self, name, checks.number(value, name, -300, 300))
        if self.max_db is None and (self.min_db is None or self.target is not None):
            raise InputError(f"The mask on {self.region!r} needs a max_db, or a min_db and no target.")
        if self.target is not None and not callable(self.target) and checks.finite(self.target, "target", complex).ndim:
            raise InputError("target must be one complex number, or a function of (theta, phi).")
        low, high = self.min_db, self.max_db
        if self.target is None and isinstance(low, float) and isinstance(high, float) and low > high:
            raise InputError(f"min_db ({low:g}) is above max_db ({high:g}). Swap them.")


def as_masks(masks: Any, name: str = "masks") -> tuple[Mask, ...]:
    """A single mask stands for a list of masks."""
    listed = tuple(masks) if isinstance(masks, list | tuple) else () if masks is None else (masks,)
    if not all(isinstance(mask, Mask) for mask in listed):
        raise InputError(f"{name} must be a Mask or a list of them, such as hs.Mask(hs.Outside(10), -30).")
    return listed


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
    """

    amplitude_only: bool = False
    bounds: tuple[ArrayLike, ArrayLike] | None = None
    dynamic_range_db: float | None = None
    min_efficiency: float | None = None
    groups: Sequence[Any] | np.ndarray | None = None
    off: Sequence[int] | np.ndarray = ()
    phase_only: bool = False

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


@dataclass(frozen=True)
class Settings:
    """How the convex methods work.

    solver: "auto", "dense", "clarabel" or "osqp". OSQP takes only problems whose constraints are linear.
    symmetry: whether to find and use the problem's symmetry.
    warm_start: whether closed-form steps give the first weights and directions.
    tolerance_db: how far a level may lie from its bound, or above its mask.
    progress: None for a bar on a terminal once work runs long, False, or a function progress(done, total).
    """

    solver: str = "auto"
    symmetry: bool = True
    warm_start: bool = True
    tolerance_db: float = 0.02
    progress: Callable[[int, int], Any] | bool | None = None

    def __post_init__(self) -> None:
        checks.choice(self.solver, "solver", ("auto", "dense", "clarabel", "osqp"))
        checks.flag(self.symmetry, "symmetry")
        checks.flag(self.warm_start, "warm_start")
        checks.number(self.tolerance_db, "tolerance_db", 1e-5, 3)
        if not (self.progress is None or isinstance(self.progress, bool) or callable(self.progress)):
            raise InputError("progress must be None, False or a function progress(done, total).")

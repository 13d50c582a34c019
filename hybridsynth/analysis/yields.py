"""How many of the arrays that are built from given weights keep their requirements."""

from __future__ import annotations

import math
from contextlib import closing
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..kernels.threads import on_every_core, serial_blas
from ..requirements.tolerances import Tolerances, built
from .builds import Builds
from .reading import Reading

# Seeds that no user would pick for trials of their own.
_SEEN = 0x5EE0_6A1D_93C4_77B1_0F2D
_UNSEEN = 0xF4E5_81C2_3D0B_A967_5C13
_FEWEST_TRIALS = 1000
_FAILURES = 50  # that the trials hold at the pass rate, so that it is known to a seventh of its shortfall
_AIMED_SHARE = 0.85  # of the failures that are allowed: the rest covers the luck of the trials
_BATCH = 50
_CONFIDENCE = 0.95
USUAL_MARGIN = 2.0  # standard deviations of the field: about what a few tens of lobes must keep in hand
LOST_DB = 300.0  # the excess of an array that is left with no beam


class Outturn:
    """Trials of the weights. A search may look at the `seen` ones, while the verdict rests on the others."""

    def __init__(self, reading: Reading, tolerances: Tolerances) -> None:
        self.brief = reading.brief
        self.weights = reading.weights
        self.tolerance_db = reading.tolerance_db
        self.tolerances = tolerances
        allowed = 1 - tolerances.pass_rate
        self.count = max(_FEWEST_TRIALS, round(_FAILURES / allowed))
        self.allowed_failures = math.floor(allowed * self.count + 1e-9)
        self.aimed_failures = math.floor(_AIMED_SHARE * self.allowed_failures)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "builds"}  # its grids are large

    @cached_property
    def builds(self) -> Builds:
        return Builds(self.brief, self.tolerances.position, is_rough=True)

    def seen(self, numbers: np.ndarray) -> np.ndarray:
        """For these trials, the excess in dB over the fixed masks and that over the lowered ones: shape (2, m)."""
        return self._excesses_db(_SEEN, numbers)

    @cached_property
    def _unseen(self) -> np.ndarray:
        return self._excesses_db(_UNSEEN, np.arange(self.count))

    def _excesses_db(self, seed: int, numbers: np.ndarray) -> np.ndarray:
        found = np.full((2, len(numbers)), -math.inf)
        if not self.brief.requirements and self.brief.joint is None:
            return found

        def batch(first: int) -> list[list[float]]:
            return [self._trial(seed, int(number)) for number in numbers[first : first + _BATCH]]

        with serial_blas():
            _ = self.builds  # before the threads share it
            with closing(on_every_core(batch, range(0, len(numbers), _BATCH))) as finished:
                for first, figures in finished:
                    found[:, first : first + _BATCH] = np.transpose(figures)
        return found

    def _trial(self, seed: int, number: int) -> list[float]:
        builds = self.builds
        try:
            excesses = builds.excesses_db(*built(self.tolerances, self.brief.array, self.weights, seed, number))
        except InputError:  # no beam is left
            return [LOST_DB, LOST_DB]
        return [excesses[own].max(initial=-math.inf) for own in (builds.is_fixed, builds.is_lowered)]

    @cached_property
    def kept_db(self) -> float:
        """The excess over the lowered ceilings that enough of the arrays keep, together with the masks."""
        if not self.brief.lowers:
            return math.inf
        seen = self._level_db(self.seen(np.arange(self.count)), self.aimed_failures)
        return max(seen, self._level_db(self._unseen, self.allowed_failures))

    def _level_db(self, excesses: np.ndarray, failures: int) -> float:
        fixed, lowered = excesses
        is_good = fixed <= self.tolerance_db
        left = max(failures - int((~is_good).sum()), 0)
        return float(np.sort(lowered[is_good])[-1 - left] if is_good.any() else lowered.max())

    @cached_property
    def passes(self) -> int:
        fixed, lowered = self._unseen
        return int(np.count_nonzero((fixed <= self.tolerance_db) & (lowered <= self.kept_db)))

    @property
    def is_enough(self) -> bool:
        return self.count - self.passes <= self.allowed_failures

    @property
    def interval(self) -> tuple[float, float]:
        """Of the pass rate, by Clopper and Pearson."""
        from scipy.special import betaincinv

        tail = (1 - _CONFIDENCE) / 2
        failures = self.count - self.passes
        low = betaincinv(self.passes, failures + 1, tail) if self.passes else 0
        high = betaincinv(self.passes + 1, failures, 1 - tail) if failures else 1
        return float(low), float(high)

    def __str__(self) -> str:
        low, high = self.interval
        digits = round(math.log10(self.count)) - 2
        return (
            f"{self.passes / self.count:.{digits}%} of {self.count:,} fresh trials pass "
            f"({low:.{digits}%} to {high:.{digits}%} at {_CONFIDENCE:.0%} confidence), "
            f"against {100 * self.tolerances.pass_rate:g}%"
        )

"""What every method does before and after its own few lines."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from .. import checks
from ..analysis import cautions
from ..arrays.array import Array
from ..convex.refinement import NotFoundError, Outcome
from ..kernels.threads import serial_blas
from ..progress import Progress
from ..regions.moving import Arc
from ..requirements.limits import Limits, as_limits
from ..requirements.origin import Origin
from ..requirements.settings import Settings
from ..results.design import Design, SolverError, delivered
from ..results.result import Result

_MAKESHIFT = (
    "The weights meet the masks, but may be far from the best: the solver's accuracy ran out on the objective. "
    "Limits(min_efficiency=...) or bounds make the problem easier."
)
_CUT_SHORT = (
    "The time limit of {:g} s cut the search short. The weights meet all that is asked, but may be far from the best; "
    "raise time_limit for better ones."
)


@dataclass
class Run:
    """One call of a method. One that makes its own array sets it here."""

    array: Array
    origin: Origin
    settings: Settings
    progress: Progress

    def finished(self, result: Result, outcome: Outcome | None = None, is_cut_short: bool = False) -> Design:
        """Refuse a result that is not met, warn of what would surprise, and stop the clock.

        `outcome` has the peaks that an engine found.
        """
        if not result.verdict.met:
            remedy = "Raise time_limit." if self.progress.spent >= 1 else "Relax the masks or the limits a little."
            raise NotFoundError.of("The search ended too soon.", result, remedy)
        is_cut_short |= outcome is not None and outcome.is_cut_short
        brief = result.brief
        lobes = result.reading.lobes
        result = result.warning(
            cautions.superdirective(result.reading) if self.origin.limits.min_efficiency is None else None,
            cautions.peak_off_beam(brief, lobes),
            cautions.squint(brief, result.weights),
            cautions.reflection_in_band(brief, self.origin.limits),
            None if outcome is None else _beyond_domain(result, outcome),
            _MAKESHIFT if outcome is not None and outcome.is_makeshift else None,
            _CUT_SHORT.format(self.settings.time_limit) if is_cut_short else None,
        )
        return delivered(self.array, self.timed(result))

    def timed(self, result: Result) -> Result:
        return replace(result, stats=replace(result.stats, seconds=self.progress.seconds))


@contextmanager
def running(method: str, array: Array, limits: Limits | None, settings: Settings | None) -> Iterator[Run]:
    """Check the common arguments, show progress, and turn a failed search into a `SolverError`."""
    limits = as_limits(limits)
    settings = Settings() if settings is None else settings
    checks.instance(settings, "settings", Settings)
    checks.instance(array, "array", Array)
    with serial_blas(), Progress(settings.progress, method, time_limit=settings.time_limit) as progress:
        run = Run(array, Origin(method, limits, settings.tolerance_db), settings, progress)
        try:
            yield run
        except NotFoundError as failure:
            best = None if failure.best is None else Design(run.array, run.timed(failure.best))
            raise SolverError(str(failure), best) from None


def _beyond_domain(result: Result, outcome: Outcome) -> str | None:
    brief = result.brief
    if not brief.uses_domain or brief.scan is not None or all(isinstance(part, Arc) for part in brief.regions):
        return None
    peaks = outcome.peaks[np.array([part.below_beam for part in brief.requirements])[outcome.peaks.owner]]
    if not len(peaks):
        return None
    level = (peaks.score * peaks.level).max()
    if brief.reference == "peak":  # the engine's levels refer to a fixed slope
        level /= abs(brief.response(outcome.weights))
    return cautions.beyond_domain(result.reading, level)

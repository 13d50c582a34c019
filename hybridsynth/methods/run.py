"""What every convex method does before and after its own few lines."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..analysis import cautions
from ..analysis.brief import Brief
from ..convex.refinement import NotFoundError, Outcome, Refiner
from ..errors import SolverError
from ..kernels.threads import serial_blas
from ..progress import Progress
from ..requirements.masks import Limits, Settings
from ..results.design import Design, Origin, Stats


class Run:
    """One call of a method. `brief` and `scale` say how to turn an outcome into a design."""

    brief: Brief

    def __init__(self, method: str, limits: Limits | None, settings: Settings | None) -> None:
        self.limits = Limits() if limits is None else limits
        self.settings = Settings() if settings is None else settings
        checks.instance(self.limits, "limits", Limits)
        checks.instance(self.settings, "settings", Settings)
        self.origin = Origin(method, self.limits, self.settings.tolerance_db)
        self.progress = Progress(self.settings.progress, method, 15)
        self.scale: complex | None = None

    def weights(self, outcome: Outcome) -> np.ndarray:
        if self.scale is not None:
            return outcome.weights * self.scale
        weights = self.brief.realised(outcome.weights)
        return weights / self.brief.response(weights)

    def design(self, refiner: Refiner | None, weights: np.ndarray, **figures: Any) -> Design:
        stats = Stats(solver="closed form", rounds=1)
        if refiner is not None:
            form = refiner.form
            solver = " and ".join(form.back_ends.used)
            stats = Stats(refiner.symmetry.order, len(form.free.kept), len(form.working), refiner.rounds, solver)
        return Design(self.brief, weights, self.origin, replace(stats, seconds=self.progress.seconds), **figures)

    def finished(self, design: Design, outcome: Outcome | None) -> Design:
        """Warn of what would surprise, and stop the clock."""
        brief = design._brief
        weights = design._weights
        if self.limits.min_efficiency is None:
            design._caution(cautions.superdirective(brief, weights))
        design._caution(cautions.peak_off_beam(brief, design._lobes), cautions.squint(brief, weights))
        if outcome is not None and brief.uses_domain and len(outcome.peaks):
            peaks = outcome.peaks[np.array([part.below_beam for part in brief.requirements])[outcome.peaks.owner]]
            if len(peaks) and brief.scan is None:
                scale = (
                    abs(brief.response(weights) / brief.response(outcome.weights)) if brief.reference == "peak" else 1
                )
                level = (peaks.score * peaks.level).max() * scale
                design._caution(cautions.beyond_domain(brief, design._lobes, level))
        design.stats = replace(design.stats, seconds=self.progress.seconds)
        return design


@contextmanager
def running(method: str, limits: Limits | None, settings: Settings | None) -> Iterator[Run]:
    run = Run(method, limits, settings)
    with serial_blas(), run.progress:
        try:
            yield run
        except NotFoundError as failure:
            best = None if failure.best is None else run.design(None, run.weights(failure.best))
            raise SolverError(str(failure), best) from None

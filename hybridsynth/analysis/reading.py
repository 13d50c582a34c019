"""Given weights under a brief. Each figure is worked out when it is first asked for, and once."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..kernels.threads import serial_blas
from ..requirements.samples import Samples
from ..requirements.settings import TOLERANCE_DB
from ..search.search import Search
from .brief import Brief
from .metrics import Lobes, Metrics


class Reading:
    """`search` may be one that `brief.solved.search()` gave before."""

    def __init__(
        self, brief: Brief, weights: np.ndarray, tolerance_db: float = TOLERANCE_DB, search: Search | None = None
    ) -> None:
        self.brief = brief
        self.weights = weights
        self.tolerance_db = tolerance_db
        self.search = search

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "lobes"}  # its grids are large

    @cached_property
    def lobes(self) -> Lobes:
        return Lobes(self.brief.array, self.weights, self.brief.beam)

    @cached_property
    def metrics(self) -> Metrics:
        with serial_blas():
            if self.brief.reference == "peak":  # the beam is a null, so gain refers to the peak
                return Lobes(self.brief.array, self.weights, self.lobes.domain.angles(self.lobes.peak)).metrics
            return self.lobes.metrics

    @cached_property
    def worst(self) -> list[Samples]:
        """For each requirement, its one worst sample."""
        with serial_blas():
            search = self.search or self.brief.solved.search()
            peaks = search.survey(self.brief.to_solved(self.weights)).peaks()
        owned = (peaks[peaks.owner == owner] for owner in range(len(self.brief.requirements)))
        return [own[[own.score.argmax()]] for own in owned]

    @cached_property
    def scaled(self) -> np.ndarray:
        """The weights in multiples of the uniform amplitude that gives the same field at the beam."""
        brief = self.brief
        if brief.reference != "beam":
            return self.weights
        return self.weights * brief.gains.sum() / (brief.at_beam @ self.weights + 1e-300)

    @cached_property
    def tapers(self) -> np.ndarray:
        """The scaled weights without their steering phase. If no beam fixes their common phase, it is the most real."""
        tapers = self.scaled / self.brief.steering
        if self.brief.reference == "beam":
            return tapers
        return tapers * np.exp(-0.5j * np.angle((tapers**2).sum()))

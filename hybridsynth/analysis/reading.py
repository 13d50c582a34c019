"""Given weights under a brief. Each figure is worked out when it is first asked for, and once."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels.threads import serial_blas
from ..proof.prover import Proof, Prover
from ..regions.shapes import Dots
from ..requirements.requirement import decibels
from ..requirements.settings import TOLERANCE_DB
from ..search.search import Search
from .brief import Brief
from .metrics import Lobes, Metrics


class Reading:
    """`known` are the proofs, if an engine has them already. With a `search`, that takes the place of the proof."""

    def __init__(
        self,
        brief: Brief,
        weights: np.ndarray,
        tolerance_db: float = TOLERANCE_DB,
        *,
        known: list[Proof] | None = None,
        search: Search | None = None,
    ) -> None:
        self.brief = brief
        self.weights = weights
        self.tolerance_db = tolerance_db
        self.known = known
        self.search = search

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "lobes"}  # its grids are large

    @cached_property
    def lobes(self) -> Lobes:
        return Lobes(self.brief.array, self.weights, self.brief.beam, self.brief.shaping)

    @cached_property
    def metrics(self) -> Metrics:
        """As `measure` gives them, which knows of no masks."""
        with serial_blas():
            if self.brief.reference == "peak":  # the beam is a null, so gain refers to the peak
                return Lobes(self.brief.array, self.weights, self.lobes.domain.angles(self.lobes.peak)).metrics
            return (Lobes(self.brief.array, self.weights, self.brief.beam) if self.lobes.shaped else self.lobes).metrics

    @cached_property
    def proofs(self) -> list[Proof]:
        """For each requirement, its worst direction and a bound on all others."""
        if self.known is not None:
            return self.known
        with serial_blas():
            weights = self.brief.to_solved(self.weights)
            if self.search is None:
                return self.brief.prover(self.tolerance_db).prove(weights)
            peaks = self.brief.attained(self.search.survey(weights).peaks())
        owned = (peaks[peaks.owner == owner] for owner in range(len(self.brief.requirements)))
        worst = (own[[own.score.argmax()]] for own in owned)
        return [Proof(sample, sample.score[0], sample[:0], "only the quick search was asked") for sample in worst]

    @cached_property
    def ripples_db(self) -> dict[str, float]:
        """For each floor that has an extent, the span of the pattern's height above it."""
        brief = self.brief
        floors = [
            (part, proof)
            for part, proof in zip(brief.requirements, self.proofs if brief.shaping else [], strict=False)
            if part.role == "floor" and not all(isinstance(shape, Dots) for shape in part.shapes)
        ]
        tops = [replace(part, role="ceiling") for part, _ in floors]
        with serial_blas():
            highest = Prover(brief.array, tops, brief.band).prove(brief.to_solved(self.weights)) if tops else []
        return {
            part.name: decibels(top.worst.score[0]) + part.excess_db(bottom.worst.score[0])
            for (part, bottom), top in zip(floors, highest, strict=True)
        }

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

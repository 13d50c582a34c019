"""Given weights under a brief. Each figure is worked out when it is first asked for, and once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..arrays.pattern import responses
from ..kernels.threads import serial_blas
from ..proof.prover import Proof, Prover
from ..regions.shapes import Dots
from ..requirements.requirement import Requirement, decibels
from ..requirements.settings import TOLERANCE_DB
from ..search.search import THOROUGH, Search
from ..search.sweep import Effort
from .brief import Brief
from .metrics import Lobes, Metrics

T = TypeVar("T")


class Reading:
    """`known` are the proofs, if an engine has them already, and `unit` likewise.

    With a `search`, that takes the place of the proof, with this `effort`.
    """

    def __init__(
        self,
        brief: Brief,
        weights: np.ndarray,
        tolerance_db: float = TOLERANCE_DB,
        *,
        known: list[Proof] | None = None,
        unit: float | None = None,
        search: Search | None = None,
        effort: Effort = THOROUGH,
    ) -> None:
        self._unit = unit
        self.brief = brief
        self.weights = weights
        self.tolerance_db = tolerance_db
        self.known = known
        self.search = search
        self.effort = effort
        self._kept: dict[tuple[Any, ...], Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "lobes"}  # its grids are large

    def once(self, work: Callable[..., T], *arguments: Any) -> T:
        """work(self, *arguments), kept for the next who asks."""
        if (key := (work, *arguments)) not in self._kept:
            self._kept[key] = work(self, *arguments)
        return self._kept[key]

    @cached_property
    def unit(self) -> complex:
        """The field that levels refer to."""
        if self._unit is not None:
            return self._unit
        if self.search is None or self.brief.coverage is None:
            with serial_blas():
                return self.brief.response(self.weights)
        peaks = self.search.survey(self.weights).peaks(effort=self.effort)
        return float(2 - peaks.score[peaks.owner == 0].max()) + 1e-300

    @property
    def efficiency(self) -> float:
        return self.brief.efficiency(self.weights, None if self.brief.coverage is None else self.unit)

    @cached_property
    def beam_field(self) -> float:
        """The size of the field that gain refers to: at the beam, or without one at the peak."""
        with serial_blas():
            return self.lobes.height if self.brief.reference == "unit" else abs(self.unit)

    @property
    def scales(self) -> np.ndarray:
        return self.brief.scales(self.weights, self.unit)

    @property
    def solved_weights(self) -> np.ndarray:
        return self.weights / self.unit if self.brief.scan is None else self.brief.to_solved(self.weights)

    @cached_property
    def lobes(self) -> Lobes:
        return Lobes(self.brief.array, self.weights, self.brief.beam, self.brief.shaping)

    @cached_property
    def metrics(self) -> Metrics:
        """As `measure` gives them, which knows of no masks."""
        with serial_blas():
            if self.brief.reference == "peak":  # the beam is a null, so gain refers to the peak
                return Lobes(self.brief.array, self.weights, self.lobes.domain.angles(self.lobes.peak)).metrics
            if self.brief.coverage is not None:
                return Lobes(self.brief.array, self.weights, self.weakest).metrics
            return (Lobes(self.brief.array, self.weights, self.brief.beam) if self.lobes.shaped else self.lobes).metrics

    @property
    def weakest(self) -> tuple[float, float]:
        """The direction of a coverage's least field."""
        return self.lobes.domain.angles(self.proofs[0].worst.directions[0])

    @cached_property
    def proofs(self) -> list[Proof]:
        """For each requirement, its worst direction and a bound on all others."""
        if self.known is not None or not self.brief.requirements:
            return self.known or []
        with serial_blas():
            if self.search is None:
                return self.brief.prover(self.tolerance_db).prove(self.solved_weights, scales=self.scales)
            peaks = self.brief.attained(self.search.survey(self.solved_weights).peaks(effort=self.effort))
        peaks = peaks.rescaled(self.scales, self.brief.has_role("floor"))
        owned = (peaks[peaks.owner == owner] for owner in range(len(self.brief.requirements)))
        worst = (own[[own.score.argmax()]] for own in owned)
        return [Proof(sample, sample.score[0], sample[:0], "only the quick search was asked") for sample in worst]

    @cached_property
    def joint_fields(self) -> np.ndarray:
        """At the directions of the joint null, relative to what its level refers to."""
        joint = self.brief.joint
        assert joint is not None
        return responses(self.brief.array, joint.directions) @ self.solved_weights / joint.reference

    @property
    def joint_excess_db(self) -> float:
        assert self.brief.joint is not None
        return decibels(float(np.linalg.norm(self.joint_fields))) - self.brief.joint.level_db

    @cached_property
    def ripples_db(self) -> dict[str, float]:
        """For each floor that has an extent, the span of the pattern's height above it."""
        brief = self.brief
        floors = [
            owner
            for owner, part in enumerate(brief.requirements if brief.shaping else [])
            if part.role == "floor" and (part.on_beam or not all(isinstance(shape, Dots) for shape in part.shapes))
        ]
        parts = [brief.requirements[owner] for owner in floors]
        highest = self._proved([replace(part, role="ceiling") for part in parts], self.scales[floors])
        return {
            part.name: decibels(top.worst.score[0]) + part.excess_db(self.proofs[owner].worst.score[0])
            for part, owner, top in zip(parts, floors, highest, strict=True)
        }

    @cached_property
    def isolations_db(self) -> dict[str, float]:
        """For each ceiling apart from a coverage, how far its highest level lies below the coverage's least."""
        found = {}
        for owner, part in enumerate(self.brief.requirements if self.brief.coverage else []):
            if part.role != "floor" and not part.on_beam:
                is_known = part.is_level and part.reference == "beam"
                worst = (self.proofs[owner] if is_known else self._proved([part.flattened()], np.ones(1))[0]).worst
                found[part.name] = -decibels(worst.score[0] * worst.level[0])
        return found

    def _proved(self, requirements: list[Requirement], scales: np.ndarray) -> list[Proof]:
        with serial_blas():
            prover = Prover(self.brief.array, requirements, self.brief.band)
            return prover.prove(self.solved_weights, scales=scales) if requirements else []

    @cached_property
    def scaled(self) -> np.ndarray:
        """The weights in multiples of the uniform amplitude that gives the same field at the beam."""
        brief = self.brief
        if brief.reference == "coverage":
            return self.weights * brief.gains.sum() / self.unit
        if brief.reference != "beam":
            return self.weights
        return self.weights * brief.gains.sum() / (brief.at_beam @ self.weights + 1e-300)

    @cached_property
    def tapers(self) -> np.ndarray:
        """The scaled weights without their steering phase. If no beam fixes their common phase, it is the most real."""
        tapers = self.scaled / self.brief.steering
        if self.brief.reference == "beam":
            return tapers
        tapers = tapers * np.exp(-0.5j * np.angle((tapers**2).sum()))
        return -tapers if self.brief.coverage is not None and tapers.real.sum() < 0 else tapers

"""A problem for an engine: a list of terms, and the tapers that they bind."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..analysis.brief import Brief
from ..errors import InputError
from ..requirements.limits import Limits
from ..requirements.origin import Origin
from ..requirements.settings import Settings
from ..results.result import Result, Stats
from ..terms.beam import UnitBeam
from ..terms.mask import MaskTerm
from ..terms.objectives import ScaledLevel
from ..terms.stated import limit_terms, pattern_terms
from ..terms.tapering import Tapering
from ..terms.term import Term

Kind = TypeVar("Kind", bound=Term)


class Problem:
    """The terms of a brief and of the origin's limits, with the `beam` term and the `objective` that a method picked.

    If the origin has starting weights, the unknowns are a change to them, behind the common phase `turn`.
    `relaxed` are limits to solve under in place of the origin's, which still judge the result.
    """

    def __init__(
        self,
        brief: Brief,
        origin: Origin,
        settings: Settings,
        beam: UnitBeam,
        objective: Sequence[Term],
        *,
        turn: complex = 1,
        relaxed: Limits | None = None,
    ) -> None:
        if brief.beam is None and not any(p.role == "floor" or p.target is not None for p in brief.requirements):
            raise InputError("beam=None needs a mask with min_db or target; otherwise zero weights are best.")
        self.given = brief
        self.origin = origin
        self.settings = settings
        self.beam = beam
        self.objective = objective
        self.turn = turn
        self.limits = relaxed or origin.limits
        # A difference beam is solved at a fixed slope. Only its result is scaled to its peak.
        self.brief = replace(brief, reference="unit") if brief.reference == "peak" else brief.solved
        limits = limit_terms(brief, replace(origin, limits=self.limits))
        self.terms = (ScaledLevel(), beam, *limits, *objective, *pattern_terms(self.brief))
        self.masks = [term for term in self.terms if isinstance(term, MaskTerm)]
        self.scale = None if origin.start is None else brief.response(origin.start)
        start = None if origin.start is None or self.scale is None else origin.start / self.scale
        self.tapering = Tapering(self.brief, self.limits, start, turn)
        for term in self.terms:
            term.require_reachable(self.tapering)

    def with_limits(self, limits: Limits) -> Problem:
        return Problem(
            self.given, self.origin, self.settings, self.beam, self.objective, turn=self.turn, relaxed=limits
        )

    def find(self, kind: type[Kind]) -> Kind | None:
        return next((term for term in self.terms if isinstance(term, kind)), None)

    @cached_property
    def is_convex(self) -> bool:
        return all(term.is_convex for term in self.terms)

    @cached_property
    def has_fixed_masks(self) -> bool:
        return self.brief.joint is not None or not self.brief.has_role("lowered").all()

    @property
    def tolerance(self) -> float:
        """`tolerance_db` as a relative change of field."""
        return 10 ** (self.settings.tolerance_db / 20) - 1

    def weights(self, tapers: np.ndarray) -> np.ndarray:
        """The weights of a solver's tapers, with its last rounding taken out of their limits."""
        for term in self.terms:
            tapers = term.tidied(tapers, self.tapering)
        return self.tapering.weights(tapers)

    def result(self, weights: np.ndarray, stats: Stats) -> Result:
        """The result for weights that solve it, on the user's array and scale."""
        weights = self.given.from_solved(weights) if self.scale is None else weights * self.scale
        return Result.of(self.given, weights, self.origin, stats)

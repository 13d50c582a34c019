"""A problem for an engine: a list of terms, and the tapers that they bind."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis.brief import Brief
from ..analysis.contradictions import require_consistent
from ..errors import InputError
from ..proof.prover import Proof
from ..requirements.limits import Limits, require_beam_for
from ..requirements.origin import Origin
from ..requirements.settings import Settings
from ..results.result import Result, Stats
from ..terms.basis import Basis
from ..terms.beam import UnitBeam
from ..terms.drive import Drive, PeakDrive
from ..terms.floor import DrivenFloor
from ..terms.margin import Margin
from ..terms.mask import MaskTerm
from ..terms.objectives import ScaledLevel
from ..terms.stated import limit_terms, pattern_terms
from ..terms.tapering import Tapering
from ..terms.term import Term

Kind = TypeVar("Kind", bound=Term)

_ENFORCING_TURNS = 200
_ENFORCED = 1e-11  # a change of the tapers that is rounding
_NULL = 1e-14  # of the field that a coverage should have


class Problem:
    """The terms of a brief and of the origin's limits, with the `beam` term and the `objective` that a method picked.

    If the origin has starting weights, the unknowns are a change to them, behind the common phase `turn`.
    `relaxed` are limits to solve under in place of the origin's, which still judge the result. `start` are weights
    from which to search, which the result need not stay near.

    `given` is the user's brief, and `brief` the one that is solved. See `Brief.for_engines`.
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
        start: ArrayLike | None = None,
    ) -> None:
        _refuse_senseless(brief, origin)
        self.given = brief = brief.within(origin.limits)
        self.origin = origin
        self.settings = settings
        self.beam = beam
        self.objective = objective
        self.turn = turn
        self.limits = relaxed or origin.limits
        self.brief = brief.for_engines
        limits = limit_terms(brief, replace(origin, limits=self.limits))
        margins = [Margin()] if brief.margin else []
        self.terms = (ScaledLevel(), beam, *limits, *margins, *objective, *pattern_terms(self.brief))
        self.masks = [term for term in self.terms if isinstance(term, MaskTerm)]
        self.drive = next((term for term in objective if isinstance(term, Drive)), None)
        self.scale = None if origin.start is None else brief.response(origin.start)
        unchanged = None if origin.start is None or self.scale is None else origin.start / self.scale
        self.tapering = Tapering(self.brief, self.limits, unchanged, turn)
        self.start = None if start is None else _checked_start(brief, start)
        require_consistent(brief.solved, settings.tolerance_db)
        for term in self.terms:
            term.require_reachable(self.tapering)

    def with_limits(self, limits: Limits) -> Problem:
        return Problem(
            self.given,
            self.origin,
            self.settings,
            self.beam,
            self.objective,
            turn=self.turn,
            relaxed=limits,
            start=self.start,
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

    def drive_of(self, weights: np.ndarray, proofs: list[Proof] | None = None) -> float:
        """0 if the objective has none. With `proofs`, it is also enough to keep the ceilings in dBW for certain."""
        if self.drive is None:
            return 0.0
        drive = self.brief.drive(self.drive.reference, weights)
        if proofs is None or not isinstance(self.drive, PeakDrive):
            return drive
        return max([drive, *(proofs[owner].bound for owner in np.flatnonzero(self.brief.has_role("lowered")))])

    def most_power(self, basis: Basis, level: float = math.inf) -> float:
        """The largest 1 / efficiency of any weights within the limits that reach this level."""
        most = min(term.most_power(basis) for term in self.terms)
        return most if self.drive is None else min(most, self.drive.power_at_one(basis) * level**2)

    def weights(self, tapers: np.ndarray) -> np.ndarray:
        """The weights of a solver's tapers, with its last rounding taken out of their limits."""
        for term in self.terms:
            tapers = term.tidied(tapers, self.tapering)
        return self.tapering.weights(tapers)

    def enforced_weights(self, tapers: np.ndarray) -> np.ndarray:
        """The weights of any tapers, brought within the limits as far as each can do that alone.

        Each limit moves the beam, to which others refer, so they take turns until nothing moves.
        """
        tapering = self.tapering
        has_unit_beam = self.brief.reference == "beam" and not tapering.is_change
        for _ in range(_ENFORCING_TURNS):
            given = tapers
            for term in self.terms:
                tapers = term.enforced(tapers, tapering)
            beam = (tapering.reach @ tapers).real if has_unit_beam else 1
            if not beam > 0 or np.abs(tapers - given).max() <= _ENFORCED * np.abs(tapers).max():
                break
            tapers = tapers / beam
        return tapering.weights(tapers)

    def result(self, weights: np.ndarray, stats: Stats, proofs: list[Proof] | None = None, level: float = 0) -> Result:
        """The result for weights that solve it, on the user's array and scale. `level` is the drive with a margin."""
        brief = self.given
        if self.drive is not None or brief.coverage is not None:
            return self._rescaled(self.brief.to_solved(weights), stats, proofs, level)
        if self.scale is None:
            proofs = None if brief.reference == "peak" else proofs  # those refer to the slope
            return Result.of(brief, brief.from_solved(weights), self.origin, stats, proofs)
        brief = brief.with_beam_loss(1 / abs(brief.response(weights)))
        return Result.of(brief, weights * self.scale, self.origin, stats, proofs)

    def _rescaled(self, weights: np.ndarray, stats: Stats, proofs: list[Proof] | None, level: float) -> Result:
        """To a least field of 1 over a coverage, or for `max_eirp` to the most drive that its ceilings allow."""
        brief = self.given
        if proofs is None or self.find(DrivenFloor):
            level /= abs(unit := brief.response(weights))
            weights = weights / unit
            proofs = brief.prover(self.settings.tolerance_db).prove(weights)
        least = 1.0 if brief.coverage is None else max(2 - float(proofs[0].worst.score[0]), _NULL)
        size = least
        if isinstance(self.drive, PeakDrive):
            size = max(self.drive_of(weights, proofs), level) / brief.gains.sum()
        factors = brief.scales(weights / size, least / size) / least
        proofs = [proof.rescaled(factors, brief.has_role("floor")) for proof in proofs]
        return Result.of(brief, weights / size, self.origin, stats, proofs, least / size)


def _checked_start(brief: Brief, start: ArrayLike) -> np.ndarray:
    weights = checks.finite(start, "start", complex)
    if weights.shape != (len(brief.array),) or not weights.any():
        raise InputError(
            f"start must hold {len(brief.array)} weights that are not all zero, such as those of an earlier design; "
            f"its shape is {weights.shape}."
        )
    try:
        brief.response(weights)
    except InputError:
        raise InputError("start has a null at the beam. Give weights that are steered to it, or drop start.") from None
    return weights


def _refuse_senseless(brief: Brief, origin: Origin) -> None:
    limits = origin.limits
    if limits.tolerances is not None:  # those that take them solve for a margin instead
        raise InputError(
            f"tolerances go with minimax, max_gain, max_eirp, place_nulls and check, but not with {origin.method}. "
            "Drop them, and give the design to hs.tolerance."
        )
    if brief.beam is None and (brief.absolute or origin.method == "max_eirp"):
        raise InputError("The most gain or EIRP needs a beam. Give a direction or a region as beam, not None.")
    if limits.active_reflection_db is not None and (origin.selects or brief.scan is not None):
        raise InputError(
            "active_reflection_db holds for one beam of a fixed set of ports, so it cannot go with scan or sparsify. "
            "Make a beam table, or design again for the elements that were chosen."
        )
    if brief.beam is None and not any(part.role == "floor" or part.target is not None for part in brief.requirements):
        raise InputError("beam=None needs a mask with min_db or target; otherwise zero weights are best.")
    require_beam_for(limits, brief.beam)
    if brief.scan is not None and limits.groups is not None and not limits.amplitude_only:
        raise InputError("Groups that share a phase cannot follow a scan. Set amplitude_only=True, or drop scan.")
    for name in ("bounds", "dynamic_range_db", "min_efficiency", "phase_only") if brief.reference == "peak" else ():
        if getattr(limits, name) is not None and getattr(limits, name) is not False:
            raise InputError(f"monopulse takes no {name}: a difference beam has no field at the beam.")

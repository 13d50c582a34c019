"""What fixes the scale of the weights. Without a beam there is nothing to fix, and a coverage has its floor."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..regions.directions import frame_about
from .action import Action
from .assembly import BEAM, ONE, Scalar
from .basis import Basis, Support
from .stage import Stage
from .tapering import Tapering
from .term import Term

LEAST_BEAM = 0.01  # a change may not cost the beam more than 40 dB, or zero weights would do

_UNSEEN = 1e-12  # a label that gives less than this at the beam gives nothing
_SLOPE_STEP = 1e-5  # in lobes: small for the differences' own error, and large for their rounding


class UnitBeam(Term):
    """F(beam) = 1."""

    def equalities(self, basis: Basis, support: Support) -> tuple[np.ndarray, np.ndarray]:
        """(E, e) with E x = e. If no x does it, that is 0 = 1, which no back end will solve."""
        if basis.beam is None:
            return np.empty((0, len(support.kept))), np.empty(0)
        row, offset = basis.beam
        return _real_system(row[:, support.kept], 1 - offset) or (np.zeros((1, len(support.kept))), np.ones(1))

    def add_rows(self, stage: Stage) -> None:
        rows, values = self.equalities(stage.basis, stage.support)
        stage.equal(rows, np.outer(values, ONE))

    def is_kept_by(self, action: Action) -> bool:
        return action.keeps_part("co") and action.keeps_delays()

    def require_reachable(self, tapering: Tapering) -> None:
        if tapering.brief.reference == "beam" and not seen(tapering).any():
            raise InputError("With these groups and elements off, no weights give any field at the beam.")


class FreeBeam(UnitBeam):
    """Re F(beam) = BEAM, which a change may move. A floor needs |F(beam)| <= BEAM, so then Im F(beam) = 0."""

    def add_rows(self, stage: Stage) -> None:
        basis = stage.basis
        if basis.beam is None or stage.goal.hold_beam:
            super().add_rows(stage)
            return
        stage.vary(Scalar.BEAM)
        stage.guard(BEAM - LEAST_BEAM * ONE)
        row, offset = basis.beam
        row = stage.free(row)
        stage.equal(row.real, BEAM - np.outer(offset.real, ONE))
        can_turn = np.abs(row.imag).max() > 1e-8 * np.abs(row).max()
        if can_turn and basis.tapering.brief.has_role("floor").any():
            stage.equal(row.imag, -np.outer(offset.imag, ONE))


@dataclass(frozen=True, eq=False)
class DifferenceBeam(UnitBeam):
    """F(beam) = 0, with a slope of j for each lobe along the tangent `split`, and none across it."""

    split: np.ndarray

    def equalities(self, basis: Basis, support: Support) -> tuple[np.ndarray, np.ndarray]:
        if basis.size and basis.beam is not None:
            rows = np.vstack([basis.beam[0], basis.once(self._slopes)])[:, support.kept]
            values = np.array([0, 1j, 0])
            # An array that cannot tell the two ways apart has the same slope along both.
            if system := _real_system(rows, values) or _real_system(rows[:2], values[:2]):
                return system
        raise InputError(
            "With these groups and elements off, no weights give a null with a slope at the beam. Split the groups."
        )

    def _slopes(self, basis: Basis) -> np.ndarray:
        """dF along the split and across it, by central differences."""
        domain = basis.tapering.brief.domain
        assert domain is not None
        aperture = basis.tapering.array.aperture
        reach = np.abs(aperture.positions).max() + 0.1
        step = _SLOPE_STEP / reach
        tangents = frame_about(domain.beam, self.split)[:2]
        aside = math.sin(step) * np.vstack([tangents, -tangents])
        rows = basis.rows(math.cos(step) * domain.beam + aside)[0]
        # Taking out the phase of the array's centre keeps the differences accurate far from the origin.
        rows *= np.exp(-2j * math.pi * aside @ aperture.centre)[:, None]
        return (rows[:2] - rows[2:]) / (2 * step * math.pi * reach)

    def _turned(self, action: Action) -> float:
        """The part of the slope that stays along the split. It is imaginary, so a conjugate flips it too."""
        return float(self.split @ action.matrix @ self.split) * (-1) ** action.conjugate

    def is_kept_by(self, action: Action) -> bool:
        return abs(abs(self._turned(action)) - 1) < 1e-9 and super().is_kept_by(action)

    def sign_under(self, action: Action) -> int:
        return round(self._turned(action))


def seen(tapering: Tapering) -> np.ndarray:
    """A flag for each label that adds to the field at the beam."""
    return tapering.reach > _UNSEEN


def _real_system(rows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Complex equations in real unknowns, without those that repeat others. None if they disagree."""
    values = np.append(values.real, values.imag)
    left, sizes, right = np.linalg.svd(np.vstack([rows.real, rows.imag]), full_matrices=False)
    kept = sizes > 1e-8 * sizes[0] + 1e-14
    reduced = left[:, kept].T @ values
    if not np.linalg.norm(left[:, kept] @ reduced - values) < 1e-6:
        return None
    return right[kept] * sizes[kept, None], reduced

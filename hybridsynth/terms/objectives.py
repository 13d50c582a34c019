"""The parts of the objective. The goal of each solve says how much each counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import checks
from .action import Action
from .assembly import LEVEL, ONE, Scalar
from .basis import Basis
from .stage import Stage, Tapers
from .term import Term

DEEPEST = 1e-8  # minimax stops at -160 dB, short of where rounding would
LEAST_POWER = 1e-16  # a smaller weight on the power is lost in rounding

_AMPLY_MET = 0.25  # to know that the masks can be met, there is no need to get further under them
_LEAST_NOISE = 1e-3  # of the trace: the scale of a covariance that uniform weights happen to cancel


class ScaledLevel(Term):
    """LEVEL, the factor t on the ceilings that the goal scales."""

    def add_rows(self, stage: Stage) -> None:
        goal = stage.goal
        # Every program has this row, so none is without a cone.
        least = {"lowered": DEEPEST / goal.level, "all": _AMPLY_MET, None: 0.0}[goal.scales]
        stage.guard(LEVEL - least * ONE)
        if goal.scales is not None:
            stage.vary(Scalar.LEVEL)
            stage.minimise(scalars=LEVEL)


class Power(Term):
    """goal.power / efficiency, or in a change the power of that change."""

    def add_rows(self, stage: Stage) -> None:
        stage.minimise(curvature=2 * stage.goal.power * stage.free(stage.basis.shares))


@dataclass(frozen=True, eq=False)
class NoisePower(Power):
    """goal.power * w^T R conj(w), relative to that of uniform weights."""

    covariance: np.ndarray

    def _matrix(self, basis: Basis) -> np.ndarray:
        checks.fits(basis.size**2, "A noise covariance", 'Use noise="white".')
        matrix = basis.quadratic(self.covariance)
        uniform = basis.nearest(basis.tapering.weights(np.ones(len(basis.tapering))))
        return matrix / max(uniform @ matrix @ uniform, _LEAST_NOISE * matrix.trace(), 1e-300)

    def add_rows(self, stage: Stage) -> None:
        if stage.goal.scales is not None:  # there the power only keeps the weights finite, which R need not
            super().add_rows(stage)
            return
        kept = stage.support.kept
        stage.minimise(curvature=2 * stage.goal.power * stage.basis.once(self._matrix)[np.ix_(kept, kept)])

    def is_kept_by(self, action: Action) -> bool:
        phase = action.tapering.phase
        return action.keeps_matrix(self.covariance * np.outer(phase, phase.conj()))


class Sparsity(Term):
    """goal.prices . |x| over the blocks: the weighted L1 norm of the tapers, or of their change."""

    def add_rows(self, stage: Stage) -> None:
        if (prices := stage.goal.prices) is not None:
            tapers = stage.free_tapers
            change = Tapers(tapers.labels, tapers.columns, np.zeros(len(tapers.labels)))
            stage.discs(change, 0 * ONE, prices[stage.support.blocks])

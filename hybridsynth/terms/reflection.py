"""A limit on the active reflection of each port."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..analysis.reading import Reading
from ..errors import InputError
from ..requirements.requirement import decibels
from .action import Action
from .basis import Basis
from .stage import Stage
from .tapering import Tapering
from .term import Limit

_MOST_FOR_A_TEST = 500  # ports, up to which the least singular value is found at once


@dataclass(frozen=True, eq=False)
class ActiveReflection(Limit):
    """|(S w)_n| <= ratio |w_n| for each port that is on.

    That is convex if the tapers are positive. Otherwise the rows take the part of w_n along its last phase.
    """

    level_db: float
    scattering: np.ndarray
    is_positive: bool

    @property
    def is_convex(self) -> bool:
        return self.is_positive

    @property
    def ratio(self) -> float:
        return 10 ** (self.level_db / 20)

    def _waves(self, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
        """w and S w / ratio at the ports that are on, in units of a taper: a column for each unknown, and the start."""
        checks.fits(8 * len(self.on) * basis.size, "active_reflection_db", "Use fewer elements, or groups.")
        tapering = basis.tapering
        forward = np.column_stack([basis.mixing.matrix() @ np.eye(basis.size), basis.start]) / tapering.unit
        return (forward / tapering.phase[:, None])[self.on], self.scattering[self.on] @ forward / self.ratio

    def add_rows(self, stage: Stage) -> None:
        forward, back = stage.basis.once(self._waves)
        if not self.is_positive:
            forward = forward * np.exp(-1j * np.angle(forward @ np.append(stage.near, 1)))[:, None]
        waves = np.stack([forward.real, back.real, back.imag], axis=1)
        stage.row_cones(stage.free(waves[..., :-1]), waves[..., -1])

    def strain(self, reading: Reading) -> tuple[float, str]:
        levels = reading.brief.array.rating.reflections_db(reading.weights)
        port = np.nanargmax(levels)
        detail = f"element {port} reflects {levels[port]:.2f} dB, against {self.level_db:g}"
        return 10 ** (levels[port] / 20) / self.ratio - 1, detail

    def is_kept_by(self, action: Action) -> bool:
        phase = action.tapering.phase
        return action.keeps_matrix(self.scattering * np.outer(phase.conj(), phase))

    def require_reachable(self, tapering: Tapering) -> None:
        if self.on.sum() <= _MOST_FOR_A_TEST:
            least = np.linalg.svd(self.scattering[np.ix_(self.on, self.on)], compute_uv=False)[-1]
            if least > self.ratio:
                raise InputError(
                    f"active_reflection_db={self.level_db:g} is out of reach: whatever drives these ports, one "
                    f"reflects {decibels(least):.2f} dB or more. Raise it, or match the elements."
                )

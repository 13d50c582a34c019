"""The most gain under masks."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis.brief import Brief, numbered
from ..analysis.power import isotropic_covariance
from ..arrays.array import Array
from ..arrays.model import ArrayModel
from ..convex.optimum import in_time, refiner_for
from ..convex.problem import Problem
from ..errors import InputError
from ..regions.directions import Beam
from ..requirements.limits import Limits
from ..requirements.masks import Masks, as_masks
from ..requirements.settings import Settings
from ..results.design import Design
from ..terms.beam import UnitBeam
from ..terms.objectives import NoisePower, Power
from ..terms.stage import Goal
from .run import running

_ACCURACY = 1e-6  # the optimum is flat, so the weights are known only to the root of this


def max_gain(
    array: Array,
    masks: Masks,
    *,
    beam: Beam | None = 0,
    noise: Literal["white", "isotropic"] | ArrayLike = "white",
    scan: float = 0,
    band: tuple[float, float] | None = None,
    limits: Limits | None = None,
    settings: Settings | None = None,
    start: ArrayLike | None = None,
) -> Design:
    """Weights with the least noise power at F(beam) = 1 that meet `masks` everywhere.

    `noise` is "white" (the most efficiency), "isotropic" (the most directivity), or an (n, n) covariance
    R = E[x x^H] of the element signals, whose noise power is w^T R conj(w). Nothing is added to its diagonal.
    `beam`, `scan`, `band` and `start` are as in `minimax`. Raises `InfeasibleError` if no weights meet the masks.
    """
    with running("max_gain", array, limits, settings) as run:
        brief = Brief.of(array.model, beam, numbered(as_masks(masks)), band=band, scan=scan)
        covariance = _covariance(array.model, noise)
        if covariance is not None and brief.scan is not None:
            raise InputError('With scan the noise differs for each beam, so only noise="white" is possible.')
        power = Power() if covariance is None else NoisePower(covariance)
        problem = Problem(brief, replace(run.origin, noise=covariance), run.settings, UnitBeam(), [power], start=start)
        refiner = refiner_for(problem, run.progress)
        outcome = in_time(refiner, Goal(power=1), _ACCURACY)
        return run.finished(refiner.result(outcome), outcome)


def _covariance(array: ArrayModel, noise: ArrayLike) -> np.ndarray | None:
    if isinstance(noise, str):
        return None if checks.choice(noise, "noise", ("white", "isotropic")) == "white" else isotropic_covariance(array)
    matrix = checks.finite(noise, "noise", complex)
    n = len(array)
    if matrix.shape != (n, n):
        raise InputError(f'noise must be "white", "isotropic" or a covariance of shape ({n}, {n}), not {matrix.shape}.')
    size = np.abs(matrix).max()
    if np.abs(matrix - matrix.conj().T).max() > 1e-6 * size:
        raise InputError("noise is not Hermitian, so it is no covariance. Give R = E[x x^H].")
    matrix = (matrix + matrix.conj().T) / 2
    if size == 0 or np.linalg.eigvalsh(matrix)[0] < -1e-12 * n * size:
        raise InputError("noise is zero or not positive semidefinite, so it is no covariance. Give R = E[x x^H].")
    return matrix

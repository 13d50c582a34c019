"""The most gain, or the most EIRP, under masks."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis.brief import Brief, numbered
from ..analysis.power import isotropic_covariance
from ..arrays.array import Array
from ..arrays.model import ArrayModel
from ..convex.full_power import at_full_power
from ..convex.lowest import lowest
from ..convex.optimum import in_time, refiner_for
from ..convex.problem import Problem
from ..convex.refinement import NotFoundError
from ..errors import InputError
from ..regions.directions import Beam
from ..regions.region import Regions
from ..requirements.limits import Limits
from ..requirements.masks import Masks, as_masks
from ..requirements.settings import Settings
from ..results.design import Design
from ..terms.beam import UnitBeam
from ..terms.drive import Drive, PeakDrive, TotalDrive
from ..terms.objectives import NoisePower, Power
from ..terms.stage import Goal
from .bounding import with_upper_bound
from .run import Run, running
from .yielding import Solved, to_yield

_ACCURACY = 1e-6  # the optimum is flat, so the weights are known only to the root of this


def max_gain(
    array: Array,
    masks: Masks,
    *,
    beam: Beam | Regions | None = 0,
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

    With a region as `beam` it is the most gain at the worst point of that. Masks may be in dBi, with
    `reference="gain"`; `bound_db` is then a gain that no weights exceed.
    """
    with running("max_gain", array, limits, settings) as run:
        brief = Brief.of(array.model, beam, numbered(as_masks(masks)), band=band, scan=scan, takes=["coverage", "gain"])
        covariance = _covariance(array.model, noise)
        if brief.absolute:
            if covariance is not None:
                raise InputError('Realised gain refers to the power of the weights, so gain masks need noise="white".')
            return run.finished(*to_yield(run, brief, partial(_least_drive, TotalDrive()), start))
        if covariance is not None and brief.scan is not None:
            raise InputError('With scan the noise differs for each beam, so only noise="white" is possible.')
        return run.finished(*to_yield(run, brief, partial(_least_noise, covariance), start))


def max_eirp(
    array: Array,
    masks: Masks,
    *,
    beam: Beam | Regions = 0,
    band: tuple[float, float] | None = None,
    limits: Limits | None = None,
    settings: Settings | None = None,
    start: ArrayLike | None = None,
) -> Design:
    """Weights with the most EIRP at `beam` that meet `masks` everywhere, on an array that is `rated`.

    A weight of size 1 is an amplifier at full drive, and none is larger. Masks may be in dBW, with
    `reference="eirp"`. `bound_db` is an EIRP that no weights exceed, if the problem is convex. `beam`, `band`
    and `start` are as in `minimax`; over a region it is the most EIRP at the worst point.
    """
    with running("max_eirp", array, limits, settings) as run:
        array.model.rating.require("eirp", "max_eirp")
        brief = Brief.of(array.model, beam, numbered(as_masks(masks)), band=band, takes=["coverage", "eirp"])
        return run.finished(*to_yield(run, brief, partial(_least_drive, PeakDrive()), start))


def _least_noise(covariance: np.ndarray | None, run: Run, brief: Brief, start: ArrayLike | None) -> Solved:
    power = Power() if covariance is None else NoisePower(covariance)
    problem = Problem(brief, replace(run.origin, noise=covariance), run.settings, UnitBeam(), [power], start=start)
    refiner = refiner_for(problem, run.progress)
    outcome = in_time(refiner, Goal(power=1), _ACCURACY)
    return refiner.result(outcome), outcome


def _least_drive(drive: Drive, run: Run, brief: Brief, start: ArrayLike | None) -> Solved:
    problem = Problem(brief, run.origin, run.settings, UnitBeam(), [Power(), drive], start=start)
    refiner = refiner_for(problem, run.progress)
    outcome, bound = lowest(refiner)
    if isinstance(drive, TotalDrive):
        outcome = at_full_power(refiner, outcome)
    result = refiner.result(outcome)
    if outcome.goal.pull and isinstance(drive, TotalDrive) and not result.verdict.met:
        raise NotFoundError.of(
            "The search found no weights that keep under the gain masks: the power has to go somewhere.",
            result,
            "Raise the masks, or leave more directions free.",
        )
    return result if bound is None else with_upper_bound(result, bound, outcome, drive.reference), outcome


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

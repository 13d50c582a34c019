"""Radiated power, as the mean of the total |E|^2 over the sphere."""

from __future__ import annotations

import math

import numpy as np

from .. import checks
from ..arrays.model import ArrayModel
from ..arrays.pattern import Pattern, chunks
from ..errors import InputError
from ..regions.directions import Z, frame_about
from ..regions.grids import Axis, grid_size
from ..regions.pieces import TURN
from ..regions.shapes import Box
from ..search.search import resolution_of


def _quadrature(array: ArrayModel) -> tuple[np.ndarray, np.ndarray]:
    """Directions, and shares that add up to 1. Panels break at the horizon, where patterns often do."""
    resolution = resolution_of(array)
    turns = array.gains.turns
    facing = Z if turns is None else turns[0, :, 2]
    long_line = array.outline.kind == "line" and resolution.lobe < 0.02
    axis = array.outline.axis if long_line else facing

    def gauss(stop: float, lobe: float, least: int) -> tuple[np.ndarray, np.ndarray]:
        panels = 2 * max(least, math.ceil(stop / lobe / 12))  # 16 nodes integrate six lobes
        nodes, weights = np.polynomial.legendre.leggauss(16)
        points = (np.arange(panels)[:, None] + (nodes + 1) / 2) * (stop / panels)
        return points.ravel(), np.tile(weights, panels)

    theta, theta_share = gauss(math.pi, resolution.lobe, 4)
    phi, phi_share = gauss(TURN, resolution.lobe_about(axis, 1), 6)
    grid_size(Axis(theta), Axis(phi))
    box = Box((0, math.pi), (0, TURN), frame_about(axis, np.cross(axis, facing)))
    shares = np.outer(theta_share * np.sin(theta), phi_share).ravel()
    return box.chart(theta[:, None], phi).reshape(-1, 3), shares / shares.sum()


def _has_whole_sphere(array: ArrayModel) -> bool:
    return array.element is None or array.element.coverage is None


def mean_power(array: ArrayModel, weights: np.ndarray) -> float:
    """NaN where the data do not cover the sphere."""
    if not _has_whole_sphere(array):
        return math.nan
    # The closed form cancels for superdirective weights; the integral does not.
    if array.element is None and (power := array.aperture.mean_power(weights)) > 1e-7 * np.vdot(weights, weights).real:
        return power
    directions, shares = _quadrature(array)
    pattern = Pattern(array, weights)
    power = 0.0
    for part in chunks(len(shares), array.gains.kinds):
        factors = pattern.by_kind(array.phasing.waves(directions[part], None))
        field = np.einsum("mk,mkc->mc", factors, pattern.array.gains.whole(directions[part]))
        power += float(shares[part] @ (np.abs(field) ** 2).sum(1))
    return power


def isotropic_covariance(array: ArrayModel) -> np.ndarray:
    """R (n, n) of noise that comes evenly from all directions, so that w^T R conj(w) is `mean_power`."""
    checks.fits(2 * len(array) ** 2, "Isotropic noise", 'Use noise="white".')
    if not _has_whole_sphere(array):
        raise InputError('Isotropic noise needs element data over the whole sphere. Use noise="white".')
    positions = array.aperture.positions
    if array.element is None:
        from scipy.spatial.distance import cdist

        return np.sinc(2 * cdist(positions, positions)).astype(complex)
    directions, shares = _quadrature(array)
    covariance = np.zeros((len(array), len(array)), complex)
    for part in chunks(len(shares), len(array)):
        phases = np.exp(2j * math.pi * directions[part] @ positions.T) * np.sqrt(shares[part])[:, None]
        for gains in np.moveaxis(array.gains.whole(directions[part]), -1, 0):
            signals = phases * gains[:, array.gains.kind]
            covariance += signals.T @ signals.conj()
    return covariance

"""Response control in closed form, after Zhang. Weights here are excitations: the conjugates of the paper's."""

from __future__ import annotations

import numpy as np

from ..arrays.model import ArrayModel
from ..arrays.pattern import responses
from ..regions.directions import frame_about
from ..regions.domain import Domain


def one_point_steps(weights: np.ndarray, beam: np.ndarray, rows: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """For each row a, the smallest mu with which weights + conj(mu a) reaches the level, a field ratio.

    The steps that reach it form a circle; this is its point nearest zero. The symbols are the paper's.
    """
    p = (rows @ weights).conj()
    q = np.conj(beam @ weights)
    rho = levels**2
    s, t = np.einsum("ij,ij->i", rows.conj(), rows).real, rows @ beam.conj()
    b, c = s * p - rho * t.conj() * q, np.abs(p) ** 2 - rho * abs(q) ** 2
    # With b = 0 the circle is centred on zero, and any phase is as good as another.
    return -np.exp(1j * np.angle(b)) * c / (np.abs(b) + levels * np.abs(s * q - t * p) + 1e-300)


def wanted_fields(weights: np.ndarray, beam: np.ndarray, rows: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """F / F(beam) at each row after its own one-point step: equations (5) to (7)."""
    mu = one_point_steps(weights, beam, rows, levels).conj()
    fields = rows @ weights + mu * np.einsum("ij,ij->i", rows.conj(), rows)
    return levels * np.exp(1j * (np.angle(fields) - np.angle(beam @ weights + mu * (rows.conj() @ beam))))


def axis_rows(array: ArrayModel, domain: Domain) -> np.ndarray:
    """Rows d with Re(d w) = 0 where |F| is level at the beam: along a line's cut, or in two directions."""
    beam = domain.beam
    step = 1e-5
    tangents = frame_about(beam, domain.axis, domain.side)[: 1 if domain.kind == "line" else 2]
    gains = array.gains(np.cos(step) * beam + np.sin(step) * np.vstack([tangents, -tangents]))
    slopes = ((gains[: len(tangents)] - gains[len(tangents) :]) / (2 * step))[:, array.gains.kind]
    phases = np.exp(2j * np.pi * (array.positions @ beam) / array.wavelength)
    response = responses(array, beam[None])
    rows = slopes * phases + response * 2j * np.pi * (tangents @ array.aperture.positions.T)
    # A slope that F(beam) = 1 already fixes, as across the plane of a ring, is no constraint.
    free = rows - (rows @ response.conj().T) / np.vdot(response, response) * response
    return rows[np.linalg.norm(free, axis=1) > 1e-7 * np.linalg.norm(response)]


def real_system(rows: np.ndarray, fields: np.ndarray, level_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """rows w = fields and Re(level_rows w) = 0 in the unknowns [Re w, Im w], each row of unit length: (26)."""
    stacked = np.vstack([rows, -1j * rows, level_rows])
    values = np.concatenate([fields.real, fields.imag, np.zeros(len(level_rows))])
    lengths = np.linalg.norm(stacked, axis=1) + 1e-300
    return np.hstack([stacked.real, -stacked.imag]) / lengths[:, None], values / lengths


def nearest_solution(matrix: np.ndarray, values: np.ndarray, anchor: np.ndarray, cutoff: float) -> np.ndarray:
    """The solution of the real system nearest the anchor, by a pivoted QR factorisation: (13) and (28)."""
    from scipy.linalg import lstsq

    x = np.concatenate([anchor.real, anchor.imag])
    x = x + lstsq(matrix, values - matrix @ x, cond=cutoff, lapack_driver="gelsy", check_finite=False)[0]
    return x[: len(anchor)] + 1j * x[len(anchor) :]


def damped_change(rows: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The map from changes in rows x to a small real x with held x = 0. Rows that crowd are met in the mean."""
    rows = rows - (rows @ held.T) @ np.linalg.solve(held @ held.T + 1e-300 * np.eye(len(held)), held)
    damping = 0.05 * np.einsum("ij,ij->i", rows, rows).max() + 1e-300
    if len(rows) < rows.shape[1]:
        return rows.T @ np.linalg.inv(rows @ rows.T + damping * np.eye(len(rows)))
    return np.linalg.inv(rows.T @ rows + damping * np.eye(rows.shape[1])) @ rows.T

"""Angles in degrees outside, unit vectors of shape (..., 3) inside."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..kernels.threads import spread

X, Y, Z = np.eye(3)
Beam = float | Sequence[float] | np.ndarray  # one signed theta, or (theta, phi), in degrees


def unit_vectors(theta: ArrayLike, phi: ArrayLike) -> np.ndarray:
    """Unit vectors for angles in degrees. At a pole they keep a trace of phi, which a polarisation needs."""
    theta, phi = np.asarray(theta), np.asarray(phi)
    vectors = np.empty((*np.broadcast_shapes(theta.shape, phi.shape), 3))
    if vectors.size < 100_000 or theta.shape != phi.shape:
        _fill(vectors, theta, phi)
    else:  # on a large lattice these sines take as long as the sum
        spread(lambda a, b: _fill(vectors[a:b], theta[a:b], phi[a:b]), len(theta), 100 * theta.size)
    return vectors


def _fill(vectors: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> None:
    theta, phi = np.radians(theta), np.radians(phi)
    sine = np.sin(theta) + 1e-100
    np.multiply(sine, np.cos(phi), out=vectors[..., 0])
    np.multiply(sine, np.sin(phi), out=vectors[..., 1])
    np.cos(theta, out=vectors[..., 2])


def angles(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """theta in 0..180 and phi in -180..180."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x))


def spherical_basis(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unit vectors along theta and along phi."""
    theta, phi = angles(vectors)
    return unit_vectors(theta + 90, phi), unit_vectors(90, phi + 90)


def separation(vectors: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The angle between directions, in radians; accurate also when it is small."""
    chord = np.sqrt(((vectors - other) ** 2).sum(-1))
    return 2 * np.arctan2(chord, np.sqrt(((vectors + other) ** 2).sum(-1)))


def across(axis: np.ndarray, *preferred: np.ndarray) -> np.ndarray:
    """The unit vector at right angles to `axis` nearest the first of `preferred` that leaves no choice."""
    rests = (wish - (wish @ axis) * axis for wish in (*preferred, X, Y))
    rest = next(rest for rest in rests if rest @ rest > 1e-14)
    rest = rest - (rest @ axis) * axis
    return rest / math.sqrt(rest @ rest)


def frame_about(axis: np.ndarray, *preferred: np.ndarray) -> np.ndarray:
    """Rows x, y, z of a right-handed frame whose z is `axis`."""
    x = across(axis, *preferred)
    return np.array([x, axis[[1, 2, 0]] * x[[2, 0, 1]] - axis[[2, 0, 1]] * x[[1, 2, 0]], axis])


def angle_arrays(theta: Any, phi: Any) -> tuple[np.ndarray, np.ndarray]:
    """Checked angles, broadcast against each other."""
    theta, phi = checks.finite(theta, "theta"), checks.finite(phi, "phi")
    try:
        shape = np.broadcast_shapes(theta.shape, phi.shape)
    except ValueError:
        raise InputError(f"theta of shape {theta.shape} and phi of shape {phi.shape} do not broadcast.") from None
    if math.prod(shape) > checks.MAX_DIRECTIONS:
        raise InputError(
            f"{math.prod(shape):,} directions are over the limit of {checks.MAX_DIRECTIONS:,}; ask in parts."
        )
    return np.broadcast_to(theta, shape), np.broadcast_to(phi, shape)


def beam_angles(beam: Any) -> tuple[float, float]:
    """(theta, phi) from a pair or from one signed theta."""
    if beam is None or isinstance(beam, str):
        raise InputError(f"beam must be (theta, phi) or one signed theta, in degrees, not {beam!r}.")
    if hasattr(beam, "shapes"):
        raise InputError(f"Here beam must be one direction, (theta, phi) in degrees, not the region {beam!r}.")
    values = checks.finite(beam, "beam")
    theta, phi = (float(values), 0.0) if values.ndim == 0 else checks.pair(beam, "beam")
    return checks.number(theta, "beam's theta", -180, 180), phi


def describe(theta: float, phi: float) -> str:
    return f"(theta {round(theta, 2) + 0:.2f}, phi {round(phi, 2) + 0:.2f})"


def from_azel(azimuth: ArrayLike, elevation: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """(theta, phi) in degrees: azimuth is phi, and elevation is 90 - theta. The arguments broadcast."""
    theta, phi = angle_arrays(checks.finite(elevation, "elevation"), checks.finite(azimuth, "azimuth"))
    return 90 - theta, phi + 0


def from_uv(u: ArrayLike, v: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """(theta, phi) in degrees, on the +z side, for u = sin(theta) cos(phi) and v = sin(theta) sin(phi)."""
    x, y = angle_arrays(checks.finite(u, "u"), checks.finite(v, "v"))
    sine = np.hypot(x, y)
    if (sine > 1 + 1e-12).any():
        raise InputError(f"(u, v) must lie within the unit circle, but reaches {sine.max():g} from its centre.")
    return np.degrees(np.arcsin(np.minimum(sine, 1))), np.degrees(np.arctan2(y, x))

"""Find where a sampled pattern radiates from, by the slope of its phase."""

from __future__ import annotations

import numpy as np

PAIRS = 2000  # neighbouring samples used along each angle


def phase_centres(directions: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each port, the point c in wavelengths for which values * exp(-j 2 pi c . r) is smoothest.

    `directions` has shape (ntheta, nphi, 3) and `values` (ntheta, nphi, ports, components).
    """
    index = np.arange(directions.shape[0] * directions.shape[1]).reshape(directions.shape[:2])
    rng = np.random.default_rng(0)  # a fixed scatter, as a stride could keep to a few cuts
    down, around = (rng.permutation(part.ravel())[:PAIRS] for part in (index[:-1], index[:, :-1]))
    a, b = np.r_[down, around], np.r_[down + directions.shape[1], around + 1]
    if not len(a):
        return np.zeros((values.shape[2], 3))
    points = directions.reshape(-1, 3)
    samples = values.reshape(-1, *values.shape[2:])
    chords = 2 * np.pi * (points[b] - points[a])
    products = np.einsum("ipc,ipc->pi", samples[a].conj(), samples[b])

    # Far from the origin the phase wraps between samples. It does so last round the poles, where the
    # chords are short, so those give a start from which the longer ones can be unwrapped.
    ring = np.arange(len(a)) >= len(down)
    sine = np.linalg.norm(np.cross(points[a], directions[0].mean(axis=0)), axis=1)
    polar = sine <= 0.3 * sine.max()
    everything = np.ones(len(a), bool)
    schedules: list[list[np.ndarray]] = [[], [everything], [ring & polar, ring, ring | polar, everything]]
    centres = []
    for product in products:
        fits = [_fit(chords, product, stages) for stages in schedules]
        coherence = np.array([(product * np.exp(-1j * (chords @ fit))).real.sum() for fit in fits])
        centres.append(fits[np.argmax(coherence >= coherence.max() - 1e-13 * np.abs(product).sum())])
    return np.array(centres)


def resolved(directions: np.ndarray) -> np.ndarray:
    """The projection (3, 3) onto the offsets that these directions show; a cut is blind across its plane."""
    points = directions.reshape(-1, 3) - directions.mean(axis=(0, 1))
    spreads, axes = np.linalg.eigh(points.T @ points)
    axes = axes[:, spreads > 0.01 * spreads[-1]]
    return axes @ axes.T


def _fit(chords: np.ndarray, product: np.ndarray, stages: list[np.ndarray]) -> np.ndarray:
    """Least squares on the wrapped phase steps of each stage, weighted by the field's strength."""
    centre = np.zeros(3)
    for stage in [*stages, None, None] if stages else []:
        steps = np.angle(product * np.exp(-1j * (chords @ centre)))
        # The last rounds take the sine, to which the half-turn at a null adds nothing.
        weights, steps = (np.abs(product), np.sin(steps)) if stage is None else (np.abs(product) * stage, steps)
        weighted = chords.T * weights
        centre = centre + np.linalg.lstsq(weighted @ chords, weighted @ steps, rcond=1e-6)[0]
    return centre

"""The inner steps of the peak search: crests of a grid, and Newton steps within a box."""

from __future__ import annotations

import math

import numpy as np

from .jit import kernel


@kernel
def crests(
    values: np.ndarray,
    places: np.ndarray,
    neighbours: np.ndarray,
    count: np.ndarray,
    shift: np.ndarray,
    top: np.ndarray,
) -> None:
    """Along how many axes each place of a flattened grid is a maximum, and where parabolas put its top.

    neighbours[i, axis] holds the indices before and after place i, with -1 beyond a closed end.
    """
    for i in range(len(places)):
        value = values[places[i]]
        count[i] = 0
        top[i] = value
        for axis in range(neighbours.shape[1]):
            before, after = neighbours[i, axis, 0], neighbours[i, axis, 1]
            shift[i, axis] = 0.0
            if (before < 0 or value > values[before]) and (after < 0 or value >= values[after]):
                count[i] += 1
                if before >= 0 and after >= 0:
                    drop, rise = value - values[before], value - values[after]
                    shift[i, axis] = (drop - rise) / (2 * (drop + rise))
                    top[i] += shift[i, axis] * (drop - rise) / 4


@kernel
def newton_steps(
    model: np.ndarray,
    below: np.ndarray,
    above: np.ndarray,
    radius: np.ndarray,
    step: np.ndarray,
    gain: np.ndarray,
    work: np.ndarray,
) -> None:
    """Damped Newton steps uphill, within a radius and with below <= step <= above.

    A row of `model` is a value, a gradient and a flattened Hessian, in d dimensions. `work` is (d + 1, d).
    """
    size = step.shape[1]
    for i in range(len(model)):
        slope = 0.0
        scale = 1e-300
        for j in range(size):
            g = model[i, 1 + j]
            is_held = (g >= 0 and above[i, j] < 1e-9) or (g <= 0 and below[i, j] > -1e-9)
            work[size, j] = 0.0 if is_held else 1.0
            slope += work[size, j] * g * g
            scale += abs(model[i, 1 + size + j * size + j])
        damping = 1e-9 * scale
        jump = math.sqrt(slope) / radius[i] / 16 + 1e-6 * scale
        for _ in range(60):
            for j in range(size):
                step[i, j] = work[size, j] * model[i, 1 + j]
                for k in range(size):
                    work[j, k] = -work[size, j] * work[size, k] * model[i, 1 + size + j * size + k]
                work[j, j] += damping
            is_concave = True
            length = 0.0
            for j in range(size):  # Gauss-Jordan elimination, whose pivots show whether the model is concave
                is_concave = is_concave and work[j, j] > 0
                for k in range(size):
                    ratio = 0.0 if k == j else work[k, j] / work[j, j]
                    step[i, k] -= ratio * step[i, j]
                    for column in range(size):
                        work[k, column] -= ratio * work[j, column]
            gain[i] = 0.0
            for j in range(size):
                step[i, j] /= work[j, j]
                length += step[i, j] * step[i, j]
                gain[i] += step[i, j] * (model[i, 1 + j] + damping * step[i, j]) / 2
            if is_concave and length <= radius[i] * radius[i]:
                break
            damping = 2 * damping + jump

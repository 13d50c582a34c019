"""B-splines of degree up to three: their basis, and many surfaces on one grid."""

from __future__ import annotations

import math

import numpy as np

from .jit import kernel


@kernel
def basis(knots: np.ndarray, degree: int, x: np.ndarray, derivative: int) -> tuple[np.ndarray, np.ndarray]:
    """For each x, the index of the first B-spline that is not zero there and the values of this derivative from it on.

    Beyond the knots the outermost polynomial piece continues.
    """
    first = np.empty(len(x), np.int64)
    values = np.empty((len(x), degree + 1))
    for i in range(len(x)):
        piece = degree
        end = len(knots) - degree - 1
        while end - piece > 1:
            middle = (piece + end) // 2
            if knots[middle] <= x[i]:
                piece = middle
            else:
                end = middle
        first[i] = piece - degree
        values[i, 0] = 1.0 if derivative <= degree else 0.0
        for order in range(1, degree + 1):  # the recurrence of Cox and de Boor
            carried = 0.0
            for j in range(order):
                left, right = knots[piece + j + 1 - order], knots[piece + j + 1]
                share = values[i, j] / (right - left)
                is_slope = order > degree - derivative
                values[i, j] = carried + (-order if is_slope else right - x[i]) * share
                carried = (order if is_slope else x[i] - left) * share
            values[i, order] = carried
    return first, values


@kernel
def surfaces(
    coefficients: np.ndarray,
    rows: np.ndarray,
    row_weights: np.ndarray,
    columns: np.ndarray,
    column_weights: np.ndarray,
    cycles: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` with each port's spline times exp(j 2 pi cycles), for `cycles` of shape (m, ports).

    The last axis of `coefficients` and `out` runs over ports, then components, then re and im.
    Column indices wrap round.
    """
    size = out.shape[1]
    ports = cycles.shape[1]
    width = size // ports
    for i in range(len(out)):
        total = out[i]
        for k in range(size):
            total[k] = 0.0
        for b in range(column_weights.shape[1]):
            column = (columns[i] + b) % coefficients.shape[1]
            for a in range(row_weights.shape[1]):
                weight = row_weights[i, a] * column_weights[i, b]
                source = coefficients[rows[i] + a, column]
                for k in range(size):
                    total[k] += weight * source[k]
        for port in range(ports):
            phase = 2 * math.pi * cycles[i, port]
            cosine, sine = math.cos(phase), math.sin(phase)
            for k in range(port * width, (port + 1) * width, 2):
                re, im = total[k], total[k + 1]
                total[k] = re * cosine - im * sine
                total[k + 1] = re * sine + im * cosine


@kernel
def window_maxima(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """out[i] is the largest of values (rows, columns, width) in window i, and must come filled with the least.

    `rows` and `columns` are (2, m): each window's first index and its length. Indices wrap round.
    """
    for i in range(len(out)):
        most = out[i]
        for row in range(rows[0, i], rows[0, i] + rows[1, i]):
            for column in range(columns[0, i], columns[0, i] + columns[1, i]):
                source = values[row % values.shape[0], column % values.shape[1]]
                for k in range(len(most)):
                    most[k] = source[k] if source[k] > most[k] else most[k]

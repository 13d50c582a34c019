"""Sums of exp(+j 2 pi k . p). Every inner loop runs over a block of directions, so that it vectorises.

The kernels that share `_phasor` stay in this file, because Numba's cache ignores edits to other files.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .jit import kernel, part

BLOCK = 128


def _economised(taylor: list[float], terms: int) -> tuple[float, ...]:
    """A shorter series in q that is as good over 0..1/4, by dropping Chebyshev terms."""
    series = Polynomial(taylor).convert(domain=[0, 0.25], kind=Chebyshev).truncate(terms)
    return tuple(series.convert(domain=[-1, 1], kind=Polynomial).coef.real.tolist())


# sin(a) / t and 2 cos(a) for a = pi t / 2, a quarter of the angle, as series in q = t^2.
_SINE = _economised([(-1) ** i * (math.pi / 2) ** (2 * i + 1) / math.factorial(2 * i + 1) for i in range(10)], 6)
_COSINE = _economised([2 * (-1) ** i * (math.pi / 2) ** (2 * i) / math.factorial(2 * i) for i in range(10)], 7)


@part
def _phasor(turns: float) -> tuple[float, float]:
    """cos and sin of 2 pi turns, to 2e-14. The library's functions would stop the loop from vectorising."""
    t = turns - np.rint(turns)
    q = t * t
    a = _SINE
    b = _COSINE
    s = t * (a[0] + q * (a[1] + q * (a[2] + q * (a[3] + q * (a[4] + q * a[5])))))
    c = b[0] + q * (b[1] + q * (b[2] + q * (b[3] + q * (b[4] + q * (b[5] + q * b[6])))))
    s, c = s * c, c * c - 2
    return 1 - 2 * s * s, s * c


@kernel
def phase_sums(
    k: np.ndarray,
    positions: np.ndarray,
    first: np.ndarray,
    columns: np.ndarray,
    factors: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
    real: np.ndarray,
    imag: np.ndarray,
) -> None:
    """out = exp(j 2 pi k positions^T) S, for a sparse S in compressed rows (first, columns, factors).

    One column of weights gives a field, weights times powers of position give its derivatives, and one
    column for each orbit gives orbit sums. `work` is (5, BLOCK); `real` and `imag` are zeros of (width, BLOCK).
    """
    kx = work[0]
    ky = work[1]
    kz = work[2]
    cos = work[3]
    sin = work[4]
    has_fourth = positions.shape[1] > 3
    for start in range(0, len(k), BLOCK):
        size = BLOCK if start + BLOCK < len(k) else len(k) - start
        for i in range(size):
            kx[i], ky[i], kz[i] = k[start + i, 0], k[start + i, 1], k[start + i, 2]
        for n in range(len(positions)):
            x, y, z = positions[n, 0], positions[n, 1], positions[n, 2]
            if first[n + 1] - first[n] == 1 and not has_fourth:  # the same as below, without the trip through memory
                column = columns[first[n]]
                a = factors[first[n]].real
                b = factors[first[n]].imag
                for i in range(size):
                    c, s = _phasor(kx[i] * x + ky[i] * y + kz[i] * z)
                    real[column, i] = real[column, i] + a * c - b * s
                    imag[column, i] = imag[column, i] + a * s + b * c
                continue
            for i in range(size):
                cos[i] = kx[i] * x + ky[i] * y + kz[i] * z
            for i in range(size if has_fourth else 0):
                cos[i] = cos[i] + k[start + i, 3] * positions[n, 3]
            for i in range(size):
                cos[i], sin[i] = _phasor(cos[i])
            for entry in range(first[n], first[n + 1]):
                column = columns[entry]
                a = factors[entry].real
                b = factors[entry].imag
                for i in range(size):
                    real[column, i] = real[column, i] + a * cos[i] - b * sin[i]
                    imag[column, i] = imag[column, i] + a * sin[i] + b * cos[i]
        for column in range(len(real)):
            for i in range(size):
                out[start + i, column] = complex(real[column, i], imag[column, i])
                real[column, i] = imag[column, i] = 0.0


@kernel
def waves(k: np.ndarray, distances: np.ndarray, out: np.ndarray) -> None:
    """Rows 2 a and 2 a + 1 of out are the cosine and the sine of 2 pi k distances[a]."""
    for a in range(len(distances)):
        distance = distances[a]
        for i in range(len(k)):
            out[2 * a, i], out[2 * a + 1, i] = _phasor(k[i] * distance)


@kernel
def sinc_sums(start: int, stop: int, xyz: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """out[n] = sum over m of weights[m] sinc(2 |p_n - p_m|), for n in start..stop; xyz is (3, n)."""
    real, imag = np.zeros(stop - start), np.zeros(stop - start)
    xs, ys, zs = xyz[0, start:stop], xyz[1, start:stop], xyz[2, start:stop]
    for m in range(xyz.shape[1]):
        x = xyz[0, m]
        y = xyz[1, m]
        z = xyz[2, m]
        a = weights[m].real
        b = weights[m].imag
        for i in range(stop - start):
            distance = math.sqrt((xs[i] - x) ** 2 + (ys[i] - y) ** 2 + (zs[i] - z) ** 2 + 1e-60)
            sinc = _phasor(distance)[1] / (2 * math.pi * distance)
            real[i] += a * sinc
            imag[i] += b * sinc
    for i in range(stop - start):
        out[start + i] = complex(real[i], imag[i])

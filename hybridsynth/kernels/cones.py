"""The algebra of second-order cones. Cone i holds entries start[i]..start[i + 1], its head first.

A cone of one entry is a linear row. The Nesterov-Todd scaling W of a cone is given by a vector w and a
number eta, with W^-2 = (2 Jw (Jw)^T - J) / eta^2 and J = diag(1, -1, ..., -1).
"""

from __future__ import annotations

import math

import numpy as np

from .jit import kernel, part


@kernel
def gather(
    values: np.ndarray, source: np.ndarray, gain: np.ndarray, lead: np.ndarray, y: np.ndarray, out: np.ndarray
) -> None:
    """out = gain * values[source] + lead y."""
    for e in range(len(out)):
        total = gain[e] * values[source[e]] if source[e] >= 0 else 0.0
        for j in range(len(y)):
            total += lead[e, j] * y[j]
        out[e] = total


@kernel
def scatter(
    z: np.ndarray, source: np.ndarray, gain: np.ndarray, lead: np.ndarray, values: np.ndarray, y: np.ndarray
) -> None:
    """Add the transpose of `gather`, applied to z, to values and y."""
    for e in range(len(z)):
        if source[e] >= 0:
            values[source[e]] += gain[e] * z[e]
        for j in range(len(y)):
            y[j] += lead[e, j] * z[e]


@part
def _square(value: float) -> float:
    return value * value  # which compiles much faster than a power


@part
def _tail_dot(a: np.ndarray, b: np.ndarray, head: int, stop: int) -> float:
    total = 0.0
    for e in range(head + 1, stop):
        total += a[e] * b[e]
    return total


@kernel
def scaling(s: np.ndarray, z: np.ndarray, start: np.ndarray, w: np.ndarray, eta: np.ndarray) -> None:
    for i in range(len(eta)):
        head, stop = start[i], start[i + 1]
        s_tail, z_tail = math.sqrt(_tail_dot(s, s, head, stop)), math.sqrt(_tail_dot(z, z, head, stop))
        s_size = math.sqrt((s[head] - s_tail) * (s[head] + s_tail))
        z_size = math.sqrt((z[head] - z_tail) * (z[head] + z_tail))
        gamma = math.sqrt(2 + 2 * (s[head] * z[head] + _tail_dot(s, z, head, stop)) / (s_size * z_size))
        for e in range(head + 1, stop):
            w[e] = (s[e] / s_size - z[e] / z_size) / gamma
        w[head] = math.sqrt(1 + _tail_dot(w, w, head, stop))
        eta[i] = math.sqrt(s_size / z_size)


@part
def _scale(u: np.ndarray, w: np.ndarray, eta: float, sign: float, head: int, stop: int, out: np.ndarray) -> None:
    """out = W u for sign = 1, and W^-1 u for sign = -1."""
    factor = eta if sign > 0 else 1 / eta
    along = sign * _tail_dot(w, u, head, stop)
    first = u[head]
    for e in range(head + 1, stop):
        out[e] = factor * (u[e] + sign * w[e] * (first + along / (1 + w[head])))
    out[head] = factor * (w[head] * first + along)


@kernel
def corrector(
    z: np.ndarray,
    ds: np.ndarray,
    dz: np.ndarray,
    centre: float,
    w: np.ndarray,
    eta: np.ndarray,
    start: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    lam: np.ndarray,
    out: np.ndarray,
) -> None:
    """Mehrotra's aim for dz + W^-2 ds: W^-1 (lambda \\ (centre e - W^-1 ds o W dz)) - z, with lambda = W z.

    a, b and lam are room to work in.
    """
    for i in range(len(eta)):
        head, stop = start[i], start[i + 1]
        _scale(ds, w, eta[i], -1.0, head, stop, a)
        _scale(dz, w, eta[i], 1.0, head, stop, b)
        _scale(z, w, eta[i], 1.0, head, stop, lam)
        first = centre - a[head] * b[head] - _tail_dot(a, b, head, stop)
        for e in range(head + 1, stop):
            a[e] = -a[head] * b[e] - b[head] * a[e]
        a[head] = (lam[head] * first - _tail_dot(lam, a, head, stop)) / (
            _square(lam[head]) - _tail_dot(lam, lam, head, stop)
        )
        for e in range(head + 1, stop):
            a[e] = (a[e] - a[head] * lam[e]) / lam[head]
        _scale(a, w, eta[i], -1.0, head, stop, out)
        for e in range(head, stop):
            out[e] -= z[e]


@kernel
def dual_step(
    aim: np.ndarray,
    ds: np.ndarray,
    w: np.ndarray,
    eta: np.ndarray,
    start: np.ndarray,
    price: np.ndarray,
    dz: np.ndarray,
) -> None:
    """dz = aim - W^-2 ds. The head of a priced cone is free: its ds is set here, so that its dz is 0."""
    for i in range(len(eta)):
        head = start[i]
        stop = start[i + 1]
        weight = 1 / _square(eta[i])
        along = _tail_dot(w, ds, head, stop)
        if price[i] > 0:
            ds[head] = (aim[head] / weight + 2 * w[head] * along) / (2 * _square(w[head]) - 1)
        twice = 2 * (w[head] * ds[head] - along)
        dz[head] = 0.0 if price[i] > 0 else aim[head] - weight * (twice * w[head] - ds[head])
        for e in range(head + 1, stop):
            dz[e] = aim[e] - weight * (ds[e] - twice * w[e])


@kernel
def longest_step(u: np.ndarray, du: np.ndarray, start: np.ndarray) -> float:
    """The largest a for which u + a du stays in the cones."""
    fastest = 1e-30
    for i in range(len(start) - 1):
        head, stop = start[i], start[i + 1]
        tail = math.sqrt(_tail_dot(u, u, head, stop))
        size = math.sqrt((u[head] - tail) * (u[head] + tail))
        # In the frame where u is the cone's axis, the step has this head and this tail.
        along = (u[head] * du[head] - _tail_dot(u, du, head, stop)) / size
        across = 0.0
        for e in range(head + 1, stop):
            across += _square(du[e] - u[e] * (along + du[head]) / (u[head] + size))
        rate = (math.sqrt(across) - along) / size
        fastest = rate if rate > fastest else fastest
    return 1 / fastest


@kernel
def weigh_rows(
    rows: np.ndarray,
    source: np.ndarray,
    gain: np.ndarray,
    w: np.ndarray,
    eta: np.ndarray,
    start: np.ndarray,
    price: np.ndarray,
    out: np.ndarray,
    diagonal: np.ndarray,
    beside: np.ndarray,
    mixed: np.ndarray,
) -> None:
    """Write the cones' part of the normal matrix as out^T out, plus a tridiagonal that is added in place.

    On a tail, W^-2 is (I + kappa w w^T) / eta^2. A small cone on the unknowns themselves joins the
    tridiagonal; a large one puts its w w^T in a row of `out` after those of `rows`. A head has a row only if
    its tail has rows too.
    `mixed` is room to work in.
    """
    n = rows.shape[1]
    spare = len(rows) - 1
    for i in range(len(eta)):
        head, stop = start[i], start[i + 1]
        first = head + (stop - head > 1)
        square = _tail_dot(w, w, head, stop)
        kappa = 0.0 if first == head else -2 / (1 + 2 * square) if price[i] > 0 else 2.0
        if source[first] < n:
            weight = 1 / _square(eta[i])
            large = stop - first > 2 and source[first + 2] >= 0
            spare += large
            for e in range(first, stop):
                if source[e] >= 0 and large:
                    diagonal[source[e]] += weight * _square(gain[e])
                    out[spare, source[e]] = math.sqrt(kappa * weight) * gain[e] * w[e]
                elif source[e] >= 0:
                    diagonal[source[e]] += weight * _square(gain[e]) * (1 + kappa * _square(w[e]))
                    if e > first:
                        beside[source[first]] += weight * kappa * gain[e] * w[e] * gain[first] * w[first]
        elif stop - first == 1:
            row = source[first] - n
            factor = gain[first] * math.sqrt(1 + kappa * square) / eta[i]
            for j in range(n):
                out[row, j] = factor * rows[row, j]
        else:
            alpha = kappa / (1 + math.sqrt(1 + kappa * square))  # (I + alpha w w^T)^2 = I + kappa w w^T
            for j in range(n):
                mixed[j] = 0.0
            for e in range(first, stop):
                row = source[e] - n
                factor = gain[e] * w[e]
                for j in range(n):
                    mixed[j] += factor * rows[row, j]
            if source[head] >= 0:  # the whole of W^-1 is [w0, -w^T; -w, I + w w^T / (1 + w0)] / eta
                row = source[head] - n
                alpha = 1.0
                for j in range(n):
                    top = gain[head] * rows[row, j]
                    out[row, j] = (w[head] * top - mixed[j]) / eta[i]
                    mixed[j] = mixed[j] / (1 + w[head]) - top
            for e in range(first, stop):
                row = source[e] - n
                own = gain[e] / eta[i]
                shared = alpha * w[e] / eta[i]
                for j in range(n):
                    out[row, j] = own * rows[row, j] + shared * mixed[j]

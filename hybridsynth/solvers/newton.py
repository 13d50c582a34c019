"""The linear system of one interior-point iteration, by dense normal equations in the smaller dimension."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs, dpotrf, dpotrs

from ..kernels.cones import dual_step, weigh_rows
from ..kernels.threads import in_parts
from .program import Program

_SPLIT_GRAM = 1e8  # multiplications beyond which two threads pay
_LARGE_CONES = 2  # on all the unknowns: a least efficiency, and the power that gain masks refer to


def gram(tall: np.ndarray) -> np.ndarray:
    """tall^T tall. The split depends on the size alone, so the rounding is the same on any number of cores."""
    if tall.size * tall.shape[1] < _SPLIT_GRAM:
        return tall.T @ tall
    first, second = in_parts(lambda start, stop: tall[start:stop].T @ tall[start:stop], len(tall), 2)
    first += second
    return first


def _cholesky(matrix: np.ndarray) -> np.ndarray:
    """The factor of the matrix plus the smallest ridge that allows one. Refinement undoes the ridge."""
    diagonal = matrix.diagonal().copy()
    for ridge in (1e-15, 1e-13, 1e-11, 1e-9):
        matrix.flat[:: len(matrix) + 1] = diagonal * (1 + ridge) + 1e-300
        factor, failed = dpotrf(matrix.T, lower=1, clean=0)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("The normal matrix is not positive definite.")


class NewtonSystem:
    """[P + M^T W^-2 M, E^T; E, 0]. Its block H for the amplitudes is factored; the rest is a thin border."""

    def __init__(self, program: Program) -> None:
        self.program = program
        n = program.n
        scalars = program.lead.shape[1]
        equalities = program.equalities
        self.weighted = np.zeros((len(program.rows) + _LARGE_CONES, n))
        self.by_rows = program.curvature.ndim == 1 and len(self.weighted) < 0.8 * n and n > 64
        # Single precision halves the cost of a large matrix, and refinement makes up for it while it can.
        if not self.by_rows and self.weighted.size * n > _SPLIT_GRAM:
            self.weighted = self.weighted.astype(np.float32)
        self.border = np.zeros((scalars + len(equalities), n))
        self.border[scalars:] = equalities[:, :n]
        self.corner = np.zeros((len(self.border), len(self.border)))
        self.corner[scalars:, :scalars] = equalities[:, n:]
        self.corner[:scalars, scalars:] = equalities[:, n:].T
        self.leads = program.lead.T.copy()
        self.nothing = np.zeros(len(program.source))

    def sharpen(self) -> None:
        """Work in double precision from now on."""
        if self.weighted.dtype != float:
            self.weighted = np.zeros(self.weighted.shape)

    def factor(self, w: np.ndarray, eta: np.ndarray) -> None:
        try:
            self._factor(w, eta)
        except np.linalg.LinAlgError:
            if self.weighted.dtype == float:
                raise
            self.sharpen()
            self._factor(w, eta)

    def _factor(self, w: np.ndarray, eta: np.ndarray) -> None:
        program = self.program
        n = self.program.n
        diagonal = program.curvature.copy() if program.curvature.ndim == 1 else np.zeros(n)
        beside = np.zeros(n)
        cones = (w, eta, program.start, program.price)
        self.weighted[-_LARGE_CONES:] = 0
        weigh_rows(program.rows, program.source, program.gain, *cones, self.weighted, diagonal, beside, np.empty(n))
        if self.by_rows:
            self._factor_by_rows(diagonal, beside)
        else:
            matrix = gram(self.weighted).astype(float, copy=False)
            matrix.flat[:: n + 1] += diagonal
            matrix.flat[1 :: n + 1] += beside[:-1]
            self.cholesky = _cholesky(matrix if program.curvature.ndim == 1 else matrix + program.curvature)
        pushed = np.empty(len(w))
        for j, lead in enumerate(self.leads):
            dual_step(self.nothing, lead.copy(), *cones, pushed)
            column = -program.transpose(pushed)
            self.border[j] = column[:n]
            self.corner[j, : len(self.leads)] = column[n:]
        if len(self.border):
            self.reach = self._solve_block(self.border.T)
            self.schur = dgetrf(self.corner - self.border @ self.reach)[:2]

    def _factor_by_rows(self, diagonal: np.ndarray, beside: np.ndarray) -> None:
        """H = L (I + C^T C) L^T, where L L^T is the tridiagonal, whose blocks are 1 x 1 or 2 x 2."""
        # Woodbury's formula cancels where the rows outweigh the diagonal by the machine's precision.
        diagonal += 1e-13 * np.einsum("ij,ij->j", self.weighted[::4], self.weighted[::4]).max() + 1e-300
        self.pairs = np.flatnonzero(beside)
        self.slope = beside[self.pairs] / diagonal[self.pairs]
        rest = diagonal[self.pairs + 1]
        diagonal[self.pairs + 1] = np.maximum(rest - self.slope * beside[self.pairs], 1e-15 * rest)
        self.root = 1 / np.sqrt(diagonal)
        self._forward(self.weighted)
        matrix = gram(self.weighted.T)
        matrix.flat[:: len(matrix) + 1] += 1
        self.cholesky = _cholesky(matrix)

    def _forward(self, rows: np.ndarray) -> np.ndarray:
        """Each row times L^-T, in place."""
        if len(self.pairs):
            rows[..., self.pairs + 1] -= rows[..., self.pairs] * self.slope
        rows *= self.root
        return rows

    def _solve_block(self, right: np.ndarray) -> np.ndarray:
        if not self.by_rows:
            return dpotrs(self.cholesky, right, lower=1)[0]
        u = self._forward(right.T.copy())
        u -= dpotrs(self.cholesky, self.weighted @ u.T, lower=1)[0].T @ self.weighted
        u *= self.root
        if len(self.pairs):
            u[..., self.pairs] -= u[..., self.pairs + 1] * self.slope
        return u.T

    def solve(self, right: np.ndarray, missed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """dx and dnu with (P + M^T W^-2 M) dx - E^T dnu = right and E dx = missed."""
        n = self.program.n
        scalars = len(self.leads)
        inner = self._solve_block(right[:n])
        if not len(self.border):
            return inner, missed
        outer = dgetrs(*self.schur, np.concatenate((right[n:], missed)) - self.border @ inner)[0]
        return np.concatenate((inner - self.reach @ outer, outer[:scalars])), -outer[scalars:]

"""The augmented Lagrangian of a program, at a point that moves along lines."""

from __future__ import annotations

import numpy as np

from ..kernels.penalties import LINE_ROWS, Cones, advance, push_back
from ..kernels.resampling import add_rows
from ..solvers.program import SMALL_OBJECTIVE, Point, Program, Side

_ACTIVE_SHARE = 0.3  # about this share of the cones push at a time
_FIRST_PUSH = 30  # objectives: the sum of the pushes that the first stiffness expects
_IDLE_STIFFNESS = 2  # every cone is as stiff as if it pushed this many times the usual, beside its own push


class Lagrangian:
    """The objective plus each cone's penalty, as `kernels.penalties` defines it.

    Gradients and directions are in `units` of the unknowns, in which a cone of `firmness` has a curvature of 1.
    Only changes pass through single precision and the sampled rows, so their error shrinks with the steps.
    """

    def __init__(self, program: Program, guess: Point, units: np.ndarray) -> None:
        self.program = program
        n = program.n
        self._dense = program.rows.astype(np.float32)
        powers = self._cone_powers(units)
        lead = np.ascontiguousarray(program.lead[program.heads].T)
        has_rows = powers > 0
        reach = _ACTIVE_SHARE * (lead[:, has_rows] ** 2 @ (1 / powers[has_rows]))
        self.units = np.append(units, 1 / np.sqrt(np.where(reach > 0, reach, 1)))
        powers = np.where(has_rows, powers, self.units[n:] ** 2 @ lead**2)
        self.firmness = 1 / np.where(powers > 0, powers, 1)

        equalities = program.equalities * self.units
        self._to_equalities = np.linalg.pinv(equalities) * self.units[:, None]
        self.held = np.ascontiguousarray(np.linalg.qr(equalities.T)[0].T, np.float32)
        self.x = self._on_equalities(guess.x)
        self.s = program.slack(self.x)
        self._slope = program.curve(self.x) + program.cost

        values = n + program.row_count + 1  # the last stands for no source
        is_on = np.asarray(program.side) == Side.ON
        sign = np.where(program.side == Side.OUTSIDE, -1.0, 1.0)
        self.cones = Cones(
            start=program.start.astype(np.uint32),
            source=(program.source % values).astype(np.uint32),
            gain=program.gain * (program.source >= 0),
            lead=lead,
            sign=sign,
            least=np.where(is_on, -np.inf, 0.0),
            stiffness=self.firmness.copy(),
            multiplier=guess.z[program.heads] * sign,
        )
        self.pushes = np.zeros(len(is_on))
        self._change, self._forces = np.zeros((2, values), np.float32)
        self._on_scalars = np.zeros(len(lead))
        self._room = np.empty(len(self.s)), np.empty((LINE_ROWS, len(is_on)))
        self._sampled_rows = slice(n, values - 1 - len(self._dense))
        self._dense_rows = slice(self._sampled_rows.stop, values - 1)
        self._gradient = np.empty(len(self.x), np.float32)

    def _cone_powers(self, units: np.ndarray) -> np.ndarray:
        """For each cone, the mean of |row|^2 over its entries that have one."""
        program = self.program
        sampled = np.empty(0) if program.sampled is None else program.sampled.row_powers(units)
        dense = np.square(self._dense) @ np.square(units, dtype=np.float32)
        each = np.concatenate([units**2, sampled, dense, [0]])[program.source] * program.gain**2
        return np.add.reduceat(each, program.heads) / np.maximum(np.add.reduceat(each > 0, program.heads), 1)

    def _on_equalities(self, x: np.ndarray) -> np.ndarray:
        return x + self._to_equalities @ (self.program.rhs - self.program.equalities @ x)

    def gradient(self) -> tuple[np.ndarray, float]:
        """The gradient, and what the present pushes would gain as multipliers."""
        n = self.program.n
        forces = self._forces
        pending = push_back(self.cones, self.s, self.pushes, forces, self._on_scalars)
        if self.program.sampled is not None:
            self.program.sampled.add_transposed(forces[self._sampled_rows], forces)
        if len(self._dense):
            add_rows(self._dense, forces[self._dense_rows], forces)
        total = self._slope.copy()
        total[:n] += forces[:n]
        total[n:] += self._on_scalars
        np.multiply(total, self.units, out=self._gradient)
        return self._gradient, pending

    def move(self, direction: np.ndarray) -> tuple[float, float]:
        """Go to the lowest point along the direction. Returns the length, and about the gain."""
        n = self.program.n
        step = direction * self.units
        change = self._change
        change[:n] = step[:n]
        if self.program.sampled is not None:
            self.program.sampled.times(change, change[self._sampled_rows])
        if len(self._dense):
            np.dot(self._dense, change[:n], out=change[self._dense_rows])
        curved = self.program.curve(step)
        length, gain = advance(self.cones, self.s, change, step[n:], self._slope @ step, curved @ step, *self._room)
        self.x += length * step
        self._slope += length * curved
        return length, gain

    def correct(self) -> None:
        """Take the error of the quick products out of s, and out of the gradient at this point."""
        program = self.program
        self.s = program.slack(self.x)
        quick = self.gradient()[0] / self.units
        exact = program.curve(self.x) + program.cost - program.transpose(self._multipliers())
        self._slope += exact - quick

    def stiffen(self, softness: float) -> None:
        """So that a cone which is broken by about `softness` doubles its push."""
        sizes = np.abs(self.cones.multiplier)
        if not sizes.any():
            self.cones.stiffness[:] = self.firmness * (_FIRST_PUSH * self.scale / self.firmness.sum() / softness)
            return
        usual = (sizes / self.firmness).sum() / np.count_nonzero(sizes)
        self.cones.stiffness[:] = (sizes + _IDLE_STIFFNESS * usual * self.firmness) / softness

    @property
    def scale(self) -> float:
        """The size of the objective."""
        return max(abs(self.program.objective(self.x, self.s)), SMALL_OBJECTIVE)

    @property
    def error(self) -> float:
        """The most by which a cone is broken, or else the relative gap from cones that push although they have room."""
        excess = (self.pushes - self.cones.multiplier) / self.cones.stiffness
        broken = np.where(self.cones.least < 0, np.abs(excess), excess).max()
        return float(max(broken, np.abs(self.pushes) @ np.abs(excess) / self.scale))

    def _multipliers(self) -> np.ndarray:
        """The pushes as multipliers of the entries."""
        program = self.program
        heads = self.pushes * self.cones.sign
        z = -self.s * np.repeat(heads / (program.tails(self.s) + 1e-300), program.sizes)
        z[program.heads] = heads
        return z

    def point(self) -> Point:
        return Point(self._on_equalities(self.x), self._multipliers(), np.zeros(len(self.program.rhs)), self.error)

"""The augmented Lagrangian of a program, at a point that moves along lines."""

from __future__ import annotations

import numpy as np

from ..kernels.penalties import LINE_ROWS, Cones
from ..kernels.resampling import Plan
from ..kernels.stepping import State, find_gradient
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
        self._dense = program.rows.astype(np.float32, order="C")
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
        self.plan = Plan.empty() if program.sampled is None else program.sampled.plan
        self.x = self._on_equalities(guess.x)
        self.s = program.slack(self.x)
        self.pushes = np.zeros(len(is_on))
        self.state = State(
            x=self.x,
            s=self.s,
            slope=program.curve(self.x) + program.cost,
            units=self.units,
            curvature=np.ascontiguousarray(np.atleast_2d(program.curvature)),
            dense=self._dense,
            pushes=self.pushes,
            gradient=np.empty(len(self.x), np.float32),
            change=np.zeros(values, np.float32),
            forces=np.zeros(values, np.float32),
            on_scalars=np.zeros(len(lead)),
            step=np.zeros(len(self.x)),
            curved=np.zeros(len(self.x)),
            ds=np.empty(len(self.s)),
            line=np.empty((LINE_ROWS, len(is_on))),
        )

    def _cone_powers(self, units: np.ndarray) -> np.ndarray:
        """For each cone, the mean of |row|^2 over its entries that have one."""
        program = self.program
        sampled = np.empty(0) if program.sampled is None else program.sampled.row_powers(units)
        dense = np.square(self._dense) @ np.square(units, dtype=np.float32)
        each = np.concatenate([units**2, sampled, dense, [0]])[program.source] * program.gain**2
        return np.add.reduceat(each, program.heads) / np.maximum(np.add.reduceat(each > 0, program.heads), 1)

    def _on_equalities(self, x: np.ndarray) -> np.ndarray:
        return x + self._to_equalities @ (self.program.rhs - self.program.equalities @ x)

    def gradient(self) -> np.ndarray:
        find_gradient(self.state, self.cones, self.plan)
        return self.state.gradient

    def correct(self) -> None:
        """Take the error of the quick products out of s, and out of the gradient at this point."""
        program = self.program
        self.s[:] = program.slack(self.x)
        quick = self.gradient() / self.units
        exact = program.curve(self.x) + program.cost - program.transpose(self._multipliers())
        self.state.slope[:] += exact - quick

    def damp(self, damping: float) -> None:
        """Charge for leaving this point: `damping` times the objective for a move as long as the amplitudes."""
        n = self.program.n
        shares = self.units[:n] ** -2
        added = 2 * damping * self.scale * shares / (shares @ self.x[:n] ** 2 + 1e-300)
        curvature = self.state.curvature
        self.state = self.state._replace(curvature=curvature + (added if len(curvature) == 1 else np.diag(added)))

    def stiffen(self, softness: float) -> None:
        """So that a cone which is broken by about `softness` doubles its push."""
        sizes = np.abs(self.cones.multiplier)
        if not sizes.any():
            bears = self.program.cost[self.program.n :] @ self.cones.lead > 0  # on the level, if that is minimised
            total = self.firmness[bears].sum() or self.firmness.sum()
            self.cones.stiffness[:] = self.firmness * (_FIRST_PUSH * self.scale / total / softness)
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

"""One solve: the terms write a cone program for a goal, and the solve before gives it a start."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..solvers.chain import Answer
from ..solvers.program import Point, Program
from ..terms.assembly import Scalar
from ..terms.stage import Goal, Stage
from ..terms.term import Term
from ..terms.working_set import WorkingSet

_ABOVE_EVERY_ROW = 1.2  # a first t is this much over what the rows need, so that the start is feasible

Engine = Callable[[Program, Point], Answer | None]  # from a guess


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum of a stage. `x` covers all the basis's columns, and `working` has the new multipliers."""

    stage: Stage
    program: Program
    answer: Answer
    x: np.ndarray
    t: float
    objective: float
    working: WorkingSet

    @property
    def goal(self) -> Goal:
        return self.stage.goal

    @property
    def is_by_gradient(self) -> bool:
        return self.answer.back_end == "gradient"

    @property
    def power(self) -> float:
        """1 / efficiency, or the like for a change."""
        return self.stage.basis.power(self.x)

    @property
    def price(self) -> float:
        """The power's part in the objective, against that of t."""
        return self.goal.power * self.power / self.t


def solved(terms: Sequence[Term], stage: Stage, before: Solution | None, engine: Engine) -> Solution | None:
    """The solution of a blank stage, or None if the engine finds none."""
    for term in terms:
        term.add_rows(stage)
    program = stage.program()
    if (answer := engine(program, _guess(stage, program, before))) is None:
        return None
    point = answer.point
    x = np.zeros(stage.basis.size)
    x[stage.support.kept] = point.x[: stage.n]
    t = float(point.x[stage.column(Scalar.LEVEL)]) if Scalar.LEVEL in stage.unknowns else 1.0
    dual = np.zeros(stage.working.dual.shape)
    for samples, entries in stage.placed:
        dual[samples, : entries.shape[1]] = point.z[entries]
    objective = program.objective(point.x)
    return Solution(stage, program, answer, x, t, objective, replace(stage.working, dual=dual))


def _guess(stage: Stage, program: Program, before: Solution | None) -> Point:
    """Where to start: at the last solve's scalars and multipliers too, if it had the same kind of program."""
    x = np.concatenate([stage.free(stage.start), np.ones(len(stage.unknowns))])
    z = np.zeros(stage.entries)
    goal = stage.goal
    if before is None or not _alike(stage, program, before):
        if goal.scales is not None:
            sampled = program.tails(program.slack(x))[~stage.unplaced[program.heads]]
            x[stage.column(Scalar.LEVEL)] = _ABOVE_EVERY_ROW * sampled.max(initial=1)
        return Point(x, z, np.zeros(len(program.rhs)))
    last = before.answer.point
    x[stage.n :] = last.x[stage.n :]
    if goal.scales == "lowered":
        x[stage.column(Scalar.LEVEL)] *= before.goal.level / goal.level
    z[stage.unplaced] = last.z[before.stage.unplaced]
    for samples, entries in stage.placed:
        z[entries] = stage.working.dual[samples, : entries.shape[1]]
    if goal.scales == "lowered" and before.is_by_gradient:  # whose stiffness rests on their sizes
        # The objective and the lowered rows are relative to the level, and the other rows are not.
        is_lowered = program.lead[program.heads, stage.unknowns.index(Scalar.LEVEL)] != 0
        z *= np.repeat(np.where(is_lowered, 1, before.goal.level / goal.level), program.sizes)
    return Point(x, z, last.nu)


def _alike(stage: Stage, program: Program, before: Solution) -> bool:
    """Whether the two programs differ in shape only by their working sets."""
    return (
        stage.support is before.stage.support
        and stage.goal.scales == before.goal.scales
        and stage.unknowns == before.stage.unknowns
        and stage.unplaced.sum() == before.stage.unplaced.sum()
        and len(program.rhs) == len(before.program.rhs)
    )

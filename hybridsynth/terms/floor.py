"""Floors under the pattern."""

from __future__ import annotations

import numpy as np

from ..arrays.components import heading
from ..solvers.program import Side
from .assembly import BEAM, ONE
from .mask import MaskTerm
from .stage import Stage
from .working_set import WrittenSet


class Floor(MaskTerm):
    """|F| / level >= BEAM - relief, at each sample.

    That is not convex. About an anchor, the rows bound the part of F along its value there, which is enough.
    """

    @property
    def is_convex(self) -> bool:
        return False

    def add_rows(self, stage: Stage) -> None:
        samples = self.samples(stage)
        if stage.goal.anchor is None:
            stage.bound_fields(samples, BEAM - stage.goal.relief, side=Side.OUTSIDE)
            return
        assert isinstance(stage.working, WrittenSet)
        if not len(samples):
            return
        own = stage.working[samples]
        along = heading(own.fields(stage.goal.anchor))
        rows = np.einsum("mp,mpn->mn", along, stage.free(own.rows)).real
        scalars = np.outer((along * own.offset).sum(1).real, ONE) - BEAM + stage.goal.relief
        stage.place(samples, stage.linear(scalars, stage.sources(rows)))

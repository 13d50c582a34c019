"""Floors under the pattern."""

from __future__ import annotations

import numpy as np

from ..arrays.components import heading
from .assembly import BEAM, ONE
from .mask import MaskTerm
from .stage import Stage


class Floor(MaskTerm):
    """|F| / level >= BEAM - relief, at each sample.

    That is not convex. The rows bound the part of F along its value at the anchor, which is enough.
    """

    @property
    def is_convex(self) -> bool:
        return False

    def add_rows(self, stage: Stage) -> None:
        samples = self.samples(stage)
        if stage.goal.anchor is None or not len(samples):
            return
        own = stage.working[samples]
        along = heading(own.fields(stage.goal.anchor))
        rows = np.einsum("mp,mpn->mn", along, stage.free(own.rows)).real
        scalars = np.outer((along * own.offset).sum(1).real, ONE) - BEAM + stage.goal.relief
        stage.place(samples, stage.linear(scalars, stage.sources(rows)))

"""What every method returns."""

from __future__ import annotations

import math
from functools import cached_property

from .. import notebook
from ..arrays.array import Array
from ..errors import warn
from .result import Result
from .summary import summary, title


class Design:
    """Weights, with the figures that they really reach over the continuous regions. Levels are in dB.

    weights: complex (n,) excitations of the whole array; an element that is off has 0.
    array, beam: as designed for; the beam is (theta, phi) in degrees, a region, or None.
    met: whether every mask, null and limit holds.
    proved: whether the levels rest on the proof; if not, the summary says why.
    sidelobe_db: for minimax and monopulse the highest level in `sidelobes`, or the highest error if those all have
        targets. Otherwise as `measure` gives it, but without the lobes within a floor or a target.
    excess_db: for minimax over masks, the largest level - max_db; otherwise NaN.
    bound_db: no weights within the limits get sidelobe_db, or excess_db, below this; NaN if there is no bound.
        For max_eirp, and max_gain under gain masks, none get eirp_dbw or gain_dbi above it.
    gain_dbi, eirp_dbw: realised gain and EIRP at the beam, or their least over a coverage; NaN unless the array is
        rated. Only max_eirp and check keep the weights' scale; otherwise the largest is at full drive.
    active_reflection_db: at the worst port that is on; NaN without S-parameters.
    radius: for narrowest_beam, the least radius of Outside in degrees; otherwise NaN.
    pass_rate: with `tolerances`, the share of fresh trials that keep the masks, and for minimax the levels above;
        otherwise NaN.
    margin_db: the smallest margin to any mask or null; infinite if there is none.
    active: booleans (n,), the elements switched on, or changed by `place_nulls`.
    codes: from `quantize`, integers (n, 2), steps of attenuation and phase codes, or (n,) indices of states, with -1
        for an element that is off; otherwise None.
    delays: (n,) true time delays in periods of the design frequency, the least 0; all 0 without `Limits(delays=)`.
    stats: symmetry, unknowns, directions, rounds, solver and seconds.
    """

    def __init__(self, array: Array, result: Result) -> None:
        self.array = array
        self.result = result
        self.beam = result.brief.stated_beam
        self.radius = math.nan if result.origin.radius is None else result.origin.radius
        self.bound_db = result.bound_db
        self.stats = result.stats
        # Copies, so that the figures stay true if the user alters them.
        self.weights = result.weights.copy()
        self.active = result.active.copy()
        self.delays = result.delays
        self.codes = None if result.origin.coding is None else result.origin.coding.codes.copy()

    @property
    def met(self) -> bool:
        return self.result.verdict.met

    @property
    def proved(self) -> bool:
        return not self.result.doubts

    @cached_property
    def sidelobe_db(self) -> float:
        return self.result.sidelobe_db

    @property
    def excess_db(self) -> float:
        return self.result.excess_db

    @property
    def margin_db(self) -> float:
        return self.result.verdict.margin_db

    @property
    def gain_dbi(self) -> float:
        return self.result.gain_dbi

    @property
    def eirp_dbw(self) -> float:
        return self.result.eirp_dbw

    @property
    def active_reflection_db(self) -> float:
        return self.array.model.rating.worst_reflection_db(self.result.weights)

    @property
    def pass_rate(self) -> float:
        outturn = self.result.outturn
        return math.nan if outturn is None else outturn.passes / outturn.count

    def __repr__(self) -> str:
        return title(self.result)

    def _repr_html_(self) -> str:
        return notebook.html(self)

    def __str__(self) -> str:
        lines = summary(self.result, self.array.source)
        return "\n".join([repr(self), *(f"  {label:<13}{text}" for label, text in lines)])


class SolverError(RuntimeError):
    """A search failed without proving the task impossible. `design` is the best found, or None."""

    def __init__(self, message: str, design: Design | None = None) -> None:
        super().__init__(message)
        self.design = design


def delivered(array: Array, result: Result) -> Design:
    """The design for a user, who is warned of what would surprise."""
    for message in result.warnings:
        warn(message)
    return Design(array, result)

"""Room for the hardware's errors, and the verdict on the yield.

Under independent errors the field strays by about sigma |f(r)| ||w||. So one more unknown, a bound on ||w||, lets
every ceiling and floor keep some multiple of that in hand: see `Brief.strays`.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..analysis.reading import Reading
from ..analysis.yields import Outturn
from ..requirements.tolerances import Tolerances
from .assembly import NORM, Scalar
from .stage import Stage
from .term import Limit, Term

_IDLE_PRICE = 1e-6  # keeps NORM finite where no mask presses on it


class Margin(Term):
    """sqrt(1 / efficiency) <= NORM."""

    def add_rows(self, stage: Stage) -> None:
        stage.vary(Scalar.NORM)
        stage.bound_norm(NORM)
        stage.minimise(scalars=_IDLE_PRICE * NORM)


@dataclass(frozen=True, eq=False)
class Yield(Limit):
    """Enough of the arrays as built keep the masks. Only trials can tell, so it writes no rows."""

    tolerances: Tolerances

    def outturn(self, reading: Reading) -> Outturn:
        return reading.once(Outturn, self.tolerances)

    def strain(self, reading: Reading) -> tuple[float, str]:
        outturn = self.outturn(reading)
        return float(not outturn.is_enough), str(outturn)

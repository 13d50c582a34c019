"""Monte Carlo trials of a design under random errors."""

from __future__ import annotations

import math
import numbers
import secrets
from functools import cached_property

import numpy as np

from .. import checks
from ..errors import InputError
from ..progress import Progress
from ..requirements.tolerances import Tolerances, built, in_words, require_buildable
from ..results.design import Design
from .executors import Executor, as_finished
from .trial import Judge

_BATCH = 25  # trials in a task: enough to repay another process for laying its grids
_PERCENTILES = (5, 50, 90, 95, 99)


class Trials:
    """What `tolerance` finds. Each figure has shape (trials,).

    sidelobe_db: as the design's own, relative to the trial's beam.
    gain_loss_db: the fall in |F(beam)|^2 / sum |w|^2 from the design's; for monopulse F is taken at the
        trial's peak, and without a beam in the direction of the design's peak.
    pointing_error: degrees from the design's peak to the trial's; for monopulse, between their nulls.
    margin_db: the smallest margin to any mask or null; infinite if there is none.
    pass_rate: the share of trials, from 0 to 1, that meet every mask to the design's `tolerance_db`.
    design, seed: what was tried, and the seed that repeats it.

    A trial that is left with no beam fails: its loss is inf, its margin -inf, and its other figures NaN.
    """

    def __init__(self, design: Design, errors: Tolerances, seed: int, figures: np.ndarray) -> None:
        self.design = design
        self.seed = seed
        self._errors = errors
        self.sidelobe_db, self.gain_loss_db, self.pointing_error, self.margin_db = figures.T.copy()
        self.pass_rate = float(np.mean(self.margin_db >= -design.result.origin.tolerance_db))

    def __len__(self) -> int:
        return len(self.margin_db)

    def __repr__(self) -> str:
        return f"tolerance: {len(self)} trial{'s' * (len(self) != 1)} of {self.design!r}"

    def __str__(self) -> str:
        has_masks = math.isfinite(self.design.margin_db)
        rows = [
            ("sidelobes, dB", self.design.result.nominal_sidelobe_db, self.sidelobe_db),
            ("gain loss, dB", 0.0, self.gain_loss_db),
            ("pointing, deg", 0.0, self.pointing_error),
            *[("margin, dB", self.design.margin_db, self.margin_db)] * has_masks,
        ]
        lines = [
            ("errors", f"{in_words(self._errors)}; seed {self.seed}"),
            ("percentile", f"{'design':>9}" + "".join(f"{share:>8}%" for share in _PERCENTILES)),
        ]
        for label, own, values in rows:
            cells = (round(value, 3) + 0 for value in (own, *_percentiles(values)))
            lines.append((label, "".join(f"{cell:9.3f}" for cell in cells)))
        if dead := int(np.isinf(self.gain_loss_db).sum()):
            lines.append(("no beam", f"in {dead} of {len(self)} trials"))
        verdict = f"{100 * self.pass_rate:.4g}% of trials meet the masks"
        lines.append(("pass rate", verdict if has_masks else "the design has no masks to meet"))
        return "\n".join([repr(self), *(f"  {label:<15}{text}" for label, text in lines)])


def _percentiles(values: np.ndarray) -> list[float]:
    if not len(values := values[~np.isnan(values)]):
        return [math.nan] * len(_PERCENTILES)
    # No interpolation, which infinite values would spoil.
    return np.percentile(values, _PERCENTILES, method="inverted_cdf").tolist()


class _Experiment:
    def __init__(self, design: Design, errors: Tolerances, seed: int, count: int) -> None:
        self.design = design
        self.errors = errors
        self.seed = seed
        self.count = count

    def __getstate__(self) -> dict:
        return {name: value for name, value in vars(self).copy().items() if name != "judge"}

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.design.result, self.errors.position)

    def trial(self, number: int) -> tuple[float, float, float, float]:
        result = self.design.result
        return self.judge.figures(*built(self.errors, result.brief.array, result.weights, self.seed, number))

    def __call__(self, first: int) -> np.ndarray:
        return np.array([self.trial(number) for number in range(first, min(first + _BATCH, self.count))])


def tolerance(
    design: Design,
    *,
    amplitude_db: float = 0,
    phase: float = 0,
    position: float = 0,
    failures: float = 0,
    trials: int = 1000,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Trials:
    """The design's figures in each of `trials` builds with random errors, independent between elements.

    `amplitude_db` (dB), `phase` (degrees) and `position` (in the unit of the positions, on each of the three
    axes) are standard deviations of normal errors. Each element fails with probability `failures`.
    `executor` is None, a `concurrent.futures` executor or a Dask client; the results depend only on `seed`.
    """
    checks.instance(design, "design", Design)
    errors = Tolerances(amplitude_db, phase, position, failures)
    require_buildable(errors, design.array.model)
    count = checks.whole(trials, "trials", 1, 10_000_000)
    if seed is None:
        seed = secrets.randbits(48)  # short enough to survive as a number in JSON or a spreadsheet
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed must be None or a whole number that is not negative, not {seed!r:.60}.")
    experiment = _Experiment(design, errors, int(seed), count)
    figures = np.empty((count, 4))
    with (
        Progress(None, "tolerance", count) as progress,
        as_finished(experiment, range(0, count, _BATCH), executor) as batches,
    ):
        for first, batch in batches:
            figures[first : first + len(batch)] = batch
            progress.step(len(batch))
    return Trials(design, errors, int(seed), figures)

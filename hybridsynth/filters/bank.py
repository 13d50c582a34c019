"""One real FIR filter for each element, so that filtering and summing gives a designed beam across a band."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..batch.attempts import quietened
from ..batch.executors import Executor, require_executor
from ..errors import InputError, warn
from ..hertz import SPEED_OF_LIGHT, in_hertz
from ..kernels.threads import serial_blas
from ..progress import Progress
from ..regions.directions import describe
from ..requirements.requirement import decibels
from ..results.design import Design
from ..results.summary import MET, NOT_MET, Line
from .band import Band, designed, is_convex
from .fir import Filters, fitted
from .judging import BandJudge, Grid, Worst
from .mending import mended
from .response import Response, beam_error_db

_MOST_TAPS = 16384
_MOST_TRIED = (1024, 4)  # taps, or so many times those that were given, in the search for enough
_SHORTER = 4  # times, for each further fit,
_SHORTEST = 12  # down to so many taps
_BISECTIONS = 2
_NOTABLE_ERROR_DB = 0.5
_NOTABLE_OUTSIDE_DB = 1
_NOTABLE_MISFIT = 0.05  # of the weights
_NARROWEST = 1e-4  # of the sample rate


class _Judged(NamedTuple):
    filters: Filters
    mask: Worst | None
    lowered: Worst | None

    @property
    def met(self) -> bool:
        return self.mask is None or self.mask.finding.met

    @property
    def margin_db(self) -> float:
        return math.inf if self.mask is None else self.mask.finding.margin_db


class FilterBank:
    """What `filter_bank` returns, for n elements. Filter each element's signal, and sum.

    taps: real (taps, n).
    delay: in samples, by which the beam's signal comes out later than it passes the origin of the positions.
    sample_rate, array: as given.
    frequencies, designs: the frequencies in Hz at which `method` was called, and its design at each.
    margin_db: the smallest margin of the filters themselves to any mask, across the band; infinite if there is none.
    met: whether they keep every mask.
    sidelobe_db: for minimax and monopulse, the filters' highest level in `sidelobes` across the band, or over masks
        their largest excess; otherwise NaN.
    """

    def __init__(self, method: str, array: Array, band: Band, judged: _Judged, warnings: list[str]) -> None:
        self.method = method
        self.array = array
        self.band = band
        self.filters, self.worst, self._lowered = judged
        self.warnings = warnings
        self.taps = self.filters.taps.copy()
        self.delay = self.filters.delay
        self.sample_rate = self.filters.sample_rate
        self.frequencies = band.frequencies.copy()
        self.designs = list(band.designs)
        self.met = judged.met
        self.margin_db = judged.margin_db
        self.sidelobe_db = math.nan if self._lowered is None else -self._lowered.finding.margin_db

    @cached_property
    def response(self) -> Response:
        with serial_blas():
            return Response.of(self.band, self.filters.weights(self.band.frequencies))

    @property
    def lines(self) -> list[Line]:
        return list(self._lines())

    def _lines(self) -> Iterator[Line]:
        band = self.band
        low, high = band.frequencies[[0, -1]]
        yield "band", f"{in_hertz(low)} to {in_hertz(high)}, from {len(band.designs)} designs"
        yield "delay", f"{self.delay} samples at {in_hertz(self.sample_rate)}"
        if self._lowered is not None:
            label = "excess" if band.brief.lowers_masks else "sidelobes"
            yield label, f"{self.sidelobe_db:.3f} dB, at {in_hertz(self._lowered.frequency, 4)}"
        if self.worst is not None:
            frequency, finding = self.worst
            yield MET if self.met else NOT_MET, f"{finding.name}: {finding.detail} at {in_hertz(frequency, 4)}"
            yield "margin", f"{round(self.margin_db, 3) + 0:.3f} dB, of the filters across the band"
        if not math.isnan(error_db := beam_error_db(band, self.filters)):
            yield "beam", f"within {error_db:.3f} dB of the designs'"
        for label, values, unit in zip(
            ("directivity", "noise gain"), self.response, ("dBi", "dB, in white noise"), strict=True
        ):
            if np.isfinite(values).all():
                yield label, f"{values.min():.2f} to {values.max():.2f} {unit}"
        within, beyond = self.filters.noise_gains((low, high))
        yield "outside", f"the norm of the weights reaches {decibels(beyond / within):+.2f} dB of its most in the band"
        if self.array.element is not None:
            yield "elements", "their patterns are taken to be the same at every frequency"
        yield from (("warning", message) for message in self.warnings)

    def __repr__(self) -> str:
        brief = self.band.brief
        beam = "no beam" if brief.beam is None else f"beam {brief.coverage or describe(*brief.beam)}"
        return f"filter bank: {self.method}, {len(self.array)} elements, {len(self.taps)} taps, {beam}"

    def __str__(self) -> str:
        return "\n".join([repr(self), *(f"  {label:<13}{text}" for label, text in self.lines)])


def filter_bank(
    method: Callable[..., Design],
    array: Array,
    *args: object,
    frequencies: tuple[float, float],
    sample_rate: float,
    taps: int,
    speed: float = 343,
    executor: Executor | None = None,
    **kwargs: object,
) -> FilterBank:
    """Real FIR filters that follow `method(array, *args, **kwargs)` over `frequencies`, (low, high) in Hz.

    The array's positions are in metres, and `speed` is that of the waves in m/s. `method` gets the array at each
    frequency, and `executor` is as in `beam_table`. If the filters break a mask, a warning says how many taps would
    do. Raises `InfeasibleError`, with the frequencies, if no weights meet the masks at some.
    """
    checks.instance(array, "array", Array)
    require_executor(executor)
    rate = checks.positive(sample_rate, "sample_rate")
    span = _span(frequencies, rate)
    count = checks.whole(taps, "taps", 1, _MOST_TAPS)
    speed = _speed(array, checks.positive(speed, "speed"))
    kwargs, setting = quietened(method, array, args, kwargs)
    with Progress(setting, "filter_bank") as progress:
        band, warnings = designed((method, args, kwargs), array, span, speed, executor, progress)
        with serial_blas():
            judge = BandJudge(band, progress)
            judged = _judged(judge, count, rate)
            if judged.mask is not None and not judged.met:
                frequency, finding = judged.mask
                warnings.append(
                    f"The filters {finding.fault} at {in_hertz(frequency, 4)}. {_remedy(judge, count, rate)}"
                )
            else:
                warnings += _cautions(band, judged)
    name = getattr(getattr(method, "func", method), "__name__", "method")
    for message in warnings:
        warn(message)
    return FilterBank(name, array, band, judged, warnings)


def _cautions(band: Band, judged: _Judged) -> Iterator[str]:
    """Where filters that break no mask still fall short of the designs."""
    filters = judged.filters
    remedy = "Give more taps, or set Limits(min_efficiency=...), so that the weights change less across the band."
    if (error_db := beam_error_db(band, filters)) > _NOTABLE_ERROR_DB:
        yield f"The filters miss the beam's response by up to {error_db:.2f} dB. {remedy}"
    if judged.lowered is not None:
        frequency, finding = judged.lowered
        if (
            rise_db := -finding.margin_db - max(design.result.lowered_db for design in band.designs)
        ) > _NOTABLE_ERROR_DB:
            where = in_hertz(frequency, 4)
            yield f"At {where} the filters' sidelobes lie {rise_db:.1f} dB above any design's. {remedy}"
    elif judged.mask is None:
        wanted = band.weights(band.frequencies)
        errors = np.linalg.norm(filters.weights(band.frequencies) - wanted, axis=1) / np.linalg.norm(wanted, axis=1)
        if errors.max() > _NOTABLE_MISFIT:
            where = in_hertz(band.frequencies[errors.argmax()], 4)
            yield f"At {where} the filters miss the weights by {errors.max():.0%}. {remedy}"
    within, beyond = filters.noise_gains((band.frequencies[0], band.frequencies[-1]))
    if (rise_db := decibels(beyond / within)) > _NOTABLE_OUTSIDE_DB:
        yield f"Outside the band the filters pass {rise_db:.1f} dB more noise than anywhere in it. {remedy}"


def _span(frequencies: tuple[float, float], rate: float) -> tuple[float, float]:
    low, high = checks.pair(frequencies, "frequencies")
    if not 0 < low < high < rate / 2 or high - low < _NARROWEST * rate:
        raise InputError(
            f"frequencies must be (low, high) in Hz, apart, above 0 and under half the sample rate, "
            f"{in_hertz(rate / 2)}; not ({low:g}, {high:g})."
        )
    return low, high


def _speed(array: Array, speed: float) -> float:
    own = SPEED_OF_LIGHT if array.frequency is None else array.frequency * array.wavelength
    if not math.isclose(own, SPEED_OF_LIGHT) and not math.isclose(own, speed):
        raise InputError(f"The array was built with a speed of {own:g}, but speed is {speed:g}. Give the same to both.")
    return speed


def _judged(judge: BandJudge, count: int, rate: float) -> _Judged:
    """Designs that are not convex can jump from one optimum to another. A shorter fit smooths that over."""
    best = _mended(judge, fitted(judge.band, count, rate))
    used = count
    while not best.met and not is_convex(judge.band.designs[-1]) and (used := used // _SHORTER) >= _SHORTEST:
        best = max(best, _mended(judge, fitted(judge.band, used, rate).padded(count)), key=lambda each: each.margin_db)
    return best


def _mended(judge: BandJudge, filters: Filters) -> _Judged:
    if not judge.has_masks and not judge.band.brief.lowers:
        return _Judged(filters, None, None)
    grid = Grid(judge.band, filters)
    filters, slices = mended(judge, grid, filters)
    return _Judged(filters, *(judge.worst(grid, filters, slices, lowered) for lowered in (False, True)))


def _remedy(judge: BandJudge, count: int, rate: float) -> str:
    """The taps that would do, found by fitting and judging them."""
    most = min(max(_MOST_TRIED[0], _MOST_TRIED[1] * count), _MOST_TAPS)
    few = count
    enough = min(2 * count, most)
    while few == most or not _judged(judge, enough, rate).met:
        if enough == most:
            return f"Even {most} taps would not do: narrow the band, or ask for weights that change less across it."
        few, enough = enough, min(2 * enough, most)
    for _ in range(_BISECTIONS):
        if (middle := (few + enough) // 2) > few:
            few, enough = (few, middle) if _judged(judge, middle, rate).met else (middle, enough)
    return f"{enough} taps would do."

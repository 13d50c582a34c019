"""Designs across a band, at enough frequencies that the weights between them can be interpolated."""

from __future__ import annotations

import functools
import inspect
import itertools
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays.array import Array
from ..arrays.model import ArrayModel
from ..batch.attempts import attempt
from ..batch.beam_records import Finished
from ..batch.executors import Executor, as_finished
from ..batch.fingerprint import is_ours
from ..errors import InfeasibleError, InputError
from ..hertz import in_hertz
from ..progress import Progress
from ..results.design import Design, SolverError

_FIRST = 33  # frequencies, even in the root of the frequency, as weights change fastest at the low end
_HALVINGS = 3  # of each gap, while its middle lies further from the interpolation than
_SMOOTH = 2e-3  # this share of the weights
_WARNINGS = 5  # kinds that are passed on

Call = tuple[Callable[..., Design], tuple, dict]  # a method, and its arguments after the array


class Band:
    """`frequencies` rise, in Hz, and each has one of the `designs`."""

    def __init__(self, designs: dict[float, Design], speed: float) -> None:
        self.frequencies = np.array(sorted(designs))
        self.designs = [designs[frequency] for frequency in self.frequencies]
        self.speed = speed
        self.brief = self.designs[-1].result.brief
        domain = self.brief.domain
        # The seconds by which a wave from the beam reaches each element before the origin.
        self.leads = self.brief.array.positions @ (np.zeros(3) if domain is None else domain.beam) / speed

    def array_at(self, frequency: float) -> ArrayModel:
        return self.brief.array.tuned(frequency, self.speed, self.brief.array.outline)

    def nearest(self, frequency: float) -> int:
        return int(np.abs(self.frequencies - frequency).argmin())

    def steering(self, frequencies: np.ndarray) -> np.ndarray:
        return np.exp(-2j * math.pi * np.outer(frequencies, self.leads))

    @functools.cached_property
    def _tapers(self) -> Callable[[np.ndarray], np.ndarray]:
        """The weights without their steering, which leaves them smooth; as pairs of real numbers."""
        from scipy.interpolate import PchipInterpolator

        tapers = np.array([design.result.weights for design in self.designs]) / self.steering(self.frequencies)
        has_targets = any(part.target is not None for part in self.brief.requirements)
        if self.brief.reference == "coverage" or (self.brief.reference == "unit" and not has_targets):
            for before, own in itertools.pairwise(tapers):  # their common phase is free
                own *= np.exp(1j * np.angle(np.vdot(own, before)))
        if len(tapers) == 1:
            return lambda frequencies: np.tile(tapers.view(float), (len(frequencies), 1))
        return PchipInterpolator(self.frequencies, tapers.view(float))

    def weights(self, frequencies: np.ndarray) -> np.ndarray:
        """Shape (frequencies, n). Beyond the band its edges hold."""
        tapers = self._tapers(np.clip(frequencies, *self.frequencies[[0, -1]]))
        return np.ascontiguousarray(tapers).view(complex) * self.steering(frequencies)

    def plain_weights(self, frequencies: np.ndarray) -> np.ndarray:
        """Delay and sum, which no weights beat in noise; or zeros, where there is no one beam to pass."""
        brief = self.brief
        tapers = brief.at_beam.conj() / (brief.gains @ brief.gains) / self.steering(self.frequencies[-1:])
        size = abs(self.designs[-1].result.reading.unit) if brief.reference == "beam" else 0
        return size * tapers * self.steering(frequencies)


class _Task:
    def __init__(self, call: Call, array: Array, speed: float, highest: float) -> None:
        self.call = call
        self.array = array
        self.speed = speed
        # A small array would count as a line at the low end, and its regions would jump on the way up.
        self.outline = array.model.tuned(highest, speed).outline

    def __call__(self, frequency: float, **more: Any) -> Finished:
        method, args, kwargs = self.call
        array = self.array.with_model(self.array.model.tuned(frequency, self.speed, self.outline))
        return attempt(functools.partial(method, array, *args, **kwargs | more), len(array))


def designed(
    call: Call, array: Array, span: tuple[float, float], speed: float, executor: Executor | None, progress: Progress
) -> tuple[Band, list[str]]:
    """The band, and the warnings of its designs."""
    low, high = span
    task = _Task(call, array, speed, high)
    done = {high: task(high)}
    first = done[high].design
    if isinstance(error := done[high].error, InputError):
        raise InputError(f"At {in_hertz(high)}: {error}")
    follows = first is not None and _must_follow(first, call)

    def add(frequencies: list[float]) -> Band:
        if follows:
            for frequency in sorted(frequencies, reverse=True):
                done[frequency] = task(frequency, start=_good(done, speed).weights(np.array([frequency]))[0])
                progress.round()
        else:
            with as_finished(task, frequencies, executor, is_ours(getattr(call[0], "func", call[0]))) as finished:
                for frequency, result in finished:
                    done[frequency] = result
                    progress.round()
        _require_all(done)
        return _good(done, speed)

    band = add([low, *(np.linspace(math.sqrt(low), math.sqrt(high), _FIRST)[1:-1] ** 2).tolist()])
    gaps = list(itertools.pairwise(band.frequencies.tolist()))
    for _ in range(_HALVINGS):
        middles = np.array([sum(gap) / 2 for gap in gaps])
        guessed = band.weights(middles)
        band = add(middles.tolist())
        found = band.weights(middles)
        is_rough = np.linalg.norm(found - guessed, axis=1) > _SMOOTH * np.linalg.norm(found, axis=1)
        rough = itertools.compress(zip(gaps, middles.tolist(), strict=True), is_rough)
        if not (gaps := [half for (left, right), middle in rough for half in ((left, middle), (middle, right))]):
            break
    return band, _warnings(done)


def _good(done: dict[float, Finished], speed: float) -> Band:
    return Band({frequency: each.design for frequency, each in done.items() if each.design is not None}, speed)


def is_convex(design: Design) -> bool:
    return design.result.brief.coverage is None and all(term.is_convex for term in design.result.terms)


def _must_follow(design: Design, call: Call) -> bool:
    """Whether each design must start from its neighbours', as a search that is not convex would jump about."""
    result = design.result
    brief = result.brief
    if brief.band is not None or brief.scan is not None or result.outturn is not None:
        raise InputError("filter_bank designs for one beam at each frequency, so drop band, scan and tolerances.")
    return not is_convex(design) and "start" in inspect.signature(call[0]).parameters


def _spans(done: dict[float, Finished], chosen: Callable[[Finished], bool]) -> str:
    """The runs of frequencies whose results are chosen, in words."""
    runs = [list(run) for is_chosen, run in itertools.groupby(sorted(done), lambda f: chosen(done[f])) if is_chosen]
    return ", ".join(" to ".join(dict.fromkeys(in_hertz(run[end], 4) for end in (0, -1))) for run in runs)


def _require_all(done: dict[float, Finished]) -> None:
    errors = {frequency: done[frequency].error for frequency in sorted(done) if done[frequency].error is not None}
    if not errors:
        return
    worst = max(errors, key=lambda frequency: getattr(errors[frequency], "shortfall_db", 0))
    error = errors[worst]
    message = (
        f"There is no design at {_spans(done, lambda each: each.error is not None)}; narrow the frequencies, or ask "
        f"less there. At {in_hertz(worst, 4)}: {error}"
    )
    if isinstance(error, InfeasibleError):
        raise InfeasibleError(message, error.shortfall_db)
    raise SolverError(message, error.design) if isinstance(error, SolverError) else InputError(message)


def _warnings(done: dict[float, Finished]) -> list[str]:
    """One of each kind, with the frequencies that have it."""

    def kind_of(message: str) -> str:
        return re.sub(r"[-+]?[\d.]+(e[-+]?\d+)?", "", message)

    firsts: dict[str, tuple[float, str]] = {}
    for frequency in sorted(done):
        for message in done[frequency].warnings:
            firsts.setdefault(kind_of(message), (frequency, message))

    def spans_of(kind: str) -> str:
        return _spans(done, lambda each: kind in map(kind_of, each.warnings))

    kinds = list(firsts.items())[:_WARNINGS]
    return [f"At {spans_of(kind)}, as at {in_hertz(frequency, 4)}: {message}" for kind, (frequency, message) in kinds]

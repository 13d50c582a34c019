"""One design for each of many beams."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.array import Array
from ..errors import DesignWarning, InputError, warn
from ..kernels.threads import serial_blas
from ..progress import Progress
from ..regions.directions import describe
from ..requirements.coding import OFF
from ..results.design import Design
from ..results.summary import NOT_MET
from .attempts import attempt, quietened
from .beam_records import Codec, Finished
from .checkpoint import Checkpoint
from .executors import Executor, as_finished, require_executor
from .fingerprint import Fingerprint, is_ours

_MOST_BEAMS = 250_000  # each keeps its design, of some tens of kilobytes
_ROWS = 20  # beams, and failures, listed in a summary


class BeamTable:
    """What `beam_table` returns, for b beams of an array of n elements.

    array: as given.
    beams: (b, 2), each (theta, phi) in degrees.
    weights: complex (b, n); the row of a failed beam is NaN.
    designs: a list of b designs, with None for a failed beam.
    errors: a list of b exceptions, with None for a good beam.
    codes: each design's, stacked, with -1 throughout for a failed beam; None unless they are quantised.
    """

    def __init__(self, method: str, array: Array, beams: np.ndarray, results: list[Finished]) -> None:
        self.array = array
        self.beams = beams
        self.method = method
        self.designs = [result.design for result in results]
        self.errors = [result.error for result in results]
        self._warned = sum(bool(result.warnings) for result in results)
        self.weights = np.full((len(beams), len(array)), complex(np.nan, np.nan))
        for row, design in zip(self.weights, self.designs, strict=True):
            if design is not None:
                row[:] = design.weights

    @property
    def codes(self) -> np.ndarray | None:
        found = [design.codes for design in self.designs if design is not None and design.codes is not None]
        if not found or len(found) + self.designs.count(None) < len(self):
            return None
        codes = np.full((len(self), *found[0].shape), OFF)
        codes[[design is not None for design in self.designs]] = found
        return codes

    def __len__(self) -> int:
        return len(self.beams)

    def __repr__(self) -> str:
        beams = f"{len(self)} beam{'s' * (len(self) != 1)}"
        failed = self.designs.count(None)
        return f"beam table: {self.method}, {len(self.array)} elements, {beams}, {failed or 'none'} failed"

    def __str__(self) -> str:
        lines = [repr(self), f"{'theta':>9}{'phi':>9}{'sidelobes, dB':>15}{'margin, dB':>12}"]
        failed = [index for index, design in enumerate(self.designs) if design is None or not design.met]
        spread = np.linspace(0, len(self) - 1, _ROWS).round().astype(int).tolist()
        shown = sorted({*spread, *failed[:_ROWS]})
        for index in shown:
            design = self.designs[index]
            error = self.errors[index]
            text = f"  {type(error).__name__}: {error}"
            if design is not None:
                margin = "none" if design.margin_db == np.inf else f"{round(design.margin_db, 3) + 0:.3f}"
                text = f"{design.sidelobe_db:15.3f}{margin:>12}"
                text += "" if design.met else f"  {NOT_MET}: the weights {design.result.verdict.fault}"
            lines.append("{:9.2f}{:9.2f}".format(*self.beams[index]) + text)
        if len(shown) < len(self):
            lines.append(f"  and {len(self) - len(shown)} more between these")
        if self._warned:
            lines.append(f"  warnings for {self._warned} of the beams")
        return "\n".join(lines)


class _Task:
    """Designs one beam. With a `codec` it also makes the record, here where functions keep their identity."""

    def __init__(
        self, method: Callable[..., Design], array: Array, beams: np.ndarray, args: tuple, kwargs: dict
    ) -> None:
        self.method = method
        self.array = array
        self.beams = beams
        self.args = args
        self.kwargs = kwargs
        self.codec: Codec | None = None

    def __call__(self, index: int) -> tuple[Finished, bool, dict | None]:
        beam = tuple(self.beams[index].tolist())
        call = functools.partial(self.method, self.array, *self.args, beam=beam, **self.kwargs)
        result = attempt(call, len(self.array))
        same_array = result.design is not None and result.design.array is self.array
        return result, same_array, None if self.codec is None else self.codec.record(result)


def beam_table(
    method: Callable[..., Design],
    array: Array,
    beams: ArrayLike,
    *args: object,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **kwargs: object,
) -> BeamTable:
    """`method(array, *args, beam=(theta, phi), **kwargs)` for each beam.

    `beams` holds signed thetas (b,) or pairs (b, 2), in degrees. A beam that fails with one of the package's
    errors is recorded, and the rest go on. `executor` is a `concurrent.futures` executor or a Dask client;
    without one, the package's own methods use every core, on threads. `checkpoint` is a file that keeps each
    finished beam, from which the same call resumes.
    `settings.progress` counts beams. Design warnings come once all beams are done; if a filter makes one an
    error, that exception carries the result as `.table`.
    """
    checks.instance(array, "array", Array)
    require_executor(executor)
    pairs = _pairs(beams)
    if len(pairs) > _MOST_BEAMS:
        raise InputError(
            f"A table of {len(pairs):,} beams is over the limit of {_MOST_BEAMS:,}. Split it into several."
        )
    checks.fits(2 * len(pairs) * len(array), f"A table of {len(pairs):,} beams", "Split it into several.")
    if "beam" in kwargs:
        raise InputError("beam_table sets beam itself. Give the directions as beams, and drop beam=.")
    kwargs, setting = quietened(method, array, args, kwargs, beam=0)
    task = _Task(method, array, pairs, args, kwargs)
    results = {}
    store = None
    if checkpoint is not None:
        with serial_blas():
            problem = Fingerprint(method, array, pairs, args, kwargs)
            task.codec = Codec(array, problem.functions, problem.number("argument min_spacing"))
            store = Checkpoint(checkpoint, problem, len(pairs))
            results = store.resume(task.codec)
    left = [index for index in range(len(pairs)) if index not in results]
    inner = getattr(method, "func", method)
    with (
        Progress(setting, "beam_table", len(pairs)) as progress,
        as_finished(task, left, executor, is_thread_safe=is_ours(inner)) as done,
    ):
        if results:
            progress.step(len(results))
        for index, (result, same_array, record) in done:
            if store is not None and record is not None:
                store.add(index, record)
            if same_array and result.design is not None:
                # Each beam from another process brings its own copy of the element patterns.
                vars(result.design.array.model).update(vars(array.model))
                result.design.array = array
            results[index] = result
            progress.step()
    ordered = [results[index] for index in range(len(pairs))]
    return _delivered(getattr(inner, "__name__", "method"), array, pairs, ordered)


def reworked(table: BeamTable, name: str, work: Callable[[Design], Design]) -> BeamTable:
    """A table of work(design) for each good beam, which must be safe on threads."""

    def task(index: int) -> Finished:
        if (design := table.designs[index]) is None:
            return Finished(None, table.errors[index], [])
        return attempt(functools.partial(work, design), len(table.array))

    results = {}
    with Progress(None, name, len(table)) as progress, as_finished(task, range(len(table)), None, True) as done:
        for index, result in done:
            results[index] = result
            progress.step()
    return _delivered(table.method, table.array, table.beams, [results[index] for index in range(len(table))])


def _delivered(method: str, array: Array, pairs: np.ndarray, ordered: list[Finished]) -> BeamTable:
    table = BeamTable(method, array, pairs, ordered)
    try:
        for beam, result in zip(pairs.tolist(), ordered, strict=True):
            for message in result.warnings:
                warn(f"Beam {describe(*beam)}: {message}")
    except DesignWarning as warning:
        vars(warning)["table"] = table
        raise
    return table


def _pairs(beams: Any) -> np.ndarray:
    if isinstance(beams, list | tuple) and any(isinstance(beam, list | tuple | np.ndarray) for beam in beams):
        beams = [(beam, 0) if np.isscalar(beam) else beam for beam in beams]
    values = checks.finite(beams, "beams")
    pairs = np.column_stack([values, np.zeros(len(values))]) if values.ndim == 1 else values
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise InputError(
            f"beams must list one or more signed thetas or pairs (theta, phi); its shape is {values.shape}."
        )
    checks.number(pairs[np.abs(pairs[:, 0]).argmax(), 0], "Each theta in beams", -180, 180)
    return pairs

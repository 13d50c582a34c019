"""Weights that the hardware can set."""

from __future__ import annotations

from dataclasses import replace
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis.reading import Reading
from ..batch.beam_table import BeamTable, reworked
from ..errors import InputError
from ..methods.run import running
from ..requirements.requirement import decibels
from ..requirements.settings import Settings
from ..results.design import Design, delivered
from ..results.result import Result, Stats
from .alphabets import Channel, States, Steps
from .code_search import best_codes
from .drive import factor_for, has_drive

_NOTABLE_DB = 0.005


@overload
def quantize(
    design: Design,
    *,
    phase_bits: int | None = None,
    amplitude_step_db: float | None = None,
    amplitude_range_db: float | None = None,
    states: ArrayLike | None = None,
) -> Design: ...


@overload
def quantize(
    design: BeamTable,
    *,
    phase_bits: int | None = None,
    amplitude_step_db: float | None = None,
    amplitude_range_db: float | None = None,
    states: ArrayLike | None = None,
) -> BeamTable: ...


def quantize(
    design: Design | BeamTable,
    *,
    phase_bits: int | None = None,
    amplitude_step_db: float | None = None,
    amplitude_range_db: float | None = None,
    states: ArrayLike | None = None,
) -> Design | BeamTable:
    """The design, or each of a table's, on the hardware's codes, which `.codes` then holds.

    Phases lie on multiples of 360 / 2^phase_bits, and amplitudes whole steps below the largest, by no more than
    `amplitude_range_db`. A part with no step stays continuous. In place of those, `states` are the measured complex
    gains of a channel: (k,) for all, or (n, k) for each. Behind true time delays, the codes give what the delays leave.

    The result is never worse than rounding: first in its masks, then in the design's own objective. It is scaled by
    a positive number to |F(beam)| = 1; or, where a weight of 1 is full drive, to the most that keeps the ceilings in
    dBW. A mask that is lost gives a warning and a negative `margin_db`.
    """
    if not isinstance(design, BeamTable):
        checks.instance(design, "design, if not a beam table,", Design)
    if states is None:
        channel = _steps(phase_bits, amplitude_step_db, amplitude_range_db)
    elif (phase_bits, amplitude_step_db, amplitude_range_db) != (None, None, None):
        raise InputError("states replace phase_bits, amplitude_step_db and amplitude_range_db. Give one or the other.")
    else:
        channel = Channel(None, None, None, _states(states, len(design.array)))
    if isinstance(design, BeamTable):
        return reworked(design, "quantize", lambda each: _quantised(each, channel, shows_progress=False))
    return _quantised(design, channel, shows_progress=True)


def _steps(phase_bits: int | None, step_db: float | None, range_db: float | None) -> Channel:
    if phase_bits is None and step_db is None:
        raise InputError("quantize needs phase_bits, amplitude_step_db or both; or else states.")
    return Channel(
        None if phase_bits is None else checks.whole(phase_bits, "phase_bits", 1, 32),
        None
        if step_db is None
        else checks.number(checks.positive(step_db, "amplitude_step_db"), "amplitude_step_db", 1e-12),
        None if range_db is None else checks.number(range_db, "amplitude_range_db", 0),
        None,
    )


def _states(given: ArrayLike, count: int) -> np.ndarray:
    states = checks.finite(given, "states", complex)
    if states.ndim not in (1, 2) or (states.ndim == 2 and len(states) != count) or states.shape[-1] < 2:
        raise InputError(
            f"states must hold two or more complex gains: shape (k,) for all channels, or ({count}, k) for each, "
            f"not {states.shape}."
        )
    states = np.atleast_2d(states)
    if not (is_live := states.any(1)).all():
        raise InputError(f"The states of channel {is_live.argmin()} are all zero. Give its gains, and list it in off.")
    return states


def _quantised(design: Design, channel: Channel, shows_progress: bool) -> Design:
    ideal = design.result
    with running("quantize", design.array, None, Settings(progress=None if shows_progress else False)) as run:
        alphabet = Steps(ideal, channel) if channel.states is None else States(ideal, channel.states)
        codes = best_codes(ideal, alphabet, run.progress)
        weights = alphabet.weights(codes) * alphabet.turn
        factor = factor_for(ideal, Reading(ideal.brief, weights, ideal.origin.tolerance_db))
        origin = replace(
            ideal.origin,
            start=None if ideal.origin.start is None else ideal.origin.start * factor * alphabet.turn,
            quantised=True,
            coding=alphabet.coding(codes, factor),
            notes=(("quantised", str(channel)),),
        )
        result = Result.of(ideal.brief, weights * factor, origin, Stats(solver="code search", rounds=1))
        lowered_db = decibels(np.abs(ideal.weights).max() / np.abs(result.weights).max())
        if has_drive(ideal) and lowered_db > _NOTABLE_DB:
            result = result.noting("drive", f"lowered by {lowered_db:.2f} dB, to keep the masks in dBW")
        if (fault := result.verdict.fault) is not None:
            result = result.warning(f"Quantised, the weights {fault}. Use finer steps, or design with a margin.")
        return delivered(design.array, run.timed(result))

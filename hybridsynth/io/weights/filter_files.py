"""The taps of a filter bank, with a column or a channel for each element."""

from __future__ import annotations

import io
from typing import Any

import numpy as np

from ...errors import InputError
from ...filters.bank import FilterBank
from ..matrices.mat import mat_bytes
from ..matrices.npz import npz_bytes
from .weights_csv import element_labels, exact

VERSION = 1
MARK = "hybridsynth filters"
_MOST_CHANNELS = 16383  # of four bytes each, in one frame of a WAV file


def filter_bytes(bank: FilterBank, format: str) -> bytes | str:
    if format == "wav":
        return _wav(bank)
    if format == "csv":
        title = f"# {MARK}: format {VERSION}, sample_rate {bank.sample_rate!r}, delay {bank.delay}"
        return "\n".join([title, "# " + ",".join(element_labels(bank.array)), *map(exact, bank.taps), ""])
    content: dict[str, Any] = {
        "format": VERSION,
        "positions": bank.array.positions,
        "sample_rate": bank.sample_rate,
        "delay": bank.delay,
        "band": bank.frequencies[[0, -1]],
    }
    if bank.array.source.names is not None:
        content["names"] = np.array(bank.array.source.names, dtype=str)
    content["taps"] = bank.taps
    return npz_bytes(content) if format == "npz" else mat_bytes(content)


def _wav(bank: FilterBank) -> bytes:
    """In floating point, which needs no scale: superdirective taps can pass 1."""
    from scipy.io import wavfile

    count = len(bank.array)
    if bank.sample_rate % 1 or count > _MOST_CHANNELS or 4 * count * bank.sample_rate >= 2**32:
        raise InputError(f"A WAV file cannot hold {count} channels at {bank.sample_rate!r} Hz; use csv, npz or mat.")
    wavfile.write(stream := io.BytesIO(), int(bank.sample_rate), np.ascontiguousarray(bank.taps, np.float32))
    return stream.getvalue()

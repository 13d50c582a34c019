"""Write and read weights."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ... import checks
from ...arrays.array import Array
from ...errors import InputError, warn
from ...files import XLS_MARK, ZIP_MARK, FilePath, as_path, decode, read_bytes
from ...filters.bank import FilterBank
from ...regions.region import Region
from ...results.design import Design
from ..atomic import Content, write_whole
from ..matrices.mat import mat_bytes
from ..matrices.npz import Variables, npz_bytes
from ..matrices.variables import VERSION, chosen_key, variables_in
from ..tables.choices import require_unused, with_names
from ..tables.custom_array import named_if_custom_array
from ..tables.labels import listed
from ..tables.search import read_table
from .chip_codes import Steps
from .codes_csv import codes_text
from .filter_files import MARK, filter_bytes
from .weight_table import is_weight_name, table_weights, with_roles
from .weights_cst import cst_text
from .weights_csv import csv_text, untouched_table
from .weights_hfss import hfss_text

FORMATS = ("csv", "npz", "mat", "hfss", "cst", "codes", "wav")
_FLOAT_SAMPLES = b"\3\0"  # in the header of a WAV file, as ours have them
_SUFFIXES = {".csv": "csv", ".npz": "npz", ".mat": "mat", ".tsv": "cst", ".wav": "wav"}


class Weighted(Protocol):
    """A design, which also has `beam`, or a beam table, which also has `beams`."""

    @property
    def weights(self) -> np.ndarray: ...

    @property
    def array(self) -> Array: ...


def write_weights(design: Weighted | FilterBank, path: FilePath, format: str | None = None) -> None:
    """Write the weights (n,) of a design, or those (beams, n) of a beam table, at full precision.

    `format` is "csv", "npz", "mat", "hfss" (an Edit Sources file, in watts and degrees) or "cst" (an array
    table, in metres, linear amplitudes and degrees). None goes by the suffix: .csv, .npz, .mat, or .tsv for
    CST. The HFSS and CST formats hold one beam. The weights are excitations, with no conjugate.

    "codes" is a CSV of the integers that `quantize` found, with their steps. A filter bank goes to "wav", "csv",
    "npz" or "mat", with a channel or a column for each element.
    """
    file = as_path(path)
    if isinstance(design, FilterBank):
        write_whole(file, filter_bytes(design, format_for(file, format, "filters")))
    else:
        form = format_for(file, format, "table" if np.ndim(getattr(design, "weights", ())) == 2 else "design")
        write_whole(file, _weight_bytes(design, form))


def format_for(file: Path, format: str | None, holds: str) -> str:
    """The one given, or that of the suffix. `holds` is "design", "table" or "filters"."""
    if format is None and (format := _SUFFIXES.get(file.suffix.lower())) is None:
        raise InputError(
            f"The suffix of {file} names no format; use .csv, .npz, .mat, .tsv or .wav, or give format= as one of "
            f"{listed(FORMATS)}."
        )
    checks.choice(format, "format", FORMATS)
    if holds == "filters" and format in ("hfss", "cst", "codes"):
        raise InputError(f"The {format} format holds weights, not filters; use wav, csv, npz or mat.")
    if holds != "filters" and format == "wav":
        raise InputError("A WAV file holds the result of hs.filter_bank. For weights, use csv, npz or mat.")
    if holds == "table" and format in ("hfss", "cst"):
        raise InputError(
            f"The {format} format holds one beam, not a beam table; write each of its designs to its own "
            "file, or use csv, npz or mat."
        )
    return format


def _weight_bytes(design: Weighted, format: str) -> Content:
    array, weights, beams = _parts(design)
    designs = [each if isinstance(each, Design) else None for each in getattr(design, "designs", [design])]
    delays = None
    if any(each is not None and each.result.brief.array.delays is not None for each in designs):
        delays = np.reshape(
            [np.full(len(array), np.nan) if each is None else each.delays for each in designs], weights.shape
        )
    if format == "codes":
        return codes_text(array, designs, beams)
    if format == "csv":
        return csv_text(array, weights, beams, delays)
    if format in ("npz", "mat"):
        content = _content(array, weights, beams, getattr(design, "beam", None), delays)
        return npz_bytes(content) if format == "npz" else mat_bytes(content)
    if delays is not None:
        warn(f"The {format} format has no delays, so the file holds at the design frequency alone. csv has them.")
    return hfss_text(array, weights) if format == "hfss" else cst_text(array, weights)


def _parts(design: Weighted) -> tuple[Array, np.ndarray, np.ndarray | None]:
    if not isinstance(getattr(design, "array", None), Array) or not hasattr(design, "weights"):
        raise InputError(
            f"design must be a Design or a beam table, not {reprlib.repr(design)}. For plain weights, "
            "check(array, weights) gives a Design."
        )
    array = design.array
    weights = np.asarray(design.weights, dtype=complex)
    beams = checks.finite(getattr(design, "beams", None), "beams") if weights.ndim == 2 else None
    if weights.shape != ((len(array),) if beams is None else (len(beams), len(array))):
        raise InputError(f"Weights of shape {weights.shape} do not fit an array of {len(array)} elements.")
    return array, _finite(weights, "design"), beams


def _content(
    array: Array, weights: np.ndarray, beams: np.ndarray | None, beam: Any, delays: np.ndarray | None
) -> dict[str, Any]:
    """The entries of our .npz and .mat files. `weights` is last, so a file that is cut short lacks it."""
    content = {
        "format": VERSION,
        "positions": array.positions,
        "wavelength": array.wavelength,
        "frequency": array.frequency,
        "names": None if array.source.names is None else np.array(array.source.names, dtype=str),
        "beam": None if beam is None or isinstance(beam, Region) else np.array(beam, dtype=float),
        "beams": beams,
        "delays": delays,
        "weights": weights,
    }
    return {key: value for key, value in content.items() if value is not None}


def read_weights(
    path: FilePath,
    *,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    key: str | None = None,
    phase_bits: int | None = None,
    amplitude_step_db: float | None = None,
) -> np.ndarray:
    """Read complex weights (n,), in the order of the file; a beam table gives (beams, n).

    The content decides the format: anything that `write_weights` writes, a .npy file, or a table (text or
    .xlsx) of real and imag, of amplitude and phase, or of one column of weights. Amplitudes are linear and
    phases in degrees, unless the table states dB, W or rad. Nothing is unpickled.

    `columns` says which column, by its name or its index from 0, is what: `{"amplitude": 0, "phase_rad": 1}`.
    `sheet` is that of a workbook, and `key` an entry of a .npz or .mat file. With `phase_bits` or
    `amplitude_step_db`, that part of the table holds a chip's codes.
    """
    data = read_bytes(path)
    name = str(as_path(path))
    steps = Steps.of(phase_bits, amplitude_step_db)
    if (data.startswith(b"RIFF") and data[20:22] == _FLOAT_SAMPLES) or MARK.encode() in data[:100]:
        raise _holds_filters(name)
    if (variables := variables_in(data, name, "weights")) is not None:
        require_unused(name, "no table", columns=columns, sheet=sheet, **steps._asdict())
        return _stored(variables, name, key)
    require_unused(name, "no .npz or .mat file", key=key)
    if (columns, sheet, *steps) == (None,) * 4 and (weights := untouched_table(data)) is not None:
        return weights
    if not data.startswith((ZIP_MARK, XLS_MARK)):
        text = decode(data, name)
        if re.match(r'\s*(<|\{|\[\s*[-\d\[{"])', text):
            raise InputError(f"{name} is XML or JSON, which is not read as weights; give a table, .npz or .mat.")
        # TICRA's excitation files name no columns, but this line tells them apart.
        data = re.sub(r"(?m)^\+{4} *$", "id amplitude_db phase_deg", text, count=1).encode()
    table = named_if_custom_array(read_table(data, name, with_names(is_weight_name, columns), sheet))
    return table_weights(table if columns is None else with_roles(table, columns), steps)


def _holds_filters(name: str) -> InputError:
    return InputError(f"{name} holds the taps of filters, or sound, and not weights. Read it with NumPy or SciPy.")


def _stored(variables: Variables, name: str, key: str | None) -> np.ndarray:
    """The weights among the entries of a NumPy or MATLAB file."""
    if "format" in variables and "taps" in variables:
        raise _holds_filters(name)
    numeric = [own for own, value in variables.items() if value is not None]
    if key is not None:
        key = chosen_key(variables, key, name)
    else:
        key = numeric[0] if len(numeric) == 1 and not {"format", "weights"} & variables.keys() else "weights"
    if key not in variables:
        raise InputError(f"{name} has no entry 'weights', only [{listed(variables)}]; choose one with key=.")
    if (weights := variables[key]) is None:
        raise InputError(
            f"The weights in {name} are not numbers, and objects are never unpickled; save a numeric array."
        )
    beams = variables.get("beams")
    if beams is None or weights.ndim != 2 or beams.shape != (len(weights), 2):
        if weights.size == 0 or weights.size != max(weights.shape, default=1):
            raise InputError(f"The weights in {name} have shape {weights.shape}; save a vector, in element order.")
        weights = weights.ravel()
    return _finite(weights.astype(complex), name)


def _finite(weights: np.ndarray, name: str) -> np.ndarray:
    """Only a failed beam of a table may be NaN, and then throughout."""
    failed = np.isnan(weights).all(axis=-1, keepdims=True) & (weights.ndim == 2)
    checks.finite(np.where(failed, 0, weights), f"weights in {name}", complex)
    return weights

"""Write and read weights."""

from __future__ import annotations

import re
import reprlib
from typing import Any, Protocol

import numpy as np

from ... import checks
from ...arrays.array import Array
from ...errors import InputError, warn
from ...files import FilePath, as_path, decode, read_bytes
from ...filters.bank import FilterBank
from ...regions.region import Region
from ...results.design import Design
from ..atomic import write_whole
from ..tables.labels import listed
from ..tables.search import read_table
from .codes_csv import codes_text
from .filter_files import MARK, filter_bytes
from .weight_table import is_weight_name, table_weights
from .weights_cst import cst_text
from .weights_csv import csv_text
from .weights_hfss import hfss_text
from .weights_mat import mat_bytes, mat_variables
from .weights_npz import Variables, npy_array, npz_bytes, npz_variables

FORMATS = ("csv", "npz", "mat", "hfss", "cst", "codes", "wav")
VERSION = 1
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
    if format is None and (format := _SUFFIXES.get(file.suffix.lower())) is None:
        raise InputError(
            f"The suffix of {file} names no format; use .csv, .npz, .mat, .tsv or .wav, or give format= as one of "
            f"{listed(FORMATS)}."
        )
    checks.choice(format, "format", FORMATS)
    write_whole(file, filter_bytes(design, format) if isinstance(design, FilterBank) else _weight_bytes(design, format))


def _weight_bytes(design: Weighted, format: str) -> bytes | str:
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
    if format == "wav":
        raise InputError("A WAV file holds the result of hs.filter_bank. For weights, use csv, npz or mat.")
    if beams is not None:
        raise InputError(
            f"The {format} format holds one beam, not a beam table; write each of its designs to its own "
            "file, or use csv, npz or mat."
        )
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


def read_weights(path: FilePath) -> np.ndarray:
    """Read complex weights (n,), in the order of the file; a beam table gives (beams, n).

    The content decides the format: anything that `write_weights` writes, a .npy file, or a table (text or
    .xlsx) of real and imag, of amplitude and phase, or of one column of weights. Amplitudes are linear and
    phases in degrees, unless the table states dB, W or rad. Nothing is unpickled.
    """
    data = read_bytes(path)
    name = str(as_path(path))
    if data.startswith(b"RIFF") or MARK.encode() in data[:100]:
        raise _holds_filters(name)
    if data.startswith(b"\x93NUMPY"):
        return _stored({"weights": npy_array(data, name)}, name)
    if data.startswith(b"MATLAB") and (b"\0" in data or b"\n" not in data):
        return _stored(mat_variables(data, name), name)
    if data.startswith(b"PK\x03\x04"):
        if variables := npz_variables(data, name):
            return _stored(variables, name)
    elif not data.startswith(b"\xd0\xcf\x11\xe0"):
        text = decode(data, name)
        if re.match(r'\s*(<|\{|\[\s*[-\d\[{"])', text):
            raise InputError(f"{name} is XML or JSON, which is not read as weights; give a table, .npz or .mat.")
        # TICRA's excitation files name no columns, but this line tells them apart.
        data = re.sub(r"(?m)^\+{4} *$", "id amplitude_db phase_deg", text, count=1).encode()
    return table_weights(read_table(data, name, is_weight_name))


def _holds_filters(name: str) -> InputError:
    return InputError(f"{name} holds the taps of filters, not weights. Read it with NumPy or SciPy.")


def _stored(variables: Variables, name: str) -> np.ndarray:
    """The weights among the entries of a NumPy or MATLAB file."""
    version = variables.get("format")
    if version is not None and version.ravel().tolist() != [VERSION]:
        raise InputError(
            f"{name} has format version {', '.join(f'{v:g}' for v in version.ravel()[:3])}, and this release "
            f"reads version {VERSION}; upgrade hybridsynth."
        )
    if version is not None and "taps" in variables:
        raise _holds_filters(name)
    numeric = [key for key, value in variables.items() if value is not None]
    key = numeric[0] if len(numeric) == 1 and version is None and "weights" not in variables else "weights"
    if key not in variables:
        raise InputError(f"{name} has no entry 'weights', only [{listed(variables)}]; save them under that name.")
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

"""Complex numbers, weights, directions and noise, as a spec writes them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..closed_form import tapers
from ..files import read_bytes
from ..io.matrices.npz import npy_array
from ..io.weights.weights import read_weights
from ..regions.directions import angle_arrays
from .entry import Entry, parameters

_PARTS = ("real", "imag", "amplitude", "phase_deg")
_TAPERS = {"chebyshev": tapers.chebyshev, "taylor": tapers.taylor}


def complex_numbers(entry: Entry) -> np.ndarray:
    """Real numbers, or a table of real and imag, or of amplitude and phase_deg."""
    if not isinstance(entry.value, dict):
        return entry.numbers()
    parts = {name: entry[name].numbers() for name in entry.table(_PARTS).value}
    if not parts or (parts.keys() & _PARTS[:2] and parts.keys() & _PARTS[2:]):
        raise entry.error("Give either real and imag, or amplitude and phase_deg.")
    if len({part.shape for part in parts.values() if part.ndim}) > 1:
        raise entry.error(f"{' and '.join(parts)} differ in length; give as many of one as of the other.")
    if parts.keys() & _PARTS[:2]:
        return np.asarray(parts.get("real", 0) + 1j * parts.get("imag", 0))
    return parts.get("amplitude", 1) * np.exp(1j * np.radians(parts.get("phase_deg", 0)))


def weights(entry: Entry, array: Array) -> np.ndarray:
    """A file, a list, or a table whose parts multiply: a file, listed values, a taper and a steering."""
    if isinstance(entry.value, str):
        with entry.blamed():
            return array.model.checked(read_weights(entry.path()))
    if not isinstance(entry.value, dict):
        return _listed(entry, entry.numbers(), array)
    options = parameters(read_weights, "path")
    entry.table(("file", *_TAPERS, "steer", *_PARTS, "index", *options), ["file"] if entry.only(options).value else [])
    result = np.ones(len(array), complex)
    if "file" in entry:
        given = entry.only(options).arguments(options, {"columns": columns})
        with entry["file"].blamed():
            result *= array.model.checked(read_weights(entry["file"].path(), **given))
    if "index" in entry or entry.only(_PARTS).value:
        result *= _listed(entry, complex_numbers(entry.only(_PARTS)), array)
    for name in entry.only(_TAPERS).value:
        result *= entry[name].call(_TAPERS[name], array=array)
    if "steer" in entry:
        result *= entry["steer"].call(array.steer)
    return result


def _listed(entry: Entry, values: np.ndarray, array: Array) -> np.ndarray:
    """Values for all elements, or for those that `index` names, with the rest at zero."""
    chosen = np.arange(len(array))
    if "index" in entry:
        with entry.blamed():
            chosen = checks.element_indices(entry["index"].indices(), len(array), "index")
        if len(set(chosen)) < len(chosen):
            raise entry.error("index names an element twice; give each once.")
    if values.shape not in ((), chosen.shape):
        raise entry.error(
            f"Give {len(chosen)} values, one for each element, not shape {values.shape}. Complex weights are "
            "{ real = [...], imag = [...] } or { amplitude = [...], phase_deg = [...] }."
        )
    result = np.zeros(len(array), complex)
    result[chosen] = values
    return result


def directions(entry: Entry) -> tuple[np.ndarray, np.ndarray]:
    """Flat theta and phi from signed thetas, [theta, phi] pairs, or a table; `grid` crosses its two lists."""
    if not isinstance(entry.value, dict) or "start" in entry:
        values = np.atleast_1d(entry.numbers())
        if values.ndim > 1 and values.shape[1:] != (2,):
            raise entry.wrong("a list of signed thetas or of [theta, phi] pairs")
        theta, phi = (values, np.zeros(1)) if values.ndim == 1 else (values[:, 0], values[:, 1])
    else:
        theta = entry.table(("theta", "phi", "grid"), ["theta"])["theta"].numbers()
        phi = entry["phi"].numbers() if "phi" in entry else np.zeros(1)
        with entry.blamed():
            if checks.flag(entry.value.get("grid", False), "grid"):
                theta, phi = theta.reshape(-1, 1), phi.ravel()
        if theta.ndim == phi.ndim == 1 and len({len(theta), len(phi)} - {1}) > 1:
            raise entry.error(
                f"{len(theta)} thetas and {len(phi)} phis do not pair up. For every theta at every phi, "
                "add grid = true."
            )
    with entry.blamed():
        theta, phi = angle_arrays(theta, phi)
    return theta.ravel(), phi.ravel()


def band(entry: Entry, array: Array) -> Any:
    """Multiples of the design frequency, or a table of the arguments of `Array.band`."""
    return entry.call(array.band) if "low_hz" in entry or "high_hz" in entry else entry.plain()


def matrix(entry: Entry) -> Any:
    """S-parameters: a Touchstone file, or complex values."""
    return entry.path() if isinstance(entry.value, str) else complex_numbers(entry)


def noise(entry: Entry) -> Any:
    if "file" in entry:
        path = entry.table(["file"])["file"].path()
        with entry.blamed():
            return npy_array(read_bytes(path), str(path))
    return entry.value if isinstance(entry.value, str) else complex_numbers(entry)


def states(entry: Entry) -> np.ndarray | None:
    """Complex values, a .npy file, or a file of weights with the states that all channels share."""
    if not isinstance(entry.value, str):
        return complex_numbers(entry)
    with entry.blamed():
        path = entry.path()
        return npy_array(read_bytes(path), str(path)) if path.suffix.lower() == ".npy" else read_weights(path)


def columns(entry: Entry) -> Any:
    """Names or indices, in a list or under what each column is."""
    return {name: entry[name].plain() for name in entry.value} if isinstance(entry.value, dict) else entry.plain()

"""Layouts in NumPy and MATLAB files: a matrix of positions, or a vector for each axis."""

from __future__ import annotations

import numpy as np

from ... import checks
from ...errors import InputError
from ..matrices.npz import Variables
from ..matrices.variables import chosen_key
from ..tables.labels import listed, words
from ..tables.rows import Row
from ..tables.table import Table
from ..tables.xlsx import cell_text
from .columns import axis_of

_WIDEST = 200  # columns to choose from


def matrix_table(variables: Variables, name: str, key: str | None) -> Table:
    """Our own files bring their wavelength, and their frequency as a remark."""
    numeric = {own: value for own, value in variables.items() if value is not None and value.ndim <= 2}
    if key is None and {"format", "positions"} <= numeric.keys():
        return _own(numeric, name)
    real = {own: np.atleast_1d(value) for own, value in numeric.items() if not np.iscomplexobj(value)}
    vectors = {own: value.ravel() for own, value in real.items() if value.size == max(value.shape) and axis_of(own)}
    matrices = [own for own, value in real.items() if value.size > 1 and (min(value.shape) <= 3 or value.ndim == 1)]
    if key is not None:
        key = chosen_key(variables, key, name)
    elif (
        len(vectors) > 1
        and len({len(value) for value in vectors.values()}) == 1
        and all(real[own].size == max(real[own].shape) for own in matrices)
    ):
        return _table(name, list(vectors), np.column_stack(list(vectors.values())), [])
    elif len(matrices) == 1 or len(real) == 1:
        (key,) = matrices or real
    else:
        raise InputError(f"{name} has the entries [{listed(matrices or variables)}]; choose the positions with key=.")
    if key not in real or not real[key].size:
        raise InputError(f"{key!r} in {name} is no real matrix of positions. Choose another entry with key=.")
    matrix = real[key].reshape(len(real[key]), -1)
    if len(matrix) < matrix.shape[1] > 3 or len(matrix) == 1:
        matrix = matrix.T
    if matrix.shape[1] > _WIDEST:
        raise InputError(f"{key!r} in {name} has shape {real[key].shape}; positions have at most three columns.")
    units = [f"({word})" for word in words(key)[1:][-1:]]
    return _table(name, list("xyz"[: matrix.shape[1]]) if matrix.shape[1] <= 3 else None, matrix, units)


def _own(numeric: dict[str, np.ndarray], name: str) -> Table:
    positions = numeric["positions"].real.reshape(-1, 3)
    if "frequency" in numeric and "wavelength" in numeric:
        frequency, wavelength = (float(numeric[own].real.ravel()[0]) for own in ("frequency", "wavelength"))
        remarks = [f"design frequency: {frequency:.17e} Hz", f"design speed: {frequency * wavelength:.17e}"]
        return _table(name, ["x (m)", "y (m)", "z (m)"], positions, remarks)
    wavelength = float(numeric.get("wavelength", np.zeros(1)).real.ravel()[0])
    if not wavelength > 0:  # a filter bank has none
        return _table(name, ["x (m)", "y (m)", "z (m)"], positions, [])
    return _table(name, list("xyz"), positions, [f"design wavelength: {wavelength:.17e}"])


def _table(name: str, header: list[str] | None, matrix: np.ndarray, remarks: list[str]) -> Table:
    checks.whole(len(matrix), f"The number of elements in {name}")
    rows = [Row(k, list(map(cell_text, row))) for k, row in enumerate(matrix.astype(float).tolist(), 1)]
    return Table(name, f"{name}, row", header, rows, remarks)

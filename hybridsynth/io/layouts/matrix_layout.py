"""Layouts in NumPy and MATLAB files: a matrix of positions, or a vector for each axis."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ... import checks
from ...errors import InputError
from ..matrices.npz import Variables
from ..matrices.variables import chosen_key
from ..tables.labels import key_as_remarks, listed
from ..tables.rows import Row
from ..tables.table import Table
from ..tables.xlsx import cell_text
from .angles import angular_role
from .columns import axis_of

_WIDEST = 200  # columns to choose from


def matrix_table(variables: Variables, name: str, key: str | None) -> Table:
    """Our own files bring their wavelength, and their frequency as a remark."""
    numeric = {own: value for own, value in variables.items() if value is not None and value.ndim <= 2}
    if key is None and {"format", "positions"} <= numeric.keys():
        return _own(numeric, name)
    real = {own: np.atleast_1d(value) for own, value in numeric.items() if not np.iscomplexobj(value)}
    matrices = [own for own, value in real.items() if value.size > 1 and (min(value.shape) <= 3 or value.ndim == 1)]
    if key is not None:
        key = chosen_key(variables, key, name)
    elif (named := _coordinates(real, matrices, "F" if name.lower().endswith(".mat") else "C")) is not None:
        return _table(name, list(named), np.column_stack(list(named.values())), [])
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
    return _table(name, list("xyz"[: matrix.shape[1]]) if matrix.shape[1] <= 3 else None, matrix, key_as_remarks(key))


def _coordinates(
    real: dict[str, np.ndarray], matrices: list[str], order: Literal["C", "F"]
) -> dict[str, np.ndarray] | None:
    """Entries that are named as coordinates, if no other may hold them. A grid is taken in its program's order."""
    named = {own: value for own, value in real.items() if _is_coordinate(own) and value.size}
    shapes = {np.squeeze(value).shape for value in named.values() if value.size > 1}
    others = [real[own] for own in matrices if own not in named]
    if len(shapes) != 1 or any(np.squeeze(value).ndim > 1 for value in others):
        return None
    (shape,) = shapes
    if sum(value.size > 1 for value in named.values()) == 1 and (len(shape) > 1 or others):
        return None
    return {own: np.broadcast_to(np.squeeze(value), shape).ravel(order) for own, value in named.items()}


def _is_coordinate(key: str) -> bool:
    axis = axis_of(key)
    return axis.family != "line" if axis else angular_role(key) is not None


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

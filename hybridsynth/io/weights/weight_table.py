"""Weights from a table: real and imaginary parts, or amplitudes and phases in whatever unit it states."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping

import numpy as np

from ...errors import InputError, warn
from ..layouts.columns import axis_of
from ..tables.angle_units import look_like_radians
from ..tables.choices import places_of, relabelled, require_unused
from ..tables.labels import listed, unit_in, words
from ..tables.numerals import complex_numeral
from ..tables.table import Table
from .chip_codes import Steps, decoded, holds_codes
from .codes_csv import MARK, coded_weights
from .weights_hfss import check_sources, is_modal, terminated

_ROLES = {
    "real": r"re|real",
    "imag": r"im|imag|imaginary",
    "phase": r"phases?|pha?|phs|arg",
    "attenuation": r"att|atten|attenuation",
    "power": r"power|pwr",
    "amplitude": r"amps?|ampl|amplitudes?|mag|magnitudes?|abs|gain|voltage|current",
    "weight": r"weights?|taper|excitation|coefficient|coeff?|w",
}
_BESIDE = re.compile(r"element|elem|id|idx|index|n|no|nr|num|number|port|source|name|ch|channel|mic|ant|antenna|beam")
_UNIT = re.compile(r"db[mw]?|[kmuμn]?[wv]|m?a|%|deg|degrees?|°|rad|radians?|lin|linear")
_PREFIX = {"k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9}


def _role(label: str) -> str | None:
    parts = words(label)
    if len(parts) > 4 or {"err", "error", "std", "centre", "center"} & set(parts):
        return None
    return next((role for role, names in _ROLES.items() if any(re.fullmatch(names, p) for p in parts)), None)


def is_weight_name(label: str) -> bool:
    return _role(label) is not None


def with_roles(table: Table, columns: object) -> Table:
    """Only the columns that the user has named, and those that tell beams and terminated ports."""
    if (
        not isinstance(columns, Mapping)
        or not columns
        or not all(isinstance(key, str) and _role(key) for key in columns)
    ):
        raise InputError(
            'columns must map what each column is to its name or index, such as {"amplitude": 0, "phase_rad": 1}. '
            f"The kinds are {listed(_ROLES)}, each perhaps with a unit."
        )
    header = table.labels
    labels = {}
    for role, k in zip(columns, places_of(table, list(columns.values())), strict=True):
        own = unit_in(header[k]) or ("code" if holds_codes(table, k) else None)
        labels[k] = f"{role} ({own})" if own and len(words(role)) == 1 else role
    return relabelled(table, labels, lambda label: words(label) in (["beam"], ["source"], ["terminated"]))


def table_weights(table: Table, steps: Steps) -> np.ndarray:
    """Complex weights (n,), or (beams, n) if the table has a beam column."""
    names = [" ".join(words(label)) for label in table.header or ()]
    if " ".join(words(MARK)) in names:
        require_unused(table.name, "a file that states its own steps", **steps._asdict())
        weights = coded_weights(table)
    else:
        check_sources(table, names)
        columns = _columns(table)
        is_off = terminated(table, names)
        for row, k in itertools.product(itertools.compress(table.rows, is_off), columns.values()):
            row.cells[k] = row.cells[k] or "0"
        factors, columns = decoded(table, columns, steps)
        weights = plain_values(table, columns, "nan" if "beam" in names else "") if columns else np.ones(1)
        weights = np.where(is_off, 0, weights * factors)
    return _by_beam(table, weights, names.index("beam")) if "beam" in names else weights


def plain_values(table: Table, columns: dict[str, int], allow: str = "") -> np.ndarray:
    """Complex, from the column of each role. `allow` is as for `Table.numbers`."""
    polar = columns.keys() - {"real", "imag"}
    if "real" in columns and ("imag" in columns or not polar):
        parts = [columns[role] for role in ("real", "imag") if role in columns]
        values, suffixes = table.numbers(parts, allow)
        for row, j in np.argwhere(suffixes != ""):
            raise table.bad_cell(table.rows[row], parts[j], "has a unit; give a plain number.")
        weights = values @ np.array([1, 1j])[: len(parts)]
        if polar == {"amplitude", "phase"}:
            _check_agreement(table, weights, _polar(table, columns, allow, doubt=False))
    elif "real" in columns or "imag" in columns:
        raise InputError(f"{table.name} needs both a real and an imag column, or amplitude and phase.")
    elif polar == {"weight"} and any(complex_numeral(c) is not None for c in table.column(columns["weight"])):
        weights = _complex_cells(table, columns["weight"])
    else:
        weights = _polar(table, columns, allow, doubt=True)
    return weights


def _columns(table: Table) -> dict[str, int]:
    """The column of each role."""
    if table.header is None:
        numeric = table.number_columns()
        if len(numeric) > 1:
            raise InputError(
                f"{table.name} has {len(numeric)} columns of numbers and no header that tells what they are; "
                'say so with columns=, such as {"amplitude": 0, "phase_deg": 1}, {"real": 0, "imag": 1} '
                'or {"weight": 1}.'
            )
        return {"weight": numeric[0]}
    header = table.header
    found = [(role, k) for k, label in enumerate(header) if (role := _role(label))]
    if [label.lower() for label in header[-2:]] == ["i", "q"]:
        found += [("real", len(header) - 2), ("imag", len(header) - 1)]
    columns = dict(found)
    if not found:
        raise InputError(
            f"{table.name} has no weights among its columns {listed(header)}; say which they are with "
            'columns=, such as {"amplitude": 0, "phase_deg": 1}.'
        )
    sizes = columns.keys() & {"attenuation", "power", "amplitude", "weight"}
    if len(columns) < len(found) or (len(sizes) > 1 and "imag" not in columns):
        raise InputError(
            f"{table.name} has more than one way to read its weights: {listed(header[k] for _, k in found)}. "
            "Choose with columns=, such as " + repr({role: header[k] for role, k in found[:1]}) + "."
        )
    if len(columns) == 1:
        # Half of a pair, beside numbers that may well be the other half.
        for k in table.number_columns():
            beside = axis_of(header[k]) or any(map(_BESIDE.fullmatch, words(header[k])))
            if k != found[0][1] and not beside and not table.counts(k):
                raise InputError(
                    f"{table.name} has numbers in a column {listed([header[k]])} of unknown meaning; say "
                    "with columns= which are amplitude, phase_deg, real or imag."
                )
    return columns


def _stated_unit(table: Table, k: int, remarked: str) -> str:
    """The unit in a column's name, or else the first match of the pattern `remarked` in a remark."""
    label = table.header[k] if table.header else ""
    parts = words(label)
    if units := [part for j, part in enumerate(parts) if _UNIT.fullmatch(part) and (j or part == "db")]:
        # In abs(w), w is the weight and not the watt.
        return "" if units[-1] == "w" and re.search(r"\(w\)|_w$", label) and _role(label) != "power" else units[-1]
    if re.search(r"[(\[](?!norm|rel|-|w[)\]])", label, re.I):
        raise InputError(f"{table.name} has a column {listed([label])} whose unit is unknown; name it in columns=.")
    matches = (re.search(rf"(?:\bin |[(\[])({remarked})\b", remark.lower()) for remark in table.remarks)
    return next((match[1] for match in matches if match), "")


def _polar(table: Table, columns: dict[str, int], allow: str, doubt: bool) -> np.ndarray:
    """Weights from sizes and phases. With `doubt`, units that look wrong are questioned."""
    role = next((role for role in ("amplitude", "weight", "power", "attenuation") if role in columns), None)
    unit = _stated_unit(table, columns[role], "db") if role else ""
    unit = unit or ("db" if role == "attenuation" else "w" if role == "power" or is_modal(table) else "")
    used = [columns[name] for name in (role, "phase") if name in columns]
    values, suffixes = table.numbers(used, allow or "-inf" * (unit == "db" and role != "attenuation"))
    weights = np.ones(len(values), complex)
    if role:
        sizes = values[:, 0] * (-1 if role == "attenuation" else 1)
        weights *= _amplitudes(table, used[0], sizes, [suffix or unit for suffix in suffixes[:, 0]])
        plain = not unit and (suffixes[:, 0] == "").all()
        unsigned = table.header and re.search(r"gain|mag|abs", table.header[used[0]].lower())
        if plain and (unsigned or sizes.max() <= 0) and sizes.min() < (-1 if role == "weight" else 0):
            raise InputError(
                f"{table.name} has negative amplitudes, as if they were in dB; with columns=, call them "
                "amplitude_db if they are, or real if they are not."
            )
        if role == "attenuation" and (sizes > 0).any():
            raise table.bad_cell(table.rows[sizes.argmax()], used[0], "is negative; name gains amplitude_db.")
    if "phase" in columns:
        unit = _stated_unit(table, used[-1], "rad(?:ians)?|deg(?:rees)?")
        phases = values[:, -1]
        units = [suffix or unit for suffix in suffixes[:, -1]]
        for row, phase, typed in zip(table.rows, phases, units, strict=True):
            if np.isinf(phase) or (typed and not typed.startswith(("deg", "rad", "°"))):
                raise table.bad_cell(row, used[-1], "is no angle in deg or rad; mend it.")
        cst = any(label.lower() == "gamma" for label in table.header or ())
        if doubt and not cst and not any(units) and look_like_radians(phases):
            warn(
                f"The phases in {table.name} were taken as degrees, but look like radians; with columns=, call them "
                "phase_rad or phase_deg."
            )
        weights *= np.exp(1j * np.where([typed.startswith("rad") for typed in units], phases, np.radians(phases)))
    return weights


def _amplitudes(table: Table, k: int, sizes: np.ndarray, units: list[str]) -> np.ndarray:
    """Linear amplitudes. That of a power is its square root."""
    amplitudes = []
    kinds = ["power" if unit.endswith(("w", "dbm")) else "db" if unit == "db" else "linear" for unit in units]
    for row, size, unit, kind in zip(table.rows, sizes.tolist(), units, kinds, strict=True):
        if kind != kinds[0] and size != 0 and sizes[0] != 0:
            raise table.bad_cell(row, k, "has another kind of unit than the first row; use one throughout.")
        if unit.startswith("db"):
            if size > 600:
                raise table.bad_cell(row, k, "is too large for a level in dB; mend it.")
            amplitudes.append(10 ** ((size - 30 * (unit == "dbm")) / 20))
        elif not re.fullmatch(r"[kmuμn]?[wva]|%|lin(ear)?|", unit):
            raise table.bad_cell(row, k, "has no unit of amplitude; use V, W, dB or none.")
        elif kind == "power" and size < 0:
            raise table.bad_cell(row, k, "is a negative power; put the sign into the phase.")
        elif abs(size) > 1e150:
            raise table.bad_cell(row, k, "is too large; mend it.")
        else:
            size *= 0.01 if unit == "%" else _PREFIX.get(unit[:-1], 1)
            amplitudes.append(size**0.5 if kind == "power" else size)
    return np.array(amplitudes)


def _complex_cells(table: Table, k: int) -> np.ndarray:
    values = []
    for row in table.rows:
        value = complex_numeral(row.cells[k])
        value = complex_numeral(row.cells[k] + "+0j") if value is None else value
        if value is None or not np.isfinite(value):
            raise table.bad_cell(row, k)
        values.append(value)
    return np.array(values)


def _check_agreement(table: Table, weights: np.ndarray, polar: np.ndarray) -> None:
    """Someone who edits one pair of columns must not get the other. Rounding by a spreadsheet passes."""
    with np.errstate(over="ignore"):
        wrong = np.abs(weights - polar) > 0.02 * np.abs(np.nan_to_num(weights)).max()
    if wrong.any():
        raise table.error(
            table.rows[wrong.argmax()],
            "real and imag disagree with amplitude and phase; choose the pair that holds with columns=, such as "
            '{"real": "real", "imag": "imag"}.',
        )


def _by_beam(table: Table, weights: np.ndarray, k: int) -> np.ndarray:
    beams: dict[str, list[int]] = {}
    for index, row in enumerate(table.rows):
        if not row.cells[k]:
            raise table.bad_cell(row, k)
        beams.setdefault(row.cells[k], []).append(index)
    if len({len(rows) for rows in beams.values()}) > 1:
        raise InputError(f"{table.name} is incomplete: every beam needs the same number of rows.")
    order = np.array(list(beams.values()))
    missing = np.isnan(weights[order])
    for index in order[missing & ~missing.all(axis=1, keepdims=True)]:
        raise table.error(table.rows[index], "the weight is NaN, but the rest of its beam is not; mend it.")
    return weights[order]

"""A report table from HFSS (.csv), with a row for each direction or a column for each trace."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from ...errors import InputError
from ...hertz import HERTZ
from . import port_table
from .far_field import FarField, from_decibels, from_ludwig3, gridded, quantity
from .lines import Lines

NAME = "HFSS report"
_HEADER = r"\b(theta|phi)\s*\[\s*(deg|rad)\s*\]|\(re(theta|phi)\)"
_QUANTITY = re.compile(r"\((rE|(Realized)?Gain|Dir)(Theta|Phi|Total|L3[XY]|[LR]HCP|[XYZ])\)", re.IGNORECASE)
_TITLE = re.compile(r"([\w$]+)(?:\(([^[\]]*)\))?\s*(?:\[([^[\]]*)\])?(?:\s*-((?:\s*[\w$]+='[^']*')*))?")
_DEGREES = {"deg": 1.0, "rad": 180 / np.pi}
_VOLTS = {
    "v": 1.0,
    "mv": 1e-3,
    "uv": 1e-6,
    "\xb5v": 1e-6,
    "\u03bcv": 1e-6,
    "nv": 1e-9,
    "pv": 1e-12,
    "fv": 1e-15,
    "kv": 1e3,
}
_VARIABLES = {"theta": _DEGREES, "phi": _DEGREES, "freq": HERTZ}
_PARTS = {"re": _VOLTS, "im": _VOLTS, "mag": _VOLTS, "abs": _VOLTS, "db": {"": 1.0}, "db20": {"": 1.0}}
_PARTS |= dict.fromkeys(("ang_deg", "cang_deg", "ang_rad", "cang_rad"), _DEGREES)
_BASES = ("retheta", "rephi"), ("rel3x", "rel3y")
Columns = dict[str, np.ndarray]


def recognises(lines: Lines) -> bool:
    """Unless it is a table of measured ports, whose angles may be headed alike."""
    at = lines.find(_HEADER)
    return at is not None and (_QUANTITY.search(lines[at]) is not None or not port_table.recognises(lines))


def read(lines: Lines) -> list[FarField]:
    lines.drop_comments("#")
    at = lines.find(_HEADER) or 0
    # Separators count only outside the quotes round a fixed variable's value.
    cells = re.findall(r"(?:'[^']*'|[^,;\t'])+", lines[at].lower().replace('"', ""))
    titles = [_TITLE.fullmatch(cell.strip()) if len(cell) < 2000 else None for cell in cells]
    used = {k: title for k, title in enumerate(titles) if title and _wanted(title[1], title[2] or "")}
    table = lines.table(at + 1, len(lines), len(cells), list(used))
    swept: Columns = {}
    traces: dict[str, dict[str, Columns]] = defaultdict(lambda: defaultdict(dict))
    for title, column in zip(used.values(), table.T, strict=True):
        name, argument, unit, fixed = ((part or "").strip() for part in title.groups())
        if name in _VARIABLES:
            swept[name] = column * _scale(lines, title[0], unit, _VARIABLES[name])
        else:
            unit = unit or (name[-3:] if "ang" in name else "")
            traces[fixed][argument][name] = column * _scale(lines, title[0], unit, _PARTS[name])

    rows = [_rows(lines, at, swept, fixed, parts) for fixed, parts in (traces or {"": {}}).items()]
    frequencies, theta, phi, fields = (np.concatenate(part, axis=-1) for part in zip(*rows, strict=True))
    order = np.argsort(frequencies, kind="stable")
    return [
        FarField(
            lines.path,
            *gridded(lines.path, theta[own], phi[own], fields[:, own]),
            float(frequencies[own[0]]) or None,
        )
        for own in np.split(order, np.flatnonzero(np.diff(frequencies[order])) + 1)
    ]


def _wanted(name: str, argument: str) -> bool:
    if not argument:
        return name in _VARIABLES
    return name in _PARTS and any(argument.strip() in basis for basis in _BASES)


def _scale(lines: Lines, title: str, unit: str, units: dict[str, float]) -> float:
    if unit not in units:
        raise InputError(
            f"{lines.path}: the column {title!r} needs one of the units {', '.join(f'[{u}]' for u in units)} "
            "in its title, in any letter case."
        )
    return units[unit]


def _rows(lines: Lines, at: int, swept: Columns, fixed: str, parts: dict[str, Columns]) -> tuple[np.ndarray, ...]:
    """Frequency (0 if unknown), theta, phi and the field, for the traces that share their fixed variables."""
    for basis in _BASES:
        first, second = (_complex(parts.get(name, {})) for name in basis)
        if first is not None and second is not None:
            break
    else:
        raise InputError(
            f"{lines.path} has no phase, or lacks a component: its header is {lines[at][:200]!r}. Export "
            "re() and im() of both rETheta and rEPhi."
        )
    variables = {"freq": np.zeros(len(first))} | swept
    for name, text in re.findall(r"([\w$]+)='([^']*)'", fixed):
        if name in _VARIABLES:
            if (value := quantity(text, _VARIABLES[name])) is None:
                raise lines.unexpected(at, f"a number and a unit in place of {name}='{text}'")
            variables[name] = np.full(len(first), value)
    if "theta" not in variables or "phi" not in variables:
        raise lines.unexpected(at, "both Theta and Phi, as columns or in the titles of the traces")
    fields = np.array([first, second])
    if basis == _BASES[1]:
        fields = from_ludwig3(variables["phi"], fields)
    return variables["freq"], variables["theta"], variables["phi"], fields


def _complex(parts: Columns) -> np.ndarray | None:
    if "re" in parts and "im" in parts:
        return parts["re"] + 1j * parts["im"]
    phases = [column for name, column in parts.items() if "ang" in name]
    sizes = [column for name, column in parts.items() if name in ("mag", "abs")]
    sizes += [from_decibels(column) for name, column in parts.items() if name.startswith("db")]
    return sizes[0] * np.exp(1j * np.radians(phases[0])) if phases and sizes else None

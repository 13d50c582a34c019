"""What each column of a table of measured ports is, by its name or as the user says."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ...errors import InputError
from ...hertz import HERTZ
from ..tables.choices import places_of
from ..tables.labels import is_unit, length_unit, words
from ..tables.table import Table

REMEDY = 'columns= of read_patterns, such as {"pan deg": 0, "P1 dB": 1, "P1 phase rad": 2, "P2 re": 3, "P2 im": 4}'
DIRECTIONS = ("theta", "phi", "pan", "tilt")
_SHARED = {
    "theta": r"theta|θ",
    "phi": r"phi|φ",
    "pan": r"pan|az|azim|azimuth|angle|direction",
    "tilt": r"tilt|el|elev|elevation",
    "frequency": r"f|freq|frequency",
    "port": r"port|element|elem|channel|ch|mic|microphone|antenna|ant|sensor|rx|tx",
}
_BESIDE_SHARED = {"angle", "no", "num", "number", "id", "idx", "index", "name", "cut", "plane", "test", "measured"}
_PARTS = {
    "real": r"re|real",
    "imag": r"im|imag|imaginary",
    "phase": r"phase|pha?|phs|arg|ang|angle",
    "amplitude": r"mag|magnitude|amp|ampl|amplitude|abs|gain|level|logmag",
    "power": r"power|pwr",
}
_LETTERS = {"i": "real", "q": "imag"}
_IDLE = {"lin", "in", "log", "spl"}


class Choice(NamedTuple):
    """What the user says of a table."""

    columns: Mapping[str, str | int] | None = None
    sheet: str | int | None = None


NO_CHOICE = Choice()


class Column(NamedTuple):
    """`kind` is one of `_SHARED`; or of `_PARTS`, and then `port` is the rest of its name."""

    kind: str
    port: str
    unit: str

    @property
    def is_value(self) -> bool:
        return self.kind in _PARTS


def column_of(label: str) -> Column | None:
    spelled = re.sub(r"(?i)([kmgt])hz", lambda hertz: hertz[0].lower(), label)
    parts = [part for word in words(spelled) for part in re.findall(r"\d+|\D+", word)]
    units = [part for part in parts if is_unit(part) and not length_unit(part) and part not in ("v", "w")]
    unit = next(iter(units), "db" if {"log", "logmag", "spl"} & set(parts) else "")
    unit = "db" if unit.startswith("db") else "deg" if unit == "°" else unit
    rest = [part for part in parts if part not in units and part not in _IDLE]
    core = [part for part in rest if part not in _BESIDE_SHARED] or rest
    for kind, names in _SHARED.items():
        if len(core) == 1 and re.fullmatch(names, core[0]) and (kind in DIRECTIONS or unit[:3] not in ("db", "deg")):
            return Column(kind, "", unit)
    rest += [each for each in units if each in HERTZ]
    found = [(kind, part) for kind, names in _PARTS.items() for part in rest if re.fullmatch(names, part)]
    for kind, part in found or [(_LETTERS[part], part) for part in rest if part in _LETTERS]:
        rest.remove(part)
        return Column(kind, " ".join(rest), unit)
    kind = "amplitude" if unit == "db" else "phase" if unit.startswith(("deg", "rad")) else ""
    return Column(kind, " ".join(rest), unit) if kind else None


def columns_of(table: Table, chosen: object) -> dict[int, Column]:
    """The user's values stand for all of the file's, and any other of the user's columns for that of its kind."""
    found = {k: column for k, label in enumerate(table.header or ()) if (column := column_of(label))}
    if chosen is None:
        return _without_strays(found)
    if not isinstance(chosen, Mapping) or not all(isinstance(key, str) and column_of(key) for key in chosen):
        raise InputError(f"Map what each column is to its name or index: {REMEDY}.")
    given = {}
    for key, k in zip(chosen, places_of(table, list(chosen.values())), strict=True):
        column = column_of(key)
        assert column is not None
        given[k] = column._replace(unit=column.unit or (found[k].unit if k in found else ""))
    groups = {_group(column) for column in given.values()}
    return given | {k: own for k, own in _without_strays(found).items() if k not in given and _group(own) not in groups}


def _group(column: Column) -> str:
    return "value" if column.is_value else "direction" if column.kind in DIRECTIONS else column.kind


def _without_strays(columns: dict[int, Column]) -> dict[int, Column]:
    """Such as a temperature in degrees. An "angle" that follows a magnitude is its phase."""
    columns = dict(columns)
    for k, column in columns.items():
        follows_a_size = k - 1 in columns and columns[k - 1].kind in ("amplitude", "power")
        if column.kind == "pan" and follows_a_size and not any(own.kind == "phase" for own in columns.values()):
            columns[k] = Column("phase", columns[k - 1].port, column.unit)
    counts = Counter(column.port for column in columns.values() if column.is_value)
    if list(counts.values()) == [1, 1]:  # one value, whose two parts are named apart
        return {k: column._replace(port="") for k, column in columns.items()}
    strays = {port for port, count in counts.items() if count == 1 and port and not re.search(r"\d", port)}
    return {k: column for k, column in columns.items() if not (column.kind == "phase" and column.port in strays)}

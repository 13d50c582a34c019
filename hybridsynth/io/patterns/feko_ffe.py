"""FEKO far-field files (.ffe): blocks of '#Key: value' lines, column names and rows."""

from __future__ import annotations

import re

import numpy as np

from ...errors import InputError
from .far_field import FarField, from_decibels, from_parts, gridded, scattered, turned_frame
from .lines import Lines

NAME = "FEKO .ffe"
_COLUMNS = "theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)"
_TWO_WORDS = re.compile(r"(reali[sz]ed) ", re.IGNORECASE)  # in the name of one column


def recognises(lines: Lines) -> bool:
    return lines.find(r"^\W?#+\s*(file type|no\. of \w+ samples)\s*:") is not None


def read(lines: Lines) -> list[FarField]:
    lines.drop_comments("**")
    at = lines.find(r"^\W?#") or 0
    found = []
    while at < len(lines):
        field, at = _block(lines, at)
        found.append(field)
    if not found:
        raise InputError(f"{lines.path} holds no far field; export it again.")
    return found


def _block(lines: Lines, at: int) -> tuple[FarField, int]:
    keys, names, at = _heading(lines, at)

    def stated(key: str, count: int = 1, default: tuple[float, ...] = ()) -> np.ndarray:
        if key in keys:
            return np.array(lines.values(keys[key][0], count, f"the {key}", keys[key][1].strip("()")))
        if not default:
            raise lines.unexpected(at, f"a line '#{key}: ...' above it")
        return np.array(default, float)

    shape = lines.counts(at - 1, stated("no. of theta samples")[0], stated("no. of phi samples")[0])
    if not set(_COLUMNS) <= set(names):
        raise InputError(
            f"{lines.path} has no phase: its columns are {', '.join(names) or 'unnamed'}. Export the real "
            "and imaginary parts of Etheta and Ephi."
        )
    rows = lines.table(at, at + shape[0] * shape[1], len(names), [names.index(name) for name in _COLUMNS])
    grid = gridded(lines.path, rows[:, 0], rows[:, 1], from_parts(rows[:, 2:]))
    field = FarField(lines.path, *grid, float(stated("frequency")[0]))
    if list(field.fields.shape[1:]) != shape:
        raise lines.unexpected(at, f"rows for {shape[0]} x {shape[1]} angles, as the header says")
    u, v = stated("u-vector", 3, (1, 0, 0)), stated("v-vector", 3, (0, 1, 0))
    field.position = stated("origin", 3, (0, 0, 0))
    field.frame = turned_frame(lines.path, u, np.cross(u, v))
    field.port = keys["configuration name"][1] if "configuration name" in keys else None
    if re.fullmatch(r"reali[sz]ed gain", keys.get("result type", (0, ""))[1].lower()) and names[-1].endswith("(total)"):
        levels = lines.table(at, at + len(rows), len(names), [len(names) - 1])[:, 0]
        powers = (rows[:, 2:] ** 2).sum(1)
        field.stated_gain = float(from_decibels(levels[powers.argmax()]) ** 2 / powers.max()) if powers.any() else None
    return field, at + len(rows)


def _heading(lines: Lines, at: int) -> tuple[dict[str, tuple[int, str]], list[str], int]:
    """A block's keys, each with its line and value; the names of its columns; and the line of its first row."""
    keys: dict[str, tuple[int, str]] = {}
    names: list[str] = []
    while (row := lines[at].lstrip('"')).startswith("#"):
        key, colon, value = row.lstrip("# ").partition(":")
        if colon:
            keys[" ".join(key.lower().split())] = at, value.strip(' \t",;')
        elif not names and "theta" in row.lower():
            names = [name.lower() for name in re.findall(r"[^\s\"#,;]+", _TWO_WORDS.sub(r"\1", row))]
        at += 1
    if any("incident" in key for key in keys) or keys.get("result type", (0, ""))[1].lower() == "rcs":
        raise scattered(lines.path)
    for key, wanted in (("file type", "far field"), ("coordinate system", "spherical")):
        if key in keys and keys[key][1].lower() != wanted:
            raise InputError(
                f"{lines.path} has the {key} {keys[key][1]!r}; export a far field in spherical coordinates."
            )
    return keys, names, at

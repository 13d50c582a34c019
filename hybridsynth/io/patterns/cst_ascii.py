"""CST's ASCII export of a far-field plot, whose columns follow the plot's settings."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...errors import InputError, warn
from .far_field import FarField, from_circular, from_decibels, from_ludwig3, gridded
from .lines import Lines

NAME = "CST ASCII"
_HEADER = r"^\W{0,3}(theta|phi|elev|azim|alpha|epsil)[^[]{0,9}\[.{0,80}abs\("
_FIELDS = ("e", "v")
_POWERS = ("dir.", "gain", "grlz", "p")
# Elevation and azimuth are 90 - theta and phi about these axes.
_ELEVATION_FRAME = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])


def recognises(lines: Lines) -> bool:
    at = lines.find(_HEADER)
    return at is not None and "abs(re" not in lines[at].lower()


def read(lines: Lines) -> list[FarField]:
    lines.drop_comments("#")
    at = lines.find(_HEADER) or 0
    titles = re.findall(r"([^[\]]+)\[([^[\]]*)\]", re.sub(r"[\s,;\"]", "", lines[at][:1000].lower()))
    names = [name for name, _ in titles]
    units = [unit for _, unit in titles]
    form = r"(\S+) (\S+) abs\((\S+)\) abs\((\S+)\) phase\(\4\) abs\((\S+)\) phase\(\5\)( .*)?"
    if not (match := re.fullmatch(form, " ".join(names))):
        raise lines.unexpected(at, "two angles, a total, and Abs and Phase of two components (a field needs its phase)")
    if any(not units[k].startswith("deg") for k in (0, 1, 4, 6)):
        raise lines.unexpected(at, "angles and phases in degrees")
    if match[3] not in _FIELDS + _POWERS:
        raise InputError(f"{lines.path} plots Abs({match[3].upper()}); export the E-field or the realised gain.")
    start = at + 1 + lines[at + 1].lstrip('"').startswith("--")
    rows = lines.table(start, len(lines), len(titles), range(7))
    total, first, second = (_amplitude(lines.path, rows[:, k], units[k], match[3]) for k in (2, 3, 5))
    # A field's total may be its peak in time, up to sqrt 2 below the norm. Imitations leave it at zero.
    norm = np.hypot(first, second)
    slack = 0.03 * total.max()
    wrong = (norm < total - slack) | (norm > total * (np.sqrt(2) if match[3] in _FIELDS else 1) + slack)
    if rows[:, 2].any() and wrong.any():
        raise lines.unexpected(start + int(np.argmax(wrong)), "two components that add up to the total")
    fields = np.array([first, second]) * np.exp(1j * np.radians(rows[:, [4, 6]].T))

    angles = (match[1], match[2])
    components = (match[4], match[5])
    if angles[0] in ("phi", "azim."):  # a cut puts its swept angle first
        angles = angles[::-1]
        rows = rows[:, 1::-1]
    if components[0] in ("phi", "verti", "right", "copol", "eleva"):
        components = components[::-1]
        fields = fields[::-1]
    theta, phi, fields = gridded(lines.path, rows[:, 0], rows[:, 1], fields)
    if angles == ("elev.", "azim.") and components == ("azimu", "eleva"):
        field = FarField(lines.path, 90 - theta, phi, np.array([-fields[1], fields[0]]), frame=_ELEVATION_FRAME)
    elif angles == ("theta", "phi") and (turned := _spherical(lines.path, components, theta, phi, fields)) is not None:
        field = FarField(lines.path, theta, phi, turned)
    else:
        raise InputError(
            f"{lines.path} holds the components {'/'.join(components)} over {'/'.join(angles)}, which do not "
            "fix the polarisation. Export it in spherical or Ludwig 3 coordinates, with linear components."
        )
    field.normalized = match[3] in ("dir.", "gain")
    field.stated_gain = 1.0 if match[3] == "grlz" else None
    return [field]


def _amplitude(path: Path, column: np.ndarray, unit: str, total: str) -> np.ndarray:
    scale = {"mv": 1e-3, "uv": 1e-6, "kv": 1e3}.get(unit.removeprefix("db").lstrip("(")[:2], 1)
    if unit.startswith("db"):
        return scale * from_decibels(column)
    if column.min() < 0:
        raise InputError(f"{path} holds negative magnitudes, but their unit [{unit}] is not dB; mend its header.")
    return scale * (np.sqrt(column) if total in _POWERS else column)


def _spherical(
    path: Path, components: tuple[str, ...], theta: np.ndarray, phi: np.ndarray, fields: np.ndarray
) -> np.ndarray | None:
    if components == ("theta", "phi"):
        return fields
    if components == ("horiz", "verti"):
        return from_ludwig3(phi, fields)
    if components == ("left", "right"):
        fields = from_circular(fields[1], fields[0])
    elif components == ("cross", "copol"):
        warn(
            f"{path} does not state the polarisation angle of Copol; it is taken along y, or along phi in a "
            "spherical basis. Export Theta/Phi components to have the true polarisation."
        )
    else:
        return None
    # The basis is not stated. At theta = 0, Ludwig 3 components are the same for every phi; the others turn.
    pole = fields[:, theta == 0]
    if pole.size:
        ludwig, spherical = (np.std(part, axis=2).sum() for part in (pole, from_ludwig3(-phi, pole)))
        if abs(ludwig - spherical) > 0.5 * (ludwig + spherical) + 1e-3 * np.abs(fields).max():
            return from_ludwig3(phi, fields) if ludwig < spherical else fields
    warn(
        f"{path} does not show whether {'/'.join(components)} refer to a spherical or a Ludwig 3 basis; "
        "spherical is assumed. Export Theta/Phi components to be sure."
    )
    return fields

"""Our own CSV."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator

import numpy as np

from ...arrays.array import Array
from ..tables.own_headers import BEAM_HEADER, DELAYS, HEADER

_LONGEST_HEADER = 200


def csv_text(array: Array, weights: np.ndarray, beams: np.ndarray | None, delays: np.ndarray | None) -> Iterator[str]:
    """One row for each element, and with `beams` (b, 2) and `weights` (b, n) for each beam and element."""
    elements = [
        f"{name},{exact(position)}" for name, position in zip(element_labels(array), array.positions, strict=True)
    ]
    leads = [""] if beams is None else [f"{k},{exact(beam)}," for k, beam in enumerate(beams)]
    header = HEADER if beams is None else BEAM_HEADER
    columns = [weights.real, weights.imag, np.abs(weights), phase_deg(weights)]
    if delays is not None:
        columns += [delays] if array.frequency is None else [delays, delays / array.frequency]
        header = header + DELAYS[: 1 if array.frequency is None else 2]
    yield ",".join(header) + "\n"
    for beam, lead in enumerate(leads):
        cells = (map(repr, (np.atleast_2d(column)[beam] + 0.0).tolist()) for column in columns)
        yield lead + f"\n{lead}".join(map(",".join, zip(elements, *cells, strict=True))) + "\n"


def untouched_table(data: bytes) -> np.ndarray | None:
    """The weights of a beam table that is still as we wrote it, quickly. Any other is for the general reader."""
    stream = io.BytesIO(data)
    header = stream.readline(_LONGEST_HEADER).rstrip().decode("latin-1").split(",")
    lines = data.count(b"\n")
    if header[: len(BEAM_HEADER)] != BEAM_HEADER or lines < 2 or data.count(b",") != lines * (len(header) - 1):
        return None
    used = [header.index(name) for name in ("beam", "real", "imag", "amplitude", "phase_deg")]
    try:
        beam, real, imag, size, phase = np.loadtxt(stream, delimiter=",", usecols=used, comments=None, ndmin=2).T
    except ValueError:
        return None
    count = np.count_nonzero(beam == 0)
    if not count or len(beam) % count or len(beam) != lines - 1 or (beam != np.arange(len(beam)) // count).any():
        return None
    weights = (real + 1j * imag).reshape(-1, count)
    is_sound = np.isclose(size * np.exp(1j * np.radians(phase)), weights.ravel(), 1e-9, 0) & np.isfinite(size)
    return weights if (is_sound.reshape(-1, count).all(1) | np.isnan(weights).all(1)).all() else None


def element_labels(array: Array) -> list[str]:
    return [_plain(name) for name in array.source.names or map(str, range(len(array)))]


def exact(values: np.ndarray, separator: str = ",") -> str:
    """The shortest digits that read back as the same numbers."""
    return separator.join(map(repr, (values + 0.0).tolist()))


def phase_deg(weights: np.ndarray) -> np.ndarray:
    # Adding zero clears negative zeros, which would give an element that is off a phase of 180.
    return np.degrees(np.angle(weights + 0.0))


def as_text(name: str) -> str:
    """A name that no spreadsheet runs as a formula, and no reader takes for a comment."""
    name = re.sub(r"[\x00-\x1f\x85\u2028\u2029]", " ", name).strip()
    return "'" + name if name.startswith((*"=+-@#%!'", "//")) else name


def _plain(name: str) -> str:
    # Readers such as numpy.genfromtxt know no quotes, and take # for a comment wherever it stands.
    return as_text(re.sub(r'[,;"#]', "_", name))

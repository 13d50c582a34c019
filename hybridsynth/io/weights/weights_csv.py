"""Our own CSV."""

from __future__ import annotations

import re

import numpy as np

from ...arrays.array import Array
from ..tables.own_headers import BEAM_HEADER, DELAYS, HEADER


def csv_text(array: Array, weights: np.ndarray, beams: np.ndarray | None, delays: np.ndarray | None) -> str:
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
    lines = [",".join(header)]
    for lead, values in zip(leads, np.stack(np.atleast_2d(*columns), axis=-1), strict=True):
        lines += [f"{lead}{element},{exact(value)}" for element, value in zip(elements, values, strict=True)]
    return "\n".join(lines) + "\n"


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

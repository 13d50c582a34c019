"""Our own CSV of codes. Every row states its steps, so that it stands alone in any program that reads a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays.array import Array
from ...errors import InputError
from ...requirements.coding import OFF
from ...results.design import Design
from ..tables.labels import words
from ..tables.table import Table
from .weights_csv import element_labels

VERSION = 1
MARK = "codes_format"
_FAILED = -2  # in place of the codes of a beam that has no design
_CODES = ("state", "attenuation_code", "phase_code")


def codes_text(array: Array, designs: Sequence[Design | None], beams: np.ndarray | None) -> str:
    """One row for each element, and with `beams` (b, 2) for each beam and element."""
    blocks = [None if design is None else _columns(design) for design in designs]
    names = [list(block) for block in blocks if block is not None]
    if not names or names.count(names[0]) < len(names):
        raise InputError("The codes format needs designs that are all quantised alike. Give the result of hs.quantize.")
    failed = {name: np.full(len(array), _FAILED if name in _CODES else 0) for name in names[0]}
    lines = [",".join([MARK, *([] if beams is None else ["beam", "theta", "phi"]), "element", *names[0]])]
    labels = element_labels(array)
    for number, block in enumerate(blocks):
        lead = [VERSION] if beams is None else [VERSION, number, *beams[number].tolist()]
        columns = (np.broadcast_to(values, len(array)).tolist() for values in (block or failed).values())
        lines += [",".join(map(str, [*lead, *cells])) for cells in zip(labels, *columns, strict=True)]
    return "\n".join(lines) + "\n"


def _columns(design: Design) -> dict[str, np.ndarray | float]:
    result = design.result
    if (coding := result.origin.coding) is None:
        raise InputError("The codes format needs quantised weights. Give the result of hs.quantize.")
    gains = result.weights * np.exp(2j * np.pi * result.delays) / coding.scale
    columns: dict[str, np.ndarray | float] = {}
    if coding.states is not None:
        chosen = np.take_along_axis(
            np.broadcast_to(coding.states, (len(gains), coding.states.shape[1])), coding.codes[:, None], 1
        )
        chosen = np.where(coding.codes == OFF, 0, chosen[:, 0])
        columns = {"state": coding.codes, "state_real": chosen.real, "state_imag": chosen.imag}
    else:
        if coding.amplitude_step_db is None:
            columns["attenuation_db"] = -20 * np.log10(np.where(gains == 0, 1, np.abs(gains))) + 0.0
        else:
            columns |= {"attenuation_code": coding.codes[:, 0], "amplitude_step_db": coding.amplitude_step_db}
        if coding.phase_bits is None:
            columns["phase_deg"] = np.angle(gains + 0.0, deg=True)
        else:
            columns |= {"phase_code": coding.codes[:, 1], "phase_bits": coding.phase_bits}
    columns["scale"] = coding.scale
    return columns if result.brief.array.delays is None else columns | {"delay_periods": result.delays}


def coded_weights(table: Table) -> np.ndarray:
    """One for each row; NaN in a failed beam."""
    header = ["_".join(words(label)) for label in table.header or ()]

    def column(name: str, is_whole: bool = False) -> np.ndarray:
        if name not in header:
            raise InputError(f"{table.name} holds codes, but has no column {name}. Write it again, with every column.")
        values = table.numbers([header.index(name)])[0][:, 0]
        for row in np.flatnonzero((values % 1 != 0) | (values < _FAILED)) if is_whole else ():
            raise table.bad_cell(table.rows[row], header.index(name), "is no code; give a whole number from 0, or -1.")
        return values

    if (version := column(MARK).max()) != VERSION:
        raise InputError(
            f"{table.name} has format version {version:g}, and this release reads version {VERSION}; "
            "upgrade hybridsynth."
        )
    codes = np.min([column(name, is_whole=True) for name in _CODES if name in header] or column("phase_code"), axis=0)
    if "state" in header:
        gains = column("state_real") + 1j * column("state_imag")
    else:
        loss_db = (
            column("attenuation_db")
            if "attenuation_db" in header
            else column("attenuation_code") * column("amplitude_step_db")
        )
        turns = (
            column("phase_deg") / 360
            if "phase_deg" in header
            else column("phase_code") * 0.5 ** column("phase_bits", True)
        )
        gains = 10 ** (-np.where(codes < 0, 0, loss_db) / 20) * np.exp(2j * np.pi * turns)
    if "delay_periods" in header:
        gains *= np.exp(-2j * np.pi * column("delay_periods"))
    for row in np.flatnonzero(codes == _FAILED) if "beam" not in header else ():
        raise table.error(table.rows[row], f"the code {_FAILED} stands for a failed beam; give one from 0, or -1.")
    return np.where(codes == _FAILED, complex(np.nan, np.nan), column("scale") * gains * (codes >= 0))

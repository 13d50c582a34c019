"""Decide whether a set of port patterns holds the phase of the ports' positions.

Applying that phase twice, or never, gives a plausible wrong array. All ports may share one phase slope,
so only the differences between their fitted centres count. Lengths are in wavelengths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import InputError, warn


class Reference(NamedTuple):
    positions: np.ndarray
    included: bool  # the patterns hold the position phase
    note: str


def _spread(points: np.ndarray) -> float:
    """The r.m.s. distance from the mean."""
    return float(np.sqrt(points.var(axis=0).sum()))


def from_stated(positions: np.ndarray, centres: np.ndarray, resolved: np.ndarray, included: bool | None) -> Reference:
    """`resolved` projects onto the offsets that the data can show. `included` is what the user says, if anything."""
    if included is not None:
        return Reference(
            positions, included, f"As given, the patterns {'hold' if included else 'lack'} the position phase."
        )
    shown = positions @ resolved
    size = _spread(shown)
    absent = _spread(centres)
    present = _spread(centres - shown)
    applied = Reference(
        positions, False, "Each port's pattern was moved to its stated position, whose phase it lacked."
    )
    clear = size > 1e-6
    if _spread(positions) < 1e-6 or (clear and absent < 0.6 * min(size, present)):
        return applied
    if clear and present < 0.6 * min(size, absent):
        return Reference(positions, True, "The patterns already hold the phase of the stated positions.")
    # The same figure in other axes has the same extents along its own.
    stated, fitted = (np.linalg.svd(part - part.mean(axis=0), compute_uv=False) for part in (shown, centres))
    if clear and np.linalg.norm(stated - fitted) < 0.25 * np.linalg.norm(stated):
        warn(
            "The patterns hold a position phase, but in other axes than the stated positions, or in the "
            "exp(-jwt) convention. They are used as they are, with positions fitted to their phase. To keep the "
            "stated positions, give position_phase=True, or False to apply their phase too."
        )
        return _fitted(centres)
    warn(
        "Cannot tell whether the patterns hold the position phase: their phase centres spread over "
        f"{absent:.2f} wavelengths, and the stated positions over {size:.2f}. It is taken to be left out, as "
        "HFSS does; compare one steered pattern with the simulator's, and give position_phase=True or False."
    )
    return applied


def from_centres(centres: np.ndarray, usually_left_out: bool, included: bool | None) -> Reference:
    # Half-wave lattices reach 0.18 sqrt(n), and 0.12 sqrt(n) with two ports to an element.
    if not included and _spread(centres) < 0.08 * np.sqrt(len(centres)):
        problem = (
            f"The {len(centres)} patterns show little or no position phase (their centres lie within "
            f"{_spread(centres):.2f} wavelengths r.m.s.), and no positions are stated."
        )
        if usually_left_out:
            raise InputError(
                f"{problem} Give the export's index file (eep.txt, .xml or .json) or positions=; or "
                "position_phase=True, if the ports do share one place."
            )
        warn(f"{problem} That is right only if the ports share one place; else give positions=.")
    return _fitted(centres)


def _fitted(centres: np.ndarray) -> Reference:
    return Reference(centres, True, "The patterns hold the position phase; positions are their fitted phase centres.")

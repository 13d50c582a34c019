"""Elements and arrays from the far-field files of a simulator."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays.array import Array, Source
from ...arrays.element import Element
from ...arrays.tables.table import Table
from ...errors import InputError, warn
from ...files import FilePath, as_path
from ...hertz import SPEED_OF_LIGHT, in_hertz, same_frequency
from . import hfss_ffd, hfss_report, phase_reference, port_table
from .far_field import IMPEDANCE, FarField
from .formats import read_fields
from .hfss_index import Port
from .port_columns import Choice
from .port_files import at_named_frequency, find_ports

POWER_SLACK = 1.15  # sound exports miss their stated power by up to 12 %
_SAME_DRIVE = 1.01  # ports whose powers differ by no more have one scale


def read_element(path: FilePath, *, frequency: float | None = None) -> Element:
    """The pattern in a far-field file, as an element for any `Array`.

    The format is recognised from the content: HFSS .ffd or report, CST .ffs or ASCII export, FEKO .ffe,
    GRASP .cut or NEC-2 output. `frequency`, in Hz, chooses among those in the file. The field keeps the
    file's scale and phase origin, and an array of it knows its realised gain if the file states that scale.
    """
    frequency = None if frequency is None else checks.positive(frequency, "frequency")
    (file,) = at_named_frequency([as_path(path)], frequency)
    fields = read_fields(file, frequency)[1]
    if len(fields) > 1:
        names = ", ".join(str(field.port) for field in fields[:8])
        raise InputError(f"{file} holds {len(fields)} ports ({names}); read it with read_patterns.")
    return _table(fields)


def read_patterns(
    path_or_paths: FilePath | Iterable[FilePath],
    *,
    frequency: float | None = None,
    polarization: str | None = None,
    positions: ArrayLike | Array | None = None,
    position_phase: bool | None = None,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
) -> Array:
    """An array with the embedded pattern of each port, from files as for `read_element`.

    Give an HFSS index file, a folder, a name with * or ?, a list of files, or one file. Ports come in the
    index's order, else in the numeric order of the names. `frequency` is in Hz, and `polarization` is as
    for `Array`. Positions are in metres, or in wavelengths if no frequency is known; where the files state
    none, they are the ports' phase centres. A single pattern lies at the origin.

    `positions` (n,), (n, 2) or (n, 3), or an array that has them, replace those of the files. `position_phase` is True
    if the patterns hold the phase of the positions, False if they do not, and None to tell from their slopes.

    A table of measured ports, as text or .xlsx, is read too. Where its header leaves it open, `columns` says which
    column, by name or by index from 0, is what: `{"pan": 0, "P1 dB": 1, "P1 phase rad": 2}`. `sheet` is a workbook's.
    """
    if position_phase is not None:
        checks.flag(position_phase, "position_phase")
    if isinstance(positions, Array):
        frequency = frequency or positions.frequency
    frequency = None if frequency is None else checks.positive(frequency, "frequency")
    files, ports = find_ports(path_or_paths, frequency)
    reader, fields = _read_all(files, frequency, Choice(columns, sheet))
    frequency = fields[0].frequency or frequency
    if ports:
        _add_index(fields, ports, frequency)
    speed = (
        positions.frequency * positions.wavelength
        if isinstance(positions, Array) and positions.frequency
        else SPEED_OF_LIGHT
    )
    wavelength = 1.0 if frequency is None else speed / frequency
    table = _table(fields)
    _check_levels(fields)

    stated = (
        _stated_positions(fields, bool(ports))
        if positions is None
        else _given_positions(positions, len(fields), wavelength)
    )
    reference = _reference(table, None if stated is None else stated / wavelength, reader, position_phase)
    if reference.included:
        table = table.without_phase_of(reference.positions)

    notes = [reference.note] if reference.note else []
    if reader is port_table and len(fields[0].phi) == 1:
        notes.append(f"The measured angle is taken as theta, from +z towards phi = {fields[0].phi[0]:g}.")
    if frequency is None and len(fields) > 1:
        notes.append("The files state no frequency, so positions are in wavelengths.")
    array = Array(
        reference.positions * wavelength, element=table, frequency=frequency, speed=speed, polarization=polarization
    )
    return array.with_source(Source(_names(fields), tuple(notes)))


def _stated_positions(fields: list[FarField], has_index: bool) -> np.ndarray | None:
    stated = np.array([np.zeros(3) if field.position is None else field.position for field in fields])
    return stated if has_index or np.ptp(stated, axis=0).any() else None


def _reference(
    table: Table, stated: np.ndarray | None, reader: ModuleType, position_phase: bool | None
) -> phase_reference.Reference:
    """`stated` are in wavelengths."""
    centres = table.centres @ table.resolved
    if stated is not None:
        return phase_reference.from_stated(stated, centres, table.resolved, position_phase)
    if table.count == 1:
        return phase_reference.Reference(np.zeros((1, 3)), False, "")
    if position_phase is False:
        raise InputError("position_phase=False needs the ports' positions, and the files state none. Give positions=.")
    return phase_reference.from_centres(centres, reader in (hfss_ffd, hfss_report), position_phase)


def _given_positions(positions: ArrayLike | Array, count: int, wavelength: float) -> np.ndarray:
    layout = positions if isinstance(positions, Array) else Array(positions)
    if len(layout) != count:
        raise InputError(f"positions has {len(layout)} elements, but the files hold {count} ports. Give one for each.")
    is_in_wavelengths = isinstance(positions, Array) and positions.frequency is None
    return layout.positions * (wavelength / layout.wavelength if is_in_wavelengths else 1)


def _read_all(files: list[Path], frequency: float | None, choice: Choice) -> tuple[ModuleType, list[FarField]]:
    reader, fields = read_fields(files[0], frequency, choice)
    first = fields[0]
    checks.fits(2 * first.fields.size * len(files), f"A set of {len(files):,} patterns", "Use a coarser grid.")
    for file in files[1:]:
        other, more = read_fields(file, frequency, choice)
        if other is not reader:
            raise InputError(f"{files[0]} is {reader.NAME}, but {file} is {other.NAME}; give files of one format.")
        fields += more
    for field in fields[1:]:
        if not same_frequency(field.frequency or 0, first.frequency or 0):
            held = [in_hertz(part.frequency) if part.frequency else "no frequency" for part in (first, field)]
            raise InputError(f"{first.path} holds {held[0]}, but {field.path} {held[1]}; ports must agree.")
        if not _same_grid(first, field):
            raise InputError(
                f"{first.path} and {field.path} differ in their grid or its axes ({len(first.theta)} x "
                f"{len(first.phi)} and {len(field.theta)} x {len(field.phi)} angles); export every port "
                "alike."
            )
    return reader, fields


def _same_grid(first: FarField, second: FarField) -> bool:
    one, other = (np.r_[f.theta, f.phi, np.ravel(np.eye(3) if f.frame is None else f.frame)] for f in (first, second))
    return first.fields.shape == second.fields.shape and np.allclose(one, other, rtol=0, atol=1e-6)


def _add_index(fields: list[FarField], ports: list[Port], frequency: float | None) -> None:
    if len(fields) != len(ports):
        raise InputError(f"The index lists {len(ports)} ports, but their files hold {len(fields)}; export one to each.")
    if frequency is None:
        raise InputError(
            f"{fields[0].path} states no frequency, which the ports' positions need; give frequency= in Hz."
        )
    for field, port in zip(fields, ports, strict=True):
        field.port = port.name
        field.position = port.position
        field.radiated, field.incident = (
            next((power for at, power in powers.items() if same_frequency(at, frequency)), None)
            for powers in (port.radiated, port.incident)
        )


def _table(fields: list[FarField]) -> Table:
    first = fields[0]
    name = first.path.name if len(fields) == 1 else f"{first.path.name} (first of {len(fields)} ports)"
    stacked = np.stack([field.fields for field in fields], axis=-1)
    for port, field in enumerate(fields):  # so that only one copy is held
        field.fields = stacked[..., port]
    table = Table(first.theta, first.phi, stacked[0], stacked[1] if len(stacked) > 1 else None, name, first.frame)
    gains = [field.gain for field in fields if field.gain]
    if len(gains) == len(fields) and max(gains) <= _SAME_DRIVE * min(gains):
        table.gain_dbi = float(10 * np.log10(np.mean(gains)))
    if table.integrals is not None:
        powers = zip(fields, table.integrals / (2 * IMPEDANCE), strict=True)
        ratios = [(field, power / field.radiated) for field, power in powers if field.radiated]
        if wrong := [(field, ratio) for field, ratio in ratios if not 1 / POWER_SLACK < ratio < POWER_SLACK]:
            field, ratio = wrong[0]
            others = f", and {len(wrong) - 1} more ports are off too" if len(wrong) > 1 else ""
            warn(
                f"{field.path} radiates {ratio:#.2g} times the stated {field.radiated:.4g} W{others}. The "
                "grid may be too coarse, or other ports were driven during the export; check it before "
                "relying on it."
            )
    return table


def _check_levels(fields: list[FarField]) -> None:
    if len(fields) > 1 and any(field.normalized for field in fields):
        warn(
            "Directivity and gain scale each port by its own power, which loses the levels between ports. "
            "Export the E-field or the realised gain."
        )
    incident = [field.incident for field in fields if field.incident]
    if incident and max(incident) > _SAME_DRIVE * min(incident):
        warn(
            f"The ports were driven with {min(incident):.4g} to {max(incident):.4g} W, so each weight is "
            "relative to its own port's drive. Export them with equal power."
        )


def _names(fields: list[FarField]) -> tuple[str, ...]:
    """The first kind of name that tells the ports apart."""
    kinds = [f.port or f.path.stem for f in fields], [f.path.stem for f in fields]
    numbered = [f"{name} ({k})" for k, name in enumerate(kinds[0], 1)]
    return tuple(next((names for names in kinds if len(set(names)) == len(names)), numbered))

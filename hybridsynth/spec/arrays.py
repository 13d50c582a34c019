"""The [array] table: a builder, positions, a layout or embedded patterns, with elements and rotations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..arrays import elements
from ..arrays.array import Array
from ..hertz import SPEED_OF_LIGHT
from ..io.layouts.layout import read_layout
from ..io.patterns.patterns import read_element, read_patterns
from .entry import Entry, parameters, suggestion
from .values import columns, complex_numbers, matrix

_BUILDERS: dict[str, Callable[..., Array]] = {
    name: getattr(Array, name) for name, member in vars(Array).items() if isinstance(member, classmethod)
}
_SAME = parameters(Array, "positions")
_LAYOUT = parameters(read_layout, "path")
_OPTIONS = {
    **dict.fromkeys([*_BUILDERS, "positions"], _SAME),
    "layout": {**_LAYOUT, **parameters(Array, "positions", "wavelength")},
    "patterns": parameters(read_patterns, "path_or_paths"),
}
_ROTATIONS = ("euler", "rotvec", "matrix", "quat")


def read_array(entry: Entry) -> Array:
    everything = dict.fromkeys(name for options in _OPTIONS.values() for name in options)
    kinds = [kind for kind in _OPTIONS if kind != "positions" or "patterns" not in entry]
    kind = entry.one_of(kinds, [*everything, "rated", "select"])
    for name in entry.only(everything.keys() - _OPTIONS[kind].keys() - {kind}).value:
        raise entry.error(f"{name} does not go with {kind}, which takes {', '.join(_OPTIONS[kind])}.")
    frequency = entry.value.get("frequency")
    options = entry.only(_OPTIONS[kind]).arguments(
        _OPTIONS[kind],
        {
            "element": lambda each: read_element_entry(each, frequency),
            "rotations": lambda each: each,
            "columns": columns,
            "positions": _port_positions,
        },
    )
    rotations = options.pop("rotations", None)
    with entry.blamed():
        if kind == "patterns":
            paths = [each.path() for each in entry[kind].listed()]
            array = read_patterns(paths[0] if len(paths) == 1 else paths, **options)
        elif kind == "layout":
            array = read_layout(entry[kind].path(), **{name: options[name] for name in options.keys() & _LAYOUT})
        elif kind == "positions":
            array = Array(_positions(entry[kind]), **options)
        else:
            array = _BUILDERS[kind](**entry[kind].arguments(parameters(_BUILDERS[kind])), **options)
        if rotations is not None and array.rotations is not None:
            raise entry.error(f"{kind} sets the rotations itself. For others, give positions.")
        if rotations is not None or (kind == "layout" and "polarization" in options):
            array = Array(
                array.positions,
                element=array.element,
                wavelength=None if array.frequency else array.wavelength,
                frequency=array.frequency,
                speed=options.get("speed", SPEED_OF_LIGHT) if array.frequency else SPEED_OF_LIGHT,
                rotations=None if rotations is None else _rotations(rotations, array.positions),
                polarization=options.get("polarization"),
            ).with_source(array.source)
        if "rated" in entry:
            array = entry["rated"].table(parameters(array.rated)).call(array.rated, {"s_parameters": matrix})
        return array.select(_selected(entry["select"], array)) if "select" in entry else array


def _selected(entry: Entry, array: Array) -> Any:
    """Indices, or a count of the elements nearest the centre."""
    if "nearest" not in entry:
        return entry.indices()
    with entry.blamed():
        count = checks.whole(entry.table(["nearest"])["nearest"].plain(), "nearest", 1, len(array))
    distances = np.linalg.norm(array.positions - array.positions.mean(0), axis=1) / array.wavelength
    return np.sort(np.argsort(distances.round(9), kind="stable")[:count])


def _positions(entry: Entry) -> np.ndarray:
    """Coordinates, or arcs about z."""
    if not any("radius" in each or "azimuth" in each for each in entry.listed()):
        return entry.numbers()
    return np.concatenate([each.table(parameters(_arc)).call(_arc) for each in entry.listed()])


def _port_positions(entry: Entry) -> np.ndarray | Array:
    """As any positions, or a layout: a table like [array] itself."""
    return read_array(entry) if "layout" in entry else _positions(entry)


def _arc(radius: float, azimuth: Any, z: float = 0) -> np.ndarray:
    angles = np.radians(checks.finite(azimuth, "azimuth").ravel())
    radius = checks.positive(radius, "radius")
    heights = np.full(len(angles), checks.number(z, "z"))
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), heights])


def read_element_entry(entry: Entry, frequency: Any) -> Any:
    """A name, a file, or a table of one name and its arguments."""
    if isinstance(entry.value, str):
        if entry.value == "isotropic":
            return None
        if "." in entry.value:
            entry = replace(entry, value={"file": entry.value})
        elif entry.value in elements.__all__:
            entry = replace(entry, value={entry.value: {}})
        else:
            remedy = suggestion(entry.value, ["isotropic", *elements.__all__])
            raise entry.error(f"Unknown element {entry.value!r}. {remedy}")
    if "file" in entry:
        frequency = entry.table(("file", "frequency")).value.get("frequency", frequency)
        with entry.blamed():
            return read_element(entry["file"].path(), frequency=frequency)
    kind = entry.one_of([*elements.__all__, "file"])
    return entry[kind].call(getattr(elements, kind), {"e_theta": complex_numbers, "e_phi": complex_numbers})


def _rotations(entry: Entry, positions: np.ndarray) -> Any:
    """One of SciPy's forms, in degrees, or "outward": facing away from the z axis, as on a cylinder."""
    from scipy.spatial.transform import Rotation

    if isinstance(entry.value, str):
        if entry.value != "outward":
            raise entry.wrong(f'"outward" or a table with one of {", ".join(_ROTATIONS)}')
        if not (radii := np.hypot(positions[:, 0], positions[:, 1])).all():
            raise entry.error("An element on the z axis has no outward direction; state the rotations.")
        outward = positions * [1, 1, 0] / radii[:, None]
        up = np.tile([0, 0, 1.0], (len(positions), 1))
        return Rotation.from_matrix(np.stack([up, np.cross(outward, up), outward], axis=-1))
    kind = entry.one_of(_ROTATIONS)
    given = entry[kind].table(("seq", "angles"), ("seq", "angles"))["angles"] if kind == "euler" else entry[kind]
    values = given.numbers()
    try:
        if kind == "euler":
            seq = str(entry[kind]["seq"].value)
            return Rotation.from_euler(seq, values.reshape(-1, 1) if len(seq) == 1 else values, degrees=True)
        if kind == "rotvec":
            return Rotation.from_rotvec(values, degrees=True)
        return Rotation.from_matrix(values) if kind == "matrix" else Rotation.from_quat(values)
    except ValueError as error:
        raise entry[kind].error(f"These are no rotations ({error}). Give one, or one for each element.") from None

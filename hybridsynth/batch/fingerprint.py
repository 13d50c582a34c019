"""What a beam table was asked for, in a form that any release on any machine can compare.

It is a flat table from places, such as "masks[1].max_db", to text or numbers. Values left at their defaults
are left out, so a new parameter spoils no checkpoint. Functions are known by their values at fixed probes.
The places and the probes are part of the checkpoint format.
"""

from __future__ import annotations

import functools
import inspect
import math
import numbers
import os
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ..arrays.array import Array
from ..arrays.model import ArrayModel
from ..errors import InputError
from ..regions.directions import angles, frame_about, unit_vectors
from ..regions.fixed import Azimuth, Cone, Cut, Points, Sector
from ..regions.moving import Outside
from ..regions.region import Region
from ..requirements.grading import Grading
from ..requirements.masks import Mask
from ..requirements.profile import Profile
from ..requirements.settings import Settings
from ..results.design import Design
from .beam_records import packed, unpacked

_TOLERANCE = 1e-9  # of the largest value at a place
_LATER = ".corners"  # the ending of a place that older checkpoints lack
# Irrational steps fill a square evenly, and miss the round angles at which functions jump.
_A, _B = (np.arange(1, 1025) * step % 1 for step in (0.6180339887498949, 0.4142135623730951))


def is_ours(method: Any) -> bool:
    return str(getattr(method, "__module__", "")).startswith("hybridsynth.")


class Fingerprint:
    """`functions` holds the functions among the arguments, by place."""

    def __init__(self, method: Any, array: Array, beams: np.ndarray, args: tuple, kwargs: dict) -> None:
        self.entries: dict[str, str | np.ndarray] = {}
        self.functions: dict[str, Any] = {}
        while isinstance(method, functools.partial) and not method.args:
            kwargs = method.keywords | kwargs
            method = method.func
        if isinstance(method, functools.partial):
            self._add("method.args", method.args)
        inner = getattr(method, "func", method)
        self._add("method", "hs." * is_ours(inner) + getattr(inner, "__name__", type(inner).__name__))
        self._add("array", array)
        self._add("beams", beams)
        signature = inspect.signature(method)
        bound = signature.bind(array, *args, **kwargs | {"beam": None})
        bound.apply_defaults()
        for name, value in list(bound.arguments.items())[1:]:
            # The defaults of a user's function are part of the problem, as they may be edited.
            if name not in ("beam", "progress") and not (
                is_ours(method) and _is_default(value, signature.parameters[name].default)
            ):
                self._add(f"argument {name}", value)

    def stored(self) -> dict[str, Any]:
        return {place: v if isinstance(v, str) else packed(v) for place, v in self.entries.items()}

    def number(self, place: str) -> float | None:
        value = self.entries.get(place)
        return float(value[0].real) if isinstance(value, np.ndarray) else None

    def difference(self, stored: dict[str, Any]) -> str | None:
        """The first place at which a stored fingerprint differs."""
        for place in self.entries | stored:
            ours, theirs = self.entries.get(place), stored.get(place)
            if theirs is None and place.endswith(_LATER) and place.removesuffix(_LATER) in stored:
                continue
            if isinstance(ours, np.ndarray) and isinstance(theirs, dict):
                if not _close(ours, unpacked(theirs)):
                    return place
            elif isinstance(ours, np.ndarray) or ours != theirs:
                return place
        return None

    def _add(self, place: str, value: Any, region: Region | None = None) -> None:
        """`region` is where a function among the values will be called."""
        value = _stand_in(value)
        if value is None:
            return
        if isinstance(value, str | os.PathLike):
            self.entries[place] = os.fsdecode(value)
        elif (values := _numbers(value)) is not None:
            if values.size:
                self.entries[place] = values
        elif isinstance(value, Profile) and value.over != "off_axis" and not value.log and not len(value.steps):
            # Version 1 knew a spec's table of levels as a function.
            self.functions[place] = value
            grading = Grading(value)
            self._add(place, _probed(lambda theta, phi: grading.at(grading.angle_of(theta, phi)), region))
            self._add(place + _LATER, [value.angles, value.levels_db])
        elif callable(value) and not isinstance(value, Mapping):
            self.functions[place] = value
            self._add(place, _probed(value, region))
        else:
            for suffix, member in _members(place, value):
                self._add(place + suffix, member, value.region if isinstance(value, Mask) else None)


def _stand_in(value: Any) -> Any:
    """The plain data by which one of the package's objects is known."""
    if isinstance(value, Array):
        return _array(value.model)
    if isinstance(value, Design):
        return {"array": value.array, "beam": value.beam, "weights": value.weights}
    if isinstance(value, Region) and len(value.parts) > 1:
        return value.parts
    if isinstance(value, Points):
        return {"kind": "Points", "theta": value.theta, "phi": value.phi}
    return value


def _members(place: str, value: Any) -> list[tuple[str, Any]]:
    """What a list, a mapping or a dataclass holds, each with the ending of its place."""
    if isinstance(value, list | tuple | np.ndarray):  # a single mask stands for a list of one
        return [("" if len(value) == 1 else f"[{index}]", part) for index, part in enumerate(value)]
    if isinstance(value, Mapping):
        return [(f".{key}", part) for key, part in value.items()]
    if not is_dataclass(value):
        raise InputError(
            f"A checkpoint cannot tell whether {place}, a {type(value).__name__}, has changed. Give "
            "numbers, text, lists, dicts, dataclasses or the package's own objects, or drop checkpoint."
        )
    members: list[tuple[str, Any]] = [(".kind", type(value).__name__)] if isinstance(value, Region) else []
    for field in fields(value):
        part = getattr(value, field.name)
        if not (isinstance(value, Settings) and field.name == "progress") and not _is_default(part, field.default):
            members.append((f".{field.name}", part))
    return members


def _numbers(value: Any) -> np.ndarray | None:
    if not isinstance(value, numbers.Number | np.generic | np.ndarray | list | tuple | range):
        return None
    try:
        values = np.asarray(value)
    except ValueError:
        return None
    return np.atleast_1d(values) * 1.0 if values.dtype.kind in "biufc" else None


def _is_default(value: Any, default: Any) -> bool:
    ours, theirs = _numbers(value), _numbers(default)
    if ours is not None and theirs is not None:
        return np.array_equal(ours, theirs)
    return value is default or (isinstance(value, str) and value == default)


def _close(ours: np.ndarray, theirs: np.ndarray) -> bool:
    size = np.abs(ours[np.isfinite(ours)]).max(initial=0)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 0, _TOLERANCE * size, equal_nan=True)


def _array(array: ArrayModel) -> dict[str, Any]:
    rating = array.rating
    stated: dict[str, Any] = {"positions": array.positions, "wavelength": array.wavelength}
    # A gain that a pattern file states is left out, as it was when version 1 read the same file.
    if not math.isnan(rating.gain_dbi) and (array.element is None or rating.gain_dbi != array.element.gain_dbi):
        stated["element_gain_dbi"] = rating.gain_dbi
    if not math.isnan(rating.power_dbw):
        stated["element_power_dbw"] = rating.power_dbw
    # Unlike weights for all elements, so that a change to any one shows in their sum.
    weights = np.exp(1j * np.sqrt(np.arange(len(array)) * 1000.0))
    if rating.scattering is not None:
        stated["s_parameters"] = rating.scattering @ weights
    if array.element is None:
        return stated
    gains = array.gains
    coverage = array.element.coverage
    directions = unit_vectors(*_probes(coverage))
    if coverage is not None and gains.turns is not None:
        directions = directions @ gains.turns[0].T
    mix = np.bincount(gains.kind, weights.real) + 1j * np.bincount(gains.kind, weights.imag)
    components = ["co"] if array.element.form == "scalar" else ["co", "cross"]
    patterns = np.array([gains(directions, component) @ mix for component in components])
    return stated | {"polarization": gains.polarization, "element": patterns}


def _probes(region: Region | None) -> tuple[np.ndarray, np.ndarray]:
    """(theta, phi) throughout a region, in the ranges in which its functions are called."""
    if region is not None and len(region.parts) > 1:
        theta, phi = np.concatenate([_probes(part) for part in region.parts], axis=1)
        return theta, phi
    if isinstance(region, Points):
        return region.theta.copy(), region.phi.copy()
    if isinstance(region, Outside) and region.within is not None:
        return _probes(region.within)
    if isinstance(region, Cone):
        frame = frame_about(unit_vectors(region.theta, region.phi))
        return angles(unit_vectors(region.radius * np.sqrt(_A), 360 * _B) @ frame)
    if isinstance(region, Cut):
        return _box((region.start, region.stop), (region.phi, region.phi))
    if isinstance(region, Azimuth):
        return _box((region.theta, region.theta), (region.start, region.stop))
    if isinstance(region, Sector):
        return _box(region.theta, region.phi)
    theta, phi = np.concatenate([_box((0, 180), (-180, 180)), _box((-90, 90), (0, 0))], axis=1)
    return theta, phi


def _box(theta: tuple[float, float], phi: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    turns = phi[0] + _B * (phi[1] - phi[0] + 360 * (phi[1] < phi[0]))
    if phi[1] < phi[0]:
        turns = np.where(turns > (360 if phi[0] >= 180 else 180), turns - 360, turns)
    return theta[0] + _A * (theta[1] - theta[0]), turns


def _probed(function: Callable[..., Any], region: Region | None) -> np.ndarray | str:
    """Its values as a function of direction; for any other function, its name."""
    theta, phi = _probes(region)

    def values(part: slice) -> np.ndarray | None:
        try:
            found = np.asarray(function(theta[part], phi[part]), complex)
        except Exception:  # beyond its region, a function owes us nothing
            return None
        return np.full(len(theta[part]), found) if found.ndim == 0 else found.ravel()

    with np.errstate(all="ignore"):
        if (whole := values(slice(None))) is not None:
            return whole
        each = [values(slice(index, index + 1)) for index in range(len(theta))]
    if all(one is None for one in each):
        return getattr(function, "__name__", type(function).__name__)
    return np.concatenate([[np.nan] if one is None else one for one in each])

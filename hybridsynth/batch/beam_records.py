"""A finished beam as plain data, and back. Names here are part of the checkpoint format."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..analysis.brief import TAKERS, Brief, Joint
from ..arrays.array import Array
from ..errors import InfeasibleError, InputError
from ..regions.fixed import Azimuth, Cone, Cut, Points, Polygon, Sector, Window
from ..regions.moving import Arc, Outside
from ..regions.region import Difference, Intersection, Union
from ..requirements.coding import Coding
from ..requirements.limits import Limits
from ..requirements.masks import Mask
from ..requirements.origin import Origin
from ..requirements.profile import Profile
from ..requirements.tolerances import Tolerances
from ..results.design import Design, SolverError
from ..results.result import Result, Stats


class _Layout(NamedTuple):
    """How a class is stored: the fields of version 1, and later ones, which are left out at their defaults."""

    kind: type
    fields: str
    later: str = ""


# The only classes that a file can have built. These names belong to the format, wherever the classes move.
_LAYOUTS = {
    "Azimuth": _Layout(Azimuth, "start stop theta"),
    "Cone": _Layout(Cone, "theta phi radius"),
    "Cut": _Layout(Cut, "start stop phi"),
    "Outside": _Layout(Outside, "radius within"),
    "Points": _Layout(Points, "theta phi"),
    "Sector": _Layout(Sector, "theta phi"),
    "Polygon": _Layout(Polygon, "theta phi"),
    "Window": _Layout(Window, "horizontal vertical u v"),
    "Arc": _Layout(Arc, "start stop skew"),
    "Union": _Layout(Union, "members"),
    "Intersection": _Layout(Intersection, "first second"),
    "Difference": _Layout(Difference, "whole removed"),
    "Profile": _Layout(Profile, "angles levels_db over log"),
    "Mask": _Layout(Mask, "region max_db min_db component target", "reference"),
    "Limits": _Layout(
        Limits,
        "amplitude_only bounds dynamic_range_db min_efficiency groups off phase_only",
        "active_reflection_db delays tolerances",
    ),
    "Tolerances": _Layout(Tolerances, "amplitude_db phase position failures pass_rate"),
    "Coding": _Layout(Coding, "codes scale phase_bits amplitude_step_db states"),
    "Joint": _Layout(Joint, "name directions level_db reference"),
    "Origin": _Layout(
        Origin, "method limits tolerance_db start noise points bound_efficiency notes", "min_spacing radius coding"
    ),
    "Stats": _Layout(Stats, "symmetry unknowns directions rounds solver seconds"),
}
_NAMES = {layout.kind: name for name, layout in _LAYOUTS.items()}
_TYPES = {"b": "|b1", "i": "<i8", "u": "<i8", "f": "<f8", "c": "<c16"}


class Finished(NamedTuple):
    design: Design | None
    error: Exception | None
    warnings: list[str]


def packed(values: np.ndarray) -> dict:
    """An array of numbers, exactly, and the same on every machine."""
    kind = _TYPES[values.dtype.kind]
    data = base64.b64encode(values.astype(kind).tobytes()).decode()
    return {"type": kind, "shape": list(values.shape), "data": data}


def unpacked(entry: dict) -> np.ndarray:
    kind = _TYPES[np.dtype(entry["type"]).kind]
    return np.frombuffer(base64.b64decode(entry["data"]), kind).reshape(entry["shape"]).copy()


def _is_default(value: Any, field: str) -> bool:
    own = getattr(value, field)
    return not isinstance(own, np.ndarray) and own == getattr(type(value), field)


class Codec:
    """The array and the `functions` are not stored: the call that resumes brings them."""

    def __init__(self, array: Array, functions: dict[str, Callable[..., Any]], min_spacing: float | None) -> None:
        self.min_spacing = min_spacing
        self.array = array
        self.functions = functions

    def record(self, result: Finished) -> dict:
        """Arrays stand apart, under their digests, so that beams can share a covariance or a region."""
        arrays: dict[str, dict] = {}
        design = result.design
        error = None
        if result.error is not None:
            kind = next(k for k in (InputError, InfeasibleError, SolverError) if isinstance(result.error, k))
            shortfall_db = float(getattr(result.error, "shortfall_db", np.nan))
            error = {"kind": kind.__name__, "message": str(result.error), "shortfall_db": shortfall_db}
            design = getattr(result.error, "design", None)
        parts = None if design is None else self._parts(design)
        stored = parts and {name: self._encode(value, arrays) for name, value in parts.items()}
        return {"design": stored, "error": error, "warnings": result.warnings, "arrays": arrays}

    def result(self, record: dict, arrays: dict[str, np.ndarray]) -> Finished:
        design = None
        error = record["error"]
        warnings = record["warnings"]
        if record["design"] is not None:
            design = self._design({name: self._decode(v, arrays) for name, v in record["design"].items()})
        if error is None:
            return Finished(design, None, warnings)
        kinds = {
            "InputError": InputError(error["message"]),
            "InfeasibleError": InfeasibleError(error["message"], error["shortfall_db"]),
            "SolverError": SolverError(error["message"], design),
        }
        return Finished(None, kinds[error["kind"]], warnings)

    def _parts(self, design: Design) -> dict[str, Any]:
        result = design.result
        brief = result.brief
        if design.array is not self.array:
            raise InputError(
                "A checkpoint holds designs for the table's own array, but method built another. Design for "
                "the array that method is given, or drop checkpoint."
            )
        return {
            "weights": result.weights,
            "active": design.active,
            "bound_db": design.bound_db,
            "excess_db": result.lowered_db if result.origin.method == "minimax" else None,
            "stats": design.stats,
            "origin": result.origin,
            "warnings": result.warnings,
            "beam": brief.stated_beam,
            "masks": brief.named,
            "band": brief.band,
            "scan": 0 if brief.scan is None else brief.scan.angle,
            "reference": brief.reference,
            "joint": brief.joint,
        }

    def _design(self, parts: dict[str, Any]) -> Design:
        model = self.array.model
        setting = {name: parts[name] for name in ("band", "scan", "reference")}
        brief = Brief.of(model, parts["beam"], list(parts["masks"]), takes=TAKERS, **setting)
        if parts["joint"] is not None:
            brief = brief.with_joint(parts["joint"])
        result = replace(
            Result.of(brief, model.checked(parts["weights"]), self._completed(parts["origin"]), parts["stats"]),
            bound_db=parts["bound_db"],
            changed=parts["active"],
            warnings=tuple(parts["warnings"]),
            found_db=parts["excess_db"],
        )
        return Design(self.array, result)

    def _completed(self, origin: Origin) -> Origin:
        """With what the verdict needs and version 1 does not store: a note or the call that resumes tells it."""
        spacing = self.min_spacing if origin.selects and origin.min_spacing is None else origin.min_spacing
        return replace(origin, min_spacing=spacing, quantised=any(label == "quantised" for label, _ in origin.notes))

    def _encode(self, value: Any, arrays: dict) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind in _TYPES:
            entry = packed(value)
            arrays[key := hashlib.sha256(json.dumps(entry).encode()).hexdigest()[:24]] = entry
            return {"array": key}
        value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, complex):
            return {"complex": [value.real, value.imag]}
        if isinstance(value, list | tuple | range):
            return [self._encode(part, arrays) for part in value]
        if (name := _NAMES.get(type(value))) is not None:
            layout = _LAYOUTS[name]
            later = [each for each in layout.later.split() if not _is_default(value, each)]
            return {"class": name} | {n: self._encode(getattr(value, n), arrays) for n in layout.fields.split() + later}
        for place, function in self.functions.items():
            if function is value:
                return {"function": place}
        raise InputError(
            f"A checkpoint cannot hold {value!r:.60}, which method put into its design. Pass it, or the mask "
            "that has it, to beam_table as an argument for method, or drop checkpoint."
        )

    def _decode(self, value: Any, arrays: dict[str, np.ndarray]) -> Any:
        if isinstance(value, list):
            return tuple(self._decode(part, arrays) for part in value)
        if not isinstance(value, dict):
            return value
        if "class" in value:
            given = {name: self._decode(part, arrays) for name, part in value.items() if name != "class"}
            return _LAYOUTS[value["class"]].kind(**given)
        if "complex" in value:
            return complex(*value["complex"])
        return arrays[value["array"]] if "array" in value else self.functions[value["function"]]

"""A finished beam as plain data, and back. Names here are part of the checkpoint format."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from ..analysis.brief import Brief, Joint
from ..arrays.array import Array
from ..errors import InfeasibleError, InputError, SolverError
from ..regions.region import Azimuth, Cone, Cut, Outside, Points, Sector, Union
from ..requirements.masks import Limits, Mask
from ..results.design import Design, Origin, Stats

# The only classes that a file can have built.
_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (Azimuth, Cone, Cut, Outside, Points, Sector, Union, Mask, Limits, Joint, Origin, Stats)
}
_TYPES = {"b": "|b1", "i": "<i8", "u": "<i8", "f": "<f8", "c": "<c16"}


class Result(NamedTuple):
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


class Codec:
    """The array and the `functions` are not stored: the call that resumes brings them."""

    def __init__(self, array: Array, functions: dict[str, Callable[..., Any]]) -> None:
        self.array = array
        self.functions = functions

    def record(self, result: Result) -> dict:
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

    def result(self, record: dict, arrays: dict[str, np.ndarray]) -> Result:
        design = None
        error = record["error"]
        warnings = record["warnings"]
        if record["design"] is not None:
            design = self._design({name: self._decode(v, arrays) for name, v in record["design"].items()})
        if error is None:
            return Result(design, None, warnings)
        kinds = {
            "InputError": InputError(error["message"]),
            "InfeasibleError": InfeasibleError(error["message"], error["shortfall_db"]),
            "SolverError": SolverError(error["message"], design),
        }
        return Result(None, kinds[error["kind"]], warnings)

    def _parts(self, design: Design) -> dict[str, Any]:
        brief = design._brief
        if design.array is not self.array:
            raise InputError(
                "A checkpoint holds designs for the table's own array, but method built another. Design for "
                "the array that method is given, or drop checkpoint."
            )
        return {
            "weights": design._weights,
            "active": design.active,
            "bound_db": design.bound_db,
            "excess_db": vars(design).get("_excess_db"),
            "stats": design.stats,
            "origin": design._origin,
            "warnings": design._warnings,
            "beam": brief.beam,
            "masks": brief.named,
            "band": brief.band,
            "scan": 0 if brief.scan is None else brief.scan.angle,
            "reference": brief.reference,
            "joint": brief.joint,
        }

    def _design(self, parts: dict[str, Any]) -> Design:
        setting = {name: parts[name] for name in ("band", "scan", "reference")}
        brief = Brief(self.array, parts["beam"], list(parts["masks"]), **setting)
        if parts["joint"] is not None:  # it takes the place of the first mask
            brief = brief.but(joint=parts["joint"], requirements=brief.requirements[1:])
        weights = self.array._weights(parts["weights"])
        figures = {k: parts[k] for k in ("bound_db", "active")}
        design = Design(brief, weights, parts["origin"], parts["stats"], **figures)
        design._warnings = list(parts["warnings"])
        if parts["excess_db"] is not None:
            design._excess_db = parts["excess_db"]
        return design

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
        if (kind := type(value)) in _CLASSES.values():
            names = ["theta", "phi"] if kind is Points else [field.name for field in fields(kind)]
            return {"class": kind.__name__} | {n: self._encode(getattr(value, n), arrays) for n in names}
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
            return _CLASSES[value["class"]](**given)
        if "complex" in value:
            return complex(*value["complex"])
        return arrays[value["array"]] if "array" in value else self.functions[value["function"]]

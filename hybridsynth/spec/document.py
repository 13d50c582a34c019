"""Read a spec file into the call that it stands for."""

from __future__ import annotations

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import hybridsynth as hs

from .. import checks
from ..errors import InputError
from ..files import FilePath, as_path, read_text
from ..io.weights.weights import FORMATS
from . import values
from .arrays import read_array, read_element_entry
from .entry import Entry, Readers, parameters, suggestion
from .masks import read_beam, read_masks, read_region, read_sidelobes

FORMAT = 1
METHODS = (
    "minimax",
    "monopulse",
    "narrowest_beam",
    "max_gain",
    "max_eirp",
    "place_nulls",
    "sparsify",
    "thin",
    "arrange",
    "control_points",
    "control_masks",
    "check",
)
_STEPS = ("quantize", "tolerance")
_COMMON = ("format", "method", "array", *_STEPS, "beam_table", "beams", "filter_bank", "write_weights", "expect")


@dataclass(frozen=True)
class Spec:
    """`arguments` are the method's, by name. `steps` holds those of the functions that follow it."""

    method: str
    array: hs.Array | None  # None for a method that makes its own
    arguments: dict[str, Any]
    steps: dict[str, dict[str, Any]]
    exports: dict[str, str | None]  # further weight files: name to format
    files: list[Path]  # all that the spec reads, and the spec itself

    def setting(self, name: str) -> Any:
        """An argument as given, or the method's default, or None if the method has no such argument."""
        parameter = parameters(getattr(hs, self.method)).get(name)
        return self.arguments.get(name, None if parameter is None else parameter.default)

    def solve(self) -> Any:
        """The design or the beam table, quantised if the spec says so; or the filter bank."""
        method = getattr(hs, self.method)
        if self.array is None:
            design = method(**self.arguments)
        elif "filter_bank" in self.steps:
            return hs.filter_bank(method, self.array, **self.steps["filter_bank"], **self.arguments)
        elif "beam_table" in self.steps:
            design = hs.beam_table(method, self.array, **self.steps["beam_table"], **self.arguments)
        else:
            design = method(self.array, **self.arguments)
        return hs.quantize(design, **self.steps["quantize"]) if "quantize" in self.steps else design


def load(path: FilePath, *, needs_weights: bool = True) -> Spec:
    """`needs_weights=False` lets a spec of the method "check" leave its weights to the caller."""
    file = as_path(path)
    content = parse(read_text(file), file)
    every_argument = {name for method in METHODS for name in parameters(getattr(hs, method))}
    try:
        return _spec(Entry(content, file.parent, "", [file], {*_COMMON, *every_argument}), needs_weights)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def parse(text: str, path: FilePath) -> dict[str, Any]:
    # Text pasted from a page brings no-break spaces. Within quotes they may be part of a file name.
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|[\xa0\u2009\u202f]""", lambda found: found[1] or " ", text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests its lists too deeply to be a spec.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise InputError(f"{path} is not valid TOML: {error}, in {line.strip()!r:.100}. {_hint(line)}") from None


def _hint(line: str) -> str:
    if odd := re.search(r"[^\x00-\x7f]", re.sub(r'"[^"]*"|#.*', "", line)):
        return f"Replace the character U+{ord(odd[0]):04X} with a plain quote, blank or minus sign."
    if "\\" in line:
        return "Write paths with / or in single quotes."
    if re.search(r"\b(True|False|None|TRUE|FALSE)\b", line):
        return 'Write true, false or "none".'
    return "Write key = value, with words in quotes, lists in [ ], and numbers like 0.5 without a unit."


def _spec(top: Entry, needs_weights: bool) -> Spec:
    method = _method(top)
    wanted = parameters(getattr(hs, method), "array")
    for name in top.only(set(top.top_keys) - {*wanted, *_COMMON}).value:
        takers = [other for other in METHODS if name in parameters(getattr(hs, other))]
        raise top.error(f"{method} takes no {name!r}; remove it, or use {' or '.join(takers)}.")
    top.table([*_COMMON, *wanted])
    if "array" not in parameters(getattr(hs, method)):
        for name in top.only(("array", "beams", "beam_table", "filter_bank")).value:
            raise top.error(f"{method} makes its own array, for one beam, so it takes no {name}. Remove it.")
        readers = {**_readers(hs.Array([0])), "element": lambda entry: read_element_entry(entry, None)}
        return Spec(method, None, top.only(wanted).arguments(wanted, readers), _steps(top), _exports(top), top.files)
    array = read_array(top.table(top.value, ["array"])["array"])
    if method == "check" and not needs_weights:
        del wanted["weights"]
    arguments = top.only(wanted).arguments(wanted, _readers(array))
    return Spec(method, array, arguments, _steps(top), _exports(top), top.files)


def _method(top: Entry) -> str:
    version = checks.whole(top["format"].plain(), "format") if "format" in top else FORMAT
    if version > FORMAT:
        raise top.error(f"This spec has format {version}, and this release reads format {FORMAT}; upgrade hybridsynth.")
    if "method" not in top:
        top.table(sorted(top.top_keys))
        raise top.error(f"The key 'method' is missing. Above the first [table], give one of {', '.join(METHODS)}.")
    if (method := top["method"].value) not in METHODS:
        raise top.error(f"Unknown method {method!r:.60}. {suggestion(str(method), METHODS)}")
    return method


def _readers(array: hs.Array) -> Readers:
    return {
        "sidelobes": lambda entry: read_sidelobes(entry, array),
        "masks": lambda entry: read_masks(entry, array),
        "weights": lambda entry: values.weights(entry, array),
        "start": lambda entry: values.weights(entry, array),
        "nulls": read_region,
        "points": read_region,
        "beam": read_beam,
        "band": lambda entry: values.band(entry, array),
        "noise": values.noise,
        "limits": _limits,
        "settings": lambda entry: entry.table(parameters(hs.Settings)).call(hs.Settings),
    }


def _limits(entry: Entry) -> hs.Limits:
    readers: Readers = {
        "off": Entry.indices,
        "tolerances": lambda given: given.table(parameters(hs.Tolerances)).call(hs.Tolerances),
    }
    return entry.table(parameters(hs.Limits)).call(hs.Limits, readers)


def _steps(top: Entry) -> dict[str, dict[str, Any]]:
    steps = {}
    for name in top.only(_STEPS).value:
        wanted = parameters(getattr(hs, name), "design", "executor")
        steps[name] = top[name].table(wanted).arguments(wanted, {"states": values.states})
    if "filter_bank" in top:
        for name in top.only((*_STEPS, "beam_table", "beams")).value:
            raise top.error(f"{name} is for weights, so it cannot go with filter_bank. Drop one.")
        wanted = parameters(hs.filter_bank, "method", "array", "args", "executor", "kwargs")
        return {"filter_bank": top["filter_bank"].table(wanted).arguments(wanted)}
    if "beam_table" not in top and "beams" not in top:
        return steps
    for name in top.only(("beam", "tolerance")).value:
        raise top.error(f"{name} is for a single design, so it cannot go with beams. Drop one.")
    table = top["beam_table"].table(("beams", "checkpoint")) if "beam_table" in top else top.only(())
    if ("beams" in top) == ("beams" in table):
        raise top.error("Give beams once: at the top, or in [beam_table].")
    beams = np.column_stack(values.directions((top if "beams" in top else table)["beams"]))
    checkpoint = table["checkpoint"].path() if "checkpoint" in table else None
    return steps | {"beam_table": {"beams": beams, "checkpoint": checkpoint}}


def _exports(top: Entry) -> dict[str, str | None]:
    exports = {}
    for entry in top["write_weights"].listed() if "write_weights" in top else []:
        given = entry.arguments(parameters(hs.write_weights, "design"))
        if not isinstance(name := given["path"], str) or not re.fullmatch(r"[^/\\:~.\0][^/\\:\0]*", name):
            raise entry.error(f"path must be a plain file name, for the output folder, not {name!r:.60}.")
        with entry.blamed():
            exports[name] = checks.choice(given["format"], "format", FORMATS) if "format" in given else None
    return exports

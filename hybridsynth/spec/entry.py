"""A value in a spec that knows its key, so that every error can name it."""

from __future__ import annotations

import difflib
import inspect
import math
import reprlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..files import as_path

Readers = Mapping[str, Callable[["Entry"], Any]]
_NO_READERS: Readers = {}
_MOST_STEPS = checks.MAX_DIRECTIONS


class KeyedError(InputError):
    """An error that names its key already."""


def parameters(function: Callable[..., Any], *skipped: str) -> dict[str, inspect.Parameter]:
    """The arguments that a spec may give by name."""
    return {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in skipped and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }


def suggestion(word: str, options: Collection[str]) -> str:
    near = difflib.get_close_matches(word.strip().lower(), options, 1)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from {', '.join(options)}."


@dataclass(frozen=True)
class Entry:
    value: Any
    folder: Path
    key: str = ""
    files: list[Path] = field(default_factory=list)  # shared by the whole spec: the files that it reads
    top_keys: Collection[str] = ()

    def __getitem__(self, name: str) -> Entry:
        return replace(self, value=self.value[name], key=f"{self.key}.{name}" if self.key else name)

    def __contains__(self, name: str) -> bool:
        return isinstance(self.value, dict) and name in self.value

    def only(self, names: Collection[str]) -> Entry:
        return replace(self, value={name: value for name, value in self.value.items() if name in names})

    def listed(self) -> list[Entry]:
        """The members of a list, counted from 1 as masks are; anything else stands for a list of one."""
        if not isinstance(self.value, list):
            return [self]
        return [replace(self, value=value, key=f"{self.key}[{k}]") for k, value in enumerate(self.value, 1)]

    def error(self, message: str) -> InputError:
        return KeyedError(f"{self.key}: {message}" if self.key else message)

    def wrong(self, wanted: str) -> InputError:
        return KeyedError(f"{self.key} must be {wanted}, not {reprlib.repr(self.value)}.")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this key in front of the library's own messages."""
        try:
            yield
        except KeyedError:
            raise
        except InputError as error:
            raise self.error(str(error)) from None

    def table(self, allowed: Collection[str], required: Collection[str] = ()) -> Entry:
        if not isinstance(self.value, dict):
            raise self.wrong(f"a table with keys from {', '.join(allowed)}")
        for name in self.value:
            if name not in allowed:
                remedy = suggestion(name, allowed)
                if self.key and name in self.top_keys:
                    remedy += " If it is meant for the whole spec, move it above the first [table]."
                raise self.error(f"Unknown key {name!r}. {remedy}")
        for name in required:
            if name not in self.value:
                for_none = ", or write masks = [] for none" if name == "masks" else ""
                raise self.error(f"The key {name!r} is missing; add it{for_none}.")
        return self

    def one_of(self, kinds: Collection[str], others: Collection[str] = ()) -> str:
        """The single key that says what kind of thing this table is."""
        found = [name for name in self.table([*kinds, *others]).value if name in kinds]
        if len(found) != 1:
            given = f", not {' and '.join(found)} together" if found else ""
            raise self.error(f"Give exactly one of {', '.join(kinds)}{given}.")
        return found[0]

    def path(self) -> Path:
        if not isinstance(self.value, str):
            raise self.wrong("the path of a file, in quotes")
        with self.blamed():
            # A spec written on Windows should run anywhere.
            self.files.append(self.folder / as_path(self.value.replace("\\", "/")))
        return self.files[-1]

    def plain(self, flags: bool = False) -> Any:
        """A number, a word or a list, with ranges written out."""
        if isinstance(self.value, dict):
            if "start" not in self and "stop" not in self:
                raise self.wrong("a value, a list or a range such as { start = 0, stop = 60, step = 5 }")
            return self._range()
        if isinstance(self.value, list):
            return [member.plain(flags) for member in self.listed()]
        if not isinstance(self.value, str | int | float) or (isinstance(self.value, bool) and not flags):
            raise self.wrong("a number or a word in quotes")
        if isinstance(self.value, int) and abs(self.value) >= 2**63:
            raise self.wrong("a smaller number")
        return self.value

    def numbers(self) -> np.ndarray:
        with self.blamed():
            return checks.finite(self.plain(), "The value")

    def indices(self) -> list[int]:
        """Element numbers, or a flag for each element."""
        values = self.plain(flags=True)
        values = values if isinstance(values, list) else [values]
        if not all(isinstance(value, int) for value in values):
            raise self.wrong("a list of element indices, counted from 0")
        return values

    def _range(self) -> list[float]:
        kind = self.one_of(("step", "count"), ("start", "stop"))
        self.table(self.value, ("start", "stop"))
        with self.blamed():
            start, stop, size = (checks.number(self[name].plain(), name) for name in ("start", "stop", kind))
            if kind == "count":
                return np.linspace(start, stop, checks.whole(size, "count", 1, _MOST_STEPS)).tolist()
        if not size or not 0 <= (steps := (stop - start) / size) < _MOST_STEPS:
            raise self.error(f"step must lead from start to stop in fewer than {_MOST_STEPS:,} steps.")
        values = (start + size * np.arange(math.floor(steps + 1e-9) + 1)).tolist()
        whole = all(isinstance(self.value[name], int) for name in ("start", "step"))
        return [int(value) for value in values] if whole else values

    def arguments(self, wanted: Mapping[str, inspect.Parameter], readers: Readers = _NO_READERS) -> dict[str, Any]:
        """Keyword arguments from a table, from a list in the order of the signature, or from one value."""
        entry = self
        if not isinstance(self.value, dict):
            values = self.value if isinstance(self.value, list) else [self.value]
            names = [name for name, each in wanted.items() if each.kind is not each.KEYWORD_ONLY]
            if len(values) > len(names):
                raise self.wrong(f"a table with keys from {', '.join(wanted)}")
            entry = replace(self, value=dict(zip(names, values, strict=False)))
        entry.table(wanted, [name for name, each in wanted.items() if each.default is each.empty])
        return {
            name: readers[name](entry[name]) if name in readers else entry[name].typed(wanted[name])
            for name in entry.value
        }

    def typed(self, parameter: inspect.Parameter) -> Any:
        if isinstance(parameter.default, bool) and not isinstance(self.value, bool):
            raise self.wrong("true or false, without quotes")
        return self.plain(flags="bool" in str(parameter.annotation))

    def call(self, function: Callable[..., Any], readers: Readers = _NO_READERS, **fixed: Any) -> Any:
        given = self.arguments(parameters(function, *fixed), readers)
        with self.blamed():
            return function(**given, **fixed)

"""The file in which a beam table keeps its finished beams.

Each line is JSON: a header with the version, the problem, then arrays and beams as they finished, and last
the SHA-256 of all that comes before.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import reprlib
from pathlib import Path
from typing import Any

from ..atomic import replace_whole
from ..errors import InputError
from .beam_records import Codec, Finished, unpacked
from .fingerprint import Fingerprint

VERSION = 1
_HEADER = re.compile(rb'\{"hybridsynth": "beam table checkpoint", "format": (\d{1,9})\b')
_REMEDY = "It is left as it is: give another path, or delete it to start afresh."


def _line(entry: Any) -> bytes:
    return json.dumps(entry).encode() + b"\n"


def _seal(content: bytes | bytearray) -> bytes:
    return _line({"sha256": hashlib.sha256(content).hexdigest()})


class Checkpoint:
    def __init__(self, path: Any, problem: Fingerprint, count: int) -> None:
        if not isinstance(path, str | os.PathLike) or not (name := os.fsdecode(path)) or "\0" in name:
            raise InputError(f"checkpoint must be the path of a file, not {reprlib.repr(path)}.")
        self.name = name
        self.file = Path(os.path.realpath(os.path.expanduser(name)))
        self.problem = problem
        self.count = count
        self.content = bytearray()
        self.arrays: dict[str, Any] = {}

    def resume(self, codec: Codec) -> dict[int, Finished]:
        """The beams that are finished. A new file is written at once, so a bad path costs no work."""
        if not os.path.exists(self.file):
            self.content += _line({"hybridsynth": "beam table checkpoint", "format": VERSION})
            self.content += _line(self.problem.stored())
            self._write()
            return {}
        self.content += self._read()
        try:
            _, problem, *entries = map(json.loads, self.content.splitlines())
            if (place := self.problem.difference(problem)) is None:
                self.arrays = {entry["array"]: unpacked(entry) for entry in entries if "array" in entry}
                return {
                    range(self.count).index(entry["beam"]): codec.result(entry, self.arrays)
                    for entry in entries
                    if "beam" in entry
                }
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
            raise InputError(f"The checkpoint {self.name} is damaged ({error!r:.80}). {_REMEDY}") from None
        raise InputError(f"The checkpoint {self.name} is from a different problem: see {place}. {_REMEDY}")

    def add(self, index: int, record: dict) -> None:
        for key, entry in record["arrays"].items():
            if key not in self.arrays:
                self.content += _line({"array": key} | entry)
                self.arrays[key] = None
        self.content += _line({"beam": index} | {k: v for k, v in record.items() if k != "arrays"})
        self._write()

    def _read(self) -> bytes:
        """All but the seal."""
        header = None
        data = b""
        try:
            if self.file.is_file():
                with self.file.open("rb") as stream:
                    if header := _HEADER.match(data := stream.read(100)):
                        data += stream.read()
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror}. Check its permissions.") from None
        if header is None:
            raise InputError(f"{self.name} exists, and is not a beam table's checkpoint. {_REMEDY}")
        if int(header[1]) != VERSION:
            raise InputError(
                f"The checkpoint {self.name} has format version {int(header[1])}, and this release reads "
                f"version {VERSION}; upgrade hybridsynth."
            )
        data = data.replace(b"\r\n", b"\n")  # a copy in text mode does no harm
        end = data.rfind(b"\n", 0, -1) + 1
        if data[end:] != _seal(data[:end]):
            raise InputError(f"The checkpoint {self.name} is damaged: its checksum is wrong. {_REMEDY}")
        return data[:end]

    def _write(self) -> None:
        try:
            replace_whole(self.file, bytes(self.content) + _seal(self.content))
        except OSError as error:
            raise InputError(
                f"Cannot write the checkpoint {self.name}: {error.strerror or error}. Give a file in a "
                "folder that exists and that you may write to."
            ) from None

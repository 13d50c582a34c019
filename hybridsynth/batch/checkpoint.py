"""The file in which a beam table keeps its finished beams.

Each line is JSON: a header with the version, the problem, then arrays and beams as they finished. Each addition ends
in a seal, the SHA-256 of all that comes before. What follows the last seal was cut off by a kill, and is dropped.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import reprlib
from pathlib import Path
from typing import Any

from ..atomic import replace_whole, require_unprotected
from ..errors import InputError
from .beam_records import Codec, Finished, unpacked
from .fingerprint import Fingerprint

VERSION = 1
_HEADER = re.compile(rb'\{"hybridsynth": "beam table checkpoint", "format": (\d{1,9})\b')
_REMEDY = "It is left as it is: give another path, or delete it to start afresh."


def _line(entry: Any) -> bytes:
    return json.dumps(entry).encode() + b"\n"


def _seal(digest: Any) -> bytes:
    return _line({"sha256": digest.hexdigest()})


class Checkpoint:
    def __init__(self, path: Any, problem: Fingerprint, count: int) -> None:
        if not isinstance(path, str | os.PathLike) or not (name := os.fsdecode(path)) or "\0" in name:
            raise InputError(f"checkpoint must be the path of a file, not {reprlib.repr(path)}.")
        self.name = name
        self.file = Path(os.path.realpath(os.path.expanduser(name)))
        self.problem = problem
        self.count = count
        self.digest = hashlib.sha256()
        self.mended: bytes | None = None  # what the file must hold before it can be added to, if it does not
        self.arrays: dict[str, Any] = {}

    def resume(self, codec: Codec) -> dict[int, Finished]:
        """The beams that are finished. A new file is written at once, so a bad path costs no work."""
        if not os.path.exists(self.file):
            self.mended = b""
            self._append([{"hybridsynth": "beam table checkpoint", "format": VERSION}, self.problem.stored()])
            return {}
        content = self._read()
        try:
            _, problem, *entries = map(json.loads, content.splitlines())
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
        new = {key: entry for key, entry in record["arrays"].items() if key not in self.arrays}
        self.arrays |= dict.fromkeys(new)
        beam = {"beam": index} | {k: v for k, v in record.items() if k != "arrays"}
        self._append([*({"array": key} | entry for key, entry in new.items()), beam])

    def _read(self) -> bytes:
        """Up to the last seal."""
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
        size = len(data)
        data = data.replace(b"\r\n", b"\n")  # a copy in text mode does no harm
        end = data.rfind(b'\n{"sha256": ', 0, data.rfind(b"\n") + 1) + 1
        self.digest.update(memoryview(data)[:end])
        if not end or not data.startswith(seal := _seal(self.digest), end):
            raise InputError(f"The checkpoint {self.name} is damaged: its checksum is wrong. {_REMEDY}")
        self.digest.update(seal)
        data = data[: end + len(seal)]
        self.mended = None if len(data) == size else data
        return data

    def _append(self, entries: list[dict]) -> None:
        self.digest.update(lines := b"".join(map(_line, entries)))
        self.digest.update(seal := _seal(self.digest))
        try:
            if self.mended is not None:
                replace_whole(self.file, [self.mended, lines, seal])
                self.mended = None
                return
            require_unprotected(self.file)
            with self.file.open("r+b") as stream:  # which makes no new file in place of one that has gone
                stream.seek(0, os.SEEK_END)
                stream.write(lines + seal)
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(
                f"Cannot write the checkpoint {self.name}: {error.strerror or error}. Give a file in a "
                "folder that exists and that you may write to."
            ) from None

"""The folder that a run writes to. It never holds files of two runs."""

from __future__ import annotations

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..atomic import move, require_unprotected
from ..errors import InputError
from ..io.weights.weights import format_for
from .document import Spec

NAMES = ("weights.csv", "report.html", "result.json")  # which every run writes


def prepare(spec: Spec, folder: Path) -> None:
    """Refuse, before any long work, a folder that cannot take the results."""
    for name in (*NAMES, *spec.exports):
        for source in spec.files:
            if _same(folder / name, source):
                raise InputError(
                    f"The result would overwrite {source}, which the spec reads. Give another folder with "
                    "--out, or rename that file."
                )
    _check_exports(spec)
    _check_writable(folder, (*NAMES, *spec.exports))


def _check_exports(spec: Spec) -> None:
    for name, form in spec.exports.items():
        if name.lower() in NAMES:
            raise InputError(f"write_weights names {name}, which every run writes. Give another name.")
        holds = "filters" if "filter_bank" in spec.steps else "table" if "beam_table" in spec.steps else "design"
        if format_for(Path(name), form, holds) == "codes" and "quantize" not in spec.steps:
            raise InputError(f"write_weights asks for codes in {name}, but the spec has no [quantize]. Add that.")


def _check_writable(folder: Path, names: tuple[str, ...]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Give another with --out.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"You may not write to {folder}. Give another folder with --out.")
    for file in (folder / name for name in names):
        try:
            require_unprotected(file)
            if file.is_dir():
                raise IsADirectoryError(0, "it is a folder")
        except OSError as error:
            raise InputError(f"Cannot write {file}: {error.strerror}. Give another folder with --out.") from None


def _same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


@contextmanager
def staged(spec: Spec, folder: Path) -> Iterator[Path]:
    """A folder to write into. Only when all is there do its files take the place of the earlier run's."""
    stage = Path(tempfile.mkdtemp(prefix=".run-", dir=folder))
    try:
        yield stage
        names = [*spec.exports, *NAMES]
        stale = [name for name in _earlier_exports(folder) if not any(_same(folder / name, own) for own in spec.files)]
        for name in reversed([*stale, *names]):
            with suppress(OSError):
                shutil.copymode(folder / name, stage / name)
            if os.path.lexists(folder / name) and not (folder / name).is_dir():
                move(folder / name, stage / ".earlier")
        for name in names:
            move(stage / name, folder / name)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _earlier_exports(folder: Path) -> list[str]:
    """The further files that the last run here says it wrote, if nobody has changed them since."""
    try:
        listed = json.loads((record := folder / NAMES[-1]).read_bytes())["exports"]
        files = (file for file in folder.iterdir() if file.name in list(listed))
        return [file.name for file in files if file.stat().st_mtime <= record.stat().st_mtime]
    except (OSError, ValueError, LookupError, TypeError):
        return []

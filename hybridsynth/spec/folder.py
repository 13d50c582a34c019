"""The folder that a run writes to. It never holds files of two runs."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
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
    _check_writable(folder, (*NAMES, *spec.exports, *_stale(spec, folder)))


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
    with tempfile.TemporaryDirectory(prefix=".run-", dir=folder, ignore_cleanup_errors=True) as stage:
        yield Path(stage)
        new = {Path(os.path.realpath(folder / name)): Path(stage, name) for name in (*spec.exports, *NAMES)}
        try:
            _swap(new, [folder / name for name in _stale(spec, folder)])
        except OSError as error:
            raise InputError(
                f"Cannot replace the results in {folder}: {error}. Close what has them open, or give another --out."
            ) from None


def _swap(new: dict[Path, Path], stale: list[Path]) -> None:
    """Put each staged file at its target, or else leave all as it was."""
    earlier: dict[Path, Path] = {}
    placed = []
    try:
        for file in filter(Path.is_file, reversed([*stale, *new])):
            move(file, aside := file.with_name(f".{os.urandom(8).hex()}.earlier"))
            earlier[file] = aside
        for target, source in new.items():
            if target in earlier:
                shutil.copymode(earlier[target], source)
            placed += [] if target.exists() else [target]  # a device or a pipe is only written to
            if target.exists() or not target.parent.samefile(source.parents[1]):  # a link may lead to another disk
                shutil.copyfile(source, target)
            else:
                move(source, target)
    except BaseException:
        for file in placed:
            file.unlink(missing_ok=True)
        for file, aside in earlier.items():
            move(aside, file)
        raise
    for aside in earlier.values():
        aside.unlink()


def digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _stale(spec: Spec, folder: Path) -> list[str]:
    """The further files that the last run here wrote and this one does not, if nobody has changed them since."""
    try:
        listed = dict(json.loads((folder / NAMES[-1]).read_bytes())["exports"])
        files = (file for file in folder.iterdir() if file.name in listed.keys() - spec.exports.keys())
        unused = (file for file in files if file.is_file() and not any(_same(file, own) for own in spec.files))
        return [file.name for file in unused if digest(file) == listed[file.name]]
    except (OSError, ValueError, LookupError, TypeError):
        return []

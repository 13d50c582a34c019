"""Which files make up a set of ports, and in what order."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from ...errors import InputError, warn
from ...files import FilePath, as_path
from ...hertz import HERTZ, same_frequency
from . import hfss_index
from .formats import READERS, load
from .hfss_index import Port, numeric_order

_INDEX_SUFFIXES = ".xml", ".json", ".txt", ".index"  # those that state powers first
_SUFFIXES = (*_INDEX_SUFFIXES, ".ffd", ".ffs", ".ffe", ".cut", ".csv", ".tab", ".dat", ".out", ".nout")
_INDEX_BYTES = 1 << 24


def find_ports(paths: FilePath | Iterable[FilePath], frequency: float | None) -> tuple[list[Path], list[Port]]:
    """The pattern files in port order, and their entries in an HFSS index, if they have one."""
    if isinstance(paths, Iterable) and not isinstance(paths, str | bytes):
        files = [file for path in paths for file in _expand(as_path(path))]
    else:
        files = _expand(as_path(paths))
    if not files:
        raise InputError("The list of pattern files is empty; give one file for each port.")
    if len(files) == 1 and (ports := _index(files[0])):
        return _listed(files[0], ports), ports
    if len({os.path.abspath(file) for file in files}) < len(files):
        raise InputError("A pattern file is given twice; give each port's file once.")
    files = at_named_frequency(files, frequency)
    if len({re.sub(r"\d+", "0", str(file)) for file in files}) == 1:
        files.sort(key=numeric_order)
    if len(files) > 1 and files[0].suffix.lower() == ".ffd" and (ports := _index_beside(files)):
        return [port.file for port in ports], ports
    return files, []


def _expand(path: Path) -> list[Path]:
    if os.path.isdir(path):
        return _in_folder(path)
    if os.path.exists(path) or not re.search(r"[*?]", str(path)):
        return [path]
    # Brackets are part of CST's file names, so only * and ? are wildcards.
    if not (matches := glob.glob(str(path).replace("[", "[[]"))):
        raise InputError(f"No file matches {path}; check the folder and the pattern.")
    return sorted(map(Path, matches), key=numeric_order)


def _candidates(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    try:
        files = [file for file in folder.iterdir() if file.suffix.lower() in suffixes and file.is_file()]
    except OSError as error:
        raise InputError(f"Cannot list {folder}: {error.strerror or error}.") from None
    return sorted((file for file in files if not file.name.startswith(".")), key=numeric_order)


def _reader(path: Path) -> ModuleType | None:
    try:
        return load(path)[0]
    except InputError:
        return None


def _in_folder(folder: Path) -> list[Path]:
    """The pattern files, and any named like them: a damaged port must draw an error, not go missing."""

    def family(file: Path) -> str:
        return re.sub(r"\d+", "0", file.name)

    files = _candidates(folder, _SUFFIXES)
    families = set()
    for file in files:
        if family(file) not in families and (file.suffix.lower().startswith(".ff") or _reader(file) in READERS):
            families.add(family(file))
    if not families:
        raise InputError(f"{folder} holds no far-field files; check the folder, or list the files.")
    return [file for file in files if family(file) in families]


def _index(path: Path) -> list[Port]:
    if (
        os.path.isfile(path)
        and path.stat().st_size < _INDEX_BYTES
        and path.suffix.lower() not in (".ffd", ".ffs", ".xlsx")
    ):
        reader, lines = load(path)
        if reader is hfss_index:
            return hfss_index.read(lines)
    return []


def _listed(index: Path, ports: list[Port]) -> list[Path]:
    files = [port.file for port in ports]
    if missing := [file.name for file in files if not os.path.isfile(file)]:
        raise InputError(
            f"{index} lists {len(files)} ports, but the files of {len(missing)} are not beside it, first "
            f"{missing[0]}. Copy the whole export into one folder."
        )
    if len(files) == len(set(files)):
        names = {re.sub(r"\d+", "0", file.name) for file in files}
        others = set(_candidates(index.parent, (".ffd",))) - set(files)
        if left := sorted(file.name for file in others if re.sub(r"\d+", "0", file.name) in names):
            warn(f"{index} does not list {left[0]}, which lies beside it; check that no port is missing.")
    return files


def _index_beside(files: list[Path]) -> list[Port]:
    """The entries for these files in an index in their folder."""
    wanted = set(files)
    candidates = _candidates(files[0].parent, _INDEX_SUFFIXES)
    for file in sorted(candidates, key=lambda file: _INDEX_SUFFIXES.index(file.suffix.lower())):
        if _reader(file) is hfss_index:
            ports = [port for port in _index(file) if port.file in wanted]
            if {port.file for port in ports} == wanted:
                if len(ports) < (listed := len(_index(file))):
                    warn(
                        f"{file} lists {listed} ports, of which only {len(ports)} are read; check that none is missing."
                    )
                return ports
    return []


def at_named_frequency(files: list[Path], frequency: float | None) -> list[Path]:
    """Choose by CST's '(f=2.4)' in the file names, whose unit is the project's and is not stated."""
    marks = [re.search(r"\(f=(\d+(?:\.\d+)?)\)", file.name) for file in files]
    values = [float(mark[1]) for mark in marks if mark]
    if len(values) < len(files) or (frequency is None and len(set(values)) == 1):
        return files
    chosen = {v for v in values if frequency and any(same_frequency(v * unit, frequency) for unit in HERTZ.values())}
    if len(chosen) != 1:
        raise InputError(
            f"The file names state {', '.join(f'f={value:.9g}' for value in sorted(set(values)))}, in the "
            "project's unit. Give frequency= as one of these, in Hz."
        )
    return [file for file, value in zip(files, values, strict=True) if value in chosen]

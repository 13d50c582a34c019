"""Replace a file whole, or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import time
from collections.abc import Iterable
from pathlib import Path

_WAITS = (0.02, 0.1, 0.3, 1.0)  # seconds: on Windows a scanner or a viewer may hold a file for a moment


def require_unprotected(file: Path) -> None:
    """A rename would replace a file whatever its own permissions."""
    if file.is_file() and not (os.access(file, os.W_OK) and file.stat().st_mode & 0o222):
        raise PermissionError(errno.EACCES, "it is write-protected")


def move(source: Path, target: Path) -> None:
    for wait in _WAITS:
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(wait)
    return os.replace(source, target)


def replace_whole(file: Path, pieces: Iterable[bytes]) -> None:
    """After an `OSError` or an interrupt, `file` holds what it held before."""
    require_unprotected(file)
    # Not tempfile, whose files only their owner can read.
    temporary = file.with_name(f".{os.urandom(8).hex()}.part")
    try:
        with temporary.open("xb") as stream:
            stream.writelines(pieces)
            stream.flush()
            os.fsync(stream.fileno())  # or a power cut could leave the name on an empty file
        with contextlib.suppress(OSError):
            shutil.copymode(file, temporary)
        move(temporary, file)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()

"""Write a file that a user named whole, or say why not."""

from __future__ import annotations

import os
from pathlib import Path

from ..atomic import replace_whole
from ..errors import InputError
from ..files import FilePath, as_path


def write_whole(path: FilePath, data: bytes | str) -> None:
    """Write `data`, text as UTF-8. After an error or an interrupt, `path` holds what it held before."""
    file = as_path(path)
    content = data.encode("utf-8", errors="replace") if isinstance(data, str) else data
    try:
        if file.exists() and not file.is_file():
            file.write_bytes(content)  # a pipe or a device must not be replaced
        else:
            replace_whole(Path(os.path.realpath(file)), content)
    except OSError as error:
        raise InputError(
            f"Cannot write {file}: {error.strerror or error}. Give a file in a folder that exists and that "
            "you may write to."
        ) from None

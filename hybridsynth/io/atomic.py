"""Write a file that a user named whole, or say why not."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from ..atomic import replace_whole
from ..errors import InputError
from ..files import FilePath, as_path

Content = bytes | str | Iterable[str]  # a large text comes in pieces


def write_whole(path: FilePath, data: Content) -> None:
    """Write `data`, text as UTF-8. After an error or an interrupt, `path` holds what it held before."""
    file = as_path(path)
    given = [data] if isinstance(data, bytes | str) else data
    pieces = (piece.encode("utf-8", errors="replace") if isinstance(piece, str) else piece for piece in given)
    try:
        if file.exists() and not file.is_file():
            with file.open("wb") as stream:  # a pipe or a device must not be replaced
                stream.writelines(pieces)
        else:
            replace_whole(Path(os.path.realpath(file)), pieces)
    except OSError as error:
        raise InputError(
            f"Cannot write {file}: {error.strerror or error}. Give a file in a folder that exists and that "
            "you may write to."
        ) from None

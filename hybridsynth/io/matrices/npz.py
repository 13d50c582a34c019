"""NumPy's .npz and .npy files. Only numbers are read, so nothing is ever unpickled."""

from __future__ import annotations

import io
from typing import Any

import numpy as np

from ...errors import InputError
from ..tables.xlsx import open_zip

Variables = dict[str, np.ndarray | None]
"""The entries of a file by name. None stands for one that does not hold numbers."""


def npz_bytes(content: dict[str, Any]) -> bytes:
    np.savez(stream := io.BytesIO(), **content)
    return stream.getvalue()


def npz_variables(data: bytes, name: str) -> Variables | None:
    """The entries of an archive, or None if it is not NumPy's."""
    with open_zip(data, name) as archive:
        members = archive.namelist()
        if not any(member.endswith(".npy") for member in members):
            return None
        return {member.removesuffix(".npy"): npy_array(archive.read(member), name) for member in members}


def npy_array(data: bytes, name: str) -> np.ndarray | None:
    # Not numpy.load, which takes the memory that a header claims before it looks at the data.
    stream = io.BytesIO(data)
    npy = np.lib.format
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
        shape, fortran, dtype = read_header(stream)
        if dtype.kind not in "iufc":
            return None
        return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran else "C")
    except Exception as error:  # the header is Python source, and its parser fails in many ways
        raise InputError(f"{name} is damaged ({str(error)[:100]!r}); save it again.") from None

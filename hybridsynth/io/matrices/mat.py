"""MATLAB's .mat files, versions 5 to 7.

Numeric matrices are read here, with every size checked, so that a damaged file never reaches compiled code.
"""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import checks
from ...errors import InputError
from .npz import Variables

_MATRIX = 14
_COMPRESSED = 15
_COMPLEX = 0x800
_NUMERIC_CLASSES = range(6, 16)
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}


def mat_bytes(content: dict[str, Any]) -> bytes:
    from scipy.io import savemat

    if "names" in content:
        content = {**content, "names": content["names"].astype(object)}  # a cell array, with no padding
    savemat(stream := io.BytesIO(), content, do_compression=True, oned_as="column")
    return stream.getvalue()


def mat_variables(data: bytes, name: str) -> Variables:
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(data[124:128])
    if order is None:
        raise InputError(f"{name} is a .mat file of version 7.3, or is damaged; save it with save(..., '-v7').")
    variables: Variables = {}
    room = checks.MAX_FILE_BYTES
    try:
        for kind, body in _elements(data[128:], order):
            if kind == _COMPRESSED:
                unpacked = (stream := zlib.decompressobj()).decompress(body, room + 1)
                room -= len(unpacked)
                if room < 0 or not stream.eof:
                    raise ValueError("it is cut short, or unpacks past the size limit")
                kind, body = next(_elements(unpacked, order))
            if kind != _MATRIX:
                raise ValueError("an entry is no matrix")
            variables.update(_matrix(body, order))
    except (ValueError, KeyError, StopIteration, struct.error, zlib.error) as error:
        raise InputError(f"{name} is damaged ({error}); save it again.") from None
    return variables


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """The type and content of each tagged element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes share the tag's eight
            yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
            at += 8
        elif at + 8 + size > len(data):
            raise ValueError("it is cut short")
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(body: bytes, order: str) -> Variables:
    parts = _elements(body, order)
    (flags,) = struct.unpack_from(order + "I", next(parts)[1])
    shape = next(parts)[1]
    name = next(parts)[1].decode("latin-1")
    if flags & 0xFF not in _NUMERIC_CLASSES or not name:
        return {name: None}
    planes = []
    for _ in range(2 if flags & _COMPLEX else 1):
        kind, content = next(parts)
        plane = np.frombuffer(content, order + _TYPES[kind])
        planes.append(plane.reshape(np.frombuffer(shape, order + "i4").tolist(), order="F"))
    if len(planes) == 1:
        return {name: planes[0]}
    values = planes[0].astype(complex)
    values.imag = planes[1]
    return {name: values}

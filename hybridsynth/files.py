"""The one place that reads input files: size limit, encodings, line ends and XML."""

from __future__ import annotations

import codecs
import io
import os
import re
import reprlib
from pathlib import Path
from typing import TYPE_CHECKING

from . import checks
from .errors import InputError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

FilePath = str | os.PathLike[str]

ZIP_MARK = b"PK\x03\x04"  # begins an .xlsx or .npz file
XLS_MARK = b"\xd0\xcf\x11\xe0"  # begins an .xls file, or a workbook with a password

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Tab, the line ends, vertical tab, form feed and escape occur in text; the other control codes do not.
_CONTROL = [chr(code) for code in range(32) if chr(code) not in "\t\n\v\f\r\x1b"]
_FOREIGN = {
    rb"\x89HDF|CDF[\x01\x02]": (
        "an HDF5 or netCDF file, such as SOFA",
        "Read it with h5py or netCDF4, and give the values to hs.Array or hs.elements.tabulated.",
    ),
    rb"(RIFF|RF64)....WAVE|fLaC|OggS|ID3[\x02-\x04]|FORM....AIF": (
        "a sound file",
        "It holds signals, and no positions, weights or far fields; give the file that has those.",
    ),
    rb"%PDF-": ("a PDF document", "Copy its table into a CSV file."),
}
_NAMED = {
    "grd": ("a GRASP grid", "Export the field as spherical cuts (.cut)."),
    "sph|swe": ("a spherical wave expansion", "Export the far field that it gives, as cuts (.cut) or FEKO .ffe."),
    r"s\d+p": ("a Touchstone file of S-parameters", "Give it to array.rated(s_parameters=...)."),
}


def as_path(path: FilePath) -> Path:
    """`path` as a `Path`, or an `InputError` if it is none."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"Expected the path of a file, not {reprlib.repr(path)}.")
    return Path(os.path.expanduser(name))


def read_bytes(path: FilePath) -> bytes:
    """The whole content of a file that is within the size limit."""
    file = as_path(path)
    limit = checks.MAX_FILE_BYTES
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder; give the path of a file.")
        if file.stat().st_size <= limit:
            data = io.BytesIO()
            with file.open("rb") as stream:
                # In pieces, because a pipe does not state its size.
                while data.tell() <= limit and (piece := stream.read(1 << 22)):
                    data.write(piece)
            if data.tell() <= limit:
                return data.getvalue()
    except FileNotFoundError:
        raise InputError(f"{file} does not exist; check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror or error}.") from None
    raise InputError(f"{file} is larger than the limit of {limit:,} bytes; export less data into each file.")


def read_text(path: FilePath) -> str:
    """The text of a file in any usual encoding, with every line end as a line feed."""
    return decode(read_bytes(path), path)


def decode(data: bytes, path: FilePath) -> str:
    """`read_text` for bytes that have been read already. `path` names them in errors."""
    require_not_foreign(data, path)
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(
                f"{path} begins like {encoding.upper()} text, but is damaged or binary; save it as UTF-8."
            ) from None
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            # Code pages agree on digits and separators, so a wrong guess can only garble names and comments.
            text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if any(code in text for code in _CONTROL):
        raise InputError(f"{path} is binary or damaged, where text was expected; save or export it as text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\x85", "\n").replace("\u2028", "\n").replace("\u2029", "\n")


def require_not_foreign(data: bytes, path: FilePath) -> None:
    """Name a binary format that is known, and not read."""
    for signature, (kind, remedy) in _FOREIGN.items():
        if re.match(signature, data[:16], re.DOTALL):
            raise InputError(f"{path} is {kind}, which is not read. {remedy}")


def require_not_named(path: FilePath, wanted: str) -> None:
    """Name a text format that its suffix tells, and that does not hold what is wanted."""
    for suffix, (kind, remedy) in _NAMED.items():
        if re.search(rf"\.({suffix})$", str(path), re.IGNORECASE):
            raise InputError(f"{path} is {kind}, which is not read as {wanted}. {remedy}")


def is_code_page(data: bytes) -> bool:
    """Whether text is in no Unicode encoding, so that `decode` has to guess its letters."""
    try:
        data.decode(_wide_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        return True
    return False


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark, or else by where the zero bytes of plain characters fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    zeros = tuple(2 * head[k::4].count(0) > len(head[k::4]) for k in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return patterns.get(zeros)


def parse_xml(text: str, path: FilePath) -> Element:
    """The root element; entities are never expanded. `path` names the text in errors."""
    from defusedxml import DefusedXmlException, ElementTree

    # The text is decoded by now, and a declared encoding is often wrong after an editor has saved the file.
    body = re.sub(r"\A(\s*)<\?xml\s[^>]*\?>", r"\1", text)
    try:
        return ElementTree.fromstring(body)
    except DefusedXmlException:
        raise InputError(
            f"{path} declares XML entities, which are not expanded; write their values out in the file."
        ) from None
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path} is not well-formed XML ({error}); mend it or export it again.") from None

"""Excel workbooks, as rows of text."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from ... import checks
from ...batch.held_warnings import muted_warnings
from ...errors import InputError
from .rows import Row, Sheet, is_comment, split_text

_MAX_ROWS = 1 << 20
_MAX_CELLS = 20_000_000


@contextmanager
def open_zip(data: bytes, name: str) -> Iterator[zipfile.ZipFile]:
    """An archive that unpacks within the size limit. Any failure while it is open is an `InputError`."""
    try:
        # The warnings are about styles and old headers, which do not touch the values.
        with zipfile.ZipFile(io.BytesIO(data)) as archive, muted_warnings():
            if sum(member.file_size for member in archive.infolist()) > checks.MAX_FILE_BYTES:
                raise InputError(f"{name} unpacks to more than the limit of {checks.MAX_FILE_BYTES:,} bytes.")
            yield archive
    except InputError:
        raise
    except Exception as error:  # the parsers document no narrower set
        raise InputError(f"{name} is damaged ({str(error)[:100]!r}); save it again.") from None


def split_workbook(data: bytes, name: str, has_hidden: bool = False) -> list[Sheet]:
    """The sheets of an .xlsx file."""
    with open_zip(data, name) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{name} is an archive, but no .xlsx workbook; save the table as .xlsx or CSV.")
        if b"purl.oclc.org/ooxml" in archive.read("xl/workbook.xml")[:2000]:
            raise InputError(f"{name} is a Strict Open XML workbook; save it as an ordinary .xlsx workbook, or CSV.")
        from openpyxl import load_workbook

        with (
            closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as values,
            closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
        ):
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            return [_sheet(*pair, name) for pair in pairs if has_hidden or pair[0].sheet_state == "visible"]


def _sheet(values: Any, formulas: Any, name: str) -> Sheet:
    name = f"{name}, sheet {values.title!r}"
    values.reset_dimensions()  # the stated size is often wrong
    formulas.reset_dimensions()
    rows = []
    count = 0
    for number, (row, typed) in enumerate(zip(values.rows, formulas.values, strict=True), 1):
        count += len(row)
        if number > _MAX_ROWS or count > _MAX_CELLS:
            raise InputError(f"{name} is past the limit of {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells.")
        cells = [_text(cell, formula) for cell, formula in zip(row, typed, strict=True)]
        if any(cells):
            text = "\t".join(cells)
            comment = is_comment(text)
            rows.append(Row(number, [] if comment else cells, text.replace("#", "", comment), comment, cells))
    if rows and all(len(row.cells) <= 1 for row in rows) and any(m in rows[-1].text for m in ",; "):
        # A text table that was opened with the wrong separator has whole lines in its first column.
        lines = {row.number: "#" * row.comment + row.text for row in rows}
        text = "\n".join(lines.get(k + 1, "") for k in range(rows[-1].number))
        return split_text(text, name)._replace(title=values.title)
    return Sheet(rows, f"{name}, row", title=values.title)


def _text(cell: Any, formula: Any) -> str:
    if cell.value is None:
        # A formula has no value until a spreadsheet program has computed it, and must not pass for blank.
        return "" if formula is None or cell.data_type == "str" else "(a formula with no saved value)"
    return cell_text(cell.value)


def cell_text(value: Any) -> str:
    """A stored value as a cell. The exponent keeps 1.234 from being taken for grouped thousands."""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.17e}"
    return "" if value is None else " ".join(str(value).split("\n")).strip()

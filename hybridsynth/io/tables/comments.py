"""Lines that begin like a comment, but have the shape of the table's own rows."""

from __future__ import annotations

import re

from ...errors import warn
from .numerals import is_number
from .rows import Row, Sheet
from .table import Vocabulary, filled_width, number_places, usual_shape

_NUMBERED = re.compile(r"#\d\w*")


def settled_comments(sheet: Sheet, known: Vocabulary) -> Sheet:
    """With those as rows that are named #1, #2, ... in a column of names. Others are left out, with a warning."""
    content = [row for row in sheet.rows if not row.comment]
    places, width = usual_shape(content)
    if not places and content and not known(content[-1].cells[0]):  # a header alone, over a column of names
        places, width = usual_shape(
            [_as_row(row) for row in sheet.rows if row.comment and row.number > content[-1].number]
        )
    widest = max([width, *(filled_width(row.cells) for row in content)])
    rows = []
    left_out = []
    for row in sheet.rows:
        is_like = row.comment and bool(places) and places[-1] < filled_width(row.as_row) <= widest
        if is_like and 0 not in places and _is_numbered(row) and set(places) <= set(number_places(_as_row(row))):
            row = _as_row(row)
        elif is_like and _has_numbers(row, places) and (len(places) > 1 or row.number > content[0].number):
            left_out.append(row.number)
        rows.append(row)
    if left_out:
        more = f", and {len(left_out) - 1} more like it" if len(left_out) > 1 else ""
        warn(f"{sheet.place} {left_out[0]} is left out as a comment, but looks like one of the rows{more}.")
    return sheet._replace(rows=rows)


def _is_numbered(comment: Row) -> bool:
    return _NUMBERED.fullmatch(comment.as_row[0]) is not None and not comment.text[:1].isspace()


def _as_row(comment: Row) -> Row:
    return Row(comment.number, list(comment.as_row), " ".join(comment.as_row))


def _has_numbers(comment: Row, places: tuple[int, ...]) -> bool:
    cells = [comment.as_row[0].lstrip("#%!/; "), *comment.as_row[1:]]
    return all(is_number(cells[k]) for k in places)

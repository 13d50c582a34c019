"""Find the table in a file: which line is the header, and which lines are elements.

A line that could be an element is never passed over: it is read, or it is an error.
"""

from __future__ import annotations

import itertools
import re

from ...errors import InputError, warn
from ...files import XLS_MARK, ZIP_MARK, decode, require_not_named
from .choices import chosen, require_unused
from .comments import settled_comments
from .labels import is_unit, length_unit, listed, unit_in, words
from .numerals import is_number
from .rows import BLANKS, Row, Sheet, split_line, split_text
from .table import Table, Vocabulary, filled_width, number_places, usual_shape
from .xlsx import split_workbook

_SETTING = re.compile(r"""\s*(- |[\w."'-]+\s*(=|:(\s|\[|$))|[\[{])""")
_TITLE = re.compile(r"\b(array|layout|position|coordinate|antenna|microphone|station|weight|taper|export)s?\b", re.I)
_TOTAL = re.compile(r"((sub|grand )?totals?|sum|summe|mean|average|min|max|count):?", re.I)
_WORDS = re.compile(r"[^\W\d_]\D*")
_MISSING = re.compile(r"nan|inf|n/?a|null|none|tb[acd]|unknown|missing|dead|off|broken|failed|spare", re.I)
# A note beside a table may be about anything, so only one that speaks of the table itself can state its units.
_ABOUT_THE_TABLE = re.compile(
    r"\W*((note|nb)\W+)?((in )?\w+\W*$"
    r"|(all|units?|values|dimensions|coordinates|positions|amplitudes|phases|angles)\b)",
    re.I,
)


def read_table(data: bytes, name: str, known: Vocabulary, sheet: str | int | None = None) -> Table:
    """The table in the content of a text file or an .xlsx workbook."""
    if data.startswith(XLS_MARK):
        raise InputError(f"{name} is an .xls or password-protected workbook; save it as plain .xlsx or CSV.")
    if not data.startswith(ZIP_MARK):
        require_unused(name, "no workbook", sheet=sheet)
        require_not_named(name, "a table")
        return _table(split_text(decode(data, name), name), name, known)
    every = split_workbook(data, name, has_hidden=isinstance(sheet, str))
    if sheet is not None:
        return _table(every[chosen(sheet, [each.title for each in every], "sheet", name)], name, known)
    sheets = [each for each in every if usual_shape(each.rows)[0]]
    sheets = [each for each in sheets if _header(each, known)] or sheets
    if len(sheets) > 1:
        raise InputError(
            f"{name} has tables on the sheets {listed(each.title for each in sheets)}; choose with sheet=."
        )
    return _table(sheets[0] if sheets else Sheet([], name), name, known)


def _table(sheet: Sheet, name: str, known: Vocabulary) -> Table:
    sheet = settled_comments(_one_column(_upright(sheet, known), name, known), known)
    content = [row for row in sheet.rows if not row.comment]
    table = Table(name, sheet.place, None, [], [row.text for row in sheet.rows if row.comment], sheet.separator)
    places, width = usual_shape(content)
    header = _header(sheet, known)
    if header is None or header.comment:
        if 2 * sum(bool(_SETTING.match(row.text)) for row in content) > len(content):
            raise InputError(
                f"{name} looks like a configuration file (YAML, TOML or INI), which is not read; copy the "
                "values into a table with a header and one row for each element."
            )
        if not places:
            raise InputError(f"{name} holds no numbers in columns; give a table with one row for each element.")
        start = next(k for k, row in enumerate(content) if not _is_title(row, sheet, places, len(content) - k))
        widest = max(filled_width(row.cells) for row in content[start:])
        if header is None and len(content) > start + 1 and _is_wordy(content[start], (width, widest)):
            header = content[start]  # of names that the caller does not know, and will list in its refusal
    if header is not None and not header.comment:
        start = next(k for k, row in enumerate(content) if row.number == header.number)
        for row in content[:start]:
            if number_places(row) == places and (len(places) > 1 or width == filled_width(row.cells) == 1):
                raise table.error(row, "this row of numbers lies above the header; move it or remove it.")
    table.remarks += [" ".join(row.cells) for row in content[:start]]
    table.rows = content[start:]
    if header is not None:
        table.header = header.cells
        table.commented_header = header.comment
        table.rows = [row for row in table.rows if row.cells != header.cells and row.number != header.number]
        _take_units(table)
        _take_second_header(table, places, known)
    _take_footer(table, places)
    if not table.rows:
        raise InputError(f"{name} has a header but no rows; add one for each element.")
    _square(table, places, width)
    return table


def _header(sheet: Sheet, known: Vocabulary) -> Row | None:
    """The line with most known names. A comment counts if it is above the rows and as wide as they are."""
    places, width = usual_shape([row for row in sheet.rows if not row.comment])
    best = None
    best_rank = (0, False, False)
    below = False
    for row in sheet.rows[:500]:
        below |= bool(places) and number_places(row) == places
        if below and best is not None and not best.comment and best_rank[1]:
            break
        if row.comment and below:
            continue
        for cells in _splits(row, sheet, width):
            fits = filled_width(cells) == width
            rank = (sum(map(known, cells[:200])), fits, not row.comment)
            if not rank[0] or any(map(is_number, cells)) or (row.comment and not fits):
                continue
            if not fits and rank[0] == 1 and sheet.separator == BLANKS and places:
                continue  # a sentence
            spaced = len(cells) > 1 and cells == row.text.split() and "\t" not in row.text
            if spaced and min(map(len, cells)) > 1 and all(map(_TITLE.search, filter(known, cells))):
                continue  # a title with as many words as there are columns
            if rank > best_rank or (rank == best_rank and not below):
                best = row._replace(cells=cells)
                best_rank = rank
    return best


def _splits(row: Row, sheet: Sheet, width: int) -> list[list[str]]:
    """The ways to take a line apart. A comment need not use the table's separator."""
    if row.comment:
        text = re.sub(r"^\s*(columns?|format|fields)\s*:", "", row.text, flags=re.I)
        marks = (sheet.separator or "\t", ",", BLANKS)
        return [_joined(split_line(line, mark), width) for mark in marks for line in (text, text.strip())]
    if sheet.separator == BLANKS:
        return [_joined(row.cells, width)]
    has_note = row.cells[width : width + 1] == [""] and any(map(is_number, row.cells[width:]))
    return [row.cells[:width] if has_note else row.cells]


def _joined(cells: list[str], width: int) -> list[str]:
    """Join names that blanks have split, such as 'X (mm)' and 'Port Name', until they fit the rows."""
    for tail in (r"[(\[].*|/.*", r"in|[cmk]?m|deg|db|pos(ition)?|coord\w*", r"name|no\.?|id|number|index"):
        if filled_width(cells) > width:
            joined = cells[:1]
            for cell in cells[1:]:
                if re.fullmatch(tail, cell, re.I) or (joined[-1].endswith(" in") and length_unit(cell)):
                    joined[-1] += " " + cell
                else:
                    joined.append(cell)
            cells = joined
    return cells


def _is_wordy(row: Row, widths: tuple[int, int]) -> bool:
    return (
        filled_width(row.cells) in widths
        and filled_width(row.cells) > 1
        and not any(re.search(r"\d", cell) for cell in row.cells)
    )


def _is_title(row: Row, sheet: Sheet, places: tuple[int, ...], remaining: int) -> bool:
    """Whether a line above a table with no header is surely not one of its rows."""
    cells = [cell for cell in row.cells if cell]
    numbers = number_places(row)
    if numbers == places:
        return False
    if len(places) == 1 and re.search(r"\w[,;]\w+[,;]\w", row.text):
        return False  # the header of a wider table
    if len(cells) == 1 and len(places) > 1 and cells[0] == str(remaining - 1):
        return True  # the count of the rows that follow
    prose = len(re.findall(r"\b[^\W\d_]{2,}\b", row.text))
    if sheet.separator != BLANKS and len(places) > 1:
        if len(cells) > places[-1]:
            return False
        if len(cells) == 1:
            return not numbers and (places[0] == 0 or prose > 1)  # and no lone name of an element
    if _SETTING.match(row.text) and len(numbers) < len(places):
        return True
    if row.text.rstrip(" ,;\t").endswith(":") or _SETTING.match(row.text) or _TITLE.search(row.text):
        return prose > len(numbers)
    return prose > places[-1] + 1 + len(numbers)


def _upright(sheet: Sheet, known: Vocabulary) -> Sheet:
    """Turn a table whose names stand in the first column."""
    content = [row for row in sheet.rows if not row.comment]
    if not 1 < len(content) <= 4 or not all(known(row.cells[0]) and number_places(row) for row in content):
        return sheet
    columns = itertools.zip_longest(*(row.cells[: filled_width(row.cells)] for row in content), fillvalue="")
    comments = [row._replace(number=0) for row in sheet.rows if row.comment]
    rows = [Row(k, list(cells)) for k, cells in enumerate(columns, 1)]
    return Sheet(comments + rows, sheet.place.rpartition(" ")[0] + " column")


def _one_column(sheet: Sheet, name: str, known: Vocabulary) -> Sheet:
    """Lines such as 0,5 are two columns, or one with decimal commas."""
    content = [row for row in sheet.rows if not row.comment]
    body = list(itertools.dropwhile(lambda row: not number_places(row), content))
    cells = [row.text.strip() for row in body]
    if sheet.separator != "," or not body or not all(re.fullmatch(r"[-+]?\d+(,\d+)?", c) for c in cells):
        return sheet
    above = content[-len(body) - 1] if len(content) > len(body) else None
    if above is not None and filled_width(above.cells) > 1:
        return sheet
    if above is not None and known(above.cells[0]) and len(words(above.text)) <= 3:
        rows = [row if row.comment else row._replace(cells=[row.text.strip()]) for row in sheet.rows]
        return sheet._replace(rows=rows, separator=";")
    values = [float(cell.replace(",", ".")) for cell in cells]
    in_line = len(values) > 2 and values == sorted(values) and any(value % 1 for value in values)
    if in_line or not all("," in cell for cell in cells) or any(re.search(r",0\d", cell) for cell in cells):
        raise InputError(
            f"{name} has lines such as {listed(cells[-1:])}, which could be two columns or one with a "
            "decimal comma; add a header that names the columns."
        )
    return sheet


def _take_units(table: Table) -> None:
    """Move a row of units below the header into the names."""
    if not table.rows or table.header is None:
        return
    units = [cell.strip("()[] -") for cell in table.rows[0].cells]
    given = [unit for unit in units if unit and unit.lower() not in ("unit", "units")]
    if given and all(is_unit(unit.lower()) for unit in given):
        if table.separator == BLANKS and len(units) != len(table.header):
            raise table.error(table.rows[0], "put each unit in its column's name, as in 'x (mm)'.")
        pairs = itertools.zip_longest(table.header, units, fillvalue="")
        table.header = [f"{label} ({unit})" if unit in given else label for label, unit in pairs]
        del table.rows[0]


def _take_second_header(table: Table, places: tuple[int, ...], known: Vocabulary) -> None:
    """A row of other words for the same columns. Any unit that it states goes into the names."""
    if table.header is None or len(table.rows) < 2 or table.separator == BLANKS:
        return
    cells = table.rows[0].cells + [""] * len(table.header)
    own = [cells[k] for k in places if k < len(cells)]
    if len(set(own)) < len(own) or not all(_WORDS.fullmatch(cell) and not _MISSING.fullmatch(cell) for cell in own):
        return
    if not any(known(cell) or unit_in(cell) for cell in own):  # it may be an element, with words for its values
        if len(own) < 2:
            return
        warn(f"{table.place} {table.rows[0].number} has words in place of numbers, and is taken as a second header.")
    for k, label in enumerate(table.header):
        if (unit := unit_in(cells[k])) and unit != unit_in(label):
            table.header[k] = f"{label} ({unit})"
    del table.rows[0]
    _take_units(table)


def _take_footer(table: Table, places: tuple[int, ...]) -> None:
    """Sentences below the table, behind a blank line, are remarks."""
    end = len(table.rows)
    while end > 1:
        row = table.rows[end - 1]
        lone = table.separator == BLANKS or sum(map(bool, row.cells)) == 1
        if not lone or set(number_places(row)) & set(places) or len(re.findall(r"[^\W\d_]{2,}", row.text)) < 3:
            return
        end -= 1
        if row.number > table.rows[end - 1].number + 1:
            table.remarks += [row.text for row in table.rows[end:]]
            del table.rows[end:]
            return


def _square(table: Table, places: tuple[int, ...], usual: int) -> None:
    """Give every row the same width. One that is longer or shorter may have shifted cells."""
    width = filled_width(table.header) if table.header else usual
    for row in table.rows:
        _take_note(table, row, width)
        count = filled_width(row.cells)
        # Text in the last column may hold the separator.
        spills = count > width and width - 1 not in places and not is_number(row.cells[width - 1])
        if count > width and not (spills and places and places[-1] < width):
            hint = " Put numbers with a decimal comma in quotes." if table.separator == "," else ""
            raise table.error(row, f"there are {count} cells for {width} columns; mend the row or the header.{hint}")
        if places and len(row.cells) <= places[-1] < width:
            raise table.error(
                row,
                f"{listed([row.text.strip()])} fills {count} of {width} columns; fill it in, or remove it.",
            )
        row.cells[:] = (row.cells + [""] * width)[:width]
    if table.header:
        table.header = table.header[:width]
    if len(table.rows) > 1 and any(_TOTAL.fullmatch(cell) for cell in table.rows[-1].cells[:2]):
        raise table.error(table.rows[-1], "this row looks like a total and not an element; remove or rename it.")


def _take_note(table: Table, row: Row, width: int) -> None:
    """What stands beside a table with a header: beyond an empty column, or in words alone."""
    beside = row.cells[width:]
    is_apart = beside[:1] == [""] or not any(re.match(r"[-+.,\s]*\d", cell) for cell in beside)
    if table.header and table.separator != BLANKS and any(beside) and is_apart and is_number(row.cells[width - 1]):
        table.remarks += filter(_ABOUT_THE_TABLE.match, [" ".join(beside)])
        del row.cells[width:]

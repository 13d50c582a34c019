"""Split text into rows of cells, finding the separator from the content."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ... import checks
from ...errors import InputError
from .numerals import is_number

BLANKS = " "
# A spreadsheet's error values begin like a comment, but stand for a cell.
_COMMENT = re.compile(r'\s*"?(?!#(?:N/?[AV]\b|[A-Z/0]+[!?]|#{2,}[,;\t]\s*[-+.\d]))(?:#+|%+|!|//|; (?=\D+$))')
_HASH_HEADER = re.compile(r'\s*"?#"?\s*[,;]\s*"?[^\W\d]')  # whose first column is called #
_TRAILING_COMMENT = re.compile(r"(?<=[\d,;])[ \t]{1,80}(?:#|//|!|%(?= ))(?= |[A-Za-z]{2})(.*)")
# Such a cell holds no separator, so that two stray quotes cannot swallow the rows between them.
_WRAPPED_CELL = re.compile(r'(?<![^,;\t\n])"[^",;\t]{0,200}"(?![^,;\t\n])')
_INDICES = re.compile(r"(?<=\w)\[\d+(?:,\d+)+\]")
_RUN_OF_NUMBERS = re.compile(r"(?=.*\d)(?=.*[\s,;|])[-+\d\s.,;|eE]+")


class Row(NamedTuple):
    """`text` is the line as typed; for a comment, without its mark. `number` counts from 1.

    A comment has no cells, but `as_row` are those that it would have with its mark.
    """

    number: int
    cells: list[str]
    text: str = ""
    comment: bool = False
    as_row: Sequence[str] = ()


class Sheet(NamedTuple):
    """Rows that are not blank. `place`, then a row's number, says where that row is."""

    rows: list[Row]
    place: str
    separator: str = ""
    title: str = ""


def is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None and not _HASH_HEADER.match(text)


def split_text(text: str, name: str) -> Sheet:
    """The rows and comments of a text table. `name` names the file in errors."""
    if text.count("\n") > 4 * checks.MAX_ELEMENTS:
        raise InputError(f"{name} has more than {4 * checks.MAX_ELEMENTS:,} lines, the limit for a table.")
    rows = []
    declared = None
    for number, line in _lines(text):
        if len(line) > 100_000:
            raise InputError(f"{name}, line {number} is too long for a table; put each element on its own line.")
        if number == 1 and (hint := re.fullmatch(r'"?sep=([,;|\t])"?[,;\s]*', line, re.IGNORECASE)):
            declared = hint[1]
        elif (mark := _COMMENT.match(line)) and is_comment(line):
            rows.append(Row(number, [], line[mark.end() :], True, [line]))
        elif line.strip(' \t\f\u00a0,;|"-=_+:*') or re.search(r"(?<![-:])-(?![-:])", line):
            if '"' not in line and (remark := _TRAILING_COMMENT.search(line)):
                rows.append(Row(number, [], "; " + remark[1], True))
                line = line[: remark.start()]
            rows.append(Row(number, [], line))
    content = [row for row in rows if not row.comment]
    separator = declared or _separator([row.text for row in content[-200:]])
    rows = [
        row._replace(as_row=split_line(re.sub(r"^\s*(\W+?)\s+", r"\1", row.as_row[0]), separator))
        if row.as_row
        else row
        for row in rows
    ]
    for row in content:
        row.cells.extend(split_line(row.text, separator))
    return Sheet(rows, f"{name}, line", separator)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line and its number. A line break inside a quoted cell, as spreadsheets save it, is a blank."""
    number = 1
    wrapped = _WRAPPED_CELL.sub(lambda match: match[0].replace("\n", "\2"), text) if '"' in text else text
    for line in wrapped.split("\n"):
        if not line.startswith("```"):
            yield number, line.replace("\2", " ")
        number += 1 + line.count("\2")


def split_line(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"(?!\S)|\S+', line)]
    if "[" in line:
        line = _INDICES.sub(lambda match: match[0].replace(",", "\1"), line)  # port names such as A[1,2]
    cells = line.split(separator)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [re.sub(r'^="(.*)"$', r"\1", cell) if cell[:1] == "=" else cell.strip().replace("\1", ",") for cell in cells]


def _separator(lines: list[str]) -> str:
    """The first separator that leaves whole numbers, and no runs of them, in most of the lines."""

    def clean(line: str, separator: str) -> bool:
        cells = split_line(line, separator)
        numbers = [is_number(cell) for cell in cells]
        runs = (_RUN_OF_NUMBERS.fullmatch(c[:200]) for c, n in zip(cells, numbers, strict=True) if not n)
        return (separator == BLANKS or len(cells) > 1) and any(numbers) and not any(runs)

    scores = {mark: sum(clean(line, mark) for line in lines) for mark in ("\t", ";", "|", ",", BLANKS)}
    # A title with a number in it counts for blanks alone, so they compete with their numeric lines only.
    numeric = sum(all(map(is_number, line.split()[-2:])) for line in lines)
    best = max({**scores, BLANKS: min(scores[BLANKS], numeric)}.values())
    separator = next((mark for mark, score in scores.items() if score and 2 * score > best), None)
    if separator is None:
        return next((mark for mark in "\t;|," if lines and mark in lines[-1]), BLANKS)
    if separator == "\t" and _is_aligned(lines):
        return BLANKS
    return separator


def _is_aligned(lines: list[str]) -> bool:
    """Whether tabs only line the columns up, alone or mixed with blanks."""
    lines = [line for line in lines if line.split() and is_number(line.split()[-1])]
    filled = {tuple(bool(cell.strip()) for cell in line.rstrip().split("\t")) for line in lines}
    return len(filled) > 1 and len({len(line.split()) for line in lines}) == 1

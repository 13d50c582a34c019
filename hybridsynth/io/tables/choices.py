"""The arguments by which a user settles what a file leaves open: its sheet, its entry and its columns."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ...errors import InputError
from .labels import fold, listed
from .table import Table

Column = str | int  # a name, or an index from 0


def require_unused(name: str, kind: str, **given: object) -> None:
    for argument, value in given.items():
        if value is not None:
            raise InputError(f"{name} is {kind}, so {argument}= means nothing for it. Leave that out.")


def chosen(wanted: object, names: Sequence[str], argument: str, name: str) -> int:
    """The place of a name, in any letter case if it is not there as given; or an index."""
    if isinstance(wanted, numbers.Integral) and not isinstance(wanted, bool) and 0 <= int(wanted) < len(names):
        return int(wanted)
    for key in (str, fold, _bare) if isinstance(wanted, str) else ():
        if len(found := [k for k, own in enumerate(names) if key(own) == key(str(wanted))]) == 1:
            return found[0]
    choices = f"one of {listed(names)} that occurs once, or " if any(names) else ""
    raise InputError(
        f"{argument}= has {reprlib.repr(wanted)}, which {name} does not have. "
        f"Give {choices}an index from 0 to {len(names) - 1}."
    )


def _bare(name: str) -> str:
    """Without a unit, such as a row of units adds."""
    return fold(name.partition(" (")[0])


def with_names(known: Callable[[str], bool], columns: object) -> Callable[[str], bool]:
    """A vocabulary that also knows the names in `columns`, so that their header is found."""
    values = columns.values() if isinstance(columns, Mapping) else columns if isinstance(columns, list | tuple) else ()
    names = {fold(value) for value in values if isinstance(value, str)}
    return lambda label: fold(label) in names or known(label)


def places_of(table: Table, columns: Sequence[Column]) -> list[int]:
    places = [chosen(each, table.labels, "columns", table.name) for each in columns]
    if len(set(places)) < len(places):
        raise InputError("columns= names one column twice; give each once.")
    return places


def relabelled(table: Table, labels: Mapping[int, str], keeps: Callable[[str], bool]) -> Table:
    """The columns that have new `labels`, after those whose own the caller `keeps`."""
    header = table.labels
    others = [k for k, label in enumerate(header) if k not in labels and keeps(label)]
    rows = [row._replace(cells=[row.cells[k] for k in (*others, *labels)]) for row in table.rows]
    return replace(table, header=[*(header[k] for k in others), *labels.values()], rows=rows, commented_header=False)

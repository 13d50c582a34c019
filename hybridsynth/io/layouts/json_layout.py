"""Layouts in JSON: a list or an object of positions, at the top or under a key that says so."""

from __future__ import annotations

import itertools
import json
import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from ...errors import InputError, warn
from ..tables.choices import chosen
from ..tables.labels import key_as_remarks, listed, words
from ..tables.rows import Row
from ..tables.table import Table
from ..tables.xlsx import cell_text
from .angles import angular_role
from .columns import axis_of

_POSITION = re.compile(r"pos(itions?)?|coord(inate)?s?|loc(ations?)?|xyz|enu|mu|offsets?")
_COLLECTION = re.compile(
    rf"{_POSITION.pattern}|(mic(rophone)?|ant(enna)?|element|sensor|point|station)s?|layout|geometry|array"
)
Record = dict[str, Any]


def json_table(text: str, name: str, key: str | None = None) -> Table:
    def unique(pairs: list[tuple[str, Any]]) -> Record:
        if len(result := dict(pairs)) < len(pairs):
            twice = Counter(own for own, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{name} has the key {listed([twice])} twice in one object; rename one of them.")
        return result

    try:
        document = json.loads(text, object_pairs_hook=unique)
        found = list(_search(document, [], []) if key is None else _under(document, key, name))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON ({error}); mend it, or give a table.") from None
    if not found:
        keys = f", among {listed(document)}" if isinstance(document, dict) else ""
        raise InputError(f"{name} is JSON with no recognisable positions{keys}; name their entry with key=.")
    if len(found) > 1:
        raise InputError(f"{name} has positions in {listed('.'.join(path) for path, _, _ in found)}; choose with key=.")
    _, records, remarks = found[0]
    numbers = [int(own) for record in records if re.fullmatch(r"\d{1,9}", own := str(record.get("name")))]
    if len(numbers) == len(records) and numbers != sorted(numbers):
        warn(
            f"{name} numbers its elements out of order. They are taken in the order of the file, as are their weights."
        )
    header = list(dict.fromkeys(key for record in records for key in record))[:200]
    rows = [Row(k, [cell_text(record.get(key)) for key in header]) for k, record in enumerate(records, 1)]
    return Table(name, f"{name}, entry", header, rows, remarks)


def _under(document: Any, key: str, name: str) -> Iterator[tuple[list[str], list[Record], list[str]]]:
    """The sets of positions at a key, or at keys joined by dots. Whatever it is called, it may hold them."""
    node = document
    remarks: list[str] = []
    for part in [key] if isinstance(document, dict) and key in document else str(key).split("."):
        if isinstance(node, dict):
            remarks += _stated_units(node)
        children = node if isinstance(node, dict) else dict(enumerate(node)) if isinstance(node, list) else {}
        node = list(children.values())[chosen(part, list(map(str, children)), "key", name)]
    remarks += key_as_remarks(part)
    return (([key, *path], records, units) for path, records, units in _search(node, [], remarks))


def _search(node: Any, path: list[str], remarks: list[str]) -> Iterator[tuple[list[str], list[Record], list[str]]]:
    """Every set of positions in a document, with its keys and the units stated on the way to it."""
    if isinstance(node, dict):
        remarks = remarks + _stated_units(node)
        node = {key: value for key, value in node.items() if not _is_unit(key)}
    parts = words(path[-1]) if path else []
    announced = not path or any(_COLLECTION.fullmatch(part) for part in parts)
    if records := _records(node, announced, bare=not path or _is_position(path[-1])):
        yield path, records, remarks + key_as_remarks(path[-1] if path else "")
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(child, dict | list):
                yield from _search(child, [*path, str(key)], remarks)


def _records(node: Any, announced: bool, bare: bool) -> list[Record]:
    """One record for each element, if `node` is a set of positions.

    Lists with no names for their axes count only where the key has `announced` them, and a flat list of
    numbers only where it may stand `bare`.
    """
    if isinstance(node, dict):
        columns = {key: value for key, value in node.items() if _is_vector(value)}
        if axes := _axes(columns):
            size = max(len(columns[key]) for key in axes)
            columns = {key: value for key, value in columns.items() if key in axes or len(value) == size}
            return [dict(zip(columns, row, strict=True)) for row in itertools.zip_longest(*columns.values())]
        if any(_COLLECTION.fullmatch(key.lower()) or _is_position(key) for key in node):
            return []
        records = [_point(value, announced) for value in node.values()]
        if 2 * sum(map(bool, records)) <= len(records):
            return []
        return [{"name": key, **record} for key, record in zip(node, records, strict=True)]
    if not isinstance(node, list):
        return []
    if _is_vector(node):
        return [{"x": value} for value in node] if bare else []
    if announced and len(node) in (2, 3) and all(_is_vector(row) and len(row) == len(node[0]) > 4 for row in node):
        node = [list(point) for point in zip(*node, strict=True)]  # one list for each axis
    records = [_point(value, announced) for value in node]
    return records if any(records) else []


def _point(value: Any, announced: bool) -> Record:
    if _is_vector(value):
        return dict(zip("xyz", value, strict=False)) if announced and len(value) <= 3 else {}
    if not isinstance(value, dict):
        return {}
    record = {key: item for key, item in value.items() if not isinstance(item, dict | list)}
    for key, item in value.items():
        if _is_position(key) and isinstance(item, dict | list):
            record |= {f"{axis} {key}": number for axis, number in _point(item, True).items()}
    return record if _axes(record) else {}


def _is_vector(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not any(isinstance(item, dict | list) for item in value)


def _axes(keys: Collection[str]) -> list[str]:
    """Those that hold coordinates. An angle alone is more likely a beam's."""
    roles = {angular_role(key) for key in keys}
    is_angular = {"latitude", "longitude"} <= roles or ("radius" in roles and roles & {"azimuth", "theta"})
    return [key for key in keys if _is_axis(key) or (is_angular and angular_role(key))]


def _is_axis(key: str) -> bool:
    axis = axis_of(key)
    return axis is not None and (axis.family == "xyz" or (axis.family == "enu" and axis.axis == 0))


def _is_position(key: str) -> bool:
    return any(_POSITION.fullmatch(part) for part in words(key))


def _is_unit(key: str) -> bool:
    return re.fullmatch(r"((length|position|model|angle) )?units?", " ".join(words(key))) is not None


def _stated_units(node: Record) -> list[str]:
    """As remarks."""
    stated = ((key, value) for key, value in node.items() if _is_unit(key) and value)
    return [f"angles in {value}" if "angle" in words(key) else f"unit: {value}" for key, value in stated]

"""Acoular's microphone files: <pos Name= x= y= z=> entries, in metres."""

from __future__ import annotations

from ...errors import InputError
from ...files import parse_xml
from ..tables.labels import listed
from ..tables.rows import Row
from ..tables.table import Table


def xml_table(text: str, name: str) -> Table:
    root = parse_xml(text, name)
    nodes = [node for node in root.iter() if node.tag.rpartition("}")[2].lower() == "pos"]
    entries = [{key.lower(): value.strip() for key, value in node.attrib.items()} for node in nodes]
    axes = [axis for axis in "xyz" if any(axis in entry for entry in entries)]
    if not axes:
        raise InputError(
            f"{name} is XML with the root {listed([root.tag])} and no <pos> entries with x, y and z, so "
            "it is no Acoular layout; give the microphone geometry file, or a table."
        )
    siblings = {node.tag for node in root.iter() if "x" in node.attrib} - {node.tag for node in nodes}
    if siblings:
        raise InputError(f"{name} has coordinates in {listed(sorted(siblings))} entries; only <pos> is read.")
    header = ["name", *axes]
    rows = [Row(k, [entry.get(key, "") for key in header]) for k, entry in enumerate(entries, 1)]
    unit = root.get("unit") or root.get("units") or "m"
    return Table(name, f"{name}, <pos> entry", header, rows, [f"unit: {unit}"])

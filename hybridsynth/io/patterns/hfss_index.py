"""The text, XML and JSON files that list the ports of an HFSS export, with their files and positions."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from ...errors import InputError
from ...files import parse_xml
from ...hertz import HERTZ
from .far_field import quantity
from .lines import Lines, numbers

_TEXT_HEADER = r"source\s*name\W+file\s*name"
_METRES = {"m": 1.0, "meter": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "mil": 2.54e-5}
_WATTS = {"w": 1.0, "mw": 1e-3}


@dataclass
class Port:
    name: str
    file: Path
    position: np.ndarray  # metres
    radiated: dict[float, float] = field(default_factory=dict)  # watts by Hz
    incident: dict[float, float] = field(default_factory=dict)


def numeric_order(path: Path) -> list[str | int]:
    """A sort key that puts port_2 before port_10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", str(path).lower()))]


def recognises(lines: Lines) -> bool:
    start = lines.text.lstrip()[:1]
    if start in ("<", "{"):
        return ("<ElementPatterns" if start == "<" else '"element_pattern"') in lines.text
    return lines.find(_TEXT_HEADER) is not None


def read(lines: Lines) -> list[Port]:
    if system := re.search(
        r"(?i)\b(az(imuth)?[ _-]?over[ _-]?el(evation)?|el(evation)?[ _-]?over[ _-]?az(imuth)?)\b", lines.text
    ):
        raise InputError(
            f"{lines.path} states the angles {system[0]!r}, which are not read. In HFSS, export the patterns on an "
            "infinite sphere whose coordinate system is Theta-Phi."
        )
    ports = {"<": _xml, "{": _json}.get(lines.text.lstrip()[:1], _text)(lines)
    if not ports:
        raise InputError(f"{lines.path} lists no ports; export it again.")
    if len({port.name for port in ports}) < len(ports):
        raise InputError(f"{lines.path} lists a port twice; give each port one entry.")
    return ports


def _text(lines: Lines) -> list[Port]:
    lines.drop_comments("#")
    start = (lines.find(_TEXT_HEADER) or 0) + 1
    ports = []
    separator = next((mark for mark in "\t;," if lines[start - 1].count(mark) >= 4), None)
    for at in range(start, len(lines)):
        # From the right, as a port's name may hold commas and blanks.
        cells = [cell.strip(' "') for cell in lines[at].rsplit(separator, 4)]
        if len(cells) < 5 or numbers(" ".join(cells[2:]), 3) is None:
            raise lines.unexpected(at, "a source name, a file name, and x, y and z in metres")
        ports.append(_port(lines.path, cells[0], cells[1], cells[2:], {}, {}))
    if ports:
        lines.require_whole_end(start)
    return ports


def _xml(lines: Lines) -> list[Port]:
    ports = []
    for source in parse_xml(lines.text, lines.path).iterfind(".//ElementPatterns/Source"):
        radiated, incident = (
            {power.get("Freq"): power.findtext(tag) for power in source.iter("Power")}
            for tag in ("RadiatedPower", "IncidentPower")
        )
        location = source.findtext("ReferenceLocation", "").split(",")
        ports.append(_port(lines.path, source.get("name"), source.findtext("Filename"), location, radiated, incident))
    return ports


def _json(lines: Lines) -> list[Port]:
    try:
        entries = json.loads(lines.text).get("element_pattern")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{lines.path} is not well-formed JSON ({error}); export it again.") from None
    if not isinstance(entries, dict) or not all(isinstance(entry, dict) for entry in entries.values()):
        raise InputError(f"{lines.path}: element_pattern must map each port's name to its file_name and location.")
    keys = "file_name", "location", "radiated_power", "incident_power"
    ports = [_port(lines.path, name, *(entry.get(key) for key in keys)) for name, entry in entries.items()]
    return sorted(ports, key=lambda port: numeric_order(port.file))  # the keys of an object have no order


def _port(path: Path, name: Any, file: Any, location: Any, radiated: Any, incident: Any) -> Port:
    if not all(isinstance(text, str) and text.strip() for text in (name, file)):
        raise InputError(f"{path} holds a port without its name or its file name; export it again.")
    position = [quantity(str(value), _METRES) for value in location] if isinstance(location, list) else []
    if len(position) != 3 or None in position:
        raise InputError(f"{path}: port {name} needs x, y and z in metres, but has {location!r:.80}.")
    # Exports are moved as a folder, so of a path only the last part still holds.
    file = PureWindowsPath(file.strip()).name
    file += "" if re.search(r"\.[a-z]{3}$", file, re.IGNORECASE) else ".ffd"
    return Port(name.strip(), path.parent / file, np.array(position, float), _powers(radiated), _powers(incident))


def _powers(stated: Any) -> dict[float, float]:
    """The powers that can be read; they only serve as a check."""
    pairs = stated.items() if isinstance(stated, dict) else ()
    values = ((quantity(str(key), HERTZ), quantity(str(value), _WATTS)) for key, value in pairs)
    return {frequency: power for frequency, power in values if frequency and power and power > 0}

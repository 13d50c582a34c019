"""Regions and masks, as a spec writes them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays.array import Array
from ..regions.fixed import Azimuth, Cone, Cut, Points, Polygon, Sector, Window
from ..regions.moving import Arc, Outside
from ..regions.region import Region, as_region
from ..requirements.masks import Mask
from ..requirements.profile import AXES, Profile
from ..requirements.targets import FieldOf
from . import values
from .entry import Entry, parameters

_REGIONS = {kind.__name__.lower(): kind for kind in (Outside, Arc, Cut, Azimuth, Sector, Cone, Window, Polygon, Points)}


def read_region(entry: Entry) -> Region:
    parts = [_one_region(each) for each in entry.listed()]
    if not parts:
        raise entry.error("The list is empty; give at least one region.")
    return as_region(parts, entry.key)


def _one_region(entry: Entry) -> Region:
    if not isinstance(entry.value, dict):
        raise entry.wrong("a region, such as { outside = 10 }, { cut = [20, 40] } or { points = [20, 40] }")
    kind = entry.one_of(_REGIONS, ["within", "minus"])
    region = _plain_region(kind, entry[kind])
    region = region & read_region(entry["within"]) if "within" in entry else region
    return region - read_region(entry["minus"]) if "minus" in entry else region


def _plain_region(kind: str, given: Entry) -> Region:
    if kind in ("points", "polygon"):
        with given.blamed():
            return (Points if kind == "points" else Polygon)(*values.directions(given))
    if kind == "outside" and isinstance(given.value, list):
        given = replace(given, value={"radius": given.value})
    return given.call(_REGIONS[kind], {"within": read_region})


def read_beam(entry: Entry) -> Any:
    """A direction or a region. TOML has no null, so "none" stands for None."""
    if isinstance(entry.value, str):
        if (word := entry.value.lower()) not in ("none", "peak"):
            raise entry.wrong('[theta, phi], one signed theta, a region, "peak" or "none"')
        return None if word == "none" else word
    is_region = any(isinstance(each.value, dict) and "start" not in each for each in entry.listed())
    return read_region(entry) if is_region else entry.plain()


def read_masks(entry: Entry, array: Array) -> list[Mask]:
    return [_mask(each.table(parameters(Mask)), array) for each in entry.listed()]


def read_sidelobes(entry: Entry, array: Array) -> Region | list[Mask]:
    are_masks = any(name in each for each in entry.listed() for name in parameters(Mask))
    return read_masks(entry, array) if are_masks else read_region(entry)


def _mask(entry: Entry, array: Array) -> Mask:
    def target(given: Entry) -> Any:
        if "weights" not in given:
            return values.complex_numbers(given)[()]
        weights = values.weights(given.table(["weights"])["weights"], array)
        return FieldOf(array, weights, entry.value.get("component", "co"))

    mask = entry.call(Mask, {"region": read_region, "max_db": _level, "min_db": _level, "target": target})
    profiles = [level for level in (mask.max_db, mask.min_db) if isinstance(level, Profile)]
    signed = any(level.over == "theta" and np.min(level.angles) < 0 for level in profiles)
    if signed and any(isinstance(part, Outside | Cone) for part in mask.region.parts):
        raise entry.error("theta is never negative in outside or cone, but the table's is. Use cut regions.")
    return mask


def _level(entry: Entry) -> Any:
    if not isinstance(entry.value, dict):
        return entry.plain()
    if "angles" in entry or "levels_db" in entry:
        return entry.call(Profile)
    axis = entry.one_of(AXES, ["db", "log"])
    angles = entry[axis].numbers()
    levels = entry.table((axis, "db", "log"), ["db"])["db"].numbers()
    with entry.blamed():
        return Profile(angles, levels, over=axis, log=entry.value.get("log", False))

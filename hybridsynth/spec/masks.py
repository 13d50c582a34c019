"""Regions and masks, as a spec writes them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays.array import Array
from ..regions.region import Azimuth, Cone, Cut, Outside, Points, Region, Sector, as_region
from ..requirements.masks import Mask
from ..requirements.shaping import FieldOf, LevelTable
from . import values
from .entry import Entry, parameters

_REGIONS = {kind.__name__.lower(): kind for kind in (Outside, Cut, Azimuth, Sector, Cone, Points)}


def read_region(entry: Entry) -> Region:
    parts = [_one_region(each) for each in entry.listed()]
    if not parts:
        raise entry.error("The list is empty; give at least one region.")
    return as_region(parts, entry.key)


def _one_region(entry: Entry) -> Region:
    if not isinstance(entry.value, dict):
        raise entry.wrong("a region, such as { outside = 10 }, { cut = [20, 40] } or { points = [20, 40] }")
    given = entry[kind := entry.one_of(_REGIONS)]
    if kind == "points":
        with given.blamed():
            return Points(*values.directions(given))
    if kind == "outside" and isinstance(given.value, list):
        given = replace(given, value={"radius": given.value})
    return given.call(_REGIONS[kind], {"within": read_region})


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
    profiles = [level for level in (mask.max_db, mask.min_db) if isinstance(level, LevelTable)]
    signed = any(level.axis == "theta" and level.angles[0] < 0 for level in profiles)
    if signed and any(isinstance(part, Outside | Cone) for part in mask.region.parts):
        raise entry.error("theta is never negative in outside or cone, but the table's is. Use cut regions.")
    return mask


def _level(entry: Entry) -> Any:
    if not isinstance(entry.value, dict):
        return entry.plain()
    axis = entry.one_of(("theta", "phi"), ["db"])
    angles = entry[axis].numbers()
    levels = entry.table((axis, "db"), ["db"])["db"].numbers()
    if angles.ndim != 1 or angles.shape != levels.shape or len(angles) < 2:
        raise entry.error(f"{axis} and db must be lists of the same length, with at least two values.")
    if (np.diff(angles) <= 0).any():
        raise entry.error(f"{axis} must rise from each value to the next. For a step, use two masks.")
    return LevelTable(axis, tuple(angles.tolist()), tuple(levels.tolist()))

"""Where the requirements cross a cut, and at what levels."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..regions.grids import Curve
from ..regions.shapes import Shape
from ..requirements.requirement import Requirement, decibels
from .levels import Levels, db
from .traces import Trace

_SAMPLES = 2000  # along a mask, which show a profile's steps


class MaskLine(NamedTuple):
    kind: str  # "ceiling", "null", "joint null", "minimax level", "floor", "coverage", "target" and so on
    component: str
    t: np.ndarray
    level_db: np.ndarray
    separate: bool  # points, not a line


def kind_of(requirement: Requirement) -> str:
    if requirement.role == "lowered":
        return "minimax level"
    if requirement.target is not None:
        return "target"
    if requirement.role == "floor" and requirement.on_beam:
        return "coverage"
    return "null" if requirement.name.startswith("nulls") else requirement.role


def mask_lines(levels: Levels, trace: Trace) -> Iterator[MaskLine]:
    for requirement, factor in zip(levels.brief.requirements, levels.factors, strict=True):
        for shape in requirement.shapes:
            for t in _crossings(shape, trace, levels.resolution.lobe):
                for kind, level_db in _heights(levels, requirement, shape, trace.directions(t)):
                    yield MaskLine(kind, requirement.component, t, level_db + db(factor), shape.points is not None)
    if (joint := levels.brief.joint) is not None and len(t := _on(trace, joint.directions)):
        yield MaskLine("joint null", "co", t, np.full(len(t), joint.level_db + decibels(joint.reference)), True)


def _on(trace: Trace, directions: np.ndarray) -> np.ndarray:
    t = trace.locate(directions)
    return t[np.isfinite(t)]


def _crossings(shape: Shape, trace: Trace, lobe: float) -> list[np.ndarray]:
    if (points := shape.points) is not None:
        return [t] if len(t := _on(trace, points)) else []
    step = min(max(math.degrees(lobe), 0.01), 0.2)
    pieces = Curve(trace.directions, *trace.span, step).within(shape.distance)
    return [np.linspace(part.start, part.stop, _SAMPLES) for part in pieces if part.stop - part.start > 1e-4]


def _heights(
    levels: Levels, requirement: Requirement, shape: Shape, directions: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    level, target = (np.broadcast_to(part, len(directions)) for part in requirement.level_and_target(shape, directions))
    if requirement.role == "lowered":
        if levels.brief.lowers_masks and requirement.target is None:
            yield "ceiling", db(level)
        level = level * 10 ** (levels.result.lowered_db / 20)
    if requirement.target is None:
        yield kind_of(requirement), db(level)
    else:
        yield "target", db(target)
        yield "about the target", db(np.abs(target) + level)
        yield "about the target", db(np.maximum(np.abs(target) - level, 0))

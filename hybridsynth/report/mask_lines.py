"""Where the requirements cross a cut, and at what levels."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..regions.grids import Curve
from ..regions.shapes import Box, Dots, Shape
from ..requirements.requirement import Requirement, decibels
from .arcs import Arc
from .levels import Levels, db


class MaskLine(NamedTuple):
    kind: str  # "ceiling", "null", "joint null", "minimax level", "floor", "target" or "about the target"
    component: str
    t: np.ndarray
    level_db: np.ndarray
    separate: bool  # points, not a line


def points_of(shape: Shape) -> np.ndarray | None:
    """The directions (m, 3) of a shape that has no extent."""
    if isinstance(shape, Dots):
        return shape.directions
    if isinstance(shape, Box) and shape.theta[0] == shape.theta[1] and shape.phi[0] == shape.phi[1]:
        return shape.chart(np.array(shape.theta[:1]), np.array(shape.phi[:1]))
    return None


def kind_of(requirement: Requirement) -> str:
    if requirement.role == "lowered":
        return "minimax level"
    if requirement.target is not None:
        return "target"
    return "null" if requirement.name.startswith("nulls") else requirement.role


def mask_lines(levels: Levels, arc: Arc) -> Iterator[MaskLine]:
    for requirement in levels.brief.requirements:
        for shape in requirement.shapes:
            for t in _crossings(shape, arc, levels.resolution.lobe):
                for kind, level_db in _heights(levels, requirement, shape, arc.directions(t)):
                    yield MaskLine(kind, requirement.component, t, level_db, points_of(shape) is not None)
    if (joint := levels.brief.joint) is not None and len(t := _on(arc, joint.directions)):
        yield MaskLine("joint null", "co", t, np.full(len(t), joint.level_db + decibels(joint.reference)), True)


def _on(arc: Arc, directions: np.ndarray) -> np.ndarray:
    t = arc.locate(directions)
    return t[np.isfinite(t)]


def _crossings(shape: Shape, arc: Arc, lobe: float) -> list[np.ndarray]:
    if (points := points_of(shape)) is not None:
        return [t] if len(t := _on(arc, points)) else []
    step = min(max(math.degrees(lobe), 0.01), 0.2)
    pieces = Curve(arc.directions, *arc.span, step).within(shape.distance)
    return [np.linspace(part.start, part.stop, 400) for part in pieces if part.stop - part.start > 1e-4]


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

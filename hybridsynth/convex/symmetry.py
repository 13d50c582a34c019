"""Find the symmetries that the whole problem shares.

A symmetry turns or mirrors directions about the beam by R and permutes the elements. Either the elements
move by R too, or they move by -R and their tapers are conjugated; both leave |F(R r)| = |F(r)|. The mean of
an optimum's images is an optimum of a convex problem, so the search can keep to symmetric weights.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..regions.directions import frame_about
from ..search.wedge import Wedge
from .invariance import Invariance
from .problem import Problem

TURN = 2 * math.pi


class Move(NamedTuple):
    """phi -> angle + phi about the beam, or angle - phi for a mirror."""

    angle: float
    mirror: bool
    conjugate: bool

    def matrix(self, frame: np.ndarray) -> np.ndarray:
        cos = math.cos(self.angle)
        sin = math.sin(self.angle)
        flip = -1 if self.mirror else 1
        return frame.T @ np.array([[cos, -sin * flip, 0], [sin, cos * flip, 0], [0, 0, 1]]) @ frame


class Generator(NamedTuple):
    """a[image[label]] = sign * a[label], conjugated if the move says so."""

    move: Move
    image: np.ndarray
    sign: int


@dataclass(frozen=True)
class Symmetry:
    generators: tuple[Generator, ...] = ()
    order: int = 1  # the number of distinct ways in which the group permutes the elements
    wedge: Wedge | None = None
    exact: bool = True  # False if it rests on probes of a user's functions or data


def find_symmetry(problem: Problem, conjugates: bool = True) -> Symmetry:
    brief = problem.brief
    if brief.domain is None or problem.turn != 1 or any(part.target is not None for part in brief.requirements):
        return Symmetry()
    frame = frame_about(brief.domain.beam)
    test = Invariance(problem)
    local = test.positions @ frame.T
    generators = []
    # The plain moves form a cyclic or dihedral group, and one conjugating move gives all the others.
    for families in ([(False, False)], [(True, False)], [(False, True), (True, True)] * conjugates):
        for move in (move for family in families for move in _candidates(local, test.tolerance, *family)):
            if (found := test.action(move.matrix(frame), move.conjugate)) is not None:
                generators.append(Generator(move, *found))
                break
    if not generators:
        return Symmetry()
    moves, order = _closure(generators)
    turns = len({_key(move.angle) for move in moves if not move.mirror})
    mirror = next((move for move in moves if move.mirror), None)
    wedge = None
    if mirror is not None:
        wedge = Wedge(frame @ Move(mirror.angle / 2, False, False).matrix(frame).T, math.pi / turns, True)
    elif turns > 1:
        wedge = Wedge(frame, TURN / turns, False)
    return Symmetry(tuple(generators), order, wedge, test.exact)


def _candidates(local: np.ndarray, tolerance: float, mirror: bool, conjugate: bool) -> Iterator[Move]:
    """The moves that take the element furthest from the beam's axis to another, smallest angle first."""
    radius = np.hypot(local[:, 0], local[:, 1])
    phi = np.arctan2(local[:, 1], local[:, 0])
    far = radius.argmax()
    alike = (radius > radius[far] - tolerance) & (np.abs(local[:, 2] - (-1) ** conjugate * local[far, 2]) < tolerance)
    angles = phi[alike] + conjugate * math.pi + (phi[far] if mirror else -phi[far])
    if radius[far] < 1e3 * tolerance:
        angles = np.array([0, math.pi])
    angles = (angles + 1e-9) % TURN - 1e-9
    for angle in angles[np.unique(angles.round(8), return_index=True)[1]]:
        if mirror:
            yield Move(angle, True, conjugate)
        elif angle < 1e-8:
            if conjugate:
                yield Move(0.0, False, True)
        elif abs(TURN / angle - round(TURN / angle)) < 1e-5:
            yield Move(TURN / round(TURN / angle), False, conjugate)


def _closure(generators: list[Generator]) -> tuple[list[Move], int]:
    """All moves of the group, and the number of distinct permutations among them."""
    found = {(0, False, False): Move(0.0, False, False)}
    queue = [(Move(0.0, False, False), np.arange(len(generators[0].image)))]
    images = set()
    while queue:
        move, image = queue.pop()
        images.add(hash(image.tobytes()))
        for (angle, mirror, conjugate), step, _ in generators:
            joined = Move(
                (angle + (-1) ** mirror * move.angle) % TURN, mirror ^ move.mirror, conjugate ^ move.conjugate
            )
            key = (_key(joined.angle), *joined[1:])
            if key not in found:
                found[key] = joined
                queue.append((joined, step[image]))
    return list(found.values()), len(images)


def _key(angle: float) -> int:
    """An angle as a whole number; the odd shift keeps simple fractions of a turn away from a rounding edge."""
    return round(angle / TURN * 1e6 + 0.1234567) % 10**6

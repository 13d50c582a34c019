"""Find the symmetries that the whole problem shares.

A symmetry turns or mirrors directions about the beam by R and permutes the elements. Either the elements
move by R too, or they move by -R and their tapers are conjugated; both leave |F(R r)| = |F(r)|. The mean of
an optimum's images is an optimum of a convex problem, so the search can keep to symmetric weights.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..analysis.brief import Brief
from ..arrays.gains import spiral
from ..regions.directions import frame_about
from ..regions.pieces import TURN
from ..search.wedge import Wedge
from ..terms.action import FORMULA_PROBES, same
from ..terms.basis import Basis, Tie
from .invariance import Invariance
from .problem import Problem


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


@dataclass(frozen=True)
class Symmetry:
    ties: tuple[Tie, ...] = ()
    order: int = 1  # the number of distinct ways in which the group permutes the elements
    wedge: Wedge | None = None
    exact: bool = True  # False if it rests on probes, so that the proof must cover the whole region


def find_symmetry(problem: Problem, conjugates: bool = True) -> Symmetry:
    return _generated(problem, _generators(problem, conjugates))


def symmetries(problem: Problem) -> list[Symmetry]:
    """Some of its subgroups, for a search that may do better under any: first the one that ties no labels."""
    generators = _generators(problem, conjugates=True)
    if not generators:
        return [Symmetry()]
    assert problem.brief.domain is not None
    frame = frame_about(problem.brief.domain.beam)
    test = Invariance(problem)
    labels = np.arange(len(problem.tapering))
    ties = {
        move: tie
        for move in _closure(generators, len(labels))[0]
        if (tie := test.tie(move.matrix(frame), move.conjugate))
    }
    idle = {move: tie for move, tie in ties.items() if np.array_equal(tie.image, labels)}
    inversion = [move for move in ties if move.conjugate and not move.mirror and _key(move.angle) == _key(0)]
    mirror = [move for move in generators if move.mirror]
    turn = [move for move in generators if not move.mirror and not move.conjugate]
    found: dict[int, Symmetry] = {}
    for moves in ([], inversion, turn, inversion + mirror, list(generators)):
        symmetry = _generated(problem, idle | {move: (ties | generators)[move] for move in moves})
        found.setdefault(hash(Basis(problem.tapering, symmetry.ties).columns.tobytes()), symmetry)
    return list(found.values())


def _generators(problem: Problem, conjugates: bool) -> dict[Move, Tie]:
    brief = problem.brief
    generators: dict[Move, Tie] = {}
    if brief.domain is None or problem.tapering.is_turned:
        return generators
    frame = frame_about(brief.domain.beam)
    test = Invariance(problem)
    local = test.positions @ frame.T
    # The plain moves form a cyclic or dihedral group, and one conjugating move gives all the others.
    for families in ([(False, False)], [(True, False)], [(False, True), (True, True)] * conjugates):
        for move in (move for family in families for move in _candidates(local, test.tolerance, *family)):
            if (tie := test.tie(move.matrix(frame), move.conjugate)) is not None:
                generators[move] = tie
                break
    return generators


def _generated(problem: Problem, generators: dict[Move, Tie]) -> Symmetry:
    if not generators:
        return Symmetry()
    assert problem.brief.domain is not None
    frame = frame_about(problem.brief.domain.beam)
    moves, order = _closure(generators, len(problem.tapering))
    exact = _is_exact(problem.given, [move.matrix(frame) for move in generators])
    return Symmetry(tuple(generators.values()), order, _wedge(moves, frame), exact)


def _is_exact(brief: Brief, matrices: list[np.ndarray]) -> bool:
    """Whether the pattern surely repeats. Probes of data or of narrow elements could miss a change."""
    element = brief.array.element
    if element is None or not element.analytic or brief.array.gains.kinds > 1:
        return element is None
    gains = brief.array.gains
    if brief.scan is not None:  # the moves are those of its stand-in, on which no term saw the element
        matrices = [brief.scan.frame.T @ matrix @ brief.scan.frame for matrix in matrices]
    if element.is_round:
        return all(np.abs(matrix @ gains.facings[0] - gains.facings[0]).max() < 1e-13 for matrix in matrices)
    probes = spiral(FORMULA_PROBES)
    parts = itertools.product(("co", "cross"), matrices)
    return all(same(np.abs(gains(probes, part)), np.abs(gains(probes @ matrix.T, part))) for part, matrix in parts)


def _wedge(moves: list[Move], frame: np.ndarray) -> Wedge | None:
    turns = len({_key(move.angle) for move in moves if not move.mirror})
    if (mirror := next((move for move in moves if move.mirror), None)) is not None:
        return Wedge(frame @ Move(mirror.angle / 2, False, False).matrix(frame).T, math.pi / turns, True)
    return Wedge(frame, TURN / turns, False) if turns > 1 else None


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


def _closure(generators: dict[Move, Tie], labels: int) -> tuple[list[Move], int]:
    """All moves of the group, and the number of distinct permutations among them."""
    found = {(0, False, False): Move(0.0, False, False)}
    queue = [(Move(0.0, False, False), np.arange(labels))]
    images = set()
    while queue:
        move, image = queue.pop()
        images.add(hash(image.tobytes()))
        for (angle, mirror, conjugate), tie in generators.items():
            joined = Move(
                (angle + (-1) ** mirror * move.angle) % TURN, mirror ^ move.mirror, conjugate ^ move.conjugate
            )
            key = (_key(joined.angle), *joined[1:])
            if key not in found:
                found[key] = joined
                queue.append((joined, tie.image[image]))
    return list(found.values()), len(images)


def _key(angle: float) -> int:
    """An angle as a whole number; the odd shift keeps simple fractions of a turn away from a rounding edge."""
    return round(angle / TURN * 1e6 + 0.1234567) % 10**6

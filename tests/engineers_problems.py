"""Seeded problems with coverages, compound regions, profiles and references. Nothing here imports the package."""

from dataclasses import dataclass, field

import numpy as np
import oracles
import region_oracles


@dataclass
class Problem:
    """Regions and masks are as a spec writes them."""

    method: str
    positions: np.ndarray
    q: float | None
    beam: tuple | dict
    gain_dbi: float
    power_dbw: float
    masks: list = field(default_factory=list)
    sidelobes: dict | None = None
    limits: dict = field(default_factory=dict)
    weights: np.ndarray | None = None


def _positions(rng, is_line):
    if is_line:
        return np.arange(rng.integers(8, 25))[:, None] * [rng.uniform(0.4, 0.6), 0, 0]
    nx = rng.integers(4, 8)
    points = np.array([(x, y, 0.0) for y in range(rng.choice([nx, rng.integers(4, 8)])) for x in range(nx)])
    return points * rng.uniform(0.45, 0.6) + rng.choice([0, 0, 0.1]) * rng.normal(size=points.shape) * [1, 1, 0]


def area(rng, centre, size):
    """Of about `size` degrees each way from (theta, phi)."""
    kind = rng.choice(["polygon", "polygon", "cone", "sector", "panel", "uv"])
    x, y, z = oracles.vectors(*centre)
    wide, high = size * rng.uniform(0.5, 1, 2)
    if kind == "polygon":
        count = rng.integers(3, 13)
        turns = (np.arange(count) + rng.uniform(0, 0.45, count)) * (360 / count) * rng.choice([-1, 1])
        theta, phi = region_oracles.angles(region_oracles.about(centre, size * rng.uniform(0.3, 1, count), turns))
        return {"polygon": {"theta": theta.tolist(), "phi": phi.tolist()}}
    if kind == "cone":
        return {"cone": [*centre, wide]}
    if kind == "sector":
        turn = rng.choice([high, 110])
        return {
            "sector": {
                "theta": [max(centre[0] - wide, 0), centre[0] + wide],
                "phi": [centre[1] - turn, centre[1] + turn],
            }
        }
    if kind == "panel":
        h, v = np.degrees([np.arctan2(x, z), np.arcsin(y)])
        return {
            "window": {"horizontal": [h - wide, h + wide], "vertical": np.clip([v - high, v + high], -90, 90).tolist()}
        }
    u, v = (np.clip(at + np.radians([-half, half]), -1, 1).tolist() for at, half in ((x, wide), (y, high)))
    return {"window": {"u": u, "v": v}}


def _direction(rng, most):
    return rng.uniform(0, most), float(rng.choice([0, 45, rng.uniform(-180, 180)]))


def _coverage(rng, is_line, width):
    if is_line:
        middle = rng.uniform(-25, 25)
        points = [[middle - 1.5 * width, 0], [middle + 1.5 * width, 0]]
        return {"points": points} if rng.random() < 0.3 else {"cut": [middle - width, middle + width]}
    centre = _direction(rng, 25)
    if rng.random() < 0.15:
        return {"points": [list(centre), [rng.uniform(30, 45), centre[1] + 180]]}
    region = area(rng, centre, rng.uniform(0.4, 1.2) * width)
    return (
        region | {"minus": area(rng, (centre[0] + width / 2, centre[1]), width / 4)} if rng.random() < 0.2 else region
    )


def _region(rng, problem, is_line, radius):
    """Clear of the beam."""
    outside = {"outside": radius}
    is_point = isinstance(problem.beam, tuple)
    choice = rng.random()
    if choice < 0.25 and is_point:
        skew = 0 if is_line else rng.choice([0, 90, rng.uniform(-180, 180)])
        return {"arc": {"start": radius, "stop": rng.choice([180, radius + 30]), "skew": float(skew)}}
    if is_line or choice < 0.45:
        return outside
    other = area(rng, (rng.uniform(35, 75), rng.uniform(-180, 180)), rng.uniform(8, 30))
    if choice < 0.6:
        return outside | {"minus": other}
    return (
        other | {"within": outside}
        if choice < 0.85
        else {"sector": {"theta": [0, 90]}, "within": outside, "minus": other}
    )


def _level(rng, radius, level_db):
    if rng.random() < 0.35:
        return level_db
    over = rng.choice(["off_axis", "off_axis", "theta"])
    knots = np.sort(rng.uniform(radius * 0.7, 85, rng.integers(2, 6)))
    knots = np.sort(np.r_[knots, knots[: rng.integers(3)]])  # steps
    levels = level_db + rng.uniform(-6, 3, len(knots))
    levels = -np.sort(-levels) if rng.random() < 0.5 else levels
    return {over: knots.tolist(), "db": levels.tolist(), "log": bool(rng.random() < 0.5)}


def make(seed):
    rng = np.random.default_rng([seed, 3])
    is_line = rng.random() < 0.3
    positions = _positions(rng, is_line)
    count = len(positions)
    width = 57 / (np.ptp(positions, axis=0)[: 2 - is_line].min() + 0.5)  # of a lobe, in degrees
    method = str(rng.choice(["minimax", "max_gain", "max_eirp", "check", "check"]))
    beam = (rng.uniform(-35, 35), 0.0) if is_line else _direction(rng, 35)
    beam = _coverage(rng, is_line, width) if rng.random() < 0.4 else beam
    q = [None, 1, rng.uniform(0.3, 3)][rng.integers(3)]
    problem = Problem(method, positions, q, beam, rng.uniform(0, 8), rng.uniform(-40, 10))
    radius = rng.uniform(1.1, 1.6) * width
    reference = {"minimax": ["beam"], "max_gain": ["gain"], "max_eirp": ["eirp"], "check": ["gain", "eirp"]}[method]
    uniform = {"beam": 0, "gain": problem.gain_dbi + 10 * np.log10(count)}
    uniform["eirp"] = uniform["gain"] + problem.power_dbw + 10 * np.log10(count)
    for _ in range(rng.integers(method != "minimax", 3)):
        own = str(rng.choice([*reference, *reference, "beam"]))
        level = _level(rng, radius, uniform[own] - rng.uniform(10, 22))
        problem.masks.append({"region": _region(rng, problem, is_line, radius), "max_db": level, "reference": own})
    if method == "minimax":
        problem.sidelobes = _region(rng, problem, is_line, radius)
        problem.limits = {"min_efficiency": 0.01}
    elif method == "check":
        steering = np.exp(-2j * np.pi * positions @ oracles.vectors(*(beam if isinstance(beam, tuple) else (0, 0))))
        problem.weights = steering * (1 + 0.3 * rng.normal(size=count) + 0.3j * rng.normal(size=count)) / 2
        if not is_line:
            floor = {"region": area(rng, _direction(rng, 60), 10), "min_db": _level(rng, 10, -25)}
            problem.masks += [floor] * (rng.random() < 0.3)
    elif rng.random() < 0.25:
        problem.limits = [{"phase_only": True}, {"amplitude_only": True}, {"off": [1]}][rng.integers(3)]
    return problem

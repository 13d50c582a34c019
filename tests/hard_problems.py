"""Seeded problems whose peaks hide from a grid, and an independent dense search. Nothing here imports the package."""

from dataclasses import dataclass, field

import numpy as np
import oracles
from scipy import ndimage
from scipy.spatial.transform import Rotation

KINDS = ["conformal", "table", "poles", "null", "steps", "scan", "measure"]


def angles(r):
    return np.degrees(np.arctan2(np.hypot(r[..., 0], r[..., 1]), r[..., 2])), np.degrees(
        np.arctan2(r[..., 1], r[..., 0])
    )


class Table:
    """Samples over the whole sphere, joined by SciPy's periodic cubic spline over the sphere taken twice."""

    def __init__(self, rng, step):
        self.theta, self.phi = np.arange(0, 181, step), np.arange(0, 360, step)
        theta, phi = np.meshgrid(self.theta, self.phi, indexing="ij")
        values = 0.1 + np.cos(np.radians(theta) / 2) ** rng.uniform(1, 5)
        style = rng.choice(["noise", "notch", "step", "spike"])
        if style == "noise":
            values *= 10 ** (rng.uniform(0.1, 1) / 20 * rng.normal(size=theta.shape))
        elif style == "notch":
            values *= 1 - rng.uniform(0.2, 0.6) * np.exp(-(((theta - rng.uniform(10, 80)) / (1.5 * step)) ** 2))
        elif style == "step":
            values *= np.where(theta + 10 * np.sin(np.radians(phi)) > rng.uniform(30, 80), 0.6, 1)
        else:
            values[rng.integers(1, len(self.theta) // 2, 8), rng.integers(len(self.phi), size=8)] *= 1.6
        values[[0, -1]] = values[[0, -1]].mean(1, keepdims=True)
        twice = np.vstack([values, np.roll(values[-2:0:-1], len(self.phi) // 2, axis=1)])
        self.step, self.values, self.spline = step, values, ndimage.spline_filter(twice, mode="grid-wrap")

    def __call__(self, r):
        places = np.array(angles(r)).reshape(2, -1) / self.step
        return ndimage.map_coordinates(self.spline, places, mode="grid-wrap", prefilter=False).reshape(r.shape[:-1])


def _dipole(r, axis, polarization):
    """A short dipole's field, in one polarisation."""
    theta, phi = angles(r)
    e_theta, e_phi = (
        along[..., "xyz".index(axis)] for along in (oracles.vectors(theta + 90, phi), oracles.vectors(90, phi + 90))
    )
    cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    x, y = e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos
    return {"theta": e_theta, "phi": e_phi, "x": x, "y": y, "rhcp": (x + 1j * y) / np.sqrt(2)}[polarization]


@dataclass
class Problem:
    kind: str
    method: str  # "check", "minimax", "max_gain", "place_nulls" or "measure"
    positions: np.ndarray
    beam: tuple
    element: tuple = ("isotropic",)  # a name, and its arguments
    turns: Rotation | None = None
    masks: list = field(default_factory=list)  # (region, level); a level may be (axis, angles, levels)
    weights: np.ndarray | None = None
    scan: float = 0
    as_function: bool = False  # a level that varies is then given as a function

    def gains(self, r):
        """Shape (m, n) or (m, 1), for unit vectors (m, 3)."""
        local = r[:, None] if self.turns is None else np.einsum("mi,nij->mnj", r, self.turns.as_matrix())
        (name, *given), z = self.element, local[..., 2]
        if name == "cosine":
            return np.where(z > 1e-15, z, 0) ** given[0] if given[0] else 1.0 * (z > -1e-12)
        if name == "cardioid":
            return np.maximum((1 + z) / 2, 0) ** given[0]
        if name == "dipole":
            return _dipole(local, *given)
        return given[0](local) if name == "table" else np.ones(z.shape)

    def rows(self, r):
        return self.gains(r) * np.exp(2j * np.pi * r @ self.positions.T)

    def field(self, weights, r):
        return (self.rows(r.reshape(-1, 3)) @ weights).reshape(r.shape[:-1])

    def steered(self, rng, *direction):
        row = self.rows(oracles.vectors(*direction)[None])[0]
        return np.exp(-1j * np.angle(row)) * rng.uniform(rng.choice([0.3, 0.99]), 1, len(row))


def _flat(rng, most=5):
    if rng.random() < 0.25:
        count = rng.integers(5, 17)
        return oracles.vectors(90, np.arange(count) * 360 / count) * [1, 1, 0] * rng.uniform(0.4, 1.3)
    nx, ny = rng.integers(3, most + 1, 2)
    return np.array([(x, y, 0.0) for y in range(ny) for x in range(nx)]) * rng.uniform(0.4, 0.7)


def _line(rng):
    return np.arange(rng.integers(6, 25))[:, None] * np.array([rng.uniform(0.4, 0.6), 0, 0])


def _smooth(rng):
    return [("isotropic",), ("cosine", rng.uniform(0, 2)), ("cardioid", rng.uniform(0.2, 3))][rng.integers(3)]


def _region(rng, theta, phi, size):
    """A region that holds the direction, often on its edge."""
    low, left = theta - size * rng.choice([0, 0.5, 1]), phi - size * rng.choice([0, 0.5, 1])
    low = np.clip(low, 0, 180 - size)
    return [
        ("Sector", (low, low + size), (left % 360, (left + size) % 360)),
        ("Cone", theta, phi, size / 2),
        ("Cut", theta - size / 2, theta + size / 2, phi),
        ("Azimuth", left % 360, (left + size) % 360, theta),
    ][rng.integers(4)]


def _conformal(rng):
    count, style = rng.integers(5, 15), rng.choice(["cylinder", "cylinder", "dome"])
    theta = np.full(count, 90.0) if style == "cylinder" else rng.uniform(20, 110, count)
    phi = np.arange(count) * 360 / count if style == "cylinder" else rng.uniform(-90, 90, count)
    turns = Rotation.from_euler("ZY", np.column_stack([phi, theta]), degrees=True)
    positions = oracles.vectors(theta, phi) * count * rng.uniform(0.06, 0.09)
    q = rng.choice([0, 0.5, 1, rng.uniform(0, 1), rng.uniform(0, 1)])
    problem = Problem("conformal", rng.choice(["check", "max_gain"]), positions, (85.0, 3.0), ("cosine", q), turns)
    region = _region(
        rng, rng.choice([90, rng.uniform(20, 160)]), rng.choice([90, rng.uniform(75, 200)]), rng.uniform(2, 30)
    )
    if problem.method == "check" and rng.random() < 0.3:
        region = ("Cone", 95, 183, rng.choice([90, rng.uniform(60, 140)]))
    problem.masks = [(region, rng.uniform(-60, -20))]
    return problem


def _table(rng):
    element = ("table", Table(rng, int(rng.choice([2, 3, 5, 10]))))
    beam = (rng.choice([0, rng.uniform(0, 20)]), rng.uniform(0, 360))
    problem = Problem("table", rng.choice(["check", "check", "max_gain"]), _flat(rng, 4), beam, element)
    if problem.method == "check" and rng.random() < 0.3:
        problem.turns = Rotation.from_rotvec(rng.normal(size=(len(problem.positions), 3)) * 0.3)
    region = ("Sector", (rng.uniform(45, 60), 90), (0, 360))
    problem.masks = [
        (region if rng.random() < 0.4 else _region(rng, 65, rng.uniform(0, 360), 30), rng.uniform(-22, -12))
    ]
    return problem


def _poles(rng):
    positions = rng.uniform(0, 2, (rng.integers(4, 14), 3)) * [1, 1, rng.choice([0, 1])]
    dipole = ("dipole", rng.choice(list("xy")), rng.choice(["theta", "phi", "x", "y", "rhcp"]))
    problem = Problem(
        "poles",
        rng.choice(["check", "max_gain"]),
        positions,
        (62.0, 41.0),
        dipole if rng.random() < 0.6 else _smooth(rng),
    )
    theta, phi = [(0, rng.uniform(0, 360)), (180, rng.uniform(0, 360)), (100, 180), (120, 0)][rng.integers(4)]
    problem.masks = [(_region(rng, theta, phi, rng.uniform(1, 40)), rng.uniform(-40, -10))]
    aside = rng.choice([0, 0.01, 2]) * rng.normal(size=2)
    problem.weights = problem.steered(rng, theta + aside[0], phi + aside[1]) + 0.3 * problem.steered(rng, *problem.beam)
    return problem


def _null(rng):
    is_line = rng.random() < 0.5
    problem = Problem(
        "null", rng.choice(["max_gain", "place_nulls"]), _line(rng) if is_line else _flat(rng), (5.0, 0.0), _smooth(rng)
    )
    theta, size = rng.uniform(40, 80), 10 ** rng.uniform(-2, 0.5)
    region = ("Cut", theta, theta + size, 0) if is_line else _region(rng, theta, rng.uniform(0, 360), size)
    problem.masks = [(region, rng.uniform(-140, -70))]
    return problem


def _steps(rng):
    is_line = rng.random() < 0.5
    problem = Problem(
        "steps", rng.choice(["check", "max_gain"]), _line(rng) if is_line else _flat(rng), (0.0, 0.0), _smooth(rng)
    )
    edges = np.r_[40, np.sort(rng.uniform(42, 85, 3)), 90]
    levels = rng.uniform(-35, -10, 4)

    def region(low, high):
        return ("Cut", low, high, 0) if is_line else ("Sector", (low, high), (0, 360))

    if rng.random() < 0.3:
        problem.masks = [(region(low, high), level) for low, high, level in zip(edges, edges[1:], levels, strict=False)]
        return problem
    axis = "theta" if is_line or rng.random() < 0.6 else "phi"
    corners = edges[1:-1] if axis == "theta" else np.sort(rng.uniform(0, 360, 3))
    ramps = np.column_stack([corners, corners + np.minimum(10 ** rng.uniform(-4, 0), np.diff(corners).min() / 2)])
    problem.masks = [(region(40, 90), (axis, ramps.ravel(), np.repeat(levels, 2)[1:-1]))]
    problem.as_function = is_line and rng.random() < 0.3
    return problem


def _scan(rng):
    is_line = rng.random() < 0.7
    positions = _line(rng) if is_line else _flat(rng, 4)
    element = _smooth(rng)
    if rng.random() < (0.6 if is_line else 0.04):
        element = (
            ("table", Table(rng, int(rng.choice([2, 5]) if is_line else 15)))
            if rng.random() < 0.7
            else ("dipole", "x", "x")
        )
    method = "minimax" if is_line and rng.random() < 0.6 else "check"
    problem = Problem("scan", method, positions, (0.0, 0.0), element, scan=rng.uniform(10, 65))
    problem.masks = [(("Outside", min(rng.uniform(60, 100) / np.ptp(positions[:, 0]), 50)), -5.0)]
    return problem


def _measure(rng):
    element = _smooth(rng) if rng.random() < 0.85 else ("table", Table(rng, 10))
    problem = Problem(
        "measure", "measure", _flat(rng, 6), (rng.uniform(0, 60), rng.choice([0, rng.uniform(0, 360)])), element
    )
    if rng.random() < 0.15:
        mode = np.arctan2(*(problem.positions - problem.positions.mean(0))[:, 1::-1].T)
        problem.weights = np.exp(1j * mode)
    return problem


def make(seed):
    rng = np.random.default_rng([seed, 1])
    problem = globals()[f"_{KINDS[seed % len(KINDS)]}"](rng)
    if problem.weights is None:
        problem.weights = problem.steered(rng, *problem.beam)
    return problem


def level_db(level, theta, phi):
    """A mask's level at angles as its region states them."""
    if np.isscalar(level):
        return level
    axis, corners, levels = level
    middle = (corners[0] + corners[-1]) / 2
    return np.interp(theta if axis == "theta" else (phi - middle + 180) % 360 + middle - 180, corners, levels)


def _box(region):
    """The region as two ranges of angles, and the axes (3, 3) in which they are measured."""
    name, *given = region
    if name == "Cone":
        theta, phi, radius = given
        return (0, radius), (0, 360), oracles.vectors([theta + 90, 90, theta], [phi, phi + 90, phi])
    if name == "Cut":
        return given[:2], (given[2],) * 2, np.eye(3)
    theta, (start, stop) = ((given[2],) * 2, given[:2]) if name == "Azimuth" else given
    return theta, (start, stop if stop > start else stop + 360), np.eye(3)


def _on_horizons(problem, first, second, axes):
    """Angles within the box that lie on each element's horizon, or a hair to either side."""
    found = [np.empty((2, 0))]
    for normal in (
        problem.turns.as_matrix()[:, :, 2] @ axes.T if problem.element[0] == "cosine" and problem.turns else ()
    ):
        theta = np.linspace(*first, 150 if np.ptp(first) else 1)
        with np.errstate(all="ignore"):
            reach = np.degrees(np.arccos(-normal[2] / np.tan(np.radians(theta)) / np.hypot(*normal[:2])))
        for side in (-reach, reach):
            for hair in (0, -1e-6, 1e-6):
                phi = second[0] + (angles(normal)[1] + side + hair - second[0]) % 360
                found.append(np.array([theta, phi])[:, phi <= second[1]])
    return np.hstack(found)


def excess_db(problem, weights, region, level):
    """The most by which the pattern exceeds the level in the region."""
    first, second, axes = _box(region)
    reference = problem.field(weights, oracles.vectors(*problem.beam))

    def excess(theta, phi):
        theta = np.where(theta == 0, 1e-30, theta)  # a pole keeps its phi, which a polarisation needs
        return oracles.db(problem.field(weights, oracles.vectors(theta, phi) @ axes) / reference) - level_db(
            level, theta, phi
        )

    is_curve = not (np.ptp(first) and np.ptp(second))
    counts = [int(20 + np.ptp(span) * 0.6) * (20 if is_curve else 1) if np.ptp(span) else 1 for span in (first, second)]
    found = oracles.highest(excess, first, second, counts)
    special = [_on_horizons(problem, first, second, axes)]
    for corner in [] if np.isscalar(level) else level[1]:
        along = np.linspace(*(second if level[0] == "theta" else first), 400)
        special.append(np.array([along * 0 + corner, along])[:: 1 if level[0] == "theta" else -1])
    if problem.element[0] == "table" and problem.turns is None and region[0] == "Sector":
        table = problem.element[1]
        theta, phi = (each.ravel() for each in np.meshgrid(table.theta, second[0] + (table.phi - second[0]) % 360))
        special.append(np.array([theta, phi])[:, (first[0] <= theta) & (theta <= first[1]) & (phi <= second[1])])
    special = np.hstack(special)
    return max(found, excess(*special).max()) if special.size else found


def scanned_db(problem, weights, radius):
    """The highest sidelobe of any beam of the scan, from dense beams by dense sidelobes."""
    if problem.positions[:, 1].any():
        beams = oracles.vectors(np.array([1, 0.6])[:, None] * problem.scan, np.arange(0, 360, 7.5)).reshape(-1, 3)
        sides = oracles.vectors(np.linspace(0, 90, 46)[:, None], np.arange(0, 360, 3)).reshape(-1, 3)
    else:
        beams, sides = (
            oracles.vectors(np.linspace(-1, 1, 401) * problem.scan),
            oracles.vectors(np.linspace(-90, 90, 1441)),
        )
    tapers = weights * np.exp(-2j * np.pi * beams @ problem.positions.T) / weights.sum()
    levels = np.abs(tapers @ problem.rows(sides).T / problem.gains(beams))
    squares = (beams[:, :2] ** 2).sum(1)[:, None] + (sides[:, :2] ** 2).sum(1) - 2 * beams[:, :2] @ sides[:, :2].T
    return oracles.db(levels[squares >= np.sin(np.radians(radius)) ** 2].max())


def lobes_db(problem, weights, reported_db):
    """On a dense map of the half-space: the levels of its local maxima, and of any island above the reported level."""

    def level_at(x, y):
        theta, phi = np.minimum(np.hypot(x, y), 90), np.degrees(np.arctan2(y, x))
        return oracles.db(problem.field(weights, oracles.vectors(theta, phi)))

    x, y = np.meshgrid(*[np.linspace(-90, 90, 201)] * 2)
    levels = level_at(x, y)
    # The map can pass a sharp summit by a tenth of a dB, so each that matters is taken from a finer one.
    matters = (levels >= ndimage.maximum_filter(levels, 3)) & (levels > levels.max() + reported_db - 1)
    matters &= np.hypot(x, y) < 91
    dx, dy = np.meshgrid(*[np.linspace(-0.9, 0.9, 19)] * 2)
    finer = level_at(x[matters, None] + dx.ravel(), y[matters, None] + dy.ravel()).max(1)
    summits = np.append(finer, levels[levels >= ndimage.maximum_filter(levels, 3)]) - finer.max()
    levels -= finer.max()
    islands, count = ndimage.label(levels > min(reported_db, -3.0103) - 0.02, np.ones((3, 3)))
    heights = np.sort(ndimage.maximum(levels, islands, np.arange(1, count + 1)))
    return summits, heights[:-1]

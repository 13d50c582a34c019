"""No sample of a random cell lies outside its enclosure, and enclosures of smooth things tighten as cells shrink."""

import itertools

import numpy as np
import oracles
import pytest
from scipy.spatial.transform import Rotation

import hybridsynth as hs
from hybridsynth.analysis.brief import Brief
from hybridsynth.arrays.enclosed import EnclosedPattern
from hybridsynth.arrays.pattern import Pattern
from hybridsynth.enclosures import functions
from hybridsynth.enclosures.cells import Cells
from hybridsynth.enclosures.enclosure import Enclosure
from hybridsynth.enclosures.relief import Relief
from hybridsynth.regions.pieces import Piece
from hybridsynth.requirements.grading import Grading

CELLS, SAMPLES = 150, 60
ROUNDING = 1e-11


def coordinates(rng, dimensions):
    """Points (samples, d) of the unit box, among them a hair from each corner."""
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=dimensions)))
    return np.vstack([corners, rng.uniform(-1, 1, (SAMPLES, dimensions))]) * (1 - 1e-9)


def polynomial(enclosure, x):
    """Its quadratic at each of the points: shape (samples, ..., cells)."""
    pairs = [x[:, i] * x[:, j] for i, j in itertools.combinations_with_replacement(range(x.shape[1]), 2)]
    return np.tensordot(np.column_stack([np.ones(len(x)), x, *pairs]), enclosure.terms, 1)


def assert_encloses(enclosure, x, values):
    rounding = ROUNDING * (1 + np.abs(enclosure.centre) + enclosure.reach)
    assert (np.abs(values - polynomial(enclosure, x)) - enclosure.error - rounding).max() <= 0
    if enclosure.limits is not None:
        assert (np.abs(values - np.clip(values, *enclosure.limits)) - rounding).max() <= 0


def random_quadratic(rng, dimensions, *shape, kind=float):
    count = (dimensions + 1) * (dimensions + 2) // 2
    size = 10 ** rng.uniform(-4, 0.3, CELLS)
    terms = rng.normal(size=(count, *shape, CELLS)) + (kind is complex and 1j * rng.normal(size=(count, *shape, CELLS)))
    terms[1:] *= size
    terms[1 + dimensions :] *= size * rng.choice([0.3, 30], CELLS)
    return Enclosure(terms, size**3 * rng.uniform(0, 1, (*shape, CELLS)))


def member(rng, enclosure, x):
    values = polynomial(enclosure, x)
    return values + enclosure.error * rng.choice([-1, 1], values.shape)


FUNCTIONS = {
    "product": (lambda a, b: a * b - 2 * a + 3, lambda a, b: a * b - 2 * a + 3),
    "cos": (lambda a, b: functions.cos_and_sin(a)[0], lambda a, b: np.cos(a)),
    "sin": (lambda a, b: functions.cos_and_sin(a)[1], lambda a, b: np.sin(a)),
    "phasor": (lambda a, b: functions.phasor(a), lambda a, b: np.exp(1j * a)),
    "exp": (lambda a, b: functions.exp(a * 0.1), lambda a, b: np.exp(a * 0.1)),
    "sinc": (lambda a, b: functions.sinc(a), lambda a, b: np.sinc(a)),
    "reciprocal": (lambda a, b: functions.reciprocal(a), lambda a, b: 1 / a),
    "complex reciprocal": (lambda a, b: functions.reciprocal(a + b * 1j), lambda a, b: 1 / (a + 1j * b)),
    "arctan2": (lambda a, b: functions.phasor(functions.arctan2(a, b)), lambda a, b: np.exp(1j * np.arctan2(a, b))),
    **{
        f"power {q}": (lambda a, b, q=q: functions.power(a, q), lambda a, b, q=q: np.maximum(a, 0) ** q)
        for q in (0.05, 0.5, 1, 2, 2.5, 3, 4.5)
    },
}


@pytest.mark.parametrize("dimensions", [1, 2, 4])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions(name, dimensions):
    rng = np.random.default_rng(dimensions)
    x = coordinates(rng, dimensions)
    given = [random_quadratic(rng, dimensions) for _ in range(2)]
    enclosed, plain = FUNCTIONS[name]
    result = enclosed(*given)
    assert_encloses(result, x, plain(*(member(rng, each, x) for each in given)))
    assert np.quantile(result.error, 0.1) < 1e-5


@pytest.mark.parametrize("parts", [1, 2])
@pytest.mark.parametrize("edges", [0, 1, 2])
@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_the_relief_bounds_the_size_within_the_edges(dimensions, edges, parts):
    rng = np.random.default_rng(10 * dimensions + edges)
    x = np.vstack([coordinates(rng, dimensions) for _ in range(10)])
    field = random_quadratic(rng, dimensions, parts, kind=complex)
    sides = [random_quadratic(rng, dimensions) for _ in range(edges)]
    for side in sides:
        side.terms[0] *= np.abs(side.terms[1])
    inside = np.all([np.ones((len(x), CELLS), bool), *(member(rng, side, x) <= 0 for side in sides)], axis=0)
    sizes = np.linalg.norm(member(rng, field, x), axis=1)
    relief = Relief(field, sides)
    assert (sizes <= relief.highest().bound + ROUNDING)[inside].all()
    assert (sizes >= relief.lowest().bound - ROUNDING)[inside].all()
    slack = (relief.highest().bound - sizes.max(0)) / np.ptp(sizes, axis=0)
    assert np.median(slack) < 0.05


def sphere_cells(rng, theta=(0, np.pi), phi=(-np.pi, 2 * np.pi), band=False):
    """Cells of all sizes, many of them on a pole, the equator or a seam."""
    half = 10 ** rng.uniform(-4.5, -0.7, CELLS) * rng.uniform(0.3, 1, (3, CELLS))
    half[1] = np.where(rng.random(CELLS) < 0.2, rng.uniform(0, 0.2, CELLS), half[1])
    half[2] *= band * 0.1
    centre = np.ones((3, CELLS))
    for row, (low, high) in enumerate((theta, phi)):
        half[row] = np.minimum(half[row], (high - low) / 2)
        special = rng.integers(-2, 5, CELLS) * np.pi / 2 + half[row] * rng.choice([-1, -0.3, 1, 4], CELLS)
        place = np.where(rng.random(CELLS) < 0.4, special, rng.uniform(low, high, CELLS))
        centre[row] = np.clip(place, low + half[row], high - half[row])
    return Cells.of(centre, half)


def sampled(piece, cells, x):
    """Unit vectors (samples, cells, 3) and scales at the coordinates x of each cell."""
    points = np.array([cells.at(each[:, None]) for each in x])
    return piece.directions(points[:, 0], points[:, 1]), points[:, 2]


def bearings_of(piece, cells):
    return piece.bearings(cells.parameter(0), cells.parameter(1))


def table(theta, phi, *, ports=1, vector=False, noise=0.0, offset=0.0):
    rng = np.random.default_rng(1)
    r = oracles.vectors(np.asarray(theta, float)[:, None], np.asarray(phi, float))
    lean = rng.normal(size=(3, ports)) * 0.3 + 2j * np.pi * offset * rng.normal(size=(3, ports))
    smooth = (1.2 + r[..., 2:]) * np.exp(r @ lean)
    rough = 1 + noise * rng.normal(size=smooth.shape) * np.hypot(r[..., :1], r[..., 1:2]).round(9).astype(bool)
    if not vector:
        return hs.elements.tabulated(theta, phi, smooth * rough)
    turn = np.radians(phi)[:, None]
    return hs.elements.tabulated(theta, phi, smooth * rough * np.cos(turn), -smooth * r[..., 2:] * np.sin(turn))


WHOLE = np.arange(0, 181, 4), np.arange(0, 360, 6)
UNEVEN = np.r_[0:30:3, 30:40:0.5, 40:181:7], np.r_[0:100:10, 100:110:1, 110:360:12.5]
# name: (element, the ranges of theta and phi that it covers, in degrees)
ELEMENTS = {
    **{f"cosine({q})": (lambda q=q: hs.elements.cosine(q), None) for q in (0, 0.1, 0.5, 1, 2.5, 40)},
    **{f"cardioid({q})": (lambda q=q: hs.elements.cardioid(q), None) for q in (0, 0.3, 2)},
    "short dipole": (lambda: hs.elements.dipole("y", 0), None),
    "long dipole": (lambda: hs.elements.dipole("z", 2.3), None),
    "huygens": (lambda: hs.elements.huygens(9), None),
    "table": (lambda: table(*WHOLE), None),
    "noisy table": (lambda: table(*WHOLE, noise=0.1), None),
    "uneven table": (lambda: table(*UNEVEN, noise=0.02, offset=0.5), None),
    "table without poles": (lambda: table(np.arange(2, 180, 4), WHOLE[1], noise=0.05), None),
    "vector table": (lambda: table(*WHOLE, vector=True, noise=0.02), None),
    "tables of ports": (lambda: table(*WHOLE, ports=5, vector=True, offset=0.3), None),
    "sector table": (lambda: table(np.arange(20, 81, 5), np.arange(-50, 71, 10), noise=0.1), ((20, 80), (-50, 70))),
    "tiny table": (lambda: table([20, 30, 45], [10, 30], noise=0.3), ((20, 45), (10, 30))),
    "signed table": (lambda: table(np.arange(-70, 61, 5), np.arange(0, 41, 5), noise=0.1), ((0, 70), (180, 220))),
    "signed cut": (lambda: table(np.arange(-180, 180, 5), [30], noise=0.1), ((0, 180), (210, 210))),
}


def array_of(name, rng, turned):
    make, covers = ELEMENTS[name]
    rotations = Rotation.random(5, random_state=3) if turned else None
    return hs.Array(rng.uniform(-1, 1, (5, 3)), element=make(), rotations=rotations), covers


@pytest.mark.parametrize("framed", [False, True])
@pytest.mark.parametrize(
    ("name", "turned"),
    [(name, turned) for name in ELEMENTS for turned in (False, True) if not (turned and ELEMENTS[name][1])],
)
def test_elements(name, turned, framed):
    rng = np.random.default_rng(7)
    array, covers = array_of(name, rng, turned)
    piece = Piece(frame=Rotation.from_rotvec([0.3, -0.5, 1]).as_matrix() if framed and not covers else None)
    cells = sphere_cells(rng, *(np.radians(covers) if covers else ()))
    x = coordinates(rng, len(cells.free))
    directions = sampled(piece, cells, x)[0].reshape(-1, 3)
    for polarization in ("x", "y", "theta", "phi", "rhcp") if array.element.form == "vector" else (None,):
        same = {"element": array.element, "rotations": array.rotations, "polarization": polarization}
        gains = hs.Array(array.positions, **same).model.gains
        parts = ("co", "cross") if polarization else ("co",)
        with np.errstate(all="ignore"):
            enclosed = gains.enclose(bearings_of(piece, cells), parts)
        values = np.array([gains(directions, part).reshape(len(x), CELLS, -1) for part in parts])
        assert_encloses(enclosed, x, values.transpose(1, 0, 3, 2))
        assert np.quantile(enclosed.error, 0.1) < 1e-6


@pytest.mark.parametrize("band", [False, True])
@pytest.mark.parametrize("least", [1, 1e-2, 1e-4, 1e-8])
@pytest.mark.parametrize("spread", [(0, 0, 0), (6, 0, 0), (4, 3, 0), (4, 3, 1e-3), (2, 2, 2), "lattice"])
def test_array_factors(spread, least, band):
    rng = np.random.default_rng(2)
    positions = (
        hs.Array.triangular(40, 30, 0.2).positions.copy()
        if spread == "lattice"
        else rng.uniform(-1, 1, (30, 3)) * spread
    )
    n = len(positions)
    positions -= (positions.min(0) + positions.max(0)) / 2
    weights = (rng.normal(size=n) + 1j * rng.normal(size=n)) * (rng.random(n) < 0.8) / n
    cells = sphere_cells(rng, band=band)
    x = coordinates(rng, len(cells.free))
    bearings = bearings_of(Piece(), cells)
    field = EnclosedPattern(Pattern(hs.Array(positions).model, weights))
    enclosed, _ = field.enclose(bearings, bearings.vector * cells.parameter(2), least)
    directions, scale = sampled(Piece(), cells, x)
    values = np.exp(2j * np.pi * (directions * scale[..., None]) @ positions.T) @ weights
    assert_encloses(enclosed, x, values[:, None])
    assert np.quantile(enclosed.error, 0.1) < 1e-7


@pytest.mark.parametrize("q", [0, 0.05, 0.5, 1])
@pytest.mark.parametrize("layout", ["cylinder", "scatter"])
def test_fields_on_horizons(layout, q):
    rng = np.random.default_rng(4)
    array = hs.Array.cylindrical(8, 2, 0.7, element=hs.elements.cosine(q))
    if layout == "scatter":
        array = hs.Array(array.positions, element=array.element, rotations=Rotation.random(16, random_state=1))
    weights = rng.normal(size=16) + 1j * rng.normal(size=16)
    cells = sphere_cells(rng)
    bearings = bearings_of(Piece(), cells)
    with np.errstate(all="ignore"):
        field, rows = EnclosedPattern(Pattern(array.model, weights)).enclose(bearings, bearings.vector, 1)
    bounds = np.zeros(CELLS)
    np.maximum.at(bounds, rows, Relief(field).highest().bound)
    directions = sampled(Piece(), cells, coordinates(rng, 2))[0]
    heights = directions @ array.rotations.as_matrix()[:, :, 2].T
    gains = np.where(heights > 0, np.abs(heights) ** q, 0)
    sizes = np.abs((gains * np.exp(2j * np.pi * directions @ array.positions.T)) @ weights)
    assert len(rows) > CELLS and (sizes <= bounds + ROUNDING).all()


@pytest.mark.parametrize("is_floor", [False, True])
@pytest.mark.parametrize(
    ("over", "log"), [("theta", False), ("theta", True), ("phi", False), ("off_axis", False), ("off_axis", True)]
)
def test_profiles_are_nowhere_laxer_than_their_levels(over, log, is_floor):
    rng = np.random.default_rng(5)
    angles = np.sort(np.r_[rng.uniform(-60 if over != "off_axis" and not log else 1, 170, 7), 40, 40, 90, 90.001])
    levels = rng.uniform(-60, -10, 11)
    beam = oracles.vectors(35, 70)
    grading = Grading(hs.Profile(angles, levels, over=over, log=log), is_floor, hs.Array.linear(2).model.domain(beam))
    cells = sphere_cells(rng)
    x = coordinates(rng, 2)
    theta, phi = np.degrees([cells.at(each[:, None])[:2] for each in x]).swapaxes(0, 1)
    seam = (angles[0] + angles[-1]) / 2 - 180
    off_axis = np.degrees(np.arccos(np.clip(oracles.vectors(theta, phi) @ beam, -1, 1)))
    along = {"theta": theta, "phi": (phi - seam) % 360 + seam, "off_axis": off_axis}[over]
    true = np.interp(np.log(along + 1e-300), np.log(angles), levels) if log else np.interp(along, angles, levels)
    with np.errstate(all="ignore"):
        enclosed = grading.enclose(Piece(), bearings_of(Piece(), cells))
    laxer = (polynomial(enclosed, x) - true) * (-1 if is_floor else 1)
    assert (laxer <= enclosed.error + 1e-6).all()
    assert np.median(np.abs(laxer) + enclosed.error) < 0.01


@pytest.mark.parametrize("is_floor", [False, True])
@pytest.mark.parametrize("radius", [0, 8])
def test_profiles_about_a_coverage_are_nowhere_laxer(radius, is_floor):
    rng = np.random.default_rng(6)
    angles = np.sort(np.r_[rng.uniform(1, 120, 9), 40, 40])
    levels = rng.uniform(-60, -10, 11)
    coverage = hs.Cone(20, 0, radius) | hs.Cone(50, 130, radius) if radius else hs.Points([20, 50], [0, 130])
    domain = Brief.covering(hs.Array.rectangular(4, 4).model, coverage).domain
    cells = sphere_cells(rng)
    x = coordinates(rng, 2)
    theta, phi = np.degrees([cells.at(each[:, None])[:2] for each in x]).swapaxes(0, 1)
    nearest = (oracles.vectors(theta, phi) @ oracles.vectors([20, 50], [0, 130]).T).max(-1)
    true = np.interp(np.degrees(np.arccos(np.clip(nearest, -1, 1))) - radius, angles, levels)
    with np.errstate(all="ignore"):
        enclosed = Grading(hs.Profile(angles, levels), is_floor, domain).enclose(Piece(), bearings_of(Piece(), cells))
    assert ((polynomial(enclosed, x) - true) * (-1 if is_floor else 1) <= enclosed.error + 1e-6).all()


SHAPES = [
    hs.Cut(-170, 100, 35),
    hs.Azimuth(300, 40, -70),
    hs.Sector((-20, 50), (100, 340)),
    hs.Cone(130, -20, 35),
    hs.Cone(20, 75, 60),
    hs.Outside(30),
    hs.Outside((20, 35)),
    hs.Outside((40, 15), within=hs.Sector()),
    hs.Outside(25, within=hs.Cone(50, 20, 70) | hs.Cut(-90, 90, 10)),
    hs.Polygon([30, 60, 40, 70], [0, 10, 30, 80]),
    hs.Window(horizontal=(-100, 20), vertical=(-10, 70)),
    hs.Window(u=(-0.2, 0.9), v=(0.3, 0.8)),
    hs.Outside(20) - hs.Polygon([30, 60, 40, 70], [0, 10, 30, 80]) - hs.Sector((-20, 50), (100, 340)),
    hs.Cone(20, 75, 60) & hs.Window(u=(-0.2, 0.9), v=(0.3, 0.8)),
    hs.Sector() - hs.Outside((20, 35)),
]


@pytest.mark.parametrize("region", SHAPES, ids=repr)
@pytest.mark.parametrize("beam", [(0, 0), (40, 25), (85, 0), (180, 0)])
@pytest.mark.parametrize("spread", [(1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 1, 1), (1, 1, 1)])
def test_pieces_are_exactly_their_shape(spread, beam, region):
    rng = np.random.default_rng(6)
    domain = hs.Array(rng.uniform(0, 3, (9, 3)) * spread).model.domain(oracles.vectors(*beam))
    probes = rng.normal(size=(3000, 3))
    probes /= np.linalg.norm(probes, axis=1, keepdims=True)
    for shape in region.shapes(domain):
        covered = np.zeros(len(probes), bool)
        for piece in shape.pieces():
            own = piece.directions(rng.uniform(*piece.theta, 500), rng.uniform(*piece.phi, 500))
            within = ~np.any([np.zeros(500, bool), *(edge.is_beyond(own) for edge in piece.edges)], axis=0)
            assert shape.contains(own[within]).all()
            theta, phi = np.arccos(probes[:, 2]), np.arctan2(probes[:, 1], probes[:, 0])
            inside = (piece.theta[0] <= theta) & (theta <= piece.theta[1])
            inside &= (phi - piece.phi[0]) % (2 * np.pi) <= piece.phi[1] - piece.phi[0]
            covered |= np.all([inside, *(~edge.is_beyond(probes) for edge in piece.edges)], axis=0)
        assert np.array_equal(covered, shape.contains(probes))

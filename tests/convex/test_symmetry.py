"""The symmetry found is the problem's own, and using it never moves the optimum."""

import numpy as np
import pytest
from oracles import peak_db, vectors
from pytest import approx

import hybridsynth as hs

SQUARE = hs.Array.rectangular(6, 6).positions
HEXAGON = hs.Array.hexagonal(3).positions
LINE = hs.Array.linear(12).positions
REAL = hs.Limits(amplitude_only=True, bounds=(0, 2))


def turned(positions, angle=23):
    c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    moved = positions @ np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]]) + np.array([3.1, -1.7, 0.4])
    return moved[np.random.default_rng(0).permutation(len(moved))]


def nudged(index, step):
    positions = SQUARE.copy()
    positions[index] += step
    return positions


def lopsided(theta, phi):
    return 1 + 0.4 * vectors(theta, phi)[..., 0]


def capped(index):
    return hs.Limits(amplitude_only=True, bounds=(0, np.where(np.arange(36) == index, 0.3, 2)))


CASES = {
    "square": (SQUARE, {}, 8),
    "turned square": (turned(SQUARE), {}, 8),
    "turned oblong": (turned(hs.Array.rectangular(7, 5).positions), {}, 4),
    "hexagon": (HEXAGON, {}, 12),
    "turned hexagon": (turned(HEXAGON), {}, 12),
    "turned rings": (turned(hs.Array.circular([5, 10, 15], [0.45, 0.9, 1.35]).positions), {}, 10),
    "turned line": (turned(LINE), {}, 2),
    "corner moved along the diagonal": (nudged(0, [0.05, 0.05, 0]), {}, 2),
    "element moved": (nudged(1, [0.05, 0.02, 0]), {}, 1),
    "element barely moved": (nudged(1, [1e-3, 0, 0]), {}, 1),
    "lopsided element": (SQUARE, {"element": lopsided}, 2),
    "cone on a mirror": (SQUARE, {"masks": hs.Mask(hs.Cone(50, 0, 5), -40)}, 2),
    "cone off the mirrors": (SQUARE, {"masks": hs.Mask(hs.Cone(50, 20, 5), -40)}, 1),
    "corner capped": (SQUARE, {"limits": capped(0)}, 2),
    "edge capped": (SQUARE, {"limits": capped(1)}, 1),
    "element off": (SQUARE, {"limits": hs.Limits(amplitude_only=True, off=[1])}, 1),
}


@pytest.mark.parametrize("name", CASES)
def test_order_and_level(name):
    positions, options, order = CASES[name]
    options = {"limits": REAL, **options}
    element = options.pop("element", None)
    array = hs.Array(positions, element=element)
    reduced, whole = (
        hs.minimax(array, hs.Outside(25), **options, settings=hs.Settings(symmetry=on)) for on in (True, False)
    )
    assert reduced.sidelobe_db == approx(whole.sidelobe_db, abs=0.02)
    assert reduced.bound_db <= whole.sidelobe_db + 1e-6
    if "line" not in name:
        assert peak_db(positions, reduced.weights, (25, 90), (0, 360), element=element) == approx(
            reduced.sidelobe_db, abs=0.005
        )
    assert whole.stats.symmetry == 1
    # Real amplitudes make |F| the same at (u, v) and (-u, -v), which can give a one-sided problem a half-turn.
    assert reduced.stats.symmetry in ((order, 2 * order) if "cone" in name or element else (order,))


@pytest.mark.filterwarnings("ignore:The pattern peaks at")
@pytest.mark.parametrize("beam", [(20, 0), (20, 45), (20, 17)])
@pytest.mark.parametrize("positions", [SQUARE, turned(HEXAGON)], ids=["square", "hexagon"])
def test_steered_complex_weights(positions, beam):
    array, limits = hs.Array(positions, element=hs.elements.cardioid()), hs.Limits(bounds=(0, 2))
    reduced, whole = (
        hs.minimax(array, hs.Outside(28), beam=beam, limits=limits, settings=hs.Settings(symmetry=on))
        for on in (True, False)
    )
    assert reduced.sidelobe_db == approx(whole.sidelobe_db, abs=0.02)
    assert reduced.stats.unknowns < whole.stats.unknowns

"""Polygons, windows, arcs, differences and profiles: their corners, their bad input, and storing them."""

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs

pytestmark = pytest.mark.filterwarnings("ignore:The pattern peaks:hybridsynth.DesignWarning")

LINE = hs.Array.linear(16)
PANEL = hs.Array.rectangular(6, 6)
SIGNED = hs.Profile([-90, 0, 0, 90], [-30, -30, -20, -20], over="theta")
PAIR = hs.Array([0, 0.5])  # with equal weights its field is cos(pi u / 2), which falls all the way to the horizon


def pair_db(theta):
    return oracles.db(np.cos(np.pi / 2 * np.sin(np.radians(theta))))


def highest(region, array=PAIR):
    return -hs.check(array, np.ones(len(array)), hs.Mask(region, 0), beam=0).margin_db


@pytest.mark.parametrize(
    ("region", "nearest"),
    [
        (hs.Cut(10, 60) - hs.Cut(10, 30), 30),
        (hs.Cut(10, 60) - hs.Points(10), 10),
        (hs.Cut(10, 60) - hs.Cone(10, 0, 15), 25),
        (hs.Cut(10, 60) & hs.Cut(40, 80), 40),
        (hs.Cut(10, 60) & hs.Window(horizontal=(35, 50), vertical=(-5, 5)), 35),
        (hs.Window(u=(0.2, 0.9), v=(-0.1, 0.1)) - hs.Window(u=(0.2, 0.5), v=(-0.1, 0.1)), 30),
        (hs.Points([10, 20, 30]) - hs.Cone(0, 0, 20), 20),
        (hs.Polygon([20, 50, 50], [0, 10, -10]), 20),
        (hs.Polygon([20, 50, 50], [0, -10, 10]), 20),
        (hs.Arc(12, 40), 12),
    ],
    ids=str,
)
def test_edges_stay_included(region, nearest):
    assert highest(region) == approx(pair_db(nearest), abs=1e-3)


def test_the_notch_of_a_concave_polygon_is_left_out():
    weights = PANEL.steer(30)
    notched = hs.Polygon([15, 50, 50, 20, 50, 50], [0, 60, 45, 0, -45, -60])
    design = hs.check(PANEL, weights, hs.Mask(notched, 0), beam=30)
    assert design.margin_db == approx(-oracles.db(oracles.field(PANEL.positions, weights, 20, 0) / 36), abs=1.5)
    assert design.margin_db > 2


@pytest.mark.parametrize(
    ("levels", "side", "stricter"), [([-1, -1, -9, -9], "max_db", -9), ([-30, -30, -1, -40], "min_db", -1)]
)
def test_the_stricter_level_holds_on_a_step(levels, side, stricter):
    profile = hs.Profile([10, 30, 30, 31], levels)
    design = hs.check(PAIR, [1, 1], hs.Mask(hs.Cut(25, 30), **{side: profile}), beam=0)
    assert design.margin_db == approx(-abs(pair_db(30) - stricter), abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hs.Polygon([10, 10, 10, 10], [0, 180, 90, 270]), "cross"),
        (lambda: hs.Polygon([10, 20], [0, 0]), "three|3"),
        (lambda: hs.Polygon([10, 20, 30], [0, 0, 0]), "touches itself"),
        (lambda: hs.Window(horizontal=(-10, 10), v=(0, 0.1)), "Window"),
        (lambda: hs.Window(u=(0.9, 1), v=(0.9, 1)), "Window"),
        (lambda: hs.Arc(30, 10), "Arc"),
        (lambda: hs.max_gain(PANEL, hs.Mask(hs.Arc(30), SIGNED)), "never negative"),
        (lambda: hs.max_gain(PANEL, hs.Mask(hs.Outside(30) - hs.Cone(50, 0, 5), SIGNED)), "never negative"),
        (lambda: hs.max_gain(hs.Array.linear(8, element=hs.elements.cosine()), [], beam=hs.Cut(50, 100)), "No element"),
        (lambda: hs.Profile([10, 5], [0, 0]), "must rise"),
        (lambda: hs.Profile([0, 5], [0, 0], log=True), "above 0"),
        (lambda: hs.minimax(PANEL, hs.Cone(50, 0, 5) - hs.Cone(50, 0, 9)), "empty.*takes all"),
        (lambda: hs.minimax(PANEL, hs.Cone(50, 0, 5) & hs.Cone(50, 90, 5)), "empty.*nothing in common"),
        (lambda: hs.minimax(PANEL, hs.Arc(20), beam=None), "beam"),
        (lambda: hs.max_gain(PANEL, hs.Mask(hs.Cone(15, 0, 9), -20), beam=hs.Cone(0, 0, 10)), "meets the coverage"),
        (lambda: hs.max_gain(PANEL, [], beam=hs.Outside(10)), "beam"),
        (lambda: hs.max_gain(PANEL, hs.Mask(hs.Outside(30), -20), beam=hs.Cone(0, 0, 10), scan=20), "scan"),
        (lambda: hs.monopulse(PANEL, hs.Outside(30), beam=hs.Cone(0, 0, 10)), "one direction"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(hs.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("region", "order"),
    [
        (hs.Sector(theta=(0, 90)) - hs.Window(u=(-0.4, 0.4), v=(-0.4, 0.4)), 8),
        (hs.Sector(theta=(0, 90)) - hs.Window(horizontal=(-30, 30), vertical=(-20, 20)), 4),
        (hs.Sector(theta=(0, 90)) - hs.Polygon([35] * 4, [0, 90, 180, 270]), 8),
        (hs.Outside(25) - hs.Polygon([40, 70, 70], [10, 0, 30]), 2),
    ],
    ids=str,
)
def test_symmetry_changes_no_optimum(region, order):
    limits = hs.Limits(min_efficiency=0.3)
    reduced, whole = (hs.minimax(PANEL, region, limits=limits, settings=hs.Settings(symmetry=s)) for s in (True, False))
    assert reduced.stats.symmetry == order and reduced.sidelobe_db == approx(whole.sidelobe_db, abs=0.02)


def test_an_arc_and_a_profile_move_with_the_beam_and_are_stored(tmp_path):
    array = LINE.rated(element_gain_dbi=3, element_power_dbw=-10)
    shapes = hs.Polygon([70, 80, 80], [0, 5, -5]) | hs.Window(u=(-1, -0.9), v=(-0.1, 0.1)) - hs.Cone(85, 180, 2)
    masks = [
        hs.Mask(hs.Arc(10), hs.Profile([10, 30, 30], [-5, -12, -15], log=True), reference="eirp"),
        hs.Mask(shapes & hs.Outside(20), -30),
    ]

    def table():
        return hs.beam_table(hs.max_eirp, array, [-20, 15], masks, checkpoint=tmp_path / "c")

    first, resumed = table(), table()
    for beam, made, stored in zip([-20, 15], first.designs, resumed.designs, strict=True):
        off = np.linspace(10, 65, 3000)
        levels = oracles.db(oracles.field(LINE.positions, stored.weights, beam + np.array([off, -off]).ravel())) - 7
        envelope = np.where(off < 30, -5 - 7 * np.log(off / 10) / np.log(3), -15)
        assert (levels.reshape(2, -1) - envelope).max() == approx(0, abs=0.02)
        assert (stored.eirp_dbw, stored.bound_db) == approx((made.eirp_dbw, made.bound_db))
        assert stored.met and stored.margin_db == approx(made.margin_db, abs=2e-3)
    masks[0] = hs.Mask(hs.Arc(10), hs.Profile([10, 30, 30], [-5, -12, -16], log=True), reference="eirp")
    with pytest.raises(hs.InputError, match="different problem"):
        table()


def test_a_line_has_a_signed_theta():
    weights = hs.max_gain(LINE, hs.Mask(hs.Outside(15), SIGNED)).weights
    levels = [oracles.peak_db(LINE.positions, weights, span) for span in [(-90, -15), (15, 90)]]
    assert levels == approx([-30, -20], abs=0.02)

"""Hardware limits and cross-polar masks in all four convex methods, bands, and planar difference beams."""

import numpy as np
import pytest
from oracles import db, field, highest, peak_db, vectors
from pytest import approx

import hybridsynth as hs

pytestmark = pytest.mark.filterwarnings("ignore:The pattern peaks at", "ignore:The nulls cost")

L = hs.Array.linear
METHODS = ["minimax", "max_gain", "place_nulls", "sparsify"]
NOTCH = hs.Mask(hs.Cut(-42, -38), -35)
SIDES = hs.Cut(-90, -6) | hs.Cut(16, 90)


def run(method, array, mask, **options):
    if method == "minimax":
        return hs.minimax(array, SIDES, masks=mask, beam=5, **options)
    if method == "place_nulls":
        return hs.place_nulls(array, array.steer(5), hs.Points(50), depth_db=-40, masks=mask, beam=5, **options)
    return getattr(hs, method)(array, [mask, hs.Mask(SIDES, -9)], beam=5, **options)


LIMITS = {
    "groups": {"groups": np.arange(20) // 2},
    "real groups": {"groups": np.arange(20) // 2, "amplitude_only": True},
    "off": {"off": (3, 11)},
    "off in a group": {"groups": np.arange(20) // 2, "off": (3,), "amplitude_only": True},
    "phase_only": {"phase_only": True},
    "phase_only and off": {"phase_only": True, "off": (3,)},
    "range": {"dynamic_range_db": 4},
    "real range": {"dynamic_range_db": 6, "amplitude_only": True},
    "efficiency": {"min_efficiency": 0.85},
    "bounds": {"bounds": (0, 1.2)},
}


@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.parametrize("method", METHODS)
def test_limits_hold(method, name):
    array, limits = L(20), LIMITS[name]
    design = run(method, array, NOTCH, limits=hs.Limits(**limits))
    weights = design.weights / field(array.positions, design.weights, 5)
    assert peak_db(array.positions, weights, (-42, -38), beam=(5, 0)) <= -34.98
    live = np.setdiff1d(np.arange(20), limits.get("off", ()))
    assert not np.delete(weights, live).any()
    sizes, shared = np.abs(weights[weights != 0 if method == "sparsify" else live]), weights
    if limits.get("amplitude_only"):
        shared = weights / array.steer(5)
        assert shared.imag == approx(0, abs=1e-9)
    if "groups" in limits:
        for label in range(10):
            members = shared[live[live // 2 == label]]
            assert members == approx(members[0], abs=1e-9)
    if "phase_only" in limits:
        assert sizes == approx(sizes[0], rel=1e-6)
    assert db(sizes.max()) - db(sizes.min()) <= limits.get("dynamic_range_db", np.inf) + 0.02
    assert 1 / (20 * (sizes**2).sum()) >= limits.get("min_efficiency", 0) - 1e-4
    assert 20 * sizes.max() <= limits.get("bounds", (0, np.inf))[1] + 1e-4


@pytest.mark.parametrize("method", METHODS)
def test_a_cross_polar_mask(method):
    leaks = np.random.default_rng(5).normal(size=(20, 2)) @ [0.3, 0.3j] + 0.1

    def cross(theta, phi):
        return (1 + 0.5 * vectors(theta, phi)[:, :1]) * leaks

    array = L(20, element=lambda theta, phi: (np.ones((len(theta), 20)), cross(theta, phi)))
    weights = run(method, array, hs.Mask(hs.Cut(0, 12), -35, component="cross")).weights
    before = peak_db(array.positions, array.steer(5) / 20, (0, 12), beam=None, element=cross)
    after = peak_db(array.positions, weights / field(array.positions, weights, 5), (0, 12), beam=None, element=cross)
    assert after <= -34.98 < before


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_mask_holds_across_an_uneven_band(method):
    positions = L(20).positions + np.array([7.3, 0, 0])
    weights = run(method, hs.Array(positions), NOTCH, band=(0.9, 1.2)).weights
    weights = weights / field(positions, weights, 5)
    worst = highest(lambda t, s: db(field(positions, weights, t, scale=s)), (-42, -38), (0.9, 1.2), (41, 101))
    assert worst <= -34.98


def test_squint_draws_a_warning():
    with pytest.warns(hs.DesignWarning, match="across the band"):
        hs.max_gain(L(32), [], beam=45, band=(0.9, 1.1))


@pytest.mark.parametrize(("beam", "plane"), [((0, 0), 0), ((0, 0), 90), ((0, 0), 30), ((15, 40), 40)])
def test_planar_monopulse(beam, plane):
    array = hs.Array.rectangular(7, 6)
    design = hs.monopulse(array, hs.Outside(35), beam=beam, plane=plane)
    positions, weights = array.positions, design.weights
    assert abs(field(positions, weights, *beam)) < 1e-6
    assert peak_db(positions, weights, (0, 90), (0, 360), beam=None) == approx(0, abs=0.005)
    assert np.abs(field(positions, weights, beam[0] + np.array([-12, 12]), plane)).min() > 0.7

    def outside(theta, phi):
        beyond = vectors(theta, phi) @ vectors(*beam) <= np.cos(np.radians(35))
        return np.where(beyond, db(field(positions, weights, theta, phi)), -300)

    assert highest(outside, (0, 90), (0, 360), (91, 181)) == approx(design.sidelobe_db, abs=0.02)


def test_groups_that_allow_no_difference_beam_are_named():
    with pytest.raises(hs.InputError, match="groups"):
        hs.monopulse(L(12), hs.Outside(20), limits=hs.Limits(groups=[0] * 12))

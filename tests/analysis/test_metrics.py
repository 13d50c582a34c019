"""`measure` and the tapers against analytic values."""

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs

L = hs.Array.linear


def ratio(metrics):
    return 10 ** (metrics.directivity_dbi / 10)


def test_uniform_lines():
    found = hs.measure(L(15), np.ones(15))
    assert (found.sidelobe_db, found.beamwidth[0]) == approx((-13.131, 6.785), abs=1e-3)
    assert hs.measure(L(16), np.ones(16)).beamwidth == approx((6.359, np.nan), abs=1e-3, nan_ok=True)
    long = hs.measure(L(2000), np.ones(2000))
    assert (ratio(long), long.beamwidth[0]) == approx((2000, 0.0508), rel=1e-3)


def test_chebyshev_line():
    taper = hs.tapers.chebyshev(L(10), -26)
    assert taper[5:] == approx([1, 0.89501, 0.71058, 0.48944, 0.36108], abs=1e-5)
    found = hs.measure(L(10), taper)
    assert (found.sidelobe_db, found.beamwidth[0], ratio(found)) == approx((-26, 12.346, 8.9276), abs=1e-3)
    assert found.dynamic_range_db == approx(-oracles.db(0.36108), abs=1e-3)


@pytest.mark.parametrize("element", [None, lambda theta, phi: np.ones_like(theta)])
@pytest.mark.parametrize(
    ("build", "size", "beam", "expected"),
    [
        (L, (10, 0.25), 0, 5.1660),
        (L, (10, 0.25), 90, 10),
        (hs.Array.rectangular, (10, 10), 0, 148.722),
        (hs.Array.rectangular, (10, 10), 30, 126.028),
    ],
)
def test_directivity(build, size, beam, expected, element):
    array = build(*size, element=element)
    assert ratio(hs.measure(array, array.steer(beam))) == approx(expected, rel=1e-5)


def test_square_sidelobe():
    assert hs.measure(hs.Array.rectangular(16, 16), np.ones(256)).sidelobe_db == approx(-13.147, abs=1e-3)


def test_a_mirror_image_is_no_sidelobe_but_a_grating_lobe_is():
    assert hs.measure(L(16), L(16).steer(20), 20).sidelobe_db == approx(-13.147, abs=1e-3)
    wide = hs.measure(L(16, 0.7), L(16, 0.7).steer(30))
    assert (*wide.peak, wide.sidelobe_db) == approx((30, 0, 0), abs=1e-4)
    assert hs.measure(L(16, 0.7), L(16, 0.7).steer(30), -60).peak[0] == approx(-68.21, abs=0.01)


@pytest.mark.parametrize("beam", [(37, 200), (0.3, 100), (88, -20), (140, 10)])
def test_peak_of_a_solid_array(beam):
    array = hs.Array(np.random.default_rng(0).uniform(-2, 2, (40, 3)))
    assert oracles.vectors(*hs.measure(array, array.steer(*beam)).peak) == approx(oracles.vectors(*beam), abs=1e-5)


def test_single_elements():
    alone = hs.measure(L(1), [1])
    assert alone.directivity_dbi == approx(0, abs=1e-9)
    assert np.isnan([alone.sidelobe_db, *alone.beamwidth]).all()
    clipped = L(1, element=lambda theta, phi: np.maximum(np.cos(np.radians(theta)), 0) ** 1.5)
    assert hs.measure(clipped, [1]).directivity_dbi == approx(9.031, abs=1e-3)
    assert hs.measure(L(1, element=hs.elements.dipole("z")), [1]).directivity_dbi == approx(2.151, abs=1e-3)
    with pytest.raises(hs.InputError, match="element"):
        hs.measure(L(1, element=lambda theta, phi: np.cos(np.radians(theta)) ** 1.5), [1])


def test_long_line_with_an_element():
    array = L(1000, element=hs.elements.cosine())
    found = hs.measure(array, array.steer(20))
    assert (found.peak[0], found.sidelobe_db) == approx((20, -13.25), abs=0.02)


def test_taylor_line():
    found = hs.measure(L(32), hs.tapers.taylor(L(32), -30))
    assert found.sidelobe_db == approx(-30.24, abs=0.01)
    assert found.efficiency == approx(0.8534, abs=1e-4)
    with pytest.warns(hs.DesignWarning, match="nbar"):
        assert hs.measure(L(51), hs.tapers.taylor(L(51), -100)).sidelobe_db == approx(-60.12, abs=0.01)


@pytest.mark.parametrize("taper", [hs.tapers.taylor, hs.tapers.chebyshev])
def test_tapers_follow_the_elements(taper):
    array = hs.Array.rectangular(7, 4, (0.5, 0.8))
    expected = np.outer(taper(L(4), -25), taper(L(7), -25)).ravel()
    order, (cos, sin) = np.random.default_rng(1).permutation(28), (np.cos(0.4), np.sin(0.4))
    turned = hs.Array((array.positions[order, :2] @ [[cos, sin], [-sin, cos]] + 3).round(3))
    assert taper(turned, -25) == approx(expected[order])
    with pytest.raises(hs.InputError, match="sign"):
        taper(array, 30)


def test_circular_taylor():
    square = hs.Array.rectangular(32, 32)
    disc = square.select(np.linalg.norm(square.positions, axis=1) < 8)
    assert hs.measure(disc, hs.tapers.taylor(disc, -28, 5)).sidelobe_db == approx(-28, abs=0.7)
    with pytest.raises(hs.InputError, match="taylor"):
        hs.tapers.chebyshev(disc, -28)

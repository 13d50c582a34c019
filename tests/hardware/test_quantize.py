"""Weights on the hardware's grid."""

import warnings

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs

L = hs.Array.linear


def rounded(weights, bits, step):
    levels, turn = oracles.db(weights / np.abs(weights).max()), 2 * np.pi / 2**bits
    return 10 ** (np.rint(levels / step) * step / 20) * np.exp(1j * turn * np.rint(np.angle(weights) / turn))


def assert_on_grid(weights, bits, step):
    weights = weights[weights != 0]
    for codes in (np.angle(weights) / (2 * np.pi) * 2**bits, oracles.db(weights / np.abs(weights).max()) / step):
        assert codes == approx(np.rint(codes), abs=1e-9)


def test_a_null_comes_back():
    array, gains = L(32), []
    for null in np.linspace(14, 71, 20):
        design = hs.place_nulls(array, hs.tapers.chebyshev(array, -30), hs.Points(null))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hs.DesignWarning)
            found = hs.quantize(design, phase_bits=6, amplitude_step_db=0.5)
        assert_on_grid(found.weights, 6, 0.5)
        assert abs(oracles.field(array.positions, found.weights, 0)) == approx(1)
        ours, plain = (
            oracles.peak_db(array.positions, w, (null, null)) for w in (found.weights, rounded(design.weights, 6, 0.5))
        )
        assert found.margin_db == approx(-60 - ours, abs=1e-6)
        assert ours <= plain + 1e-9
        assert found.sidelobe_db < -26
        gains.append(plain - ours)
    assert np.median(gains) >= 12


def test_sidelobes_come_back():
    array = L(32)
    design = hs.minimax(array, hs.Outside(6), beam=21)
    found = hs.quantize(design, phase_bits=4, amplitude_step_db=1)
    assert_on_grid(found.weights, 4, 1)
    ours, plain = (
        max(oracles.peak_db(array.positions, w, side, beam=(21, 0)) for side in ((-90, 15), (27, 90)))
        for w in (found.weights, rounded(design.weights, 4, 1))
    )
    assert found.sidelobe_db == approx(ours, abs=0.005)
    assert ours < plain - 2


def test_phases_on_the_grid_stay():
    weights = np.exp(1j * np.radians(45 + 90 * np.arange(8)))
    found = hs.quantize(hs.check(L(8), weights), phase_bits=3)
    assert found.weights == approx(weights / 8)


def test_a_lost_mask_is_reported():
    design = hs.max_gain(L(16), hs.Mask(hs.Outside(14), -40), beam=10)
    with pytest.warns(hs.DesignWarning, match="mask 1"):
        assert hs.quantize(design, phase_bits=2).margin_db < -5


def test_limits_are_kept():
    limits = hs.Limits(groups=np.arange(24) // 2, off=[4, 5], bounds=(0, 1.5))
    design = hs.minimax(L(24), hs.Outside(7), beam=2, limits=limits)
    found = hs.quantize(design, phase_bits=5, amplitude_step_db=0.5).weights
    assert np.array_equal(found[::2], found[1::2])
    assert not found[4:6].any()
    assert np.abs(found).max() * 24 < 1.5 * 10 ** (0.3 / 20)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: hs.monopulse(L(20), hs.Outside(12), beam=15),
        lambda: hs.minimax(hs.Array.rectangular(8, 8), hs.Outside(20), beam=(20, 30), scan=30),
        lambda: hs.minimax(L(16), hs.Outside(12), beam=10, band=(0.97, 1.03)),
    ],
)
def test_other_designs_keep_their_meaning(make):
    design = make()
    found = hs.quantize(design, phase_bits=8, amplitude_step_db=0.1)
    assert design.sidelobe_db - 0.1 < found.sidelobe_db < design.sidelobe_db + 1


def test_controlled_points_come_back():
    design = hs.control_points(L(32), L(32).steer(10), hs.Points(40), -50)
    found = hs.quantize(design, phase_bits=5, amplitude_step_db=0.5)
    assert oracles.peak_db(design.array.positions, found.weights, (40, 40), beam=(10, 0)) == approx(-50, abs=1)


@pytest.mark.parametrize("arguments", [{}, {"phase_bits": 0}, {"phase_bits": 2.5}, {"amplitude_step_db": -1}])
def test_bad_input(arguments):
    with pytest.raises(hs.InputError, match=r"phase_bits|amplitude_step_db"):
        hs.quantize(hs.check(L(4), np.ones(4)), **arguments)
